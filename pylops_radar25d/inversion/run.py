"""An inversion under way, from band to band."""

import warnings
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.progress import progress_bar
from .._support.typing import FloatArray
from ..errors import AccuracyWarning
from ..models.resampling import resample
from .appraisal.diagnostics import CycleWatch, of_logs
from .checkpoints import Checkpoint
from .dataset import Origin, Outcome
from .descent.base import Descent, Iterate
from .fit.problem import Evaluation, Problem
from .model.logs import Log
from .result import (
    RUNNING,
    InversionResult,
    Part,
    combined,
    since,
    state_of,
    with_diagnostics,
    with_parts,
)

# A band has converged once a stride changes the model by less than this share of its
# distance from the start: for the earlier bands, and for the last.
_SETTLED = 0.1, 0.02
# Why a run may stop, the least finished first.
_REASONS = "callback", "iterations", "no descent", "converged"


class Run:
    """A `descent` through bands of the `problems`, and the record of its steps."""

    def __init__(
        self,
        problems: Sequence[Problem],
        descent: Descent,
        checkpoint: Checkpoint,
        callback: Callable[[InversionResult], Any] | None,
        show: bool,
    ) -> None:
        self._problems, self._descent = problems, descent
        self._checkpoint, self._callback, self._show = checkpoint, callback, show
        self._history: list[float] = []
        self._bands: list[float] = []
        self._reason = RUNNING
        self._watches = [CycleWatch(problem.observations) for problem in problems]

    def resume(self, saved: InversionResult) -> None:
        descent, state, medium = self._descent, state_of(saved), saved.medium
        if medium.grid != (grid := descent.model.start.grid):
            medium = resample(medium, grid, frequency=saved.survey.frequencies.max())
        descent.resume(medium, state)
        self._latest = saved
        self._history, self._bands = saved.history.tolist(), saved.bands.tolist()
        if saved.reason in ("converged", "no descent"):
            self._reason = saved.reason
        for index, (part, watch) in enumerate(
            zip(saved.parts, self._watches, strict=True)
        ):
            watch.suspects = state.get(f"suspects {index}", watch.suspects)
            if (own := descent.calibrations[index]) and part.acquisition:
                learned = state.get(f"acquisition {index}")
                descent.calibrations[index] = own.resumed(part.acquisition, learned)

    def descend(self, tops: Sequence[Sequence[float]], iterations: int | None) -> None:
        """Through the bands that are not yet done; `tops` are (bands, problems)."""
        descent = self._descent
        drafts = descent.prepared(self._problems)
        steps, last, stride = descent.schedule(iterations)
        show = self._show and not drafts[0].experiment.share.ranks.rank
        done = self._reason != RUNNING
        with progress_bar(
            (len(tops) - 1) * steps + last, "Inverting", show
        ) as self._bar:
            for number, own in enumerate(tops, 1):
                top, final = max(own), number == len(tops)
                if (
                    done
                    or self._reason == "callback"
                    or top < max(self._bands, default=0)
                ):
                    continue
                self._bar.update((number - 1) * steps - self._bar.n)
                band = [draft.up_to(f) for draft, f in zip(drafts, own, strict=True)]
                self._reason = "no descent"
                most = last if final else steps
                descent.descend(
                    band, self._reporter(top, most, _SETTLED[final], stride)
                )
            descent.appraise(drafts)

    def take_over(self, pieces: Sequence[InversionResult]) -> None:
        """In place of steps of its own, those of the pieces of a line, in turn."""
        self._history = np.concatenate([each.history for each in pieces]).tolist()
        self._bands = np.concatenate([each.bands for each in pieces]).tolist()
        self._reason = min((each.reason for each in pieces), key=_REASONS.index)
        self._latest = pieces[-1]

    def latest(self) -> InversionResult:
        """The last medium and acquisition, with the data of a step on the way."""
        descent, own = self._descent, self._descent.calibrations[0]
        return with_parts(
            self._latest,
            medium=descent.model.to_medium(descent.array),
            acquisition=own and own.acquisition,
            reason=self._reason,
            **descent.findings,
        )

    def finish(
        self,
        whole: Sequence[Problem],
        origins: Sequence[Origin],
        bounded: Collection[str],
        logs: Sequence[Log],
    ) -> InversionResult:
        """Model the last medium as accurately as the simulations do, for every trace.

        `bounded` are the properties whose bounds the user gave.
        """
        descent, results = self._descent, []
        medium = descent.model.to_medium(descent.array)
        for index, problem in enumerate(whole):
            problem = problem.in_medium(medium).calibrated(descent.calibrations[index])
            final = problem.experiment
            with warnings.catch_warnings():
                # Its origin judges the grid and the wavenumbers, in the diagnostics.
                warnings.simplefilter("ignore", AccuracyWarning)
                final = final if final.serves(final.medium) else final.replanned()
                problem = replace(problem, experiment=final.streamed(self._show))
                fit = descent.reweighted(problem.evaluate())
            found = []
            if self._reason != "callback":
                found = self._watches[index].diagnostics(fit, self._bands[-1])
            result = self._result([fit], self._reason, diagnostics=tuple(found))
            if baseline := origins[index].baseline:
                result = since(result, baseline)
            errors = descent.acquisition_errors(index)
            outcome = Outcome(
                result, fit, descent.model, bounded, errors, logs, self._show
            )
            results.append(origins[index].completed(outcome))
        result = combined(results)
        return with_diagnostics(result, of_logs(result.medium, logs))

    def _reporter(
        self, top: float, steps: int, settled: float, stride: int
    ) -> Callable[[Iterate], bool]:
        arrays: deque[FloatArray] = deque(maxlen=stride + 1)

        def report(iterate: Iterate) -> bool:
            arrays.append(iterate.array)
            if not self._history:
                for watch, fit in zip(self._watches, iterate.fits, strict=True):
                    watch.begin(fit)
            # A band that is resumed begins at a point that is on record.
            if len(arrays) > 1 or top not in self._bands:
                self._history.append(misfit := iterate.relative_misfit)
                self._bands.append(top)
                self._latest = result = self._result(iterate.fits, RUNNING)
                self._checkpoint.save(result)
                self._bar.set_postfix_str(
                    f"{top / 1e6:.4g} MHz, misfit {misfit:.3g}", False
                )
                self._bar.update(len(arrays) > 1)
                if self._stopped_by_callback(result):
                    self._reason = "callback"
                    return True
            change = np.linalg.norm(arrays[-1] - arrays[0])
            if len(arrays) > stride and change < settled * np.linalg.norm(arrays[-1]):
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

        return bool(self._problems[0].experiment.share.total(ask)[0])

    def _result(
        self, fits: Sequence[Evaluation], reason: str, **more: Any
    ) -> InversionResult:
        descent, state = self._descent, self._descent.state()
        for index, own in enumerate(descent.calibrations):
            state[f"suspects {index}"] = self._watches[index].suspects
            if own:
                state[f"acquisition {index}"] = own.prior.packed()
        first, *others = map(_part, fits)
        return InversionResult(
            **vars(first),
            medium=descent.model.to_medium(descent.array),
            history=np.array(self._history),
            bands=np.array(self._bands),
            reason=reason,
            _others=tuple(others),
            _state=state,
            _problem=self._checkpoint.problem,
            **descent.findings,
            **more,
        )


def _part(fit: Evaluation) -> Part:
    own = fit.problem.calibration
    return Part(
        survey=fit.observations.survey,
        data=fit.data,
        wavelet=fit.wavelet,
        gains=fit.gains,
        acquisition=own and own.layout.acquisition(fit.unknowns),
    )
