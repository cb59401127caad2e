"""What an inversion gives, on the way and at its end."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._support.frozen import Frozen
from .._support.typing import ComplexArray, FloatArray
from ..medium import Medium
from ..survey import Survey
from . import storage

if TYPE_CHECKING:
    import pyvista

RUNNING = "running"


class InversionResult(Frozen):
    """What `invert` returns and gives to its callback; it is not built by hand.

    Attributes
    ----------
    medium : Medium
    survey : Survey
        While the inversion runs, it has only the frequencies that are in use.
    data : ndarray, complex, (frequencies, traces)
        Predictions with the wavelet and the gains, for ignored data too.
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
    """

    medium: Medium
    survey: Survey
    data: ComplexArray
    wavelet: ComplexArray
    gains: FloatArray
    history: FloatArray
    bands: FloatArray
    reason: str
    # The inputs in brief, so that a checkpoint is not resumed with others.
    _problem: Mapping[str, Any]

    def __init__(self, **attributes: Any) -> None:
        self._set(**attributes)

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
