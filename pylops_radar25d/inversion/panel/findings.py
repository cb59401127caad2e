"""What limits trust in a panel's section."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.constants import speed_of_light

from ..._support.typing import BoolArray, FloatArray
from ...discretization.diagnostics import CELLS_PER_WAVELENGTH
from ..appraisal.diagnostics import Diagnostic
from ..fit.acquisition import Acquisition
from ..model.parameters import lowest
from ..result import InversionResult
from ..start.arrivals import FIRING
from ..start.extent import places
from .recording import Panel

# A depth is doubtful if its traces keep this share of their energy unexplained, and
# this many times more than those of the best third of the depths.
_POOR = 0.08
_WORSE = 3
# It is doubtful in any case from this share on.
_BAD = 0.25
# A step of the coupling is reported from this many nepers.
_NEW_PULSE = 0.2
# A steady drift of the clock is reported from this many periods.
_DRIFTED = 0.25
# A lean is reported from this many radians. Clocks often drift as a lesser one would.
_LEANING = 0.035


@dataclass(frozen=True)
class Findings:
    """A `result` for the stated survey, with the cells between its antennas.

    `errors` are the deviations of the acquisition's single numbers.
    """

    panel: Panel
    result: InversionResult
    covered: BoolArray
    time_zero: float
    errors: Mapping[str, float]

    @property
    def acquisition(self) -> Acquisition:
        assert self.result.acquisition is not None
        return self.result.acquisition

    @property
    def used(self) -> BoolArray:
        assert self.result.used is not None
        return self.result.used

    @cached_property
    def unexplained(self) -> FloatArray:
        """The share of each used trace's energy."""
        survey, cleaned = self.result.survey, self.panel.cleaned
        observed = cleaned.spectra(survey.frequencies, survey.damping)[0][:, self.used]
        residual = np.linalg.norm(self.result.data[:, self.used] - observed, axis=0)
        return (residual / np.linalg.norm(observed, axis=0)) ** 2

    def diagnostics(self) -> Iterator[Diagnostic]:
        yield from self._polarity()
        yield from self._poor_depths()
        yield from self._lean()
        yield from self._pulses()
        yield from self._clock()
        yield from self._grid()

    def _polarity(self) -> Iterator[Diagnostic]:
        panel, survey = self.panel, self.panel.survey
        fixed = (survey.sources, survey.receivers)[panel.gathers.side]
        gathers = np.unique(survey.pairs[panel.backwards, panel.gathers.side])
        if gathers.size:
            depths = ", ".join(f"{z:.2f}" for z in fixed.positions[gathers, 2])
            yield Diagnostic(
                "reversed_gather",
                f"the gathers at z = {depths} m have a reversed polarity, as if an "
                "antenna was turned or its leads swapped; they were left out, so "
                "change their sign and invert again",
            )

    def _lean(self) -> Iterator[Diagnostic]:
        """Whether a trend and a shift are those that a leaning hole would mimic.

        An angle a gives the times of parallel holes w apart with a shift of a·w/2, if
        log permittivity changes by 2a/w a metre; or with twice that shift, if the clock
        changes by a/speed a metre.
        """
        medium, found, side = (
            self.result.medium,
            self.acquisition,
            self.panel.gathers.side,
        )
        survey, rows = self.result.survey, self.covered.any(axis=0)
        width = np.median(np.abs(survey.offsets[:, 0]))
        logarithms = np.log(lowest(medium, "eps_r"))[:, rows]
        profile = logarithms.mean(axis=0, where=self.covered[:, rows])
        depths = (survey.sources, survey.receivers)[side].positions[:, 2]
        clock = (found.delays, found.receiver_delays)[side]
        ground = _steady_slope(medium.grid.z[rows], profile) * width / 2
        drift = _steady_slope(depths, clock) * self.panel.speed
        fitted = found.receiver_shift - found.source_shift
        shift = abs(width * (ground / 2 + drift))
        if (
            abs(ground + drift) > _LEANING
            and shift / 2 < abs(fitted) < 2 * shift
        ):
            angle = ground + drift + found.lean + found.source_lean
            yield Diagnostic(
                "lean",
                "travel times change steadily with depth, and the receivers seem "
                f"shifted by {fitted:.2f} m: holes that "
                f"{'diverge' if angle > 0 else 'close in'} by {abs(angle):.2f} m for "
                "each metre would give both; give the holes' paths to "
                "layouts.crosshole",
            )

    def _poor_depths(self) -> Iterator[Diagnostic]:
        survey, used = self.panel.survey, self.used
        reach = self.panel.speed * self.panel.cleaned.period / 4
        sources = survey.sources.positions[survey.pairs[used, 0], 2]
        ends = np.stack([sources, sources + survey.offsets[used, 2]])
        depths = np.unique(places(survey)[:, 1])
        # A trace speaks for the depths of its two antennas, and a body is near the
        # worst.
        near = (np.abs(ends[:, None] - depths[:, None]) <= reach).any(axis=0)
        depths, near = depths[near.any(axis=1)], near[near.any(axis=1)]
        shares = np.array([np.median(self.unexplained[traces]) for traces in near])
        poor = shares > np.clip(_WORSE * np.quantile(shares, 1 / 3), _POOR, _BAD)
        for (run,) in ndimage.find_objects(ndimage.label(poor)[0]):
            top, bottom = depths[run][[0, -1]]
            yield Diagnostic(
                "unexplained",
                f"depths from {top - reach:.1f} to {bottom + reach:.1f} m, where "
                f"{shares[run].mean():.0%} of the energy is unexplained: the ground "
                "there may not be 2D, and its values are not measurements",
            )

    def _pulses(self) -> Iterator[Diagnostic]:
        found = self.acquisition
        top, bottom = found.coupling_limits[0]
        depths = np.linspace(top, bottom, found.coupling.shape[1])
        for name, coupling in zip(("source", "receiver"), found.coupling, strict=True):
            steps = np.linalg.norm(np.diff(coupling, axis=0), axis=1)
            if (jumps := np.flatnonzero(steps > _NEW_PULSE)).size:
                yield Diagnostic(
                    "coupling",
                    f"depths from {depths[jumps[0]]:.1f} to "
                    f"{depths[jumps[-1] + 1]:.1f} "
                    f"m, where the {name}'s pulse changes, as it does where a hole's "
                    "water or casing ends",
                    warns=False,
                )

    def _clock(self) -> Iterator[Diagnostic]:
        panel, found, period = self.panel, self.acquisition, self.panel.cleaned.period
        steps = np.diff((found.delays, found.receiver_delays)[panel.gathers.side])
        drift = np.median(steps) * len(steps) if steps.size else 0
        if abs(drift) > _DRIFTED * period:
            yield Diagnostic(
                "drift",
                "the trend of permittivity with depth, and the receivers' shift: a "
                f"steady drift of {drift * 1e9:.2g} ns was put down to the clock, and "
                "holes that are not parallel would give much the same",
                warns=False,
            )
        gap = 0 if panel.firing is None else self.time_zero - panel.firing.mean()
        if abs(gap) > 3 * FIRING * period:
            yield Diagnostic(
                "time_zero",
                f"the given time_zero, which the traces would move {gap * 1e9:+.2g} ns",
                warns=False,
            )

    def _grid(self) -> Iterator[Diagnostic]:
        medium, top = self.result.medium, self.panel.survey.frequencies.max()
        most = (
            speed_of_light / (top * CELLS_PER_WAVELENGTH * medium.grid.spacing)
        ) ** 2
        if (share := np.mean(lowest(medium, "eps_r")[self.covered] > most)) > 0.01:
            yield Diagnostic(
                "grid",
                f"{share:.0%} of the cells, whose permittivity is above the {most:.3g} "
                "that the grid resolves; give lower frequencies, or a start on smaller "
                "cells",
            )


def _steady_slope(z: FloatArray, values: FloatArray) -> float:
    """That of a line through the values, or 0 if it leaves a third of their spread."""
    z, values = z - z.mean(), values - values.mean()
    slope = z @ values / max(z @ z, 1e-300)
    return float(slope * (np.std(values - slope * z) < np.std(values) / 3))
