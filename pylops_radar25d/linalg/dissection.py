"""Nested dissection of a lattice into a tree of boxes.

A box of cells is cut in two along a grid line, again and again. A box's front lists the
unknowns that it eliminates, its interior, and then those on its rim. All fronts are in
the order of elimination, so the upper triangle of a rim lies in that of the parent's
front. All of this depends on the lattice's shape alone.
"""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.typing import IntArray
from .lattice import CELL_POINTS, Lattice
from .native import Kernel, Pointer, at, helper

# Boxes of up to this many cells are not cut further.
LEAF = 6
# The interior is eliminated in steps of up to this many unknowns.
STEP = 32
# A side is cut in whole units, of which it has at least this many. That adds 2 % to the
# work of the best cuts, and saves 10 % in layered ground.
_LEAST_UNITS = 4

# A box spans the cells from (x0, z0) up to (x1, z1). It and its descendants are `boxes`
# in a row. `width` counts its front, and `cells` those that it holds if it is a leaf.
# The other fields say where it starts: in the lists of `rows` and of leaves' cells,
# among all factors, and in the scratch memory that holds the open fronts. Its `role`
# is to be eliminated, unless `repeats` finds that it repeats a box, or lies in one that
# does.
BOX = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("x0", "z0", "x1", "z1", "parent", "boxes", "interior", "width", "cells"),
            *("first_row", "first_cell", "panel", "front", "role"),
        )
    ]
)
ELIMINATED, REPEATED, SKIPPED = range(3)
Box = Any
Indices = NDArray[np.int32]


class Tree(NamedTuple):
    """The `boxes` of a lattice, each followed by its descendants, for the kernels.

    `size` counts them. `rows` lists the entries of all fronts, and `places` where each
    one of a rim lies in the parent's front. `cells` lists the cells of the leaves, from
    the last box to the first, and `slots` where their eight unknowns lie in the leaf's
    front, or else -1. `counting` numbers the widest front.
    """

    size: int
    boxes: NDArray
    rows: Indices
    places: Indices
    cells: Indices
    slots: NDArray
    counting: Indices


class Dissection:
    """A lattice's `tables`, and `owners`: the box that eliminates each entry, or -1.

    `positions` says where each entry lies in that box's interior. The factors have
    `stored` entries, and the fronts that are open at once `scratch`.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        boxes, cells = _boxes(shape), shape[0] * shape[1]
        interior, width = boxes["interior"], boxes["width"]
        last = np.maximum(interior - 1, 0) // STEP * STEP
        panels = panel_start(last, width) + (interior - last) * (width - last)
        for name, sizes in ("panel", panels), ("first_cell", boxes["cells"]):
            boxes[name] = sizes.sum() - np.cumsum(sizes)
        boxes["first_row"] = np.cumsum(width) - width
        self.stored = int(panels.sum())
        self.scratch = int((boxes["front"] + width**2).max())
        self.tables = Tree(
            len(boxes),
            boxes,
            rows=np.empty(width.sum(), dtype=np.int32),
            places=np.zeros(width.sum(), dtype=np.int32),
            cells=np.empty(cells, dtype=np.int32),
            slots=np.full((cells, 8), -1, dtype=np.int8),
            counting=np.arange(max(width.max(), STEP), dtype=np.int32),
        )
        self.owners = np.full(Lattice(shape).size, -1, dtype=np.int32)
        self.positions = np.zeros_like(self.owners)
        points = np.empty((2, width.sum()), dtype=np.int32)
        _list_fronts(self.tables, self.owners, self.positions, *points, _UNKNOWN)

    def above(self, entries: IntArray | None) -> IntArray:
        """The boxes that eliminate `entries`, and their ancestors; or else all."""
        sizes = self.tables.boxes["boxes"]
        count = len(sizes)
        if entries is None:
            return np.arange(count)
        before = np.cumsum(np.bincount(self.owners[entries] + 1, minlength=count + 1))
        return np.flatnonzero(before[np.arange(count) + sizes] > before[:-1])


def dissect(shape: tuple[int, int]) -> Dissection:
    """That of a lattice's shape, built once however many threads ask."""
    with _lock:
        return _recent(shape)


_lock, _recent = threading.Lock(), lru_cache(maxsize=8)(Dissection)


@helper
def panel_start(done: Any, width: Any) -> Any:
    """Where a box keeps the step that follows `done` unknowns, a multiple of STEP."""
    return done * width - done * (done - STEP) // 2


def _boxes(shape: tuple[int, int]) -> NDArray:
    x, z = (_Span(int(cells), True, True) for cells in shape)
    x0, z0, x1, z1, back, count, depth = _subtree(x, z, {}).T
    boxes = np.zeros(len(x0), dtype=BOX)
    for name, values in zip(BOX.names or (), (x0, z0, x1, z1), strict=False):
        boxes[name] = values
    boxes["parent"], boxes["boxes"] = np.arange(len(x0)) - back, count
    boxes["cells"] = (x1 - x0) * (z1 - z0) * (count == 1)
    # Points strictly inside, along each axis. The centres of cells are no unknowns.
    nx, nz = 2 * (x1 - x0) - 1, 2 * (z1 - z0) - 1
    interior = np.where(count == 1, nx * nz - boxes["cells"], np.minimum(nx, nz))
    closed = (nx + (x0 > 0) + (x1 < shape[0])) * (nz + (z0 > 0) + (z1 < shape[1]))
    boxes["interior"], boxes["width"] = interior, interior + closed - nx * nz
    # One front is open at each depth.
    largest = np.zeros(depth.max() + 1, dtype=np.int64)
    np.maximum.at(largest, depth, boxes["width"] ** 2)
    boxes["front"] = (np.cumsum(largest) - largest)[depth]
    return boxes


class _Span(NamedTuple):
    """A box's `cells` along one axis, and whether each end is the lattice's."""

    cells: int
    first_outer: bool
    last_outer: bool

    def parts(self) -> tuple["_Span", "_Span"]:
        """The lattice's rim has no unknowns, so the part on it is cheap, and is larger.

        That saves 7 % of the work of equal parts. Cuts at multiples of a power of two
        leave few sizes of box, which then repeat each other more often. They end in
        leaves of two by two, which cost least.
        """
        share = 0.5 + 0.15 * (self.first_outer - self.last_outer)
        unit = 2 ** max((self.cells // _LEAST_UNITS).bit_length() - 1, 1)
        count = max(int(share * self.cells / unit + 0.5), 1)
        cut = unit * min(count, (self.cells - 1) // unit)
        return (
            _Span(cut, self.first_outer, False),
            _Span(self.cells - cut, False, self.last_outer),
        )


def _subtree(x: _Span, z: _Span, known: dict) -> NDArray:
    """For each box: two corners, the way back to its parent, its boxes and depth."""
    if (x, z) not in known:
        parts = [np.array([[0, 0, x.cells, z.cells, 1, 1, 0]])]
        if x.cells * z.cells > LEAF:
            if x.cells >= z.cells:
                (x1, x2), z1, z2 = x.parts(), z, z
            else:
                x1, x2, (z1, z2) = x, x, z.parts()
            corner = x.cells - x2.cells, z.cells - z2.cells
            first = np.add(_subtree(x1, z1, known), (0, 0, 0, 0, 0, 0, 1))
            second = np.add(_subtree(x2, z2, known), (*corner, *corner, 0, 0, 1))
            second[0, 4] += len(first)
            parts[0][0, 5] += len(first) + len(second)
            parts += [first, second]
        known[x, z] = np.concatenate(parts)
    return known[x, z]


@Kernel
def _list_fronts(
    tree: Tree,
    owners: Pointer,
    positions: Pointer,
    xs: Pointer,
    zs: Pointer,
    unknown: Pointer,
) -> None:
    """A rim is that part of the parent's front which touches the box."""
    rows, places, nz = tree.rows, tree.places, at(tree.boxes, 0).z1
    for number in range(tree.size):
        box = at(tree.boxes, number)
        parent = at(tree.boxes, max(box.parent, 0))
        x0, z0, x1, z1 = 2 * box.x0, 2 * box.z0, 2 * box.x1, 2 * box.z1
        left, top, right, bottom = x0 + 1, z0 + 1, x1, z1
        if not box.cells:
            half = at(tree.boxes, number + 1)
            if half.x1 < box.x1:
                left, right = 2 * half.x1, 2 * half.x1 + 1
            else:
                top, bottom = 2 * half.z1, 2 * half.z1 + 1
        row = box.first_row
        for x in range(left, right):
            for z in range(top, bottom):
                if not x & z & 1:
                    entry = 3 * ((x >> 1) * (nz + 1) + (z >> 1)) + 1 - (x & 1) + (z & 1)
                    xs[row], zs[row] = x, z
                    rows[row], owners[entry] = entry, number
                    positions[entry] = row - box.first_row
                    row += 1
        for place in range(parent.width if number else 0):
            source = parent.first_row + place
            x, z = xs[source], zs[source]
            if (x0 <= x) & (x <= x1) & (z0 <= z) & (z <= z1):
                xs[row], zs[row] = x, z
                rows[row], places[row] = rows[source], place
                row += 1
        for cell in range(box.cells):
            across, down = divmod(cell, box.z1 - box.z0)
            tree.cells[box.first_cell + cell] = (box.x0 + across) * nz + box.z0 + down
            for slot in range(box.width):
                x = xs[box.first_row + slot] - x0 - 2 * across
                z = zs[box.first_row + slot] - z0 - 2 * down
                if (x >= 0) & (x <= 2) & (z >= 0) & (z <= 2):
                    tree.slots[8 * (box.first_cell + cell) + unknown[3 * x + z]] = slot


# Which of a cell's unknowns lies at each of its three by three points.
_UNKNOWN = np.zeros(9, dtype=np.intp)
_UNKNOWN[CELL_POINTS @ (3, 1)] = np.arange(8)
