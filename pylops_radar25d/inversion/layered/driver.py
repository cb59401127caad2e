"""From a recorded gather to an `InversionResult` of flat layers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..._support.blas import serial_blas
from ..._support.limits import available_cores
from ..._support.progress import progress_bar
from ..._support.typing import FloatArray
from ...analytic.flat import level_of
from ...discretization.diagnostics import refuse_outside
from ...grid import Grid
from ...medium import Medium
from ...processing import clean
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
from .forward import corrections
from .gather import MOST_PERIODS, Gather, describe, refuse_few_offsets, within
from .posterior import LayerPosterior
from .prediction import predictions
from .search import search
from .stack import Stack
from .window import Window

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
    level_of(survey)
    if start is not None:
        refuse_outside(survey, start.grid)
    cleaned = clean(radargram)
    common, delays = None, np.zeros(len(survey.sources))
    if time_zero is not None:
        common = float(np.median(time_zero))
        delays = time_zero - common
    whole = describe(cleaned, survey, surface, delays)
    gather = whole if frequencies is None else within(whole, frequencies)
    given = [] if start is None else [cells.layers_of(start, gather.top_depth)]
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
        stacks = [Stack.of(layers, gather.centre) for layers in given]
        outcome = search(
            gather, stacks, iterations or _LAST_STEPS, pool.map, bar.update
        )
        posterior = LayerPosterior(outcome)
    window, stack = outcome.best.window, outcome.best.stack
    found = report.diagnostics(window, posterior, common)
    warn(found)

    fitted = gather.used[window.sampled.chosen]
    acquisition = corrections(
        _acquisition(window, delays), stack.antennas, stack.wavelength
    )
    placed = acquisition.corrected(survey)
    grid = _grid(gather, stack, placed) if start is None else start.grid
    medium, uncertainty, ensemble = _ground(gather, posterior, grid)
    data, wavelet, traces = predictions(whole, stack, acquisition, survey)
    table = report.table(gather, posterior)
    history, bands = np.array(outcome.history).T
    return InversionResult(
        medium=medium,
        survey=survey,
        data=data,
        wavelet=wavelet,
        gains=acquisition.receiver_gains,
        history=history,
        bands=bands,
        reason="converged" if outcome.best.settled else "iterations",
        acquisition=acquisition,
        uncertainty=uncertainty,
        observed=cleaned.radargram,
        predicted=cleaned.radargram.replace(traces=traces),
        used=np.isin(np.arange(len(offsets)), fitted),
        report=report.report(window, stack, acquisition, table, cleaned, found),
        diagnostics=tuple(found),
        prior=gather.prior,
        noise=gather.noise_model,
        layers=table,
        _placement=placement,
        _ensemble=ensemble,
        _problem={},
    )


def _acquisition(window: Window, delays: FloatArray) -> Acquisition:
    """The traces' gains and lags, as those of the antennas that were moved more."""
    survey = window.sampled.survey
    counts = len(survey.sources), len(survey.receivers)
    side = int(counts[1] >= counts[0])
    antennas = survey.pairs[:, side]
    traces = np.maximum(np.bincount(antennas, minlength=counts[side]), 1)
    gains, lags = (
        np.bincount(antennas, fault, counts[side]) / traces
        for fault in window.statics.faults.T
    )
    gains, lags = np.maximum(1 + gains, 0.1), lags / (2 * np.pi * window.gather.centre)
    if side:
        return Acquisition(delays, receiver_delays=lags, receiver_gains=gains)
    return Acquisition(delays + lags, gains, receiver_gains=np.ones(counts[1]))


def _grid(gather: Gather, stack: Stack, survey: Survey) -> Grid:
    """Down to where an echo would come at the end of the record."""
    periods = min((gather.times[-1] - gather.onset) * gather.centre, MOST_PERIODS)
    top = gather.top_depth
    bottom = top + float(stack.metres(max(periods / 2, stack.tops[-1] + 0.5)))
    line = top if gather.surface is None else gather.surface
    highest = max(2 * gather.centre, survey.frequencies.max())
    return cells.grid_for(stack.layers, survey, highest, line, top, bottom)


def _ground(
    gather: Gather, posterior: LayerPosterior, grid: Grid
) -> tuple[Medium, dict[str, FloatArray], Ensemble]:
    stack, top, surface = posterior.stack, gather.top_depth, gather.surface
    medium = cells.on_grid(stack.layers, grid, top, surface)
    ground = grid.z > (-np.inf if surface is None else surface)
    loss = medium.sigma[0, ground] / stack.unit_loss
    values = np.log([medium.eps_r[0, ground], loss]).T
    z, names = grid.z[ground] - top, ("eps_r", "sigma")
    hats = np.ones((grid.shape[0], 1)), np.eye(len(ground))[:, ground]
    deviations = hats[0] * (hats[1] @ posterior.deviations(values, z)).T[:, None]
    draws = posterior.departures(values, z).transpose(2, 0, 1)[:, :, None]
    ensemble = ensemble_of(dict(zip(names, draws, strict=True)), hats)
    return medium, dict(zip(names, deviations, strict=True)), ensemble
