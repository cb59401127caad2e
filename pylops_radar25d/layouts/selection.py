"""Some of the traces of a survey and its radargram."""

import numpy as np
from numpy.typing import ArrayLike

from .. import processing
from .._support import checks
from .._support.frozen import span
from .._support.typing import BoolArray, FloatArray
from ..radargram import Radargram
from ..survey import Survey
from .stations import with_traces
from .surveys import shared_count

# A limit in metres or degrees admits what misses it by no more than rounding.
_ROUNDING = 1e-9


def select(
    survey: Survey,
    radargram: Radargram,
    keep: ArrayLike | slice | None = None,
    *,
    max_angle: float | None = None,
    source_z: tuple[float | None, float | None] = (None, None),
    receiver_z: tuple[float | None, float | None] = (None, None),
    distance: tuple[float | None, float | None] = (None, None),
) -> tuple[Survey, Radargram]:
    """The traces that meet every condition, and only the antennas that they use.

    Parameters
    ----------
    survey : Survey
    radargram : Radargram
        With the same traces as `survey`.
    keep : array_like or slice, optional
        A boolean mask, (traces,), or indices in the order wanted.
    max_angle : float, optional
        The steepest straight ray to keep, in degrees from horizontal.
    source_z, receiver_z : (low, high)
        Limits on the depth of an antenna's centre in metres. They are inclusive, and
        None is no limit.
    distance : (low, high)
        Such limits on the distance from source to receiver.

    Returns
    -------
    survey : Survey
        With the remaining antennas numbered anew, in their old order.
    radargram : Radargram
    """
    count = shared_count(survey, radargram)
    (source, receiver), (dx, dy, dz) = survey.pairs.T, survey.offsets.T
    good = (
        _within("source_z", survey.sources.positions[source, 2], source_z)
        & _within("receiver_z", survey.receivers.positions[receiver, 2], receiver_z)
        & _within("distance", np.linalg.norm(survey.offsets, axis=1), distance)
    )
    angles = np.degrees(np.arctan2(np.abs(dz), np.hypot(dx, dy)))
    good &= _within("max_angle", angles, (None, max_angle))
    rows = checks.trace_indices(slice(None) if keep is None else keep, count)
    rows = rows[good[rows]]
    if not rows.size:
        raise ValueError(f"each of the {count} traces fails a condition; relax one")
    return with_traces(survey, rows), processing.select(radargram, rows)


def _within(
    name: str, values: FloatArray, limits: tuple[float | None, float | None]
) -> BoolArray:
    if not np.iterable(limits) or len(limits) != 2:
        raise ValueError(
            f"{name} must be (low, high), with None for no limit, not {limits!r:.60}"
        )
    low, high = (
        unlimited if limit is None else checks.real_number(name, limit)
        for limit, unlimited in zip(limits, (-np.inf, np.inf), strict=True)
    )
    inside = (values >= low - _ROUNDING) & (values <= high + _ROUNDING)
    if not inside.any():
        raise ValueError(f"{name} leaves no traces; theirs are {span(values)}")
    return inside
