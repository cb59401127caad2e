"""What an inversion gives, on the way and at its end."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support import checks
from .._support.extras import optional_module
from .._support.frozen import Frozen
from .._support.limits import refuse_beyond_memory
from .._support.typing import ComplexArray, FloatArray
from ..medium import Medium
from ..radargram import Radargram
from ..survey import Survey
from . import storage
from .appraisal.diagnostics import Diagnostic, sections
from .appraisal.ensemble import MEMBERS, Ensemble, standard_draws, with_shared
from .fit.acquisition import Acquisition
from .fit.noise import NoiseModel
from .model.ground import GroundPrior
from .model.logs import Log
from .model.parameters import lowest
from .placement import Placement

if TYPE_CHECKING:
    import pyvista
    import xarray

RUNNING = "running"


class Part(Frozen):
    """One survey's share of an `InversionResult`, with the attributes described there.

    Attributes
    ----------
    survey, data, wavelet, gains, acquisition, observed, predicted, used
    """

    survey: Survey
    data: ComplexArray
    wavelet: ComplexArray
    gains: FloatArray
    acquisition: Acquisition | None = None
    observed: Radargram | None = None
    predicted: Radargram | None = None
    used: NDArray | None = None

    def __init__(self, **attributes: Any) -> None:
        self._set(**attributes)

    def __repr__(self) -> str:
        return f"Part({self.survey})"


class InversionResult(Part):
    """What `invert` and `invert_traces` return; it is not built by hand.

    Attributes
    ----------
    medium : Medium
    survey : Survey
        As it was stated, in the section's frame. While the inversion runs, it has only
        the frequencies that are in use.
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
    change, change_uncertainty : dict of ndarray, (nx, nz), or None
        With a `baseline`: for "eps_r" and "sigma", the change of the natural logarithm
        since then, and its standard deviation.
    observed, predicted : Radargram or None
        From `invert_traces`: the cleaned traces, and those of `medium` in the same
        units, with one for every pair.
    used : ndarray of bool, (traces,), or None
        From `invert_traces`: the traces that were fitted.
    diagnostics : tuple of Diagnostic
        The findings that limit trust, each with a `code` and a `message`.
    report : str
        The diagnostics in words. From `invert_traces`, also what was chosen, dropped,
        corrected and found.
    prior : GroundPrior or None
    noise : NoiseModel or None
        The assumptions behind `uncertainty`.
    layers : structured ndarray, (layers,), or None
        From a surface gather with ``layered=True``: `top` in metres, `eps_r`, `sigma`
        in S/m and `velocity` in m/s, and their standard deviations as `top_std` and so
        on.
    parts : tuple of Part
        One for each survey. The attributes above that concern a survey are the first's.
    """

    medium: Medium
    history: FloatArray
    bands: FloatArray
    reason: str
    uncertainty: Mapping[str, FloatArray] | None = None
    change: Mapping[str, FloatArray] | None = None
    change_uncertainty: Mapping[str, FloatArray] | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    report: str = ""
    prior: GroundPrior | None = None
    noise: NoiseModel | None = None
    layers: NDArray | None = None
    _placement = Placement()
    _others: tuple[Part, ...] = ()
    _ensemble: Ensemble | None = None
    # What a run has learned beside the medium, so that a checkpoint can go on.
    _state: Mapping[str, NDArray] = MappingProxyType({})
    # The inputs in brief, so that a checkpoint is not resumed with others.
    _problem: Mapping[str, Any]

    def __init__(self, **attributes: Any) -> None:
        self._set(**attributes)
        for values in self._fields().values():
            values.flags.writeable = False

    @property
    def parts(self) -> tuple[Part, ...]:
        first = {name: getattr(self, name) for name in Part.__annotations__}
        return Part(**first), *self._others

    def sample(self, count: int, seed: int | None = None) -> dict[str, FloatArray]:
        """Draw media from the posterior, to carry its errors into any calculation.

        The logarithms are Gaussian about those of `medium`, with the deviations of
        `uncertainty`. Their correlations, between cells and between the properties, are
        those of 256 stored draws. Permittivity is kept at 1 or more.

        Parameters
        ----------
        count : int
        seed : int, optional
            The same seed gives the same draws.

        Returns
        -------
        dict of ndarray, (count, nx, nz)
            "eps_r", and "sigma" in S/m; of an anisotropic medium, the lowest axis.
        """
        count = checks.positive_integer("count", count)
        if self._ensemble is None or self.uncertainty is None:
            raise ValueError(
                "this result holds no posterior to draw from; invert with "
                "regularization='learned' or a noise model, and if it was saved in "
                "format 1 or 2, invert again"
            )
        size = 32 * (count + MEMBERS) * int(np.prod(self.medium.grid.shape))
        refuse_beyond_memory(size, f"{count} draws", "draw fewer at a time")
        mixing, draws = np.random.default_rng(seed).normal(size=(count, MEMBERS)), {}
        for name in dict.fromkeys(["eps_r", "sigma", *self.uncertainty]):
            draws[name] = np.repeat(lowest(self.medium, name)[None], count, axis=0)
            if name in self.uncertainty:
                fields = standard_draws(self._ensemble, name, mixing)
                draws[name] *= np.exp(self.uncertainty[name] * fields)
        return draws | {"eps_r": np.maximum(draws["eps_r"], 1)}

    def save(self, path: str | PathLike[str]) -> None:
        """Write it all to one file, which is either whole or as it was before.

        Parameters
        ----------
        path : str or path
            Used as given. The file is a NumPy ``.npz`` archive without pickles.
        """
        storage.save(path, vars(self), [vars(part) for part in self._others])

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
        first, others = storage.load(path)
        return cls(**first, _others=tuple(Part(**part) for part in others))

    def to_pyvista(self, y: ArrayLike | None = None) -> "pyvista.DataSet":
        """The inverted medium extruded along y, at its place on the map.

        It has the arrays of `Medium.to_pyvista`, and any uncertainty as "eps_r_log_std"
        and "sigma_log_std". Any change is as in `to_xarray`.

        Returns
        -------
        pyvista.DataSet
        """
        mesh: Any = self.medium.to_pyvista(y)
        for name, values in self._fields().items():
            planes = np.repeat(values.T[:, None], mesh.n_cells // values.size, axis=1)
            mesh.cell_data[name] = planes.ravel()
        if self._placement != Placement():
            mesh = mesh.cast_to_structured_grid()
            points = np.array(mesh.points, float)
            mesh.points = np.c_[self._placement.to_map(points[:, :2]), points[:, 2]]
        return mesh

    def to_xarray(self) -> "xarray.Dataset":
        """The section with its units, its place on the map and the report.

        It needs the extra ``xarray``. Of an anisotropic medium it has the lowest axis.

        Returns
        -------
        xarray.Dataset
            "eps_r", "sigma" and any "eps_r_log_std" and "sigma_log_std" on ("x", "z"),
            with the coordinates "easting" and "northing" along "x". With a baseline,
            also "eps_r_log_change", "eps_r_log_change_std" and the same for "sigma".
        """
        xarray = optional_module("xarray", "to_xarray", "xarray")
        grid, metres = self.medium.grid, {"units": "m"}
        fields = {name: lowest(self.medium, name) for name in ("eps_r", "sigma")}
        fields |= {name: values.copy() for name, values in self._fields().items()}
        easting, northing = self._placement.to_map(np.c_[grid.x, 0 * grid.x]).T
        return xarray.Dataset(
            {
                name: (("x", "z"), values, {"units": "S/m" if name == "sigma" else "1"})
                for name, values in fields.items()
            },
            {
                "x": ("x", grid.x, metres),
                "z": ("z", grid.z, metres | {"positive": "down"}),
                "easting": ("x", easting, metres),
                "northing": ("x", northing, metres),
            },
            {"report": self.report, "strike": self._placement.strike},
        )

    def _fields(self) -> dict[str, FloatArray]:
        """The cell values beside the medium's, as they are named in files."""
        groups = {
            "std": self.uncertainty,
            "change": self.change,
            "change_std": self.change_uncertainty,
        }
        return {
            f"{name}_log_{kind}": values
            for kind, group in groups.items()
            for name, values in (group or {}).items()
        }

    def __repr__(self) -> str:
        return (
            f"InversionResult({self.medium}, misfit={self.history[-1]:.3g}, "
            f"reason={self.reason!r})"
        )


def summary_of(result: InversionResult) -> Mapping[str, Any]:
    """The summary of what the inversion was given."""
    return result._problem


def state_of(result: InversionResult) -> Mapping[str, NDArray]:
    """What the run had learned beside the medium."""
    return result._state


def ensemble_in(result: InversionResult) -> Ensemble:
    assert result._ensemble is not None
    return result._ensemble


def placement_of(result: InversionResult) -> Placement:
    return result._placement


def with_parts(result: InversionResult, **parts: Any) -> InversionResult:
    """A copy with these attributes set."""
    return InversionResult(**(vars(result) | parts))


def with_open_means(
    result: InversionResult,
    name: str,
    shared: FloatArray | float,
    logs: Sequence[Log] = (),
) -> InversionResult:
    """With a further deviation of a logarithm, (nx, nz), which all cells share.

    A log of that property bounds it, by its typical error. A baseline has it already.
    """
    ensemble = result._ensemble
    if result.uncertainty is None or ensemble is None or result.change is not None:
        return result
    errors = [np.median(log.errors / log.values) for log in logs if log.name == name]
    shared = shared / np.hypot(1, shared / min(errors, default=np.inf))
    shared = shared * (result.uncertainty[name] > 0)
    uncertainty = {
        **result.uncertainty,
        name: np.hypot(result.uncertainty[name], shared),
    }
    ensemble = with_shared(ensemble, name, shared)
    return with_parts(result, uncertainty=uncertainty, _ensemble=ensemble)


def since(result: InversionResult, baseline: InversionResult) -> InversionResult:
    """From one whose uncertainty is that of its change from the `baseline`."""
    change = {}
    for name in "eps_r", "sigma":
        now, then = lowest(result.medium, name), lowest(baseline.medium, name)
        change[name] = np.log(np.divide(now, then, np.ones_like(now), where=then > 0))
    own, earlier = result.uncertainty, baseline.uncertainty
    return with_parts(
        result,
        change=change,
        change_uncertainty=own,
        uncertainty=own and earlier and {n: np.hypot(own[n], earlier[n]) for n in own},
        _ensemble=baseline._ensemble,
    )


def with_diagnostics(
    result: InversionResult, found: Iterable[Diagnostic]
) -> InversionResult:
    """With these too, at the end of its report."""
    found = tuple(found)
    text = sections({"Doubtful in the whole section": [d.message for d in found]})
    return with_parts(
        result,
        diagnostics=result.diagnostics + found,
        report="\n".join(filter(None, [result.report, text])),
    )


def combined(results: Sequence[InversionResult]) -> InversionResult:
    """One for all surveys, from one for each in the same medium.

    Each has added what its own fit cannot tell to the error bars; the widest are kept.
    """
    first, *others = results
    if not others:
        return first
    numbered = list(enumerate(results))
    widest = max(results, key=lambda r: np.sum([*(r.uncertainty or {}).values()]))
    return with_parts(
        first,
        uncertainty=widest.uncertainty,
        _ensemble=widest._ensemble,
        _others=tuple(other.parts[0] for other in others),
        diagnostics=tuple(
            Diagnostic(found.code, f"survey {i}: {found.message}", found.warns)
            for i, result in numbered
            for found in result.diagnostics
        ),
        report="\n\n".join(f"Survey {i}\n{result.report}" for i, result in numbered),
    )
