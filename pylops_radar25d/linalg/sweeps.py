"""The two halves of a solve, over all boxes or some."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.typing import IntArray
from .dissection import STEP, Indices, Tree, panel_start
from .native import ADD, SET, Kernel, Pointer, at, copy_row, helper, product


class Visits(NamedTuple):
    """Some `boxes` in rising order, and where each one's front `starts` in `rows`.

    Those name the rows of an array of vectors, which need not hold every entry. `size`
    counts the boxes.
    """

    size: int
    boxes: IntArray
    starts: IntArray
    rows: Indices

    @classmethod
    def of(cls, boxes: IntArray, starts: IntArray, rows: Indices) -> "Visits":
        return cls(len(boxes), boxes, starts, rows)

    def some(self, chosen: NDArray) -> "Visits":
        return Visits.of(self.boxes[chosen], self.starts[chosen], self.rows)


def substitute(
    tree: Tree, panels: NDArray, forward: Visits, backward: Visits, x: NDArray
) -> None:
    """Turn right-hand sides into solutions.

    `forward` holds every box above a row that is not zero. The solution is right in the
    fronts of `backward`, which holds each of its boxes' ancestors.
    """
    work = np.empty((STEP, x.shape[1]), x.dtype)
    _substitute(tree, panels, forward, backward, x, work, x.shape[1])


@Kernel
def _substitute(
    tree: Tree,
    panels: Pointer,
    forward: Visits,
    backward: Visits,
    x: Pointer,
    work: Pointer,
    columns: int,
) -> None:
    # Carry the right-hand sides of each step's pivots to the rest of the front.
    for visit in range(forward.size - 1, -1, -1):
        box = at(tree.boxes, forward.boxes[visit])
        for done in range(0, box.interior, STEP):
            size, length = min(STEP, box.interior - done), box.width - done
            rows = at(forward.rows, forward.starts[visit] + done)
            panel = at(panels, box.panel + panel_start(done, box.width))
            first, end = _not_zero(x, rows, size, columns)
            product(
                (length - size, size, end - first),
                (at(panel, size), 1, length),
                (at(x, first), rows, columns),
                (at(x, first), at(rows, size), columns),
                ADD,
            )
    # Find the pivots' unknowns from their right-hand sides and the rest.
    for visit in range(backward.size):
        box = at(tree.boxes, backward.boxes[visit])
        for done in range((box.interior - 1) // STEP * STEP, -1, -STEP):
            size, length = min(STEP, box.interior - done), box.width - done
            rows = at(backward.rows, backward.starts[visit] + done)
            product(
                (size, length, columns),
                (at(panels, box.panel + panel_start(done, box.width)), length, 1),
                (x, rows, columns),
                (work, tree.counting, columns),
                SET,
            )
            for i in range(size):
                copy_row(at(x, rows[i] * columns), at(work, i * columns), columns)


@helper
def _not_zero(x: Pointer, rows: Pointer, count: int, columns: int) -> tuple[int, int]:
    """The range of columns in which some rows are not zero.

    An antenna reaches few of the boxes, and those next to it reach much the same.
    """
    first, end = columns, 0
    for i in range(count):
        row = at(x, rows[i] * columns)
        for j in range(first):
            if row[j] != 0:
                first = j
                break
        for j in range(columns, end, -1):
            if row[j - 1] != 0:
                end = j
                break
    return first, max(first, end)
