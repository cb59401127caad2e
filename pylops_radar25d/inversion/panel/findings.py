"""What limits trust in a panel's section, beyond what does in any."""

from collections.abc import Iterator

import numpy as np

from ..._support.typing import BoolArray, FloatArray
from ..appraisal.diagnostics import Diagnostic
from ..model.parameters import lowest
from ..recorded.findings import Findings
from .angles import angles
from .recording import Panel

# A step of the coupling is reported from this many nepers.
_NEW_PULSE = 0.2
# A steady drift of the clock is reported from this many periods.
_DRIFTED = 0.25
# A lean is reported from this many radians. Clocks often drift as a lesser one would.
_LEANING = 0.035


class PanelFindings(Findings[Panel]):
    along = 2, "z", "depths"

    def traces(self) -> str:
        panel = self.recording
        duration = panel.cleaned.duration(panel.survey.damping)
        return (
            f"within {panel.angle:.0f}° of horizontal, for {duration * 1e9:.3g} ns "
            "from each onset"
        )

    def left_out(self) -> tuple[BoolArray, str]:
        return angles(self.recording.gathers.stated) > self.recording.angle, "too steep"

    def diagnostics(self) -> Iterator[Diagnostic]:
        yield from super().diagnostics()
        yield from self._lean()
        yield from self._pulses()
        yield from self._clock()

    def _lean(self) -> Iterator[Diagnostic]:
        """Whether a trend and a shift are those that a leaning hole would mimic.

        An angle a gives the times of parallel holes w apart with a shift of a·w/2, if
        log permittivity changes by 2a/w a metre; or with twice that shift, if the clock
        changes by a/speed a metre.
        """
        medium, found, side = (
            self.result.medium,
            self.acquisition,
            self.recording.gathers.side,
        )
        survey, rows = self.result.survey, self.covered.any(axis=0)
        width = np.median(np.abs(survey.offsets[:, 0]))
        logarithms = np.log(lowest(medium, "eps_r"))[:, rows]
        profile = logarithms.mean(axis=0, where=self.covered[:, rows])
        depths = (survey.sources, survey.receivers)[side].positions[:, 2]
        clock = (found.delays, found.receiver_delays)[side]
        ground = _steady_slope(medium.grid.z[rows], profile) * width / 2
        drift = _steady_slope(depths, clock) * self.recording.speed
        fitted = found.receiver_shift - found.source_shift
        shift = abs(width * (ground / 2 + drift))
        if abs(ground + drift) > _LEANING and shift / 2 < abs(fitted) < 2 * shift:
            angle = ground + drift + found.lean + found.source_lean
            yield Diagnostic(
                "lean",
                "travel times change steadily with depth, and the receivers seem "
                f"shifted by {fitted:.2f} m: holes that "
                f"{'diverge' if angle > 0 else 'close in'} by {abs(angle):.2f} m for "
                "each metre would give both; give the holes' paths to "
                "layouts.crosshole",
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
        panel, found = self.recording, self.acquisition
        steps = np.diff((found.delays, found.receiver_delays)[panel.gathers.side])
        drift = np.median(steps) * len(steps) if steps.size else 0
        if abs(drift) > _DRIFTED * panel.cleaned.period:
            yield Diagnostic(
                "drift",
                "the trend of permittivity with depth, and the receivers' shift: a "
                f"steady drift of {drift * 1e9:.2g} ns was put down to the clock, and "
                "holes that are not parallel would give much the same",
                warns=False,
            )


def _steady_slope(z: FloatArray, values: FloatArray) -> float:
    """That of a line through the values, or 0 if it leaves a third of their spread."""
    z, values = z - z.mean(), values - values.mean()
    slope = z @ values / max(z @ z, 1e-300)
    return float(slope * (np.std(values - slope * z) < np.std(values) / 3))
