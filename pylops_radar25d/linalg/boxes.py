"""Boxes of cells: how one is cut into pieces, and where those lie in its front.

A box's front lists the interior unknowns that it eliminates, and then its rim.
Points have the doubled coordinates of the lattice, from the box's first corner.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.typing import IntArray

# Boxes of up to this many cells are not cut further.
_LEAF = 4
# Boxes of up to this many cells are cut in four at once. That stores a tenth more, but
# a solve has fewer rims to move, which for small boxes costs more than its products.
_CROSSED = 64
# Boxes of up to this many cells keep the rim points that are not free: that wastes a
# little work, and makes those along the lattice's edge congruent to the others.
_PLAIN = 256

# A slice of a piece's rim, and where it lies in the interior or the rim of the whole.
Run = tuple[slice, slice]


class Box(NamedTuple):
    """A size in cells, and whether the left, top, right and bottom side are free."""

    nx: int
    nz: int
    free: tuple[bool, ...]

    @property
    def cells(self) -> int:
        return self.nx * self.nz


# Boxes within another, and their offsets in cells.
Pieces = list[tuple[Box, IntArray]]


def cut(box: Box) -> tuple[IntArray, Pieces]:
    """The interior points, and the pieces that they separate.

    A leaf has no pieces, and all that is inside it is interior.
    """
    if box.cells <= _LEAF:
        inside = np.indices((2 * box.nx - 1, 2 * box.nz - 1)).reshape(2, -1).T + 1
        return inside[(inside % 2 == 0).any(axis=1)], []
    line, halves = _halve(box)
    lines, pieces = [], []
    for half, at in halves:
        if box.cells <= _CROSSED and half.cells > _LEAF:
            arm, quarters = _halve(half)
            lines.append(arm + 2 * at)
            pieces += [(quarter, at + offset) for quarter, offset in quarters]
        else:
            pieces.append((half, at))
    return np.concatenate([*lines, line]), pieces


def _halve(box: Box) -> tuple[IntArray, Pieces]:
    """The points of a line across the longer side, and the halves."""
    axis = int(box.nz > box.nx)
    length, across = (box.nz, box.nx) if axis else (box.nx, box.nz)
    # Cuts at multiples of a large power of 2 leave few distinct boxes.
    grain = _power_of_two(max(length // 3, min(length - 1, 8)))
    at = max((length + grain) // (2 * grain), 1) * grain
    line = np.full((2 * across - 1, 2), 2 * at)
    line[:, 1 - axis] = np.arange(1, 2 * across)
    halves = []
    for start, size, facing in ((0, at, axis + 2), (at, length - at, axis)):
        free = tuple(
            is_free or side == facing or size * across <= _PLAIN
            for side, is_free in enumerate(box.free)
        )
        half = Box(across, size, free) if axis else Box(size, across, free)
        halves.append((half, np.array([0, start] if axis else [start, 0])))
    return line, halves


@lru_cache(maxsize=512)
def rim(box: Box) -> tuple[IntArray, list[int]]:
    """The free points of the rim in order around it, and how many each side has."""
    width, height = 2 * box.nx, 2 * box.nz
    lengths = [height, width, height, width]
    steps = np.repeat([(0, -1), (1, 0), (0, 1), (-1, 0)], lengths, axis=0)
    points = np.cumsum(steps, axis=0) - steps + (0, height)
    if all(box.free):
        return points, lengths
    keep = np.repeat(box.free, lengths)
    corners = np.cumsum([0, *lengths[:-1]])
    keep[corners] &= keep[corners - 1]
    return points[keep], np.add.reduceat(keep, corners, dtype=int).tolist()


def runs(places: IntArray, interior: int) -> tuple[list[Run], list[Run]]:
    """Slices that carry a piece's rim to its `places`, in the interior and the rim."""
    inner = places < interior
    breaks = (np.abs(places[1:] - places[:-1]) != 1) | (inner[1:] != inner[:-1])
    breaks = np.where(places[1:] < 0, places[:-1] >= 0, breaks | (places[:-1] < 0))
    found: tuple[list[Run], list[Run]] = [], []
    for start, stop in pairwise(
        [0, *(np.flatnonzero(breaks) + 1).tolist(), len(places)]
    ):
        first, last = int(places[start]), int(places[stop - 1])
        if first < 0:
            continue
        on_rim = first >= interior
        low = min(first, last) - on_rim * interior
        source = (
            slice(start, stop)
            if first <= last
            else slice(stop - 1, start - 1 if start else None, -1)
        )
        found[on_rim].append((source, slice(low, low + stop - start)))
    return found


def _power_of_two(limit: int) -> int:
    """The largest one up to `limit`."""
    return 1 << limit.bit_length() - 1
