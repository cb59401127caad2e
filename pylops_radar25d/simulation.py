"""A survey in a medium: the owner of the factors, and the source of all results."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _diagnostics
from ._frozen import Frozen
from ._scheme_names import check_scheme
from ._typing import BoolArray, ComplexArray, FloatArray
from .discretization.dipoles import Dipoles
from .discretization.plan import Design
from .discretization.probes import Reach
from .discretization.properties import PARAMETERS
from .discretization.sampling import margins_for
from .discretization.schemes import Scheme
from .discretization.wavenumbers import MOST_NODES
from .field import Field
from .linalg.factorization import METHODS, NOISE
from .medium import Medium
from .solver import memory as memory_
from .solver.engine import Engine, Resources, refuse_if_too_large
from .solver.ranks import Ranks
from .solver.response import Response
from .solver.traces import Traces
from .solver.volumes import volume
from .survey import Survey

__all__ = ["Simulation"]

_TOLERANCES = 1e-8, 0.1
# The loosest tolerance of a draft, and the tightest that single precision can meet.
_DRAFT_TOLERANCE, _TOLERANCE_OF_SINGLE = 1e-2, 1e-3


class Simulation(Frozen):
    """The 3D Green's functions of a survey over a 2D medium.

    It is cheap to build. On first use it factorizes one matrix for each frequency and
    wavenumber, and keeps the factors for all sources and all adjoints.

    Parameters
    ----------
    medium : Medium
        The ground, which continues its edge cells without end.
    survey : Survey
        Antennas, anywhere in the grid, and frequencies.
    scheme : {"compact", "weighted", "standard"} or (float, float)
        The fourth-order scheme, or one of the two of Doyon and Giroux. A pair (a, b)
        is the weighted scheme with your own weights.
    tolerance : float
        The relative error allowed to the absorbing cells, and to the integral over
        wavenumbers. The error of the grid comes on top of it.
    wavenumbers : {"auto", "real"} or int
        "auto" integrates along a complex path with few nodes. "real" is the evenly
        spaced sum on the real axis, which needs damping or loss; a number is that sum
        with so many terms.
    factorization : {"fronts", "superlu"}
        Batched dense fronts, or SciPy's SuperLU, which the weighted scheme always
        uses.
    precision : {"complex128", "complex64"}
        Of the factors. Single precision halves their size and is faster, at a relative
        error of about 1e-5, or 1e-4 with air at low frequencies.
    memory : float, optional
        The most to use, in bytes; by default half of what is free. Factors that do
        not fit are made again when needed, with the same results.
    workers : int, optional
        The number of threads; by default one for each core.
    progress : bool
        Whether work that lasts over two seconds shows a bar.
    comm : mpi4py.MPI.Comm, optional
        Ranks to share the frequencies among. All must then make the same calls.

    Raises
    ------
    ValueError
        If an antenna is outside the grid, or one factorization cannot fit in memory.

    Warns
    -----
    AccuracyWarning
        If the grid is too coarse for the wavelength or for the nearest receiver, if
        an antenna is in metal, or if the weighted scheme is used in the near zone.

    Examples
    --------
    >>> from pylops_radar25d import Antennas, Grid
    >>> sand = Medium(Grid((60, 20), 0.05), eps_r=9, sigma=1e-3)
    >>> survey = Survey(Antennas([0.5, 0, 0.5]), Antennas([2.5, 0, 0.5]), [100e6])
    >>> abs(Simulation(sand, survey).data()).round(1)
    array([[27.6]])
    """

    medium: Medium
    survey: Survey
    scheme: str | tuple[float, float]
    _options: dict[str, Any]
    _response: Response

    def __init__(
        self,
        medium: Medium,
        survey: Survey,
        scheme: str | tuple[float, float] = "compact",
        *,
        tolerance: float = 1e-3,
        wavenumbers: str | int = "auto",
        factorization: str = "fronts",
        precision: str = "complex128",
        memory: float | None = None,
        workers: int | None = None,
        progress: bool = True,
        comm: Any = None,
    ) -> None:
        _checks.instance("medium", medium, Medium)
        _checks.instance("survey", survey, Survey)
        scheme, grid = check_scheme(scheme), medium.grid
        tolerance, wavenumbers = _tolerance(tolerance), _wavenumbers(wavenumbers)
        resources = Resources(
            _checks.one_of("factorization", factorization, METHODS),
            _checks.one_of("precision", precision, NOISE),
            None if memory is None else _checks.positive_number("memory", memory),
            None if workers is None else _checks.positive_integer("workers", workers),
            bool(progress),
            Ranks(comm),
        )
        _diagnostics.refuse_outside(survey, grid)
        _diagnostics.refuse_touching(survey)
        refuse_if_too_large(grid, Scheme.named(scheme), resources)
        if wavenumbers != "auto":
            _diagnostics.refuse_real_axis(medium, survey)
        _diagnostics.warn_of_doubts(medium, survey, scheme)
        traces = Traces(survey, grid)
        design = Design(
            medium,
            Scheme.named(scheme),
            survey.frequencies,
            survey.damping,
            traces.reach,
            margins_for(grid, np.concatenate([traces.near.points, traces.far.points])),
            tolerance,
            wavenumbers,
            NOISE[precision],
        )
        self._set(
            medium=medium,
            survey=survey,
            scheme=scheme,
            _options={
                "scheme": scheme,
                "tolerance": tolerance,
                "wavenumbers": wavenumbers,
                "factorization": factorization,
                "precision": precision,
                "memory": memory,
                "workers": workers,
                "progress": progress,
                "comm": comm,
            },
            _response=Response(
                traces, Engine(design, medium, resources, len(traces.near))
            ),
        )

    def data(self) -> ComplexArray:
        """The field along each trace's receiver for a source moment of 1 A·m.

        Returns
        -------
        ndarray, complex, (frequencies, traces)
            In V/m.
        """
        return self._engine.gather(self._response.data)

    def field(self, source: int, frequency: int, y: ArrayLike) -> Field:
        """The 3D electric field of one source, at the cell centres.

        A volume needs more wavenumbers than traces do, so they are chosen anew and
        their factors are not kept. Within about six cells of the source the grid
        cannot follow the field, and the values there may be far off.

        Parameters
        ----------
        source, frequency : int
            Indices into the survey's sources and frequencies.
        y : array_like, (ny,)
            Where along y, in metres.

        Returns
        -------
        Field
        """
        survey, grid = self.survey, self.medium.grid
        source = _checks.index("source", source, len(survey.sources))
        frequency = _checks.index("frequency", frequency, len(survey.frequencies))
        y = np.atleast_1d(_checks.real_array("y", y))
        if y.ndim != 1 or not y.size:
            raise ValueError(f"y must be a 1D array of metres, not of shape {y.shape}")
        resources = self._engine.resources
        left = memory_.left_beside_volume(grid.shape, len(y), resources.memory)
        dipoles = Dipoles(survey.sources, grid, np.array([source]))
        engine = self._throughout(
            np.subtract.outer(y, dipoles.y),
            survey.frequencies[[frequency]],
            replace(resources, memory=left, ranks=Ranks()),
            keep=False,
        )
        values = volume(engine, dipoles, y)
        return Field(values, y, self.medium, survey, source, frequency)

    def with_medium(self, medium: Medium) -> "Simulation":
        """The same experiment in another medium on the same grid.

        The wavenumbers, the absorbing cells and the antennas' weights stay as they
        are, so that the data are a smooth function of the medium. For a very
        different medium, or one with new contrasts at the antennas, use `replace`.

        Parameters
        ----------
        medium : Medium

        Returns
        -------
        Simulation
        """
        _checks.instance("medium", medium, Medium)
        if medium.grid != self.medium.grid:
            raise ValueError(
                f"medium is on {medium.grid}, but this simulation is on "
                f"{self.medium.grid}; use sim.replace(medium=...) to change the grid"
            )
        _diagnostics.warn_of_doubts(medium, self.survey, self.scheme)
        self._engine.design.check(medium)
        return self._in(medium)

    def replace(self, **changes: Any) -> "Simulation":
        """A new simulation with some arguments changed and every choice made anew.

        Returns
        -------
        Simulation
        """
        changes.setdefault("medium", self.medium)
        changes.setdefault("survey", self.survey)
        return Simulation(**(self._options | changes))

    def ky(self, frequency: int) -> ComplexArray:
        """The wavenumbers along y at one frequency; each costs one factorization.

        Parameters
        ----------
        frequency : int
            An index into the survey's frequencies.

        Returns
        -------
        ndarray, complex, (wavenumbers,)
            In rad/m.
        """
        frequency = _checks.index("frequency", frequency, len(self.survey.frequencies))
        return self._engine.design.plan(frequency).rule.ky.copy()

    def memory_needed(self) -> tuple[int, int]:
        """An estimate of this process's need, made without factorizing.

        Returns
        -------
        least : int
            Bytes with which `data` can run at all.
        most : int
            Bytes with which every factor is kept.
        """
        return self._engine.memory_needed()

    def __repr__(self) -> str:
        return f"Simulation({self.medium}, {self.survey}, scheme={self.scheme!r})"

    @property
    def _engine(self) -> Engine:
        return self._response.engine

    def _on(self, engine: Engine) -> "Simulation":
        """These antennas with the medium, frequencies and resources of `engine`."""
        other, survey = copy(self), self.survey
        if len(engine.design.frequencies) < len(survey.frequencies):
            survey = survey.replace(frequencies=engine.design.frequencies)
        response = Response(self._response.traces, engine)
        other._set(medium=engine.medium, survey=survey, _response=response)
        return other

    def _in(self, medium: Medium) -> "Simulation":
        """`with_medium` without its checks, for the trial media of an inversion."""
        return self._on(replace(self._engine, medium=medium))

    def _at(self, keep: BoolArray) -> "Simulation":
        """At some of the frequencies."""
        return self._on(replace(self._engine, design=self._engine.design.at(keep)))

    def _streamed(self, progress: bool) -> "Simulation":
        """Without keeping any factors."""
        resources = replace(self._engine.resources, progress=progress)
        return self._on(replace(self._engine, resources=resources, keep=False))

    def _draft(self) -> "Simulation":
        """Planned anew for speed: ten times the tolerance, in single precision.

        If the wavenumbers cannot serve then, it keeps its tolerance and precision.
        """
        engine = self._engine
        design = replace(engine.design, reference=self.medium)
        resources = replace(engine.resources, progress=False)
        tolerance = max(min(10 * design.tolerance, _DRAFT_TOLERANCE), design.tolerance)
        precision = (
            "complex64" if tolerance >= _TOLERANCE_OF_SINGLE else resources.precision
        )
        rough = replace(design, tolerance=tolerance, noise=NOISE[precision])
        if rough.meets_tolerance():
            design, resources = rough, replace(resources, precision=precision)
        return self._on(replace(engine, design=design, resources=resources))

    def _gradient(self, residual: ComplexArray) -> dict[str, FloatArray]:
        """That of Re(residualᴴ·data) by each property, of the property's shape."""
        own = self._engine.own
        rows = residual.reshape(self.survey.shape)[own.start : own.stop]
        by_axis = self._engine.total(lambda: self._response.gradient(rows, False))
        return {
            name: values if getattr(self.medium, name).ndim == 3 else values.sum(axis=0)
            for name, values in zip(PARAMETERS, by_axis, strict=True)
        }

    def _throughout(
        self,
        offsets: FloatArray,
        frequencies: FloatArray,
        resources: Resources,
        keep: bool,
    ) -> Engine:
        """An engine whose plans serve every cell, at these offsets along y."""
        grid = self.medium.grid
        design = replace(
            self._engine.design,
            frequencies=frequencies,
            reach=Reach.throughout(grid, offsets.ravel()),
            margins=margins_for(grid, np.reshape(grid.bounds, (2, 2)).T),
            wavenumbers="auto",
        )
        design.check(self.medium)
        return Engine(design, self.medium, resources, 2, keep)


def _tolerance(value: float) -> float:
    tolerance = _checks.real_number("tolerance", value)
    low, high = _TOLERANCES
    if not low <= tolerance <= high:
        raise ValueError(
            f"tolerance is a relative error from {low:g} to {high:g}, not {tolerance:g}"
        )
    return tolerance


def _wavenumbers(value: str | int) -> str | int:
    if isinstance(value, str):
        return _checks.one_of("wavenumbers", value, ("auto", "real"))
    count = _checks.positive_integer("wavenumbers", value)
    if count > MOST_NODES:
        raise ValueError(f"wavenumbers must be at most {MOST_NODES}, not {count}")
    return count
