"""Full-waveform inversion in one call."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.blas import serial_blas
from ..simulation import Simulation
from .checkpoints import Checkpoint
from .descent.evidence import Learner
from .fit.acquisition import Acquisition
from .fit.corrections import Corrections
from .fit.layout import PARTS, Layout
from .fit.misfit import Misfit, problem_of
from .fit.observations import Observations
from .fit.problem import Problem
from .model.parameters import LogModel, typical_speed
from .model.regularization import Regularization, frequency_bands, log_model
from .result import InversionResult
from .run import STEPS, Run


def invert(
    sim: Simulation,
    observed: ArrayLike,
    weights: ArrayLike | None = None,
    wavelet: str | ArrayLike = "estimate",
    norm: str = "l2",
    active: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    regularization: Regularization | str | None = None,
    calibrate: bool | str | Sequence[str] = False,
    acquisition: Acquisition | None = None,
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
    regularization : Regularization or "learned", optional
        "learned" takes the noise from the residuals and the ground's roughness from the
        data, and gives the result an `uncertainty`. It needs the norm "l2", and memory
        for the Jacobian.
    calibrate : bool or sequence of str
        The attributes of an `Acquisition` to fit beside the medium, such as "delays",
        "gains", "receiver_shift", "length" and "lopsidedness". True is all of them. The
        grid needs room above and below the antennas for them to move and grow.
    acquisition : Acquisition, optional
        Where `calibrate` starts, as from `tomogram`; what it does not name stays so.
        Delays must start within half a cycle, as the medium must.
    bands : array_like, optional
        The highest frequency of each band in hertz, rising. By default those of
        `frequency_bands`.
    method : {"auto", "gauss-newton", "lbfgs"}
        "auto" is truncated Gauss-Newton if its Jacobian can be stored within the
        simulation's memory, and L-BFGS otherwise.
    iterations : int, optional
        The most steps in each band; the last gets twice as many. By default 3 of
        Gauss-Newton or 15 of L-BFGS; with "learned", 3 and then 4.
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
    problem = problem_of(misfit)
    experiment, observations = problem.experiment, problem.observations
    learned = isinstance(regularization, str)
    if isinstance(regularization, str):
        checks.one_of("regularization", regularization, ("learned",))
        _refuse_unlearnable(problem, method)
        regularization = Regularization(sigma_scale=1)
    regularization = regularization or Regularization()
    checks.instance("regularization", regularization, Regularization)
    checks.one_of("method", method, ("auto", *STEPS))
    if iterations is not None:
        iterations = checks.positive_integer("iterations", iterations)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r:.60}")
    tops = _bands(bands, observations)
    scale = regularization.sigma_scale
    model = log_model(sim.medium, sim.survey, misfit.parameters, active, bounds, scale)
    problem = _calibrating(problem, model, calibrate, acquisition)
    if learned and acquisition is None and (first := problem.corrections):
        # With no first guess to show the clock's jumps, the first step must find them.
        problem = replace(
            problem, corrections=replace(first, prior=first.prior.opened(100))
        )
    layout = problem.corrections and problem.corrections.layout
    inputs = {
        "start": sim.medium,
        "survey": sim.survey,
        "scheme": sim.scheme,
        "observed": observations.filled,
        "weights": misfit.weights,
        "misfit": observations.options | {"parameters": misfit.parameters},
        "active": model.active,
        "bounds": {name: (bounds or {}).get(name) for name in misfit.parameters},
        "regularization": regularization,
        "bands": None if bands is None else tops,
        "learning": "on" if learned else None,
        "calibrate": layout and " ".join(layout.parts),
        "acquisition": acquisition,
    }
    ranks = experiment.share.ranks
    learner = Learner(model, sim.survey) if learned else None
    run = Run(problem, model, Checkpoint(checkpoint, inputs, ranks), callback, learner)
    show = experiment.settings.resources.progress if progress is None else progress
    # Only a learner has dense systems that are worth BLAS's threads.
    with nullcontext() if learned else serial_blas():
        run.descend(tops, regularization, method, iterations, show and not ranks.rank)
        result, fit = run.finish(bool(show))
    run.warn_of_doubts(fit, default_bound="eps_r" not in (bounds or {}))
    return result


def _refuse_unlearnable(problem: Problem, method: str) -> None:
    norm, names = problem.observations.options["norm"], problem.parameters
    if norm != "l2" or method == "lbfgs" or "mu_r" in names:
        raise ValueError(
            "regularization='learned' weighs wild traces down by itself, in "
            "Gauss-Newton "
            f"steps for eps_r and sigma; it does not go with norm={norm!r}, "
            f"method={method!r} and parameters={names}"
        )


def _calibrating(
    problem: Problem,
    model: LogModel,
    calibrate: bool | str | Sequence[str],
    acquisition: Acquisition | None,
) -> Problem:
    """With the parts of the acquisition that `calibrate` names as unknowns."""
    if not calibrate:
        if acquisition is not None:
            raise ValueError(
                "acquisition is a start for calibrate, which names nothing; to hold it "
                "fixed, model its corrected survey and divide the data by its factors"
            )
        return problem
    names = (
        PARTS if calibrate is True else checks.some_of("calibrate", calibrate, PARTS)
    )
    survey, stated = (
        problem.observations.survey,
        Acquisition.none(problem.observations.survey),
    )
    given = stated if acquisition is None else acquisition
    checks.instance("acquisition", given, Acquisition)
    given.factors(survey)  # Refuses one of another survey.
    period = 2 * np.pi / np.median(np.abs(survey.omega))
    wavelength = period * typical_speed(model.start, model.active)
    layout = Layout.of(survey, given, names, period, wavelength)
    corrections = Corrections.of(layout, model.start.grid, stated)
    experiment = corrections.place(problem.experiment)
    return replace(problem, experiment=experiment, corrections=corrections)


def _bands(bands: ArrayLike | None, observations: Observations) -> list[float]:
    """The highest frequency that each band holds data for."""
    live = observations.filled.any(axis=1)
    if not isinstance(observations.wavelet, str):
        live &= observations.wavelet != 0
    frequencies = observations.survey.frequencies[live]
    if bands is None:
        return frequency_bands(frequencies).tolist()
    tops = np.atleast_1d(checks.real_array("bands", bands))
    rising = tops.ndim == 1 and tops.size and (np.diff(tops) > 0).all()
    if not rising or tops[0] < frequencies.min():
        raise ValueError(
            "bands must be rising frequencies in Hz, from the data's lowest, "
            f"{frequencies.min():g}, upwards; not {bands!r:.60}"
        )
    return sorted({float(frequencies[frequencies <= top].max()) for top in tops})
