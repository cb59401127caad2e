"""Full-waveform inversion in one call."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._progress import progress_bar
from .._typing import FloatArray
from ..simulation import Simulation
from . import doubts, optimizers
from .checkpoints import Checkpoint
from .defaults import Regularization, frequency_bands, log_model
from .misfit import Fit, Misfit
from .objective import Objective, Point
from .parameters import LogModel
from .result import RUNNING, InversionResult

# By method: the most steps in a band, and how many of them make a stride.
_STEPS, _STRIDE = {"gauss-newton": 3, "lbfgs": 15}, {"gauss-newton": 1, "lbfgs": 5}
# A band has converged once a stride changes the model by less than this share of its
# distance from the start: for the earlier bands, and for the last.
_SETTLED = 0.1, 0.02


def invert(
    sim: Simulation,
    observed: ArrayLike,
    weights: ArrayLike | None = None,
    wavelet: str | ArrayLike = "estimate",
    norm: str = "l2",
    active: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    regularization: Regularization | None = None,
    bands: ArrayLike | None = None,
    method: str = "auto",
    iterations: int | None = None,
    callback: Callable[[InversionResult], Any] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
    **misfit_options: Any,
) -> InversionResult:
    """Find the permittivity and the conductivity that explain observed spectra.

    Starting from ``sim.medium``, it minimizes the misfit together with
    penalties on the logarithms of the properties, in bands of rising frequency.

    Parameters
    ----------
    sim : Simulation
        The experiment and the start, which must predict the lowest frequency within
        half a cycle; see `best_uniform`. Active cells without conductivity start from
        a faint one.
    observed, weights, wavelet, norm
        As for `Misfit`.
    active : array_like of bool, (nx, nz), optional
        The cells that may change. By default all but air and metal.
    bounds : mapping, optional
        (low, high) by property, as for `LogModel`. By default `eps_r` also stays below
        the value at which a wavelength spans five cells, or twice the start's.
    regularization : Regularization, optional
    bands : array_like, optional
        The highest frequency of each band in hertz, rising. By default those of
        `frequency_bands`.
    method : {"auto", "gauss-newton", "lbfgs"}
        "auto" is truncated Gauss-Newton if its Jacobian can be stored within the
        simulation's memory, and L-BFGS otherwise.
    iterations : int, optional
        The most steps in each band; the last gets twice as many. By default 3 of
        Gauss-Newton or 15 of L-BFGS.
    callback : callable, optional
        Gets an `InversionResult` at the start of each band and after each step. If it
        returns True, the inversion stops.
    checkpoint : str or path, optional
        A file to which each step is saved. If it exists, the inversion goes on from it.
    progress : bool, optional
        Whether to show a bar. By default as for `sim`.
    **misfit_options
        `gains`, `threshold`, `balance` and `parameters` of `Misfit`.

    Returns
    -------
    InversionResult

    Warns
    -----
    AccuracyWarning
        If the fit suggests cycle skipping, or the result is beyond what the grid
        resolves.
    """
    misfit = Misfit(sim, observed, weights, wavelet, norm, **misfit_options)
    regularization = regularization or Regularization()
    _checks.instance("regularization", regularization, Regularization)
    _checks.one_of("method", method, ("auto", *_STEPS))
    if iterations is not None:
        iterations = _checks.positive_integer("iterations", iterations)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r:.60}")
    tops = _bands(bands, misfit)
    scale = regularization.sigma_scale
    model = log_model(sim.medium, sim.survey, misfit.parameters, active, bounds, scale)
    live = np.where(misfit.weights > 0, misfit.observed, 0)
    inputs = {
        "start": sim.medium,
        "survey": sim.survey,
        "scheme": sim.scheme,
        "observed": live,
        "weights": misfit.weights,
        "misfit": misfit._options | {"parameters": misfit.parameters},
        "active": model.active,
        "bounds": {name: (bounds or {}).get(name) for name in misfit.parameters},
        "regularization": regularization,
        "bands": None if bands is None else tops,
    }
    resources = sim._engine.resources
    run = _Run(misfit, model, Checkpoint(checkpoint, inputs, resources.ranks), callback)
    show = resources.progress if progress is None else progress
    run.descend(
        tops, regularization, method, iterations, show and not resources.ranks.rank
    )
    return run.finish(bool(show), default_bound="eps_r" not in (bounds or {}))


class _Run:
    """An inversion under way: its model array, and the record of its steps."""

    def __init__(
        self,
        misfit: Misfit,
        model: LogModel,
        checkpoint: Checkpoint,
        callback: Callable[[InversionResult], Any] | None,
    ) -> None:
        self._misfit, self._model = misfit, model
        self._checkpoint, self._callback = checkpoint, callback
        self._array = np.zeros(model.shape).ravel()
        self._history: list[float] = []
        self._bands: list[float] = []
        self._reason = RUNNING
        self._skipped_at_first = 0.0
        if saved := checkpoint.load():
            self._array = model.from_medium(saved.medium).ravel()
            self._history, self._bands = saved.history.tolist(), saved.bands.tolist()
            if saved.reason in ("converged", "no descent"):
                self._reason = saved.reason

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
        draft = self._misfit._draft()
        stored = method != "lbfgs" and draft.can_store()
        if method == "auto":
            method = "gauss-newton" if stored else "lbfgs"
        steps = iterations or _STEPS[method]
        with progress_bar((len(tops) + 1) * steps, "Inverting", show) as self._bar:
            for number, top in enumerate(tops):
                if self._reason == "callback" or top < max(self._bands, default=0):
                    continue
                self._bar.update(number * steps - self._bar.n)
                band = draft.up_to(top)
                objective = Objective(
                    band, *regularization.penalties(self._model, band.sim.survey)
                )
                last = top == tops[-1]
                report = self._reporter(
                    top, steps * (1 + last), _SETTLED[last], _STRIDE[method]
                )
                self._reason = "no descent"
                if method == "lbfgs":
                    optimizers.lbfgs(objective, self._array, report)
                else:
                    optimizers.gauss_newton(objective, self._array, report, stored)

    def finish(self, show: bool, default_bound: bool) -> InversionResult:
        """Model the last medium as accurately as the simulation does, and judge it."""
        medium, sim = self._model.to_medium(self._array), self._misfit.sim
        served = sim._engine.design.doubt(medium) is None
        final = sim.with_medium(medium) if served else sim.replace(medium=medium)
        fit = Fit(self._misfit, final._streamed(show), keep_fields=False)
        result = self._result(fit, self._reason)
        self._checkpoint.save(result)
        if self._reason != "callback":
            doubts.warn_of_cycle_skipping(fit, self._bands[-1], self._skipped_at_first)
        if default_bound:
            doubts.warn_of_bound(medium, self._model)
        return result

    def _reporter(
        self, top: float, steps: int, settled: float, stride: int
    ) -> optimizers.Report:
        arrays: deque[FloatArray] = deque(maxlen=stride + 1)

        def report(point: Point) -> bool:
            arrays.append(point.array)
            if not self._history:
                self._skipped_at_first = doubts.skipped_share(point.fit)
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

        return bool(self._misfit.sim._engine.total(ask)[0])

    def _result(self, fit: Fit, reason: str) -> InversionResult:
        return InversionResult(
            medium=fit.sim.medium,
            survey=fit.sim.survey,
            data=fit.data,
            wavelet=fit.wavelet,
            gains=fit.gains,
            history=np.array(self._history),
            bands=np.array(self._bands),
            reason=reason,
            _problem=self._checkpoint.problem,
        )


def _bands(bands: ArrayLike | None, misfit: Misfit) -> list[float]:
    """The highest frequency that each band holds data for."""
    live = ((misfit.weights > 0) & (misfit.observed != 0)).any(axis=1)
    if not isinstance(wavelet := misfit._options["wavelet"], str):
        live &= wavelet != 0
    frequencies = misfit.sim.survey.frequencies[live]
    if bands is None:
        return frequency_bands(frequencies).tolist()
    tops = np.atleast_1d(_checks.real_array("bands", bands))
    rising = tops.ndim == 1 and tops.size and (np.diff(tops) > 0).all()
    if not rising or tops[0] < frequencies.min():
        raise ValueError(
            "bands must be rising frequencies in Hz, from the data's lowest, "
            f"{frequencies.min():g}, upwards; not {bands!r:.60}"
        )
    return sorted({float(frequencies[frequencies <= top].max()) for top in tops})
