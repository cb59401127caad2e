"""All that is chosen before a panel's inversion takes its first step."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.constants import mu_0, speed_of_light

from ..._support.typing import BoolArray, FloatArray
from ...errors import AccuracyWarning
from ...medium import Medium
from ...processing import Cleaned
from ...simulation import Simulation, experiment_of
from ...survey import Survey
from ..fit.acquisition import Acquisition
from ..fit.corrections import Corrections
from ..fit.layout import PARTS, Layout
from ..fit.observations import Observations
from ..fit.problem import Problem
from ..gaussian import Belief
from ..model.ground import Nodes
from ..model.parameters import BOUNDS, active_cells, lowest, typical_speed
from ..start.arrivals import FIRING
from ..start.extent import places
from ..start.rays import ray_times
from ..start.tomography import FEWEST_PICKS, Tomogram, tomogram
from .gathers import Gathers, angles, steepest

PARAMETERS = "eps_r", "sigma"
# The damping, over the dominant frequency: a wave that is two and a half periods late
# counts by 1/e.
_DAMPING = 1 / 16
# Moving antennas are merged within this share of a wavelength in wet sand, of index 4.
_JITTER = 0.04 / 4
# The most bytes for the sensitivities, and the most traces, past which they repeat each
# other. Beside a value for each cell, a datum takes up to so many for the nodes.
_MOST_BYTES, _MOST_TRACES, _NODES = 1.5e9, 2500, 5000
# Onsets that miss their rays by this share of a period belong to other antennas.
_MISMATCH = 0.2
# With fewer cells to a wavelength, the grid models nothing.
_FEWEST_CELLS = 4


@dataclass(frozen=True)
class Choices:
    """The checked arguments of `invert_traces` that bear on its result."""

    surface: float | None
    start: Medium | None
    time_zero: FloatArray | None
    frequencies: FloatArray | None


class Setup:
    """A cleaned panel with its band, traces, start and acquisition.

    `survey` is that of the `gathers`, whose traces are later than the `stated` ones by
    `lags`.
    """

    def __init__(self, cleaned: Cleaned, survey: Survey, choices: Choices) -> None:
        self.cleaned, self.choices, period = cleaned, choices, cleaned.period
        deepest = places(survey)[:, 1].max()
        if (
            choices.surface is not None
            and choices.start is None
            and deepest < choices.surface
        ):
            raise ValueError(
                f"every antenna is above the surface at z = {choices.surface:g} m, and "
                "z is depth; correct surface, or set it to None for no air"
            )
        chosen = cleaned.frequencies()  # Refuses traces without signal.
        frequencies = chosen if choices.frequencies is None else choices.frequencies
        self.stated = survey.replace(frequencies=frequencies, damping=_DAMPING / period)
        self._observed, self._weights = cleaned.spectra(frequencies, _DAMPING / period)
        self.strong = self._weights > 0
        _refuse_few(self.strong, cleaned)
        self.angle = steepest(survey, self.strong, ~cleaned.dead)
        self.flat = angles(survey) <= self.angle + 1e-6
        _refuse_few(self.strong & self.flat, cleaned)
        self.gathers = Gathers(self.stated, _JITTER * speed_of_light * period)
        self.survey = self.gathers.survey
        self.time_zero = choices.time_zero
        if self.time_zero is not None:
            self.time_zero = self.gathers.by_source(self.time_zero)
        self.rays = self._tomogram()
        self.start = choices.start or _needed(self.rays).medium
        self.ground = active_cells(self.start, None)
        if choices.surface is not None and (self.start.grid.z > choices.surface).any():
            self.ground = self.ground & (self.start.grid.z > choices.surface)
        self.speed = typical_speed(self.start, self.ground)
        self.lags = self.gathers.detours / self.speed
        most = _MOST_BYTES / (8 * len(frequencies) * (self.ground.size + _NODES))
        most = int(min(most, _MOST_TRACES))
        self.used = self.gathers.thinned(self.flat & self.strong, most)
        self.corrections = self._corrections()

    @property
    def turns(self) -> np.ndarray:
        """From the spectra of the stated traces to those of `survey`."""
        return np.exp(1j * np.outer(self.survey.omega, self.lags))

    @property
    def covered(self) -> BoolArray:
        """The ground between the antennas."""
        grid, points = self.start.grid, places(self.survey)
        across, down = (
            (centres > own.min() - grid.spacing) & (centres < own.max() + grid.spacing)
            for centres, own in zip((grid.x, grid.z), points.T, strict=True)
        )
        inside = np.outer(across, down) & self.ground
        return inside if inside.any() else self.ground

    def bounds(self) -> dict[str, tuple[float, float]]:
        """Up to what the grid can hold, or well above the start if that is more.

        A wavelength must span a few cells, and a skin depth one.
        """
        spacing, top = self.start.grid.spacing, self.survey.frequencies.max()
        held = {
            "eps_r": (speed_of_light / (_FEWEST_CELLS * spacing * top)) ** 2,
            "sigma": self.cleaned.period / (np.pi * mu_0 * spacing**2),
        }
        bounds = {}
        for name, (low, high) in ((name, BOUNDS[name]) for name in PARAMETERS):
            values = lowest(self.start, name)[self.ground]
            high = max(min(high, max(held[name], 2 * values.max())), 1.1 * values.max())
            bounds[name] = min(low, values[values > 0].min(initial=low)), high
        return bounds

    def problem(self, keep: BoolArray, workers: int | None) -> Problem:
        """For these traces, of which only the `used` ones count."""
        survey = self.survey.replace(pairs=self.survey.pairs[keep])
        placed = self.corrections.acquisition.corrected(survey)
        with warnings.catch_warnings():
            # The grid is judged at the end, in the medium that was found.
            warnings.simplefilter("ignore", AccuracyWarning)
            sim = Simulation(self.start, placed, progress=False, workers=workers)
        observed, weights = self._observed * self.turns, self._weights * self.used
        observations = Observations(
            survey,
            observed[:, keep],
            weights[keep],
            "estimate",
            "l2",
            False,
            None,
            (1, 1),
        )
        return Problem(experiment_of(sim), observations, PARAMETERS, self.corrections)

    def timing(
        self, medium: Medium, acquisition: Acquisition
    ) -> tuple[FloatArray, float]:
        """Each trace's ray time with its delays, and the time zero of the onsets.

        That comes from the flattest rays, to which the antennas' length adds nothing.
        """
        survey, period = self.survey, self.cleaned.period
        source, receiver = survey.pairs.T
        times = ray_times(medium, acquisition.corrected(survey), period)
        times += acquisition.delays[source] + acquisition.receiver_delays[receiver]
        onsets, degrees = self.cleaned.starts, angles(survey)
        flattest = self.used & (degrees <= np.quantile(degrees[self.used], 0.3))
        return times, float(np.median((onsets - times)[flattest]))

    def level(self, nodes: Nodes) -> Belief | None:
        """What a given time zero says of the mean of log permittivity."""
        if self.time_zero is None:
            return None
        times, zero = self.timing(self.start, self.corrections.acquisition)
        flight, cover = np.median(times[self.used]), self.covered
        ratio = max(1 + (zero - self.time_zero.mean()) / flight, 0.1)
        target = np.log(lowest(self.start, "eps_r")[cover]).mean() + 2 * np.log(ratio)
        return nodes.level(
            cover.astype(float), target, 2 * FIRING * self.cleaned.period / flight
        )

    def _tomogram(self) -> Tomogram | None:
        """None if the antennas are not spread in depth."""
        cleaned, survey, choices = self.cleaned, self.survey, self.choices
        shortest = np.linalg.norm(survey.offsets, axis=1).min()
        if np.ptp(places(survey)[:, 1]) < shortest / 4:
            return None
        rays = tomogram(
            cleaned,
            survey,
            self.flat,
            surface=choices.surface,
            time_zero=self.time_zero,
        )
        miss = np.nanmedian(np.abs(rays.residuals))
        if miss > _MISMATCH * cleaned.period:
            raise ValueError(
                "survey does not match radargram: in the best ground, the first "
                "arrivals "
                f"still miss their rays by {miss * 1e9:.2g} ns, of a period of "
                f"{cleaned.period * 1e9:.3g} ns; check the positions, their unit and "
                "the order of the traces"
            )
        return rays

    def _corrections(self) -> Corrections:
        expected = Acquisition.none(self.survey)
        if self.time_zero is not None:
            expected = expected.replace(delays=self.time_zero - self.time_zero.mean())
        first = self.rays.acquisition if self.rays else expected
        period, used = (
            self.cleaned.period,
            self.survey.replace(pairs=self.survey.pairs[self.used]),
        )
        # At the surface the antennas' depths are known, and all rays are flat.
        parts = PARTS if self.rays else ("delays", "gains")
        layout = Layout.of(self.survey, first, parts, period, self.speed * period, used)
        return Corrections.of(layout, self.start.grid, expected)


def _needed(rays: Tomogram | None) -> Tomogram:
    if rays is None:
        raise ValueError(
            "the antennas lie at about one depth, where first arrivals give no "
            "section; set layered=True for a surface gather, or give a start"
        )
    return rays


def _refuse_few(kept: BoolArray, cleaned: Cleaned) -> None:
    if kept.sum() < FEWEST_PICKS:
        raise ValueError(
            f"too few traces can be fitted: {kept.sum()} of {len(kept)}, where at "
            f"least {FEWEST_PICKS} are needed; {cleaned.dead.sum()} are dead, "
            f"{cleaned.clipped.sum()} are clipped, and the rest are steep or have no "
            "signal above their noise in the band"
        )
