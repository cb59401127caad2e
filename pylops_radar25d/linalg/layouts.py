"""How the updates of a box's pieces, or a leaf's cells, add up to its front.

Large updates are square, and are added block by block. But NumPy pays for every row of
a block, which is most of the cost when rows are short. So small updates are packed
into flat rows, and one gather assembles a front from them.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.typing import IntArray
from .boxes import Box, cut, rim, runs
from .lattice import CELL_POINTS

# Boxes of up to this many cells are small.
_SMALL = 512
# A packed update has at most so many strips, of at least so many rows.
_STRIPS, _ROWS = 4, 16


class Packing(NamedTuple):
    """A symmetric matrix as strips of rows, each from the diagonal to the right.

    `strips` are slices of the matrix's rows and of the packed row. `entries` lists the
    flat entries of the matrix that are held, and `positions` where to find each.
    """

    strips: list[tuple[slice, slice]]
    entries: IntArray
    positions: IntArray


class Gather(NamedTuple):
    """A small front as picks from a pool: all its parts, a zero, and some sums.

    Each column of `terms` picks those of one sum. `rows` picks the interior's rows,
    and `update` the packed rim.
    """

    terms: IntArray
    rows: IntArray
    update: IntArray


@lru_cache(maxsize=128)
def packing(order: int, height: int = _ROWS, most: int = _STRIPS) -> Packing:
    """That of a matrix with `order` rows."""
    count = min(max(order // height, 1), most)
    edges = [order * i // count for i in range(count + 1)]
    flat = np.arange(order**2).reshape(order, order)
    held = [flat[start:stop, start:].ravel() for start, stop in pairwise(edges)]
    ends = np.cumsum([0, *map(len, held)]).tolist()
    strips = [(slice(*edges[i : i + 2]), slice(*ends[i : i + 2])) for i in range(count)]
    entries, positions = np.concatenate(held), np.empty(order**2, dtype=np.intp)
    positions[entries] = np.arange(len(entries))
    return Packing(strips, entries, positions[np.minimum(flat, flat.T)])


# Of a cell's block, just the upper triangle is formed.
CELL = packing(len(CELL_POINTS), 1, len(CELL_POINTS))


class Layout:
    """The front of a `box`: its `points`, of which `interior` precede the `rim`.

    No entry occurs twice in one of the rim's `sides`, over boxes of this kind. A small
    box has a `gather` and a `packing`, and a large one has `runs` for each of its
    `pieces`. The parts of a leaf are its `cells`.
    """

    def __init__(self, box: Box) -> None:
        inside, self.pieces = cut(box)
        around, lengths = rim(box)
        self.box, self.points = box, np.concatenate([inside, around])
        self.interior, self.rim = len(inside), len(around)
        ends = np.cumsum([0, *lengths]).tolist()
        self.sides = [slice(a, b) for a, b in pairwise(ends) if b > a]
        slot = np.full((2 * box.nx + 1, 2 * box.nz + 1), -1)
        slot[tuple(self.points.T)] = np.arange(len(self.points))
        places = [slot[tuple((rim(each)[0] + 2 * at).T)] for each, at in self.pieces]
        self.small = box.cells <= _SMALL
        if not self.small:
            self.runs = [runs(each, self.interior) for each in places]
            self.update_size = self.rim**2
            return
        self.packing = packing(self.rim)
        self.update_size = len(self.packing.entries)
        parts = [(each, packing(len(each))) for each in places]
        if not parts:
            self.cells = np.indices(box[:2]).reshape(2, -1).T
            parts = [(slot[tuple((2 * c + CELL_POINTS).T)], CELL) for c in self.cells]
        self.gather = self._gather(parts)

    def _gather(self, parts: list[tuple[IntArray, Packing]]) -> Gather:
        """From each part's places in the front, where -1 is outside, and packing."""
        *starts, zero = np.cumsum([0, *(len(p.entries) for _, p in parts)]).tolist()
        width, inner = len(self.points), self.interior
        layers = np.full((len(parts), width + 1, width + 1), zero, dtype=np.int32)
        for layer, (places, part), start in zip(layers, parts, starts, strict=True):
            layer[places[:, None], places] = part.positions + start
        layers = layers[:, :-1, :-1]
        table, counts = layers.min(axis=0).astype(np.intp), (layers < zero).sum(axis=0)
        i, j = np.nonzero(np.triu(counts > 1))
        table[i, j] = table[j, i] = zero + 1 + np.arange(len(i))
        terms = np.sort(layers[:, i, j], axis=0)[: counts.max()].astype(np.intp)
        update = table[inner:, inner:].take(self.packing.entries)
        return Gather(terms, table[:inner].copy(), update)
