"""From a recorded gather to an `InversionResult` of flat layers."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ..._support.progress import progress_bar
from ..._support.typing import FloatArray, IntArray
from ...analytic.flat import level_of
from ...discretization.diagnostics import refuse_outside
from ...errors import warn_accuracy
from ...grid import Grid
from ...medium import Medium
from ...radargram import Radargram
from ...survey import Survey
from ..fit.acquisition import Acquisition
from ..result import InversionResult
from . import cells, verdict
from .gather import MOST_PERIODS, describe
from .prediction import Prediction
from .search import Outcome, search
from .spread import Spread, spread_of
from .stack import Stack
from .usable import clean_gather, refuse_few_offsets


def invert_layers(
    radargram: Radargram,
    survey: Survey,
    surface: float | None,
    start: Medium | None,
    time_zero: FloatArray | None,
    frequencies: FloatArray | None,
    progress: bool,
) -> InversionResult:
    """`invert_traces` with layered=True, after the checks that all its uses share."""
    offsets = np.linalg.norm(survey.offsets, axis=1)
    refuse_few_offsets(offsets, "survey has")
    level = level_of(survey)
    if start is not None:
        refuse_outside(survey, start.grid)
    given = None if start is None else cells.layers_of(start, _top(level, surface))
    cleaned = clean_gather(radargram, offsets)
    order = np.argsort(offsets, kind="stable")
    order = order[cleaned.usable[order]]
    common, delays = None, np.zeros(len(survey.sources))
    if time_zero is not None:
        common = float(np.median(time_zero))
        delays = time_zero - common
    within = partial(
        describe,
        cleaned.radargram.traces[order],
        radargram.dt,
        survey.replace(pairs=survey.pairs[order]),
        surface,
        delays[survey.pairs[order, 0]],
    )
    whole = within(None)
    gather = whole if frequencies is None else within(frequencies)
    if frequencies is None:
        frequencies = cleaned.frequencies()
    survey = survey.replace(frequencies=frequencies, damping=0)

    # The matrices are too small to share among threads.
    with threadpool_limits(1), progress_bar(None, "Layers", progress) as bar:
        seed = None if given is None else Stack.of(given, gather.centre)
        outcome = search(gather, seed, bar.update)
        spread = spread_of(outcome)
    doubts = verdict.doubts(outcome, spread, common)
    for doubt in doubts:
        warn_accuracy(doubt)

    fitted = order[outcome.window.frame.chosen]
    acquisition = _acquisition(outcome, survey, fitted, delays)
    grid = _grid(outcome, survey) if start is None else start.grid
    medium, uncertainty = _ground(outcome, spread, grid)
    prediction = Prediction(whole, outcome.rivals[0].stack, acquisition)
    data, wavelet = prediction.spectra(survey)
    history, bands = np.array(outcome.history).T
    return InversionResult(
        medium=medium,
        survey=survey,
        data=data,
        wavelet=wavelet,
        gains=acquisition.receiver_gains,
        history=history,
        bands=bands,
        reason="converged" if outcome.rivals[0].settled else "iterations",
        acquisition=acquisition,
        uncertainty=uncertainty,
        observed=cleaned.radargram,
        predicted=prediction.traces(survey, cleaned.radargram),
        used=np.isin(np.arange(len(offsets)), fitted),
        report=verdict.report(outcome, spread, cleaned, doubts),
        _problem={},
    )


def _top(level: float, surface: float | None) -> float:
    return level if surface is None else max(level, surface)


def _acquisition(
    outcome: Outcome, survey: Survey, fitted: IntArray, delays: FloatArray
) -> Acquisition:
    """The traces' gains and lags, as those of the antennas that were moved more."""
    window = outcome.window
    counts = len(survey.sources), len(survey.receivers)
    side = int(counts[1] >= counts[0])
    antennas = survey.pairs[fitted, side]
    traces = np.maximum(np.bincount(antennas, minlength=counts[side]), 1)
    gains, lags = (
        np.bincount(antennas, fault, counts[side]) / traces
        for fault in window.errors.faults.T
    )
    gains, lags = np.maximum(1 + gains, 0.1), lags / (2 * np.pi * window.gather.centre)
    if side:
        return Acquisition(delays, receiver_delays=lags, receiver_gains=gains)
    return Acquisition(delays + lags, gains, receiver_gains=np.ones(counts[1]))


def _grid(outcome: Outcome, survey: Survey) -> Grid:
    """Down to where an echo would come at the end of the record."""
    gather, stack = outcome.window.gather, outcome.rivals[0].stack
    periods = min((gather.times[-1] - gather.onset) * gather.centre, MOST_PERIODS)
    top = outcome.window.ground.top
    bottom = top + stack.metres(max(periods / 2, stack.tops[-1] + 0.5))
    line = top if gather.surface is None else gather.surface
    highest = max(2 * gather.centre, survey.frequencies.max())
    return cells.grid_for(stack.layers, survey, highest, line, top, bottom)


def _ground(
    outcome: Outcome, spread: Spread, grid: Grid
) -> tuple[Medium, dict[str, FloatArray]]:
    stack, top = outcome.rivals[0].stack, outcome.window.ground.top
    surface = outcome.window.gather.surface
    medium = cells.on_grid(stack.layers, grid, top, surface)
    ground = grid.z > (-np.inf if surface is None else surface)
    loss = medium.sigma[0, ground] / stack.unit_loss
    values = np.log([medium.eps_r[0, ground], loss]).T
    deviations = np.zeros((2, *grid.shape))
    deviations[..., ground] = spread.deviations(stack, values, grid.z[ground] - top).T[
        :, None
    ]
    return medium, {"eps_r": deviations[0], "sigma": deviations[1]}
