"""A result's traces in time, with a wavelet across the whole band of the recording."""

import warnings

import numpy as np

from ..._support.typing import FloatArray
from ...errors import AccuracyWarning
from ...radargram import Radargram
from ..fit.acquisition import Acquisition
from ..fit.noise import NoiseModel, reweighted
from ..fit.observations import Observations
from ..fit.problem import Evaluation
from ..model.parameters import active_cells, typical_speed
from .recording import Recording

# The band ends where the mean spectrum falls to this share of its peak, or where a
# wavelength spans so few cells.
_FAINT, _FEWEST_CELLS = 0.03, 3


def predicted_traces(
    recording: Recording,
    fit: Evaluation,
    acquisition: Acquisition,
    starts: FloatArray,
    window: float,
    show: bool,
) -> Radargram:
    """For every stated pair.

    Each trace is summed from damped spectra over a `window` of seconds from its start,
    and so takes far fewer frequencies than the whole record would. The wavelet is
    fitted to the traces that `fit` used.
    """
    experiment, stated, cleaned = fit.experiment, recording.survey, recording.cleaned
    used = fit.observations.traces
    medium, period, radargram = experiment.medium, cleaned.period, cleaned.radargram
    speed = typical_speed(medium, active_cells(medium, None))
    top = min(speed / (_FEWEST_CELLS * medium.grid.spacing), 0.5 / radargram.dt)
    frequencies = np.arange(0.5, top * window) / window
    observed, weights = recording.spectra(cleaned, frequencies)
    spectrum = np.abs(observed) @ (weights * used)
    count = np.flatnonzero(spectrum >= _FAINT * spectrum.max())[-1] + 1
    survey = stated.replace(frequencies=frequencies[:count])
    placed = acquisition.corrected(survey)
    with warnings.catch_warnings():
        # The band's faint ends need not meet the tolerance.
        warnings.simplefilter("ignore", AccuracyWarning)
        green = experiment.replanned(survey=placed).draft().streamed(show).data()
    green *= acquisition.factors(survey) / recording.turns(survey)
    given = Observations(survey, observed[:count], weights * used)
    spectra = given.predicted(green)
    for _ in range(2):
        spectra = reweighted(NoiseModel(), given, spectra)[0].predicted(green)
    since = radargram.times - starts[:, None]
    waves = np.exp(-1j * np.outer(survey.omega, radargram.times))
    edges = np.clip(np.minimum(since, window - since) / (period / 2), 0, 1)
    traces = 2 / window * (spectra.T @ waves).real * np.sin(np.pi / 2 * edges) ** 2
    return radargram.replace(traces=traces)
