"""How far each datum can be believed, as the residuals tell."""

import numpy as np
from scipy.spatial import KDTree

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...survey import Survey

# A trace's noise is the median residual of so many neighbours, unless its own variance
# is so many times that.
_NEIGHBOURS, _WILD = 25, 3
# No model of the antennas holds to better than this share of the typical datum. A
# closer fit is bought with false ground.
_FLOOR = 0.04
# The errors of a model are alike from trace to trace, so that so many data count as
# one.
ALIKE = 6
# The share of the traces that are taken to be well fitted.
_WELL_FITTED = 0.3
# No region's variance counts as more than so many times theirs, or it would be given up
# before its ground has been found.
_MOST_EXCESS = 10


def local_medians(
    survey: Survey, values: FloatArray, live: BoolArray, count: int = _NEIGHBOURS
) -> FloatArray:
    """For each live trace, the median over those around it; 1 for the others."""
    source, receiver = survey.pairs[live].T
    places = np.hstack(
        [survey.sources.positions[source], survey.receivers.positions[receiver]]
    )
    count = min(count, len(places))
    near = KDTree(places).query(places, np.arange(1, count + 1))[1]
    medians = np.ones(len(live))
    medians[live] = np.median(values[live][near], axis=1)
    return medians


def deviations(
    survey: Survey, residual: ComplexArray, live: BoolArray, size: float
) -> tuple[FloatArray, FloatArray]:
    """The noise in weighted data of RMS `size`, from their `residual`.

    Gives the deviation of each datum's real or imaginary part, (frequencies, traces),
    as a factor for the frequency times one for the trace. Gives also by how many times
    the variance around each trace is larger than that of the well fitted ones,
    (traces,).
    """
    squares = live * (np.abs(residual) ** 2 + (_FLOOR * size) ** 2) / 2
    traces, frequencies = (np.maximum(live.sum(axis=axis), 1) for axis in (1, 0))

    def by_frequency(by_trace: FloatArray) -> FloatArray:
        means = (squares / by_trace).sum(axis=1) / traces
        return np.where(means > 0, means, 1)

    spectrum, kept = by_frequency(np.ones(live.shape[1])), live.sum(axis=0) > 0
    for _ in range(2):
        own = (squares / spectrum[:, None]).sum(axis=0) / frequencies
        around = local_medians(survey, own, kept)
        excess = around / np.quantile(around[kept], _WELL_FITTED)
        by_trace = np.maximum(around, own / _WILD) / np.hypot(1, excess / _MOST_EXCESS)
        # The frequencies are compared where the noise is not understated.
        spectrum = by_frequency(np.maximum(around, own / _WILD))
    return np.sqrt(ALIKE * np.outer(spectrum, by_trace)), excess
