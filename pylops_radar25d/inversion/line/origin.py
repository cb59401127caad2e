"""What a line adds to an inversion: its surface, its prior, and its words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.constants import epsilon_0, mu_0, speed_of_light
from scipy.spatial import KDTree

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...grid import Grid
from ...medium import Medium
from ...processing import Cleaned
from ..appraisal.diagnostics import Diagnostic
from ..dataset import Outcome
from ..engine.prior import PriorTerm
from ..fit.acquisition import Acquisition, delays_of
from ..fit.noise import NoiseModel
from ..model.ground import GroundPrior
from ..model.nodes import NodeModel
from ..model.parameters import lowest
from ..recorded.findings import Findings
from ..recorded.origin import RecordedOrigin
from ..recorded.recording import Recording
from ..result import InversionResult, with_open_means, with_parts
from ..start.regridding import whole_cells
from ..start.stretches import ends_of, stretches
from .record import Record
from .surface import Surface

# Lenses are more usual under a line than between holes, and no steep zone goes unseen.
PRIOR = GroundPrior(horizontal=0.2, vertical=0.6, conductivity=2, steep=0, level=0.3)
# No model of antennas on the ground is better than this share of the typical datum.
_FLOOR = 0.03
# Traces share the model's error if their antennas are within this many wavelengths.
_SHARING = 0.42
# A thin, fast top layer and higher antennas give the same data. So the ground is taken
# to be uniform down to this many dominant wavelengths.
_SKIN = 0.12
# Its logarithms may change by this much from cell to cell there.
_SKIN_STEP = 0.02
# The least loss tangent, which takes 1 % from a wave in each wavelength.
_LEAST_LOSS = 0.003
# A warning comes once this share of the cells is there.
_MOST_AT_THE_BOUND = 0.2
# An interface's depth is known to this many cells, however well its echo is fitted.
_INTERFACE_CELLS = 0.5
# No echo tells a loss tangent to better than this.
_OPEN_LOSS = 0.008
# These also stand in for what the model of a wire lacks, by so many wavelengths.
_STANDING_IN = {"height": 0.005, "offset": 0.015, "length": 0.05}
# Traces are predicted from this many periods before the first onset.
_BEFORE = 2


@dataclass(frozen=True)
class Line(Recording):
    """Offsets under `nearest` metres are not fitted. Echoes come from above `depth`."""

    record: Record
    surface: Surface
    nearest: float
    depth: float

    @property
    def distances(self) -> FloatArray:
        return np.linalg.norm(self.survey.offsets, axis=1)

    def ground(self, start: Medium) -> BoolArray:
        return whole_cells(start)

    def spectra(
        self, cleaned: Cleaned, frequencies: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        return self.record.spectra(cleaned, frequencies, self.survey.damping)

    def covered(self, grid: Grid, active: BoolArray) -> BoolArray:
        along = (grid.x >= self.surface.x[0]) & (grid.x <= self.surface.x[-1])
        inside = along[:, None] & (self.surface.depths(grid) < self.depth) & active
        return inside if inside.any() else active


class LineFindings(Findings[Line]):
    along = 0, "x", "positions"

    def traces(self) -> str:
        line, fitted = self.recording, self.recording.distances[self.used]
        end = line.record.end(line.cleaned.radargram)
        shape = "level" if line.surface.level else "through the antennas"
        return (
            f"with offsets from {fitted.min():.3g} to {fitted.max():.3g} m along "
            f"{np.ptp(line.surface.x):.3g} m of line, up to {end * 1e9:.3g} ns; the "
            f"surface is {shape}, and the section reaches {line.depth:.2g} m below it"
        )

    def diagnostics(self) -> Iterator[Diagnostic]:
        yield from super().diagnostics()
        least = self.outcome.model.bounds["sigma"][0]
        share = np.mean(lowest(self.result.medium, "sigma")[self.covered] < 2 * least)
        if share > _MOST_AT_THE_BOUND and "sigma" not in self.outcome.bounded:
            yield Diagnostic(
                "bound",
                f"{share:.0%} of the cells, whose conductivity is near its least of "
                f"{least * 1e3:.2g} mS/m: unless the ground is ice, the fit has gone "
                "astray, as it does on traces that were given a gain; remove any, or "
                "give a start",
            )

    def errors(self) -> dict[str, float]:
        wavelength = self.recording.speed * self.recording.cleaned.period
        return {
            name: float(np.hypot(error, _STANDING_IN.get(name, 0) * wavelength))
            for name, error in super().errors().items()
        }

    def left_out(self) -> tuple[BoolArray, str]:
        return (
            self.recording.distances < self.recording.nearest,
            "too short for the cells",
        )


class LineOrigin(RecordedOrigin[Line]):
    prior, iterations, reflections = PRIOR, 2, True

    def __init__(self, line: Line, expected: Acquisition, live: BoolArray) -> None:
        super().__init__(line, expected)
        wavelength, ends = (
            line.speed * line.cleaned.period,
            ends_of(line.survey).T[live],
        )
        self.stretches = stretches(line.survey, live, wavelength)
        sharing = KDTree(ends).query_ball_point(
            ends, _SHARING * wavelength, return_length=True
        )
        self.noise = NoiseModel(_FLOOR, float(np.mean(sharing)))

    def bounds(
        self, start: Medium, active: BoolArray
    ) -> dict[str, tuple[float, float]]:
        """A conductivity that the data no longer feel would never come back."""
        bounds, line = super().bounds(start, active), self.recording
        least = _LEAST_LOSS * 2 * np.pi / (line.cleaned.period * mu_0 * line.speed**2)
        sigma = lowest(start, "sigma")[active]
        return bounds | {
            "sigma": (sigma[sigma > 0].min(initial=2 * least) / 2, bounds["sigma"][1])
        }

    def with_air(self, grid: Grid, logarithms: FloatArray) -> Medium | None:
        surface, frequency = self.recording.surface, 1 / self.recording.cleaned.period
        return None if surface.level else surface.with_air(grid, logarithms, frequency)

    def known(self, model: NodeModel) -> list[PriorTerm]:
        line, cells = self.recording, model.cells
        grid, active = cells.start.grid, cells.active
        depth = max(_SKIN * line.speed * line.cleaned.period, grid.spacing)
        counts = np.cumsum(active, axis=1)
        skin = (
            active
            & np.roll(active, -1, axis=1)
            & (counts <= round(depth / grid.spacing))
        )
        skin[:, -1] = False
        upper, basis = np.flatnonzero(skin), model.nodes.basis
        steps = sparse.block_diag(
            [basis[upper + 1] - basis[upper]] * len(cells.parameters)
        )
        # Each node's step is counted once for every cell across that it spans.
        return [
            PriorTerm(
                sparse.csr_array(steps), _SKIN_STEP * np.sqrt(model.nodes.steps[0])
            )
        ]

    def timing(
        self, medium: Medium, acquisition: Acquisition, used: BoolArray
    ) -> tuple[float, FloatArray, float]:
        """Time zero is that of the air wave at the shortest offsets."""
        line, record = self.recording, self.recording.record
        times = line.distances / speed_of_light + delays_of(acquisition, line.survey)
        near = used & (line.distances <= np.quantile(line.distances[used], 0.2))
        zero = float(np.median((line.cleaned.starts - times)[near]))
        start = record.start - _BEFORE * record.period
        length = record.end(line.cleaned.radargram) + record.period - start
        return zero, np.full(len(times), start), length

    def widened(self, outcome: Outcome) -> InversionResult:
        """For interfaces within a cell, and for a loss too faint to be told."""
        result, active = outcome.result, outcome.model.active
        if result.uncertainty is None or result.change is not None:
            return result
        uncertainty = {}
        for name, deviations in result.uncertainty.items():
            values = np.log(np.where(active, lowest(result.medium, name), 1))
            steps = np.pad(
                np.diff(values) * (active[:, 1:] & active[:, :-1]), ((0, 0), (1, 1))
            )
            slopes = np.hypot(steps[:, 1:], steps[:, :-1]) / np.sqrt(2)
            uncertainty[name] = np.hypot(deviations, _INTERFACE_CELLS * slopes)
        eps_r, sigma = (lowest(result.medium, name) for name in ("eps_r", "sigma"))
        loss = (
            _OPEN_LOSS * 2 * np.pi / self.recording.cleaned.period * epsilon_0 * eps_r
        )
        shares = np.log1p(np.divide(loss, sigma, np.zeros_like(loss), where=active))
        result = with_parts(result, uncertainty=uncertainty)
        return with_open_means(result, "sigma", shares, outcome.logs)

    def findings(
        self, result: InversionResult, outcome: Outcome, time_zero: float
    ) -> LineFindings:
        return LineFindings(self.recording, result, outcome, time_zero)
