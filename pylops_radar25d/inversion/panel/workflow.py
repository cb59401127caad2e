"""The steps from a panel's traces to its section, in order."""

import warnings
from os import PathLike

import numpy as np
from threadpoolctl import threadpool_limits

from ..._support.typing import FloatArray
from ...errors import AccuracyWarning, warn_accuracy
from ...processing import clean
from ...radargram import Radargram
from ...solver.ranks import Ranks
from ...survey import Survey
from ..appraisal.antennas import open_conductivity, widened
from ..checkpoints import Checkpoint
from ..descent.evidence import Learner
from ..model.parameters import lowest
from ..model.regularization import Regularization, frequency_bands, log_model
from ..result import InversionResult, with_parts
from ..run import Run
from .prediction import predicted_traces
from .report import report
from .setup import PARAMETERS, Choices, Setup


def invert_panel(
    radargram: Radargram,
    survey: Survey,
    choices: Choices,
    path: str | PathLike[str] | None,
    show: bool,
    workers: int | None,
) -> InversionResult:
    inputs = {
        "radargram": (radargram.traces, radargram.dt),
        "survey": (survey.sources, survey.receivers, survey.pairs),
    }
    checkpoint = Checkpoint(path, inputs | vars(choices), Ranks())
    if (saved := checkpoint.load()) and saved.predicted is not None:
        return saved
    with threadpool_limits(workers):
        result, skipping = _inverted(
            Setup(clean(radargram), survey, choices), checkpoint, show, workers
        )
    checkpoint.save(result)
    if skipping:
        warn_accuracy(skipping)
    return result


def _inverted(
    setup: Setup, checkpoint: Checkpoint, show: bool, workers: int | None
) -> tuple[InversionResult, str | None]:
    """The result, and the sign of cycle skipping if there is one."""
    survey = setup.survey
    model = log_model(setup.start, survey, PARAMETERS, setup.ground, setup.bounds(), 1)
    learner = Learner(model, survey, setup.level)
    run = Run(setup.problem(setup.used, workers), model, checkpoint, None, learner)
    tops = frequency_bands(survey.frequencies).tolist()
    run.descend(tops, Regularization(), "gauss-newton", None, show)
    with warnings.catch_warnings():
        # The report judges the grid, which the user did not choose.
        warnings.simplefilter("ignore", AccuracyWarning)
        result, fit = run.finish(show, setup.problem(np.ones_like(setup.used), workers))
        acquisition = result.acquisition
        assert acquisition is not None
        times, time_zero = setup.timing(result.medium, acquisition)
        predicted = predicted_traces(
            fit.experiment,
            survey,
            acquisition,
            setup.cleaned,
            setup.used,
            setup.lags,
            times + time_zero,
            show,
        )
    skipping = run.cycle_skipping(fit, setup.used)
    result = with_parts(
        result,
        survey=setup.stated,
        data=result.data / setup.turns,
        gains=np.ones(len(setup.stated.receivers)),
        acquisition=setup.gathers.as_stated(acquisition),
        observed=setup.cleaned.radargram,
        predicted=predicted,
        used=setup.used,
        uncertainty=_uncertainty(setup, result),
    )
    text = report(
        setup,
        result,
        setup.corrections.layout.spreads(fit.vector, learner.deviations),
        time_zero,
        skipping,
    )
    return with_parts(result, report=text), skipping


def _uncertainty(setup: Setup, result: InversionResult) -> dict[str, FloatArray]:
    """The posterior's, and what no fit can tell."""
    assert result.acquisition is not None
    assert result.uncertainty is not None
    survey = result.acquisition.corrected(setup.survey)
    survey = survey.replace(pairs=survey.pairs[setup.used])
    shared = open_conductivity(survey, setup.speed, setup.cleaned.period)
    sigma = widened(result.uncertainty["sigma"], lowest(result.medium, "sigma"), shared)
    return {**result.uncertainty, "sigma": sigma}
