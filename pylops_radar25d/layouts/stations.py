"""Bookkeeping between traces and the antennas that they share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.typing import FloatArray, IntArray
from ..errors import warn_accuracy
from ..survey import Antennas, Survey

# Positions that agree to this many decimals of a metre differ by rounding only.
_DECIMALS = 9


def merged_survey(
    sources: Antennas,
    receivers: Antennas,
    along: Sequence[FloatArray],
    tolerance: float,
    frequencies: ArrayLike,
    damping: float,
) -> Survey:
    """A survey from a source and a receiver for each trace, with repeats merged.

    `along` holds, for each of the two, the coordinate by which they are numbered.
    """
    tolerance = checks.real_number("tolerance", tolerance)
    if tolerance < 0:
        raise ValueError(f"tolerance must be zero or more, not {tolerance:g} m")
    gaps = (sources.positions - receivers.positions).round(_DECIMALS)
    touching = ~gaps.any(axis=1)
    if touching.any():
        raise ValueError(
            f"trace {touching.argmax()} has its receiver on its source, where the "
            "field is infinite; check the separation or antenna_offset, or drop the "
            "trace with processing.select"
        )
    kept_sources, source = _merge(sources, along[0], tolerance)
    kept_receivers, receiver = _merge(receivers, along[1], tolerance)
    pairs = np.column_stack([source, receiver])
    steps = np.diff(np.hstack([sources.positions, receivers.positions]), axis=0)
    moved = steps.round(_DECIMALS).any(axis=1)
    stalled = moved & ~np.diff(pairs, axis=0).any(axis=1)
    # A few are an odometer's jitter. Many mean that distinct stations were merged.
    if stalled.sum() > len(pairs) / 10:
        warn_accuracy(
            f"a tolerance of {tolerance:g} m puts {stalled.sum()} traces at the place "
            "of the one before; give one below the step between traces"
        )
    return Survey(kept_sources, kept_receivers, frequencies, damping, pairs)


def _merge(
    antennas: Antennas, along: FloatArray, tolerance: float
) -> tuple[Antennas, IntArray]:
    """The distinct antennas, and the one that stands for each of those given.

    The most frequent position takes all within `tolerance`, then the next. No antenna
    moves further than that, as it could if neighbours were chained together.
    """
    from scipy.spatial import KDTree

    points, first, point_of, counts = np.unique(
        antennas.positions.round(_DECIMALS),
        axis=0,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    tree, leader = KDTree(points), np.full(len(points), -1)
    for point in np.argsort(-counts, kind="stable"):
        if leader[point] < 0:
            reach = tolerance + 2 * 10.0**-_DECIMALS
            near = np.array(tree.query_ball_point(points[point], reach))
            leader[near[leader[near] < 0]] = first[point]
    rows, index = np.unique(leader[point_of.ravel()], return_inverse=True)
    order = np.argsort(along[rows], kind="stable")
    return _take(antennas, rows[order]), np.argsort(order)[index]


def with_traces(survey: Survey, rows: IntArray) -> Survey:
    """These traces of a survey, without the antennas that they do not use."""
    sources, source = np.unique(survey.pairs[rows, 0], return_inverse=True)
    receivers, receiver = np.unique(survey.pairs[rows, 1], return_inverse=True)
    return survey.replace(
        sources=_take(survey.sources, sources),
        receivers=_take(survey.receivers, receivers),
        pairs=np.column_stack([source, receiver]),
    )


def _take(antennas: Antennas, rows: IntArray) -> Antennas:
    return Antennas(
        antennas.positions[rows], antennas.direction[rows], antennas.length[rows]
    )
