"""From a recorded gather to an `InversionResult` of flat layers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from ..._support.blas import serial_blas
from ..._support.limits import available_cores
from ..._support.progress import progress_bar
from ..._support.typing import FloatArray, IntArray
from ...analytic.flat import level_of
from ...discretization.diagnostics import refuse_outside
from ...grid import Grid
from ...medium import Medium
from ...radargram import Radargram
from ...survey import Survey
from ..appraisal.diagnostics import warn
from ..appraisal.ensemble import Ensemble, ensemble_of
from ..fit.acquisition import Acquisition
from ..fit.noise import NoiseModel
from ..model.ground import GroundPrior
from ..result import InversionResult
from ..start.choices import Choices
from . import cells, report
from .gather import MOST_PERIODS, describe
from .offset import search_with_offset
from .posterior import LayerPosterior, posterior_of
from .prediction import Prediction
from .search import Outcome, search
from .stack import Stack
from .usable import clean_gather, refuse_few_offsets

# The last fit starts at its minimum, and needs fewer than this.
_LAST_STEPS = 10


def invert_layers(
    radargram: Radargram,
    survey: Survey,
    choices: Choices,
    prior: GroundPrior | None,
    noise: NoiseModel | None,
    iterations: int | None,
    progress: bool,
    workers: int | None,
) -> InversionResult:
    """`invert_traces` with layered=True, after the checks that all its uses share."""
    surface, start, time_zero, frequencies, *_ = vars(choices).values()
    placement = choices.placement(survey)
    survey = placement.in_section(survey)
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
    gather = replace(
        gather, prior=prior or gather.prior, noise_model=noise or gather.noise_model
    )
    if frequencies is None:
        frequencies = cleaned.frequencies()
    survey = survey.replace(frequencies=frequencies, damping=0)

    # The matrices are too small for BLAS's threads, so the workers take candidates.
    with (
        serial_blas(),
        ThreadPoolExecutor(workers or available_cores()) as pool,
        progress_bar(None, "Layers", progress) as bar,
    ):
        seed = None if given is None else Stack.of(given, gather.centre)
        steps = iterations or _LAST_STEPS
        searching = partial(search, steps=steps, each=pool.map, tick=bar.update)
        outcome, offset = search_with_offset(gather, seed, searching)
        posterior = posterior_of(outcome)
    found = report.diagnostics(outcome, posterior, common)
    warn(found)

    fitted = order[outcome.window.sampled.chosen]
    acquisition = _acquisition(outcome, survey, fitted, delays).replace(offset=offset)
    whole = replace(whole, survey=outcome.window.gather.survey)
    grid = (
        _grid(outcome, acquisition.corrected(survey)) if start is None else start.grid
    )
    medium, uncertainty, ensemble = _ground(outcome, posterior, grid)
    prediction = Prediction(whole, outcome.candidates[0].stack, acquisition)
    data, wavelet = prediction.spectra(survey)
    table = report.table(outcome, posterior)
    history, bands = np.array(outcome.history).T
    return InversionResult(
        medium=medium,
        survey=survey,
        data=data,
        wavelet=wavelet,
        gains=acquisition.receiver_gains,
        history=history,
        bands=bands,
        reason="converged" if outcome.candidates[0].settled else "iterations",
        acquisition=acquisition,
        uncertainty=uncertainty,
        observed=cleaned.radargram,
        predicted=prediction.traces(survey, cleaned.radargram),
        used=np.isin(np.arange(len(offsets)), fitted),
        report=report.report(outcome, table, cleaned, offset, found),
        diagnostics=tuple(found),
        prior=gather.prior,
        noise=gather.noise_model,
        layers=table,
        _placement=placement,
        _ensemble=ensemble,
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
        for fault in window.statics.faults.T
    )
    gains, lags = np.maximum(1 + gains, 0.1), lags / (2 * np.pi * window.gather.centre)
    if side:
        return Acquisition(delays, receiver_delays=lags, receiver_gains=gains)
    return Acquisition(delays + lags, gains, receiver_gains=np.ones(counts[1]))


def _grid(outcome: Outcome, survey: Survey) -> Grid:
    """Down to where an echo would come at the end of the record."""
    gather, stack = outcome.window.gather, outcome.candidates[0].stack
    periods = min((gather.times[-1] - gather.onset) * gather.centre, MOST_PERIODS)
    top = outcome.window.ground.top
    bottom = top + stack.metres(max(periods / 2, stack.tops[-1] + 0.5))
    line = top if gather.surface is None else gather.surface
    highest = max(2 * gather.centre, survey.frequencies.max())
    return cells.grid_for(stack.layers, survey, highest, line, top, bottom)


def _ground(
    outcome: Outcome, posterior: LayerPosterior, grid: Grid
) -> tuple[Medium, dict[str, FloatArray], Ensemble]:
    stack, top = outcome.candidates[0].stack, outcome.window.ground.top
    surface = outcome.window.gather.surface
    medium = cells.on_grid(stack.layers, grid, top, surface)
    ground = grid.z > (-np.inf if surface is None else surface)
    loss = medium.sigma[0, ground] / stack.unit_loss
    values = np.log([medium.eps_r[0, ground], loss]).T
    z, names = grid.z[ground] - top, ("eps_r", "sigma")
    hats = np.ones((grid.shape[0], 1)), np.eye(len(ground))[:, ground]
    deviations = hats[0] * (hats[1] @ posterior.deviations(stack, values, z)).T[:, None]
    draws = posterior.departures(stack, values, z).transpose(2, 0, 1)[:, :, None]
    ensemble = ensemble_of(dict(zip(names, draws, strict=True)), hats)
    return medium, dict(zip(names, deviations, strict=True)), ensemble
