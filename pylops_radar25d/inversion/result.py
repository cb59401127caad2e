"""What an inversion gives, on the way and at its end."""

from collections.abc import Mapping
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from .._support.frozen import Frozen
from .._support.typing import ComplexArray, FloatArray
from ..medium import Medium
from ..radargram import Radargram
from ..survey import Survey
from . import storage
from .fit.acquisition import Acquisition

if TYPE_CHECKING:
    import pyvista

RUNNING = "running"


class InversionResult(Frozen):
    """What `invert` and `invert_traces` return; it is not built by hand.

    Attributes
    ----------
    medium : Medium
    survey : Survey
        As it was stated. While the inversion runs, it has only the frequencies that
        are in use.
    data : ndarray, complex, (frequencies, traces)
        Predictions with the wavelet and all else that was fitted, for ignored data too.
    wavelet : ndarray, complex, (frequencies,) or (frequencies, sources)
        The spectrum of the source's moment, in the data's unit per V/m.
    gains : ndarray, (receivers,)
        All 1 unless they were fitted.
    history : ndarray, (iterations,)
        The misfit over `Misfit.scale`, at the start of each band and after each step.
        For least squares that is the share of the weighted energy left unexplained.
    bands : ndarray, (iterations,)
        The highest frequency in use at each entry of `history`, in hertz.
    reason : str
        Why it stopped: "converged", "iterations", "no descent" or "callback". Until
        then it is "running".
    acquisition : Acquisition or None
        The delays, gains, depth shift and antennas, if any of them was fitted.
    uncertainty : dict of ndarray, (nx, nz), or None
        For "eps_r" and "sigma", the standard deviation of the natural logarithm.
    observed, predicted : Radargram or None
        From `invert_traces`: the cleaned traces, and those of `medium` in the same
        units, with one for every pair.
    used : ndarray of bool, (traces,), or None
        From `invert_traces`: the traces that were fitted.
    report : str
        From `invert_traces`: what was chosen, dropped, corrected and left doubtful.
    """

    medium: Medium
    survey: Survey
    data: ComplexArray
    wavelet: ComplexArray
    gains: FloatArray
    history: FloatArray
    bands: FloatArray
    reason: str
    acquisition: Acquisition | None = None
    uncertainty: Mapping[str, FloatArray] | None = None
    observed: Radargram | None = None
    predicted: Radargram | None = None
    used: NDArray | None = None
    report: str = ""
    # What a run has learned beside the medium, so that a checkpoint can go on.
    _state: Mapping[str, NDArray] = MappingProxyType({})
    # The inputs in brief, so that a checkpoint is not resumed with others.
    _problem: Mapping[str, Any]

    def __init__(self, **attributes: Any) -> None:
        self._set(**attributes)
        for values in (self.uncertainty or {}).values():
            values.flags.writeable = False

    def save(self, path: str | PathLike[str]) -> None:
        """Write it all to one file, which is either whole or as it was before.

        Parameters
        ----------
        path : str or path
            Used as given. The file is a NumPy ``.npz`` archive without pickles.
        """
        storage.save(path, vars(self))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "InversionResult":
        """Read a saved result or a checkpoint.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        InversionResult

        Raises
        ------
        ValueError
            If the file is damaged, of another kind or from a later release.
        """
        return cls(**storage.load(path))

    def to_pyvista(self, y: ArrayLike | None = None) -> "pyvista.DataSet":
        """The inverted medium extruded along y; see `Medium.to_pyvista`.

        Returns
        -------
        pyvista.DataSet
        """
        return self.medium.to_pyvista(y)

    def __repr__(self) -> str:
        return (
            f"InversionResult({self.medium}, misfit={self.history[-1]:.3g}, "
            f"reason={self.reason!r})"
        )


def inputs_of(result: InversionResult) -> Mapping[str, Any]:
    """The summary of what the inversion was given."""
    return result._problem  # noqa: SLF001 (its own module)


def state_of(result: InversionResult) -> Mapping[str, NDArray]:
    """What the run had learned beside the medium."""
    return result._state  # noqa: SLF001 (its own module)


def with_parts(result: InversionResult, **parts: Any) -> InversionResult:
    """A copy with these attributes set."""
    return InversionResult(**(vars(result) | parts))
