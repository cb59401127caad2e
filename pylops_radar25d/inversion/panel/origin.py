"""What a panel adds to an inversion: a level, and what its fit leaves open."""

import numpy as np

from ..._support.typing import BoolArray, FloatArray
from ...medium import Medium
from ..appraisal.means import OPEN_PERMITTIVITY, open_conductivity
from ..dataset import Dataset, Outcome
from ..engine.prior import PriorTerm
from ..fit.acquisition import Acquisition
from ..model import ground
from ..model.nodes import Nodes
from ..model.parameters import LogModel, lowest
from ..recorded.origin import RecordedOrigin
from ..result import InversionResult, with_open_means
from ..start.arrivals import FIRING
from .findings import PanelFindings
from .recording import Panel

# A trace is predicted from this many periods before its ray arrives.
_BEFORE = 1.25
# It goes on for this many periods after the recorded traces' signal has ended.
_AFTER = 2.5


class PanelOrigin(RecordedOrigin[Panel]):
    def __init__(self, panel: Panel, dataset: Dataset, expected: Acquisition) -> None:
        super().__init__(panel, expected)
        self._first = dataset.acquisition or expected
        self._used = dataset.weights.sum(axis=0) > 0

    def level(self, nodes: Nodes, model: LogModel) -> PriorTerm | None:
        """What a given time zero says of it."""
        panel, start = self.recording, model.start
        if (firing := panel.firing) is None:
            return None
        times, zero = panel.rays(start, self._first, self._used)
        flight, cover = (
            np.median(times[self._used]),
            panel.covered(start.grid, model.active),
        )
        ratio = max(1 + (zero - firing.mean()) / flight, 0.1)
        target = np.log(lowest(start, "eps_r")[cover]).mean() + 2 * np.log(ratio)
        deviation = 2 * FIRING * panel.cleaned.period / flight
        return ground.level(nodes.mean(cover.astype(float)), target, deviation)

    def timing(
        self, medium: Medium, acquisition: Acquisition, used: BoolArray
    ) -> tuple[float, FloatArray, float]:
        panel, period = self.recording, self.recording.cleaned.period
        times, zero = panel.rays(medium, acquisition, used)
        signal = panel.cleaned.duration(panel.survey.damping)
        return (
            zero,
            times + zero - _BEFORE * period,
            signal + (_BEFORE + _AFTER) * period,
        )

    def widened(self, outcome: Outcome) -> InversionResult:
        panel, result = self.recording, outcome.result
        fitted = (result.acquisition or Acquisition.none(panel.survey)).corrected(
            panel.survey
        )
        fitted = fitted.replace(pairs=fitted.pairs[outcome.fit.observations.traces])
        loss = open_conductivity(fitted, panel.speed, panel.cleaned.period)
        sigma = np.maximum(lowest(result.medium, "sigma"), 1e-300)
        result = with_open_means(result, "sigma", np.log1p(loss / sigma), outcome.logs)
        if panel.firing is None:
            return with_open_means(result, "eps_r", OPEN_PERMITTIVITY, outcome.logs)
        return result

    def findings(
        self, result: InversionResult, outcome: Outcome, time_zero: float
    ) -> PanelFindings:
        return PanelFindings(self.recording, result, outcome, time_zero)
