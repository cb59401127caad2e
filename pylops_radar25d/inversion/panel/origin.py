"""What a panel adds to an inversion: bounds, a level, and the result in its terms."""

import numpy as np
from scipy.constants import mu_0, speed_of_light

from ..._support.typing import BoolArray
from ...medium import Medium
from ..appraisal.means import OPEN_PERMITTIVITY, open_conductivity
from ..dataset import Dataset, Origin, Outcome
from ..engine.prior import PriorTerm
from ..fit.acquisition import Acquisition
from ..model import ground
from ..model.nodes import Nodes
from ..model.parameters import BOUNDS, LogModel, lowest
from ..result import InversionResult, with_open_means, with_parts
from ..start.arrivals import FIRING
from ..start.choices import COPIES_OF_TRACES
from .findings import Findings
from .prediction import predicted_traces
from .recording import Panel, ground_of
from .report import report

# With fewer cells to a wavelength, the grid models nothing.
_FEWEST_CELLS = 4


class PanelOrigin(Origin):
    def __init__(
        self,
        panel: Panel,
        dataset: Dataset,
        expected: Acquisition,
    ) -> None:
        self.panel, self.expected = panel, expected
        self.period = panel.cleaned.period
        self.nbytes = COPIES_OF_TRACES * panel.cleaned.radargram.traces.nbytes
        self._first = dataset.acquisition or expected
        self._used = dataset.weights.sum(axis=0) > 0

    def active(self, start: Medium) -> BoolArray:
        return ground_of(start, self.panel.choices.surface)

    def bounds(
        self, start: Medium, active: BoolArray
    ) -> dict[str, tuple[float, float]]:
        """Up to what the grid can hold, or well above the start if that is more.

        A wavelength must span a few cells, and a skin depth one.
        """
        spacing, top = start.grid.spacing, self.panel.survey.frequencies.max()
        held = {
            "eps_r": (speed_of_light / (_FEWEST_CELLS * spacing * top)) ** 2,
            "sigma": self.panel.cleaned.period / (np.pi * mu_0 * spacing**2),
        }
        bounds = {}
        for name, most in held.items():
            (low, high), values = BOUNDS[name], lowest(start, name)[active]
            high = max(min(high, max(most, 2 * values.max())), 1.1 * values.max())
            bounds[name] = min(low, values[values > 0].min(initial=low)), high
        return bounds

    def level(self, nodes: Nodes, model: LogModel) -> PriorTerm | None:
        """What a given time zero says of it."""
        panel, start = self.panel, model.start
        if panel.firing is None:
            return None
        times, zero = panel.timing(start, self._first, self._used)
        flight, cover = (
            np.median(times[self._used]),
            panel.covered(start.grid, model.active),
        )
        ratio = max(1 + (zero - panel.firing.mean()) / flight, 0.1)
        target = np.log(lowest(start, "eps_r")[cover]).mean() + 2 * np.log(ratio)
        deviation = 2 * FIRING * panel.cleaned.period / flight
        return ground.level(nodes.mean(cover.astype(float)), target, deviation)

    def completed(self, outcome: Outcome) -> InversionResult:
        """For the stated antennas, with traces in time and all that no fit can tell."""
        panel, result, fit = self.panel, outcome.result, outcome.fit
        used = fit.observations.traces
        acquisition = result.acquisition or Acquisition.none(panel.survey)
        times, time_zero = panel.timing(fit.experiment.medium, acquisition, used)
        predicted = predicted_traces(
            panel, fit, acquisition, times + time_zero, outcome.show_progress
        )
        fitted = acquisition.corrected(panel.survey).replace(
            pairs=panel.survey.pairs[used]
        )
        loss = open_conductivity(fitted, panel.speed, panel.cleaned.period)
        sigma = np.maximum(lowest(result.medium, "sigma"), 1e-300)
        result = with_open_means(result, "sigma", np.log1p(loss / sigma), outcome.logs)
        if panel.firing is None:
            result = with_open_means(result, "eps_r", OPEN_PERMITTIVITY, outcome.logs)
        stated = panel.gathers
        result = with_parts(
            result,
            survey=stated.stated,
            data=result.data / panel.turns,
            wavelet=result.wavelet
            if result.wavelet.ndim == 1
            else stated.means(result.wavelet, 0),
            gains=stated.means(result.gains, 1),
            acquisition=stated.as_stated(acquisition),
            observed=panel.cleaned.radargram,
            predicted=predicted,
            used=used,
            _placement=self.placement,
        )
        covered = panel.covered(result.medium.grid, outcome.model.active)
        findings = Findings(panel, result, covered, time_zero, outcome.errors)
        result = with_parts(
            result, diagnostics=(*result.diagnostics, *findings.diagnostics())
        )
        return with_parts(result, report=report(findings, result.diagnostics))
