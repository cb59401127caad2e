"""Samples that a recorder cut off at the end of its range."""

import numpy as np
from numpy.typing import NDArray

from .._support.typing import BoolArray
from ..errors import warn_accuracy
from .files import File

# A smooth peak that rounds to three equal samples falls away by less than this many
# steps of the recorder, or than this share of its height.
_CORNER = 16, 1e-3


def warn_if_clipped(path: File, stored: NDArray) -> None:
    """Look for flat tops in samples, (traces, samples), of the file's own type."""
    whole = stored.dtype.kind in "iu"
    low, high = (float(value) for value in (stored.min(), stored.max()))
    zero, rails = 0.0, (-np.inf, np.inf)
    if whole:
        limits = np.iinfo(stored.dtype)
        zero, rails = (
            (limits.min + limits.max + 1) / 2,
            (limits.min + 1, limits.max - 1),
        )
    peak = max(high - zero, zero - low)
    clipped = np.zeros(len(stored), dtype=bool)
    for extreme in low, high:
        at_extreme = stored == extreme
        rows = np.flatnonzero(at_extreme.any(axis=1))
        flat = at_extreme[rows, 1:] & at_extreme[rows, :-1]
        if not rails[0] < extreme < rails[1]:
            # A trace that lies on the rail throughout is dead, not clipped.
            clipped[rows] |= flat.any(axis=1) & ~flat.all(axis=1)
        elif abs(extreme - zero) > peak / 2 and flat.any():
            corner = max(_CORNER[0] * _step(stored[rows[:16]]), _CORNER[1] * peak)
            clipped[rows] |= _has_corners(flat, np.abs(stored[rows] - extreme) > corner)
    if clipped.any():
        warn_accuracy(
            f"{clipped.sum()} of the {len(stored)} traces of {path} are clipped, first "
            f"trace {clipped.argmax()}, so their strongest arrivals are too weak; "
            "leave those out with processing.taper or processing.select"
        )


def _step(traces: NDArray) -> float:
    """From one count to the next, which a program may have scaled."""
    gaps = np.diff(np.unique(traces).astype(np.float64))
    if traces.dtype.kind in "iu" and traces.itemsize < 8:
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    return float(gaps.min(initial=np.inf))


def _has_corners(flat: BoolArray, far: BoolArray) -> BoolArray:
    """Whether a trace rises steeply to three flat samples, and falls from three."""
    three = flat[:, 1:] & flat[:, :-1]
    rises, falls = far[:, :-3] & three[:, 1:], three[:, :-1] & far[:, 3:]
    return np.logical_and(rises.any(axis=1), falls.any(axis=1))
