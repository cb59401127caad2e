"""Nested dissection of a lattice into batches of congruent boxes.

A box of cells is cut in two along a grid line, again and again. Eliminating the
unknowns inside a box leaves a dense matrix on its rim, which its parent inherits.
All of this depends on the lattice's shape alone.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import IntArray
from .lattice import CELL_POINTS, Lattice

# Boxes of up to this many cells are not cut further.
_LEAF = 8
# Boxes of up to this many cells keep the rim points that are not free: that wastes a
# little work, and makes those along the lattice's edge congruent to the others.
_PLAIN = 256
# A box of up to this many cells is finished before the next is begun, which bounds
# the temporary memory and keeps more of it in the cache.
_TILE = 4096

# A slice of a child's rim, and where it lies in its parent's interior or rim.
Run = tuple[slice, slice]


class Box(NamedTuple):
    """A size in cells, and whether the left, top, right and bottom side are free."""

    nx: int
    nz: int
    free: tuple[bool, ...]


@dataclass
class Child:
    """The same half of each box of a batch."""

    batch: "Batch"
    start: int
    to_interior: list[Run]
    to_rim: list[Run]


@dataclass(eq=False)
class Batch:
    """Congruent boxes, which are eliminated together.

    A row of `entries` lists a box's front: the `interior` unknowns that it
    eliminates, then its rim. No entry occurs twice in one of the rim's `sides`,
    over all the boxes. A batch has `children`, or is made of leaves; then `cells`
    holds the flat indices of each leaf's cells, and `summation` takes their flattened
    blocks to the flattened front.
    """

    entries: IntArray = field(init=False)
    interior: int = field(init=False)
    sides: list[slice] = field(init=False)
    cells: IntArray = field(init=False)
    summation: sparse.csc_array = field(init=False)
    children: list[Child] = field(default_factory=list)
    parents: int = 0
    origins: list[IntArray] = field(default_factory=list)


@lru_cache(maxsize=8)
def dissect(shape: tuple[int, int]) -> list[Batch]:
    """The batches of a lattice, children before their parents."""
    root = Batch(origins=[np.zeros((1, 2), dtype=np.intp)])
    return _dissect(Lattice(shape), Box(*shape, (False,) * 4), root)[::-1]


def elimination_order(lattice: Lattice, reach: int) -> IntArray:
    """The free entries in nested-dissection order, for a general sparse solver.

    `reach` is the distance in cells over which the matrix couples unknowns, and so
    the number of grid lines that separate two halves.
    """
    entries = np.flatnonzero(lattice.free)
    points = lattice.points[entries].T
    low, high = np.zeros_like(points), np.zeros_like(points)
    high += 2 * np.array(lattice.shape)[:, None]
    # One digit in base 3 for each cut: first half, second half, or settled.
    key = np.zeros(len(entries), dtype=np.int64)
    unsettled, each = np.ones(len(entries), dtype=bool), np.arange(len(entries))
    while unsettled.any():
        axis = (high - low).argmax(axis=0)
        position, start, stop = (a[axis, each] for a in (points, low, high))
        cut = (start + stop) // 4 * 2
        unsettled &= stop - start > 2 * reach + 1
        before, after = position < cut, position >= cut + 2 * reach - 1
        unsettled &= before | after
        key = 3 * key + np.where(unsettled, after, 2)
        high[axis, each] = np.where(before, cut, stop)
        low[axis, each] = np.where(after, cut + 2 * reach - 2, start)
    return entries[np.argsort(key, kind="stable")]


def _dissect(lattice: Lattice, box: Box, root: Batch) -> list[Batch]:
    """Fill in `root` and all batches below it; parents come first."""
    if box.nx * box.nz > _TILE:
        halves: list[dict[Box, Batch]] = [{}, {}]
        _expand(lattice, box, root, halves)
        below = [_dissect(lattice, *half.popitem()) for half in halves]
        return [root, *below[1], *below[0]]
    pending, batches = {box: root}, []
    while pending:
        box = max(pending, key=lambda b: b.nx * b.nz)
        batches.append(pending.pop(box))
        _expand(lattice, box, batches[-1], [pending, pending])
    return batches


def _expand(
    lattice: Lattice, box: Box, batch: Batch, homes: list[dict[Box, Batch]]
) -> None:
    """Describe a batch's fronts, and file its boxes' halves in `homes`."""
    origins = np.concatenate(batch.origins)
    rim, side_lengths = _rim(box)
    halves: list[tuple[Box, IntArray]]
    if box.nx * box.nz <= _LEAF:
        inside = np.indices((2 * box.nx - 1, 2 * box.nz - 1)).reshape(2, -1).T + 1
        interior, halves = inside[(inside % 2 == 0).any(axis=1)], []
    else:
        interior, halves = _halve(box)
    front = np.concatenate([interior, rim])
    slot = np.full((2 * box.nx + 1, 2 * box.nz + 1), -1, dtype=np.int32)
    slot[front[:, 0], front[:, 1]] = np.arange(len(front))
    batch.interior = len(interior)
    batch.entries = (lattice.number(2 * origins) - 1)[:, None] + lattice.number(front)
    ends = np.cumsum([0, *side_lengths]).tolist() if len(origins) > 1 else [0, len(rim)]
    batch.sides = [slice(*pair) for pair in pairwise(ends) if pair[1] > pair[0]]
    if not halves:
        cells = np.indices(box[:2]).reshape(2, -1).T
        batch.cells = (origins[:, None] + cells) @ np.array([lattice.shape[1], 1])
        slots = slot[tuple((2 * cells[:, None] + CELL_POINTS).T)].T
        batch.summation = _summation(slots, len(front))
    for (half, offset), home in zip(halves, homes, strict=False):
        child = home.setdefault(half, Batch())
        places = slot[tuple((_rim(half)[0] + 2 * offset).T)]
        start = sum(map(len, child.origins))
        batch.children.append(Child(child, start, *_runs(places, len(interior))))
        child.origins.append(origins + offset)
        child.parents += 1


def _summation(slots: IntArray, width: int) -> sparse.csc_array:
    """Sums blocks into a front, in which each cell's unknowns have these `slots`."""
    rows, columns = slots[:, :, None], slots[:, None, :]
    kept = ((rows >= 0) & (columns >= 0)).ravel()
    targets = (rows * width + columns).ravel()[kept]
    return sparse.csc_array(
        (np.ones(len(targets)), targets, np.append(0, np.cumsum(kept))),
        shape=(width**2, len(kept)),
    )


def _halve(box: Box) -> tuple[IntArray, list[tuple[Box, IntArray]]]:
    """The line across the longer side, and the halves with their offsets in cells."""
    axis = int(box.nz > box.nx)
    length, across = (box.nz, box.nx) if axis else (box.nx, box.nz)
    # Cuts at multiples of 8 and then at powers of 2 leave few distinct small boxes.
    cut = (length + 8) // 16 * 8 if length > 16 else 1 << (length - 1).bit_length() - 1
    line = np.full((2 * across - 1, 2), 2 * cut)
    line[:, 1 - axis] = np.arange(1, 2 * across)
    halves = []
    for start, size, facing in ((0, cut, axis + 2), (cut, length - cut, axis)):
        free = tuple(
            is_free or side == facing or size * across <= _PLAIN
            for side, is_free in enumerate(box.free)
        )
        half = Box(across, size, free) if axis else Box(size, across, free)
        halves.append((half, np.array([0, start] if axis else [start, 0])))
    return line, halves


@lru_cache(maxsize=512)
def _rim(box: Box) -> tuple[IntArray, list[int]]:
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


def _runs(places: IntArray, interior: int) -> tuple[list[Run], list[Run]]:
    """Slices that carry a child's rim to its `places` in the parent's front."""
    inner = places < interior
    breaks = (np.abs(places[1:] - places[:-1]) != 1) | (inner[1:] != inner[:-1])
    breaks = np.where(places[1:] < 0, places[:-1] >= 0, breaks | (places[:-1] < 0))
    runs: tuple[list[Run], list[Run]] = [], []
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
        runs[on_rim].append((source, slice(low, low + stop - start)))
    return runs
