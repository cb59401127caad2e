"""Where a long line is cut into pieces that overlap."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._support.typing import BoolArray, FloatArray
from ...survey import Survey

# A piece is this many times the longest offset long, and at least so many wavelengths.
_LENGTH_IN_OFFSETS = 1.7
_LENGTH_IN_WAVELENGTHS = 6.5
# Pieces overlap by this share of their length. A piece's last tenth is poorly seen.
_OVERLAP = 0.2
# A line is cut only if it is this many times longer than a piece.
_WORTH_CUTTING = 1.4
# A stretch with fewer traces, as at a gap in the line, is left unknown.
_FEWEST = 12

Stretch = tuple[float, float]


def stretches(survey: Survey, live: BoolArray, wavelength: float) -> list[Stretch]:
    """The first and last x of each piece, for the `live` traces."""
    ends = ends_of(survey)[:, live]
    first, last = float(ends.min()), float(ends.max())
    longest = np.ptp(ends, axis=0).max()
    length = max(_LENGTH_IN_OFFSETS * longest, _LENGTH_IN_WAVELENGTHS * wavelength)
    if last - first <= _WORTH_CUTTING * length:
        return [(first, last)]
    count = max(round(((last - first) / length - _OVERLAP) / (1 - _OVERLAP)), 2)
    length = (last - first) / (count - _OVERLAP * (count - 1))
    lefts = np.linspace(first, last - length, count)
    counts = (
        np.sum((ends.min(axis=0) >= x) & (ends.max(axis=0) <= x + length))
        for x in lefts
    )
    spans = [
        (x, x + length) for x, n in zip(lefts, counts, strict=True) if n >= _FEWEST
    ]
    return spans or [(first, last)]


def shares_of(spans: Sequence[Stretch], x: FloatArray) -> FloatArray:
    """Each piece's share of the section at `x`, (pieces, x); they add up to 1."""
    after = [
        np.sin(np.pi / 2 * np.interp(x, sorted((left, right)), (0, 1))) ** 2
        for (_, right), (left, _) in pairwise(spans)
    ]
    return -np.diff([np.ones(len(x)), *after, np.zeros(len(x))], axis=0)


def ends_of(survey: Survey) -> FloatArray:
    """The x of each trace's source and receiver, (2, traces)."""
    sources = survey.sources.positions[survey.pairs[:, 0], 0]
    return np.stack([sources, sources + survey.offsets[:, 0]])
