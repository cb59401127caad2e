"""The paths through the tree of boxes that small groups of vectors need.

A right-hand side that touches few unknowns reaches only the boxes above them, and its
solution at a few others needs only the boxes above those. So each group holds just the
interiors of these boxes, and all groups lie below each other in one narrow array.
"""

import numpy as np

from .._support.typing import IntArray
from .dissection import Indices, dissect
from .sweeps import Visits

# Some entries of the lattice, each with the number of a group: two arrays of one shape.
Marks = tuple[IntArray, IntArray]


class Paths:
    """From the entries that groups mark on a `near` and on a `far` side, to the root.

    `near`, `far` and `both` are the visits to the boxes above those entries. Every cell
    lies, for each group, either in one of the `leaves` among them, or in one of the
    boxes `beside` them, whose visits list just a rim. The array has `size` rows.
    """

    def __init__(self, shape: tuple[int, int], near: Marks, far: Marks) -> None:
        self._tree = dissect(shape)
        boxes = self._tree.tables.boxes
        self._count = count = 1 + int(
            max(near[0].max(initial=0), far[0].max(initial=0))
        )
        # A visit's key is box · count + group.
        keys = [self._above(*marks) for marks in (near, far)]
        self._keys = both = np.union1d(*keys)
        sizes = boxes["interior"][both // count]
        # The entries that are not free share the first row.
        self._first, self.size = 1 + np.cumsum(sizes) - sizes, 1 + int(sizes.sum())
        self.both = self._visits(both, rims=False)
        self.near, self.far = (self.both.some(both.searchsorted(k)) for k in keys)
        is_leaf = boxes["cells"][self.both.boxes] > 0
        self.leaves = self.both.some(is_leaf)
        first = both[~is_leaf] + count
        halves = np.append(first, first + count * boxes["boxes"][first // count])
        self.beside = self._visits(np.setdiff1d(halves, both), rims=True)

    def rows(self, groups: IntArray, entries: IntArray) -> Indices:
        """Where the groups hold these entries, which must lie on their paths."""
        owners = self._tree.owners[entries].astype(np.intp)
        keys = owners * self._count + groups
        visits = self._keys.searchsorted(keys)
        free = owners >= 0
        if np.any(free & (np.append(self._keys, -1)[visits] != keys)):
            raise ValueError("some entries do not lie on their groups' paths")
        rows = np.append(self._first, 0)[visits] + self._tree.positions[entries]
        return (rows * free).astype(np.int32)

    def _above(self, groups: IntArray, entries: IntArray) -> IntArray:
        owners = self._tree.owners[entries].astype(np.intp)
        levels, parents = [], self._tree.tables.boxes["parent"]
        keys = owners * self._count + groups
        while len(keys := np.unique(keys[keys >= 0])):
            levels.append(keys)
            boxes, groups = np.divmod(keys, self._count)
            keys = parents[boxes] * self._count + groups
        return np.unique(np.concatenate([keys, *levels]))

    def _visits(self, keys: IntArray, rims: bool) -> Visits:
        numbers, groups = np.divmod(keys, self._count)
        boxes = self._tree.tables.boxes[numbers]
        skipped = boxes["interior"] * rims
        lengths = boxes["width"] - skipped
        starts = np.cumsum(lengths) - lengths
        places = np.repeat(boxes["first_row"] + skipped - starts, lengths)
        entries = self._tree.tables.rows[places + np.arange(len(places))]
        return Visits.of(
            numbers, starts, self.rows(np.repeat(groups, lengths), entries)
        )
