"""A result's traces in time, with a wavelet across the whole band of the recording."""

import numpy as np

from ..._support.typing import BoolArray, FloatArray
from ...processing import Cleaned
from ...radargram import Radargram
from ...solver.experiment import Experiment
from ...survey import Survey
from ..fit import noise
from ..fit.acquisition import Acquisition
from ..model.parameters import active_cells, typical_speed

# The band ends where the mean spectrum falls to this share of its peak, or where a
# wavelength spans so few cells.
_FAINT, _FEWEST_CELLS = 0.03, 3
# A trace is predicted from so many periods before its ray arrives, until so many after
# the time for which the recorded ones hold signal.
_BEFORE, _AFTER = 1.25, 2.5


def predicted_traces(
    experiment: Experiment,
    stated: Survey,
    acquisition: Acquisition,
    cleaned: Cleaned,
    used: BoolArray,
    lags: FloatArray,
    arrivals: FloatArray,
    show: bool,
) -> Radargram:
    """For every pair of the `stated` survey, each earlier by its `lags` in seconds.

    Each trace is summed from damped spectra over a window that follows its `arrivals`,
    and so takes far fewer frequencies than the whole record would. The wavelet is
    fitted to the `used` traces.
    """
    medium, period, radargram = experiment.medium, cleaned.period, cleaned.radargram
    damping, speed = stated.damping, typical_speed(medium, active_cells(medium, None))
    window = cleaned.duration(damping) + (_BEFORE + _AFTER) * period
    top = min(speed / (_FEWEST_CELLS * medium.grid.spacing), 0.5 / radargram.dt)
    frequencies = np.arange(0.5, top * window) / window
    observed, weights = cleaned.spectra(frequencies, damping)
    spectrum = np.abs(observed) @ (weights * used)
    count = np.flatnonzero(spectrum >= _FAINT * spectrum.max())[-1] + 1
    survey = stated.replace(frequencies=frequencies[:count])
    placed = acquisition.corrected(survey)
    green = experiment.replanned(survey=placed).draft().streamed(show).data()
    green = (
        green * acquisition.factors(survey) * np.exp(-1j * np.outer(survey.omega, lags))
    )
    observed, given = observed[:count], weights * used * np.ones((count, 1))
    weights, live = given, given > 0
    size = np.sqrt(np.mean(np.abs(given * observed)[live] ** 2))
    for _ in range(3):
        basis = weights**2 * green.conj()
        energy = np.maximum(np.sum(basis * green, axis=1).real, 1e-300)
        spectra = green * (np.sum(basis * observed, axis=1) / energy)[:, None]
        weights = (
            given
            / noise.deviations(survey, given * (spectra - observed), live, size)[0]
        )
    since = radargram.times - (arrivals - _BEFORE * period)[:, None]
    waves = np.exp(-1j * np.outer(survey.omega, radargram.times))
    edges = np.clip(np.minimum(since, window - since) / (period / 2), 0, 1)
    traces = 2 / window * (spectra.T @ waves).real * np.sin(np.pi / 2 * edges) ** 2
    return radargram.replace(traces=traces)
