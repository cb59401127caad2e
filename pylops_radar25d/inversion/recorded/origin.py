"""What recorded traces add to an inversion: bounds, and a result in their terms."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np
from scipy.constants import mu_0, speed_of_light

from ..._support.typing import BoolArray, FloatArray
from ...medium import Medium
from ..dataset import Origin, Outcome
from ..fit.acquisition import Acquisition
from ..model.parameters import BOUNDS, lowest
from ..result import InversionResult, with_parts
from ..start.choices import COPIES_OF_TRACES
from .findings import Findings
from .prediction import predicted_traces
from .recording import Recording
from .report import report

# With fewer cells to a wavelength, the grid models nothing.
_FEWEST_CELLS = 4

R = TypeVar("R", bound=Recording)


class RecordedOrigin(Origin, ABC, Generic[R]):
    def __init__(self, recording: R, expected: Acquisition) -> None:
        self.recording, self.expected = recording, expected
        self.period = recording.cleaned.period
        self.nbytes = COPIES_OF_TRACES * recording.cleaned.radargram.traces.nbytes

    @abstractmethod
    def timing(
        self, medium: Medium, acquisition: Acquisition, used: BoolArray
    ) -> tuple[float, FloatArray, float]:
        """Time zero, and from when and for how long each trace is to be predicted."""

    @abstractmethod
    def findings(
        self, result: InversionResult, outcome: Outcome, time_zero: float
    ) -> Findings[R]:
        """Of a `result` for the stated survey."""

    @abstractmethod
    def widened(self, outcome: Outcome) -> InversionResult:
        """With what no fit of this kind of survey can tell in its error bars."""

    def active(self, start: Medium) -> BoolArray:
        return self.recording.ground(start)

    def bounds(
        self, start: Medium, active: BoolArray
    ) -> dict[str, tuple[float, float]]:
        """Up to what the grid can hold, or well above the start if that is more.

        A wavelength must span a few cells, and a skin depth one.
        """
        spacing, top = start.grid.spacing, self.recording.survey.frequencies.max()
        held = {
            "eps_r": (speed_of_light / (_FEWEST_CELLS * spacing * top)) ** 2,
            "sigma": self.recording.cleaned.period / (np.pi * mu_0 * spacing**2),
        }
        bounds = {}
        for name, most in held.items():
            (low, high), values = BOUNDS[name], lowest(start, name)[active]
            high = max(min(high, max(most, 2 * values.max())), 1.1 * values.max())
            bounds[name] = min(low, values[values > 0].min(initial=low)), high
        return bounds

    def completed(self, outcome: Outcome) -> InversionResult:
        """For the stated antennas, with traces in time and all that no fit can tell."""
        recording, result, fit = self.recording, self.widened(outcome), outcome.fit
        used, stated = fit.observations.traces, recording.gathers
        acquisition = result.acquisition or Acquisition.none(recording.survey)
        medium = fit.experiment.medium
        time_zero, starts, length = self.timing(medium, acquisition, used)
        predicted = predicted_traces(
            recording, fit, acquisition, starts, length, outcome.show_progress
        )
        result = with_parts(
            result,
            survey=stated.stated,
            data=result.data / recording.turns(),
            wavelet=result.wavelet
            if result.wavelet.ndim == 1
            else stated.means(result.wavelet, 0),
            gains=stated.means(result.gains, 1),
            acquisition=stated.as_stated(acquisition),
            observed=recording.cleaned.radargram,
            predicted=predicted,
            used=used,
            _placement=self.placement,
        )
        findings = self.findings(result, outcome, time_zero)
        result = with_parts(
            result, diagnostics=(*result.diagnostics, *findings.diagnostics())
        )
        return with_parts(result, report=report(findings, result.diagnostics))
