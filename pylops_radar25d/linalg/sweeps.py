"""The two halves of a solve, over all boxes or some."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.typing import IntArray
from .compiling import Kernel
from .dissection import STEP, Indices, Tree, panel_start
from .products import ADD, SET, product
from .simd import at, copy_row


class Visits(NamedTuple):
    """Some `boxes` in rising order, and where each one's front `starts` in `rows`.

    Those name the rows of an array of vectors, which need not hold every entry.
    """

    boxes: IntArray
    starts: IntArray
    rows: Indices

    def some(self, chosen: NDArray) -> "Visits":
        return Visits(self.boxes[chosen], self.starts[chosen], self.rows)


def substitute(
    tree: Tree, panels: NDArray, forward: Visits, backward: Visits, x: NDArray
) -> None:
    """Turn right-hand sides into solutions.

    `forward` holds every box above a row that is not zero. The solution is right in the
    fronts of `backward`, which holds each of its boxes' ancestors.
    """
    work = np.empty((STEP, x.shape[1]), x.dtype)
    _substitute(tree, panels, forward, backward, x, work)


@Kernel
def _substitute(
    tree: Tree,
    panels: NDArray,
    forward: Visits,
    backward: Visits,
    x: NDArray,
    work: NDArray,
) -> None:
    vectors, columns = at(x, 0), x.shape[1]
    # Carry the right-hand sides of each step's pivots to the rest of the front.
    for visit in range(len(forward.boxes) - 1, -1, -1):
        box = tree.boxes[forward.boxes[visit]]
        for done in range(0, box.interior, STEP):
            size, length = min(STEP, box.interior - done), box.width - done
            rows = at(forward.rows, forward.starts[visit] + done)
            panel = at(panels, box.panel + panel_start(done, box.width))
            product(
                (length - size, size, columns),
                (at(panel, size), 1, length),
                (vectors, rows, columns),
                (vectors, at(rows, size), columns),
                ADD,
            )
    # Find the pivots' unknowns from their right-hand sides and the rest.
    for visit in range(len(backward.boxes)):
        box = tree.boxes[backward.boxes[visit]]
        for done in range((box.interior - 1) // STEP * STEP, -1, -STEP):
            size, length = min(STEP, box.interior - done), box.width - done
            rows = at(backward.rows, backward.starts[visit] + done)
            product(
                (size, length, columns),
                (at(panels, box.panel + panel_start(done, box.width)), length, 1),
                (vectors, rows, columns),
                (at(work, 0), at(tree.counting, 0), columns),
                SET,
            )
            for i in range(size):
                copy_row(at(x, rows[i] * columns), at(work, i * columns), columns)
