"""The one interface between the solver and all that is built on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import LOWEST_FREQUENCY
from .._support.limits import gigabytes
from .._support.typing import BoolArray, ComplexArray, FloatArray, IntArray
from ..discretization import backgrounds, diagnostics
from ..discretization.containing_cells import margins_for
from ..discretization.cut_pipes import cells_hold_pipes
from ..discretization.dipoles import Dipoles
from ..discretization.doubts import warn_of_doubts
from ..discretization.metal_diagnostics import centres_of
from ..discretization.plan import Design
from ..discretization.probes import Reach, standoffs
from ..discretization.properties import conductivity_ratio
from ..discretization.round_bodies import margins_for_round_bodies
from ..discretization.schemes import Scheme
from ..errors import MemoryLimitError
from ..grid import Grid
from ..linalg.factorization import NOISE
from ..medium import Medium
from ..medium.cells import PARAMETERS
from ..models.resampling import resample
from ..survey import Antennas, Survey, refuse_touching
from .engine import Engine, Resources, refuse_if_too_large
from .inputs import inputs_of
from .kernels import Kernels, missing_bytes, piece_bytes, pieces_within
from .memory import bytes_per_frequency, left_beside_volume
from .products import Derivative, Difference, Products, Transfer
from .ranks import Ranks, Share
from .response import Response
from .traces import Traces
from .volumes import GridSources, volume

# The loosest tolerance of a draft.
_DRAFT_TOLERANCE = 3e-2
# The tightest tolerance that single precision can meet.
_TOLERANCE_OF_SINGLE = 1e-3
# Richardson's estimate: an error of order p is 2ᵖ/(2ᵖ - 1) times its change on cells of
# half the size. Here p = 3.
_RICHARDSON_FACTOR = 8 / 7
# The run on those cells is asked for no tighter tolerance than this.
_TIGHTEST_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Settings:
    """The checked options of a `Simulation`."""

    scheme: str | tuple[float, float]
    tolerance: float
    wavenumbers: str | int
    resources: Resources

    def using(self, **resources: Any) -> "Settings":
        return replace(self, resources=replace(self.resources, **resources))


class Experiment:
    """A survey in a medium, on the meshes and wavenumbers of a `reference` medium.

    It gives data, derivatives and fields, and variants of itself. Results are whole on
    every rank, except those of `Products`. It warns of nothing until it is asked to,
    or until wavenumbers that it chooses miss the tolerance. With a `background`, data
    and fields are less those in that medium. If any antenna is then outside the grid,
    all the ground beyond the grid is the background's.
    """

    def __init__(self, survey: Survey, settings: Settings, response: Response) -> None:
        self.survey, self.settings = survey, settings
        self._response, self._engine = response, response.engine
        self.medium: Medium = self._engine.medium
        self.reference: Medium = self._engine.design.reference
        self.background: Medium | None = self._engine.design.background
        inputs = inputs_of(survey, self.medium, self.background)
        self.share = Share(settings.resources.ranks, len(survey.frequencies), inputs)

    @classmethod
    def planned(
        cls,
        medium: Medium,
        survey: Survey,
        settings: Settings,
        background: Medium | None = None,
    ) -> "Experiment":
        """With every choice made for `medium`; or an error if it cannot be run."""
        grid, resources = medium.grid, settings.resources
        scheme = Scheme.named(settings.scheme)
        backgrounds.refuse_outside(survey, grid, background, scheme)
        refuse_if_too_large(grid, survey, scheme, resources)
        if background is None:
            refuse_touching(survey)
        if settings.wavenumbers != "auto":
            diagnostics.refuse_real_axis(medium, survey)
        traces = Traces(survey, grid, background is not None)
        design = Design(
            medium,
            scheme,
            survey.frequencies,
            survey.damping,
            traces.reach,
            np.maximum(traces.margins, margins_for_round_bodies(medium, background)),
            settings.tolerance,
            settings.wavenumbers,
            NOISE[resources.precision],
            background=background,
            bounded=traces.outside,
            antennas=centres_of(survey, grid),
            # An echo alone deserves the closed form, whatever that costs.
            cut_pipes=background is None
            and cells_hold_pipes(medium, survey.frequencies.max(), survey.damping),
        )
        held = bytes_per_frequency(survey, grid)
        # A long line's factors would take many gigabytes, to save a third of a product.
        keep = traces.along_line is None or resources.memory is not None
        engine = Engine(design, medium, resources, len(traces.near), keep, held)
        return cls(survey, settings, Response(traces, engine))

    @property
    def shows_progress(self) -> bool:
        """Whether this process is to show bars."""
        return self.settings.resources.progress and self.share.ranks.rank == 0

    # Results

    def data(self, keep_fields: bool = False) -> ComplexArray:
        """(frequencies, traces). Keep the fields if derivatives follow."""
        data = self.share.gather(lambda: self._response.data(keep_fields))
        single = self.settings.resources.precision == "complex64"
        if self.background and single and data.any():
            backgrounds.warn_of_rounding(data, self.share.gather(self._response.direct))
        return data

    def gradient(self, residual: ComplexArray) -> dict[str, FloatArray]:
        """That of Re(residualᴴ·data) by each property, of the property's shape."""
        rows = self.share.rows(self.share.ranks.alike("the residual", residual.view))
        by_axis = self.share.total(lambda: self._response.gradient(rows, False))
        return {
            name: values if getattr(self.medium, name).ndim == 3 else values.sum(axis=0)
            for name, values in zip(PARAMETERS, by_axis, strict=True)
        }

    def jacobian(self, parameters: Sequence[str], stored: bool) -> Products:
        """From (parameters, nx, nz) to the change of the data.

        If `stored`, it holds the sensitivity of every datum to every cell.
        """
        if not stored:
            return Derivative(self._response, parameters)
        if missing := self._missing_bytes(parameters):
            raise MemoryLimitError(
                f"stored=True needs {gigabytes(missing)} more memory than the "
                "simulation has left; raise its memory=, or use stored=False"
            )
        return Kernels(self._response, parameters)

    def sensitivities(self) -> NDArray[np.complex64]:
        """The data's derivative by each cell's eps_r, (own frequencies, cells, traces).

        The caller owns it. See `can_store`.
        """
        return self._response.kernels("eps_r")[0]

    def sensitivity_pieces(
        self, frequency: int, traces: BoolArray, room: float
    ) -> Iterator[tuple[IntArray | slice, NDArray[np.complex64], complex]]:
        """Those of some `traces` at one own frequency, in pieces of `room` bytes.

        Gives each piece's places among those traces, its (cells, traces), and the
        factor that turns it into the derivative by sigma, but for a trifle in the cells
        around the antennas.
        """
        survey, only = self.survey, range(frequency, frequency + 1)
        ratio = conductivity_ratio(survey.frequencies[frequency], survey.damping)
        pairs = survey.pairs[traces]
        for piece in pieces_within(self._engine, survey, pairs, room):
            response, whole = self._response, len(piece) == len(pairs)
            if len(piece) < len(traces):
                some = Traces(survey.replace(pairs=pairs[piece]), self.medium.grid)
                response = Response(some, self._engine)
            places = slice(None) if whole else piece
            yield places, response.kernels("eps_r", only=only)[0][0], ratio

    def piece_bytes(self) -> tuple[int, int]:
        """The least `room` that is worth giving to a piece, and the most it can use."""
        return piece_bytes(self._engine, self.survey.pairs)

    def can_store(self, parameters: Sequence[str]) -> bool:
        """Whether a stored `jacobian` fits in memory, on every rank."""
        return not self._missing_bytes(parameters)

    def from_sources(self) -> Products:
        """From (frequencies, sources) to the receivers, if it has every pair."""
        return Transfer(self._response, self.survey)

    def from_cells(self) -> Products:
        """From moments at the cell centres on y = 0 to the receivers."""
        antennas = self.survey.receivers
        receivers = Dipoles(antennas, self.medium.grid, np.arange(len(antennas)))
        frequencies, resources = self.survey.frequencies, self.settings.resources
        engine = self._throughout(receivers, receivers.y, frequencies, resources, True)
        whole, other = GridSources(engine, receivers), engine.in_background()
        return Difference(whole, GridSources(other, receivers)) if other else whole

    def field(self, source: int, frequency: int, y: FloatArray) -> ComplexArray:
        """The field of one source at the cell centres, (3, nx, ny, nz)."""
        grid, resources = self.medium.grid, self.settings.resources
        planes = len(y) * (2 if self.background else 1)
        left = left_beside_volume(grid.shape, planes, resources.memory)
        dipoles = Dipoles(self.survey.sources, grid, np.array([source]))
        engine = self._throughout(
            dipoles,
            np.subtract.outer(y, dipoles.y),
            self.survey.frequencies[[frequency]],
            replace(resources, memory=left, ranks=Ranks()),
            keep=False,
        )
        values = volume(engine, dipoles, y)
        if other := engine.in_background():
            values -= volume(other, dipoles, y)
        return values

    def error_estimate(self) -> FloatArray:
        """The data's relative error, from their change on cells of half the size."""
        grid = self.medium.grid
        grid = Grid(np.multiply(grid.shape, 2), grid.spacing / 2, grid.origin)
        tolerance = max(self.settings.tolerance / 10, _TIGHTEST_TOLERANCE)
        resources = replace(self.settings.resources, precision="complex128")
        settings = Settings("compact", tolerance, "auto", resources)
        refuse_if_too_large(grid, self.survey, Scheme.named("compact"), resources)
        medium = self._resampled(self.medium, grid)
        background = self.background and self._resampled(self.background, grid)
        finer = self.share.together(
            lambda: self.planned(medium, self.survey, settings, background)
        )
        data, better = self.data(), finer.streamed(resources.progress).data()
        change = _RICHARDSON_FACTOR * np.abs(data - better)
        return change / np.maximum(np.abs(better), np.maximum(change * 1e-16, 1e-300))

    # What can be known without solving

    def ky(self, frequency: int) -> ComplexArray:
        return self._engine.design.plan(frequency).rule.ky.copy()

    def memory_needed(self) -> tuple[int, int]:
        return self._engine.memory_needed()

    def serves(self, medium: Medium) -> bool:
        """Whether the wavenumbers are good enough for `medium`."""
        return self._engine.design.diagnostic(medium) is None

    def suit_single(self) -> BoolArray:
        """The frequencies at which single precision adds next to no error."""
        plans = map(self._engine.design.plan, range(len(self.survey.frequencies)))
        noise, whole = NOISE["complex64"], self.background is None
        return np.array([whole and p.bears(noise, self.reference) for p in plans])

    def warn_of_doubts(self) -> None:
        """Warn of cells or wavenumbers that do not suit the medium."""
        warn_of_doubts(
            self.medium, self.survey, self._engine.design, self.settings.scheme
        )

    # Variants

    def in_medium(self, medium: Medium) -> "Experiment":
        """On the same plans, so that the data are a smooth function of `medium`."""
        design = self._engine.design.serving(medium)
        return self._on(replace(self._engine, medium=medium, design=design))

    def at(self, keep: BoolArray) -> "Experiment":
        """At some of the frequencies, on the same plans."""
        survey = self.survey.replace(frequencies=self.survey.frequencies[keep])
        engine = replace(self._engine, design=self._engine.design.at(keep))
        return self._on(engine, survey)

    def with_antennas(
        self, sources: Antennas, receivers: Antennas, pairs: IntArray | None = None
    ) -> "Experiment":
        """With antennas a little moved or lengthened, on the same plans and factors.

        Any other `pairs` must have about the offsets of some of the present ones.
        """
        pairs = self.survey.pairs if pairs is None else pairs
        survey = self.survey.replace(sources=sources, receivers=receivers, pairs=pairs)
        engine, design, grid = self._engine, self._engine.design, self.medium.grid
        backgrounds.refuse_outside(survey, grid, self.background, design.scheme)
        traces = Traces(survey, grid)
        if (traces.margins > design.margins).any() or traces.outside > design.bounded:
            bounded = traces.outside or design.bounded
            margins = np.maximum(traces.margins, design.margins)
            design = replace(design, margins=margins, bounded=bounded)
            engine = replace(engine, design=design)
        return Experiment(survey, self.settings, Response(traces, engine))

    def streamed(self, progress: bool) -> "Experiment":
        """Without keeping any factors."""
        resources = replace(self.settings.resources, progress=progress)
        return self._on(replace(self._engine, resources=resources, keep=False))

    def replanned(
        self, medium: Medium | None = None, survey: Survey | None = None
    ) -> "Experiment":
        """With every choice made anew, for another medium, grid or survey."""
        ground, background = medium or self.medium, self.background
        if background and background.grid != ground.grid:
            background = self._resampled(background, ground.grid)
        return self.share.ranks.together(
            lambda: self.planned(
                ground, survey or self.survey, self.settings, background
            )
        )

    def graded(self, shares: FloatArray, tightest: float) -> "Experiment":
        """Planned for a sum over the band, in which frequencies have these `shares`.

        Its errors vary smoothly with frequency, and are larger where shares are small.
        Wavenumbers are fitted to `tightest` if offsets along y are short.
        """
        design = self._engine.design.graded(shares, tightest)
        return self._on(replace(self._engine, design=design))

    def for_echoes(self, nearest: float) -> "Experiment":
        """With wavenumbers that serve only paths of `nearest` metres or more."""
        design = self._engine.design
        reach = replace(design.reach, across=np.maximum(design.reach.across, nearest))
        return self._on(replace(self._engine, design=replace(design, reach=reach)))

    def using(self, **resources: Any) -> "Experiment":
        """On the same plans, with other `Resources`, such as another precision."""
        changed = replace(self.settings.resources, **resources)
        return self._on(replace(self._engine, resources=changed))

    def draft(self) -> "Experiment":
        """Planned anew for speed: 30 times the tolerance, in single precision.

        If the wavenumbers cannot serve then, it keeps its tolerance and precision. It
        keeps its precision with a background too, since echoes are small differences.
        """
        design = replace(self._engine.design, reference=self.medium)
        resources = replace(self.settings.resources, progress=False)
        tolerance = max(min(30 * design.tolerance, _DRAFT_TOLERANCE), design.tolerance)
        single = tolerance >= _TOLERANCE_OF_SINGLE and self.background is None
        precision = "complex64" if single else resources.precision
        rough = replace(design, tolerance=tolerance, noise=NOISE[precision])
        if rough.meets_tolerance():
            design, resources = rough, replace(resources, precision=precision)
        return self._on(replace(self._engine, design=design, resources=resources))

    def _missing_bytes(self, parameters: Sequence[str]) -> float:
        return self.share.together(lambda: missing_bytes(self._response, parameters))

    def _resampled(self, medium: Medium, grid: Grid) -> Medium:
        survey = self.survey
        middle = max(np.median(survey.frequencies), survey.damping, LOWEST_FREQUENCY)
        return resample(medium, grid, frequency=middle)

    def _on(self, engine: Engine, survey: Survey | None = None) -> "Experiment":
        settings = replace(
            self.settings, tolerance=engine.design.tolerance, resources=engine.resources
        )
        return Experiment(survey or self.survey, settings, self._response.on(engine))

    def _throughout(
        self,
        dipoles: Dipoles,
        offsets: FloatArray,
        frequencies: FloatArray,
        resources: Resources,
        keep: bool,
    ) -> Engine:
        """An engine whose plans serve every cell, at these offsets along y."""
        grid = self.medium.grid
        corners = np.array([(0, 0), np.subtract(grid.shape, 1)])
        away = standoffs(grid, dipoles).max()
        design = replace(
            self._engine.design,
            frequencies=frequencies,
            reach=Reach.throughout(grid, offsets.ravel(), away),
            margins=np.maximum(margins_for(grid, corners), dipoles.margins(grid)),
            wavenumbers="auto",
            bounded=self._engine.design.bounded or dipoles.outside,
        )
        design.check(self.medium)
        return Engine(design, self.medium, resources, 2, keep)
