"""An inversion under way, from band to band."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.progress import progress_bar
from .._support.typing import BoolArray, FloatArray
from ..errors import warn_accuracy
from .appraisal import doubts
from .checkpoints import Checkpoint
from .descent import optimizers
from .descent.evidence import Estimate, Learner, weighted_by_noise
from .descent.objective import Objective, Point
from .fit.problem import Evaluation, Problem
from .model.parameters import LogModel
from .model.regularization import Regularization
from .result import RUNNING, InversionResult, state_of

# By method: the most steps in a band, and how many of them make a stride.
STEPS, _STRIDE = {"gauss-newton": 3, "lbfgs": 15}, {"gauss-newton": 1, "lbfgs": 5}
# A band has converged once a stride changes the model by less than this share of its
# distance from the start: for the earlier bands, and for the last.
_SETTLED = 0.1, 0.02


class Run:
    """An inversion under way: its model array, and the record of its steps.

    With a `learner`, that takes the steps, and the regularization is its own.
    """

    def __init__(
        self,
        problem: Problem,
        model: LogModel,
        checkpoint: Checkpoint,
        callback: Callable[[InversionResult], Any] | None,
        learner: Learner | None = None,
    ) -> None:
        self._learner, self._corrections = learner, problem.corrections
        self._problem, self._model = problem, model
        self._checkpoint, self._callback = checkpoint, callback
        self._array = np.zeros(model.shape).ravel()
        self._history: list[float] = []
        self._bands: list[float] = []
        self._reason = RUNNING
        self._skipped_at_first = 0.0
        self._suspects = np.zeros(len(problem.observations.survey.pairs), bool)
        if saved := checkpoint.load():
            self._array = model.from_medium(saved.medium).ravel()
            self._history, self._bands = saved.history.tolist(), saved.bands.tolist()
            if saved.reason in ("converged", "no descent"):
                self._reason = saved.reason
            state = state_of(saved)
            self._suspects = state.get("suspects", self._suspects)
            if learner:
                learner.resume(state, saved.uncertainty)
            if self._corrections:
                prior = self._corrections.prior.unpacked(state["faults"])
                self._corrections = replace(
                    self._corrections, vector=state["acquisition"], prior=prior
                )

    def descend(
        self,
        tops: Sequence[float],
        regularization: Regularization,
        method: str,
        iterations: int | None,
        show: bool,
    ) -> None:
        """Go through the bands that are not yet done."""
        if self._reason != RUNNING:
            return
        draft = self._problem.draft()
        stored = bool(self._learner) or (method != "lbfgs" and draft.can_store())
        if method == "auto":
            method = "gauss-newton" if stored else "lbfgs"
        steps = iterations or STEPS[method]
        # A learner's steps are whole, where the others' are truncated.
        more = 1 if self._learner and not iterations else steps
        with progress_bar(len(tops) * steps + more, "Inverting", show) as self._bar:
            for number, top in enumerate(tops):
                if self._reason == "callback" or top < max(self._bands, default=0):
                    continue
                self._bar.update(number * steps - self._bar.n)
                band = replace(draft.up_to(top), corrections=self._corrections)
                last = top == tops[-1]
                report = self._reporter(
                    top, steps + more * last, _SETTLED[last], _STRIDE[method]
                )
                self._reason = "no descent"
                if self._learner:
                    self._learner.descend(band, report)
                    continue
                penalties = regularization.penalties(
                    self._model, band.observations.survey
                )
                objective = Objective(self._calibrating(band), *penalties)
                if method == "lbfgs":
                    optimizers.lbfgs(objective, self._array, report)
                else:
                    optimizers.gauss_newton(objective, self._array, report, stored)

    def finish(
        self, show: bool, whole: Problem | None = None
    ) -> tuple[InversionResult, Evaluation]:
        """Model the last medium as accurately as the simulation does, and save it.

        `whole` is the problem with more traces to predict.
        """
        medium, corrections = self._model.to_medium(self._array), self._corrections
        problem = replace(whole or self._problem, corrections=corrections)
        final = problem.experiment.in_medium(medium)
        final = corrections.place(final) if corrections else final
        if not final.serves(medium):
            final = final.replanned()
        fit = Evaluation(problem, final.streamed(show), keep_fields=False)
        for _ in range(2 * bool(self._learner)):
            weighted = weighted_by_noise(problem.observations, problem, fit)[0]
            fit = Evaluation(weighted, fit.experiment, keep_fields=False)
        result = self._result(fit, self._reason)
        self._checkpoint.save(result)
        return result, fit

    def cycle_skipping(
        self, fit: Evaluation, own: BoolArray | slice = slice(None)
    ) -> str | None:
        """Any sign of it in a last fit, of whose traces the run's `own` are these."""
        suspects = np.zeros(fit.data.shape[1], bool)
        suspects[own] = self._suspects
        top, share = self._bands[-1], self._skipped_at_first
        return doubts.cycle_skipping(fit, top, share, suspects)

    def warn_of_doubts(self, fit: Evaluation, default_bound: bool) -> None:
        """Judge the last fit."""
        fit.experiment.warn_of_doubts()
        if self._reason != "callback" and (sign := self.cycle_skipping(fit)):
            warn_accuracy(sign)
        if default_bound:
            doubts.warn_of_bound(fit.experiment.medium, self._model)

    def _calibrating(self, band: Problem) -> Problem:
        """With the acquisition free, and its prior loosened at the jumps so far."""
        if not (corrections := band.corrections):
            return band
        prior = corrections.prior.loosened(corrections.vector)
        medium = self._model.to_medium(self._array)
        band = replace(band, corrections=replace(corrections, prior=prior))
        band = band.centred(medium)
        # Without the factors, which the optimizer makes anew.
        return replace(band, experiment=band.experiment.in_medium(medium))

    def _reporter(
        self, top: float, steps: int, settled: float, stride: int
    ) -> Callable[[Point | Estimate], bool]:
        arrays: deque[FloatArray] = deque(maxlen=stride + 1)

        def report(point: Point | Estimate) -> bool:
            arrays.append(point.array)
            self._corrections = point.fit.corrections
            if not self._history:
                self._skipped_at_first = doubts.skipped_share(point.fit)
                self._suspects = doubts.far_off(point.fit)
            # A band that is resumed begins at a point that is on record.
            if len(arrays) > 1 or top not in self._bands:
                self._array = point.array
                self._history.append(point.relative_misfit)
                self._bands.append(top)
                result = self._result(point.fit, RUNNING)
                self._checkpoint.save(result)
                self._bar.set_postfix_str(
                    f"{top / 1e6:.4g} MHz, misfit {point.relative_misfit:.3g}", False
                )
                self._bar.update(len(arrays) > 1)
                if self._stopped_by_callback(result):
                    self._reason = "callback"
                    return True
            change = np.linalg.norm(arrays[-1] - arrays[0])
            if len(arrays) > stride and change < settled * np.linalg.norm(point.array):
                self._reason = "converged"
                return True
            if self._bands.count(top) > steps:
                self._reason = "iterations"
                return True
            return False

        return report

    def _stopped_by_callback(self, result: InversionResult) -> bool:
        """If the callback says so on any rank."""

        def ask() -> FloatArray:
            answer = self._callback and self._callback(result)
            return np.array([isinstance(answer, bool | np.bool_) and answer], float)

        return bool(self._problem.experiment.share.total(ask)[0])

    def _result(self, fit: Evaluation, reason: str) -> InversionResult:
        learner = self._learner
        state = {"suspects": self._suspects} | (learner.state() if learner else {})
        if fit.corrections:
            state |= {
                "acquisition": fit.vector,
                "faults": fit.corrections.prior.packed(),
            }
        return InversionResult(
            medium=fit.experiment.medium,
            survey=fit.observations.survey,
            data=fit.data,
            wavelet=fit.wavelet,
            gains=fit.gains,
            history=np.array(self._history),
            bands=np.array(self._bands),
            reason=reason,
            acquisition=fit.corrections and fit.corrections.acquisition,
            uncertainty=learner and learner.uncertainty,
            _state=state,
            _problem=self._checkpoint.problem,
        )
