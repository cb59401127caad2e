"""Nested dissection of a lattice into batches of congruent boxes.

A box of cells is cut into pieces along grid lines, again and again. Eliminating the
unknowns inside a box leaves a dense update on its rim, which its parent inherits.
All of this depends on the lattice's shape alone.
"""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import repeat

import numpy as np

from .._support.typing import IntArray
from .boxes import Box
from .lattice import Lattice
from .layouts import Layout

# A box of up to this many cells is finished before the next is begun, which bounds
# the temporary memory and keeps more of it in the cache.
_TILE = 4096

# A batch, and some of its boxes.
Selection = tuple["Batch", slice | IntArray]


@dataclass(eq=False)
class Batch:
    """Congruent boxes, which are eliminated together.

    A row of `entries` lists a box's front, and `origins` are the boxes' first cells.
    The same piece of every box lies in one of the `children`, from a given box on.
    Among all the boxes of the lattice, these are numbered from `first`. Their panels
    take the slice `factors` of all factors, and their updates that of the scratch.
    """

    layout: Layout
    origins: IntArray = field(default_factory=lambda: np.empty((0, 2), dtype=np.intp))
    children: list[tuple["Batch", int]] = field(default_factory=list)
    entries: IntArray = field(init=False)
    first: int = field(init=False)
    factors: slice = field(init=False)
    updates: slice = field(init=False)

    def __len__(self) -> int:
        return len(self.origins)


class Dissection:
    """The `batches` of a lattice, children before their parents.

    The factors have `stored` entries, and making them takes `scratch` more.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self._layouts: dict[Box, Layout] = {}
        root = self._batch(Box(*shape, (False,) * 4))
        root.origins = np.zeros((1, 2), dtype=np.intp)
        self.batches = self._below(root)[::-1]
        lattice, self.stored, boxes = Lattice(shape), 0, 0
        # The box that eliminates each entry, and each box's parent; -1 if none does.
        self._owners = np.full(lattice.size, -1, dtype=np.int32)
        self._parents = np.full(sum(map(len, self.batches)), -1, dtype=np.int32)
        for batch in self.batches:
            corners, layout = lattice.number(2 * batch.origins) - 1, batch.layout
            batch.entries = corners[:, None] + lattice.number(layout.points)
            size = batch.entries.size * layout.interior
            batch.factors = slice(self.stored, self.stored + size)
            batch.first, boxes = boxes, boxes + len(batch)
            self.stored += size
            numbers = np.arange(batch.first, boxes)
            self._owners[batch.entries[:, : layout.interior]] = numbers[:, None]
            for child, start in batch.children:
                self._parents[child.first + start :][: len(batch)] = numbers
        self._firsts = np.array([*(batch.first for batch in self.batches), boxes])
        self.scratch = _place_updates(self.batches)

    def above(self, entries: IntArray | None) -> list[Selection]:
        """The boxes that eliminate `entries`, and their ancestors; or else all."""
        if entries is None:
            return [(batch, slice(None)) for batch in self.batches]
        # The last item stands for no box.
        chosen = np.append(np.zeros(len(self._parents), dtype=bool), True)
        boxes = self._owners[entries]
        while len(boxes := boxes[~chosen[boxes]]):
            chosen[boxes] = True
            boxes = self._parents[boxes]
        found = np.flatnonzero(chosen)
        ends = found.searchsorted(self._firsts).tolist()
        return [
            (batch, slice(None) if b - a == len(batch) else found[a:b] - batch.first)
            for batch, a, b in zip(self.batches, ends, ends[1:], strict=False)
            if b > a
        ]

    def _batch(self, box: Box) -> Batch:
        if box not in self._layouts:
            self._layouts[box] = Layout(box)
        return Batch(self._layouts[box])

    def _below(self, root: Batch) -> list[Batch]:
        """`root` and all batches below it; parents come first."""
        if root.layout.box.cells > _TILE:
            halves: list[dict[Box, Batch]] = [{}, {}]
            self._file_pieces(root, halves)
            first, second = (self._below(*half.values()) for half in halves)
            return [root, *second, *first]
        pending, batches = {root.layout.box: root}, []
        while pending:
            batches.append(pending.pop(max(pending, key=lambda box: box.cells)))
            self._file_pieces(batches[-1], repeat(pending))
        return batches

    def _file_pieces(self, batch: Batch, homes: Iterable[dict[Box, Batch]]) -> None:
        """Add each piece of the boxes to the batch of its kind in its home."""
        for (piece, offset), home in zip(batch.layout.pieces, homes, strict=False):
            if piece not in home:
                home[piece] = self._batch(piece)
            child = home[piece]
            batch.children.append((child, len(child)))
            child.origins = np.concatenate([child.origins, batch.origins + offset])


def dissect(shape: tuple[int, int]) -> Dissection:
    """That of a lattice's shape, built once however many threads ask."""
    with _lock:
        return _recent(shape)


_lock, _recent = threading.Lock(), lru_cache(maxsize=8)(Dissection)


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


def _place_updates(batches: list[Batch]) -> int:
    """Give each update the first gap among those still needed; return the extent.

    Memory that is used again costs far less than memory that is new to the process.
    """
    last_parent = {child: batch for batch in batches for child, _ in batch.children}
    needed: list[Batch] = []
    for batch in batches:
        start, size = 0, len(batch) * batch.layout.update_size
        for low, high in sorted((b.updates.start, b.updates.stop) for b in needed):
            if start + size <= low:
                break
            start = high
        batch.updates = slice(start, start + size)
        needed = [batch, *(b for b in needed if last_parent[b] is not batch)]
    return max(batch.updates.stop for batch in batches)
