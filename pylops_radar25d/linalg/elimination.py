"""The multifrontal factorization, in one pass over the tree.

With a front split into pivots and the rest, [[P, C], [Cᵀ, R]], a step keeps the panel
[P⁻¹, -P⁻¹C] and leaves R - CᵀP⁻¹C. What the last step leaves is added to the parent's
front at once, while it is in the cache. A front is square, but only its upper triangle
counts. It is held negated, which leaves nothing but sums and products.
"""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .blocks import BATCH, Terms, form_blocks
from .dissection import ELIMINATED, REPEATED, STEP, Box, Dissection, Tree, panel_start
from .matrices import CellMatrix
from .native import (
    ADD_UPPER,
    SET,
    TALLEST,
    Kernel,
    Pointer,
    add_row,
    at,
    clear_row,
    helper,
    product,
)


def eliminate(
    matrix: CellMatrix, tree: Dissection, dtype: DTypeLike
) -> tuple[NDArray, float]:
    """The panels of all boxes, and the modulus of the largest pivot over the least."""
    # The factors are one allocation, which goes back to the system when it is dropped.
    panels, fronts = np.empty(tree.stored, dtype), np.empty(tree.scratch, dtype)
    terms = Terms.of(matrix.coefficients, matrix.patterns, dtype, matrix.extra)
    boxes = tree.tables.boxes
    squares = np.empty(boxes["interior"].sum(where=boxes["role"] == ELIMINATED))
    _eliminate(tree.tables, terms, panels, fronts, np.empty(2 * STEP, dtype), squares)
    with np.errstate(all="ignore"):
        return panels, float(
            np.sqrt(squares.max(initial=0) / squares.min(initial=np.inf))
        )


@Kernel
def _eliminate(
    tree: Tree,
    matrix: Terms,
    panels: Pointer,
    fronts: Pointer,
    work: Pointer,
    squares: Pointer,
) -> None:
    counting, batch = tree.counting, -BATCH
    for number in range(tree.size - 1, -1, -1):
        box = at(tree.boxes, number)
        front, width = at(fronts, box.front), box.width
        if box.role == REPEATED:
            pass_up(tree, number, fronts)
        if box.role != ELIMINATED:
            continue
        if box.cells:
            batch = assemble(tree, matrix, box, front, batch)
        for done in range(0, box.interior, STEP):
            size, length = min(STEP, box.interior - done), width - done
            rest = length - size
            pivots = at(front, done * (width + 1))
            panel = at(panels, box.panel + panel_start(done, width))
            _invert(pivots, width, panel, length, size, work, counting, squares)
            squares = at(squares, size)
            coupling = at(pivots, size)
            multipliers = at(panel, size), counting, length
            product(
                (size, size, rest),
                (panel, length, 1),
                (coupling, counting, width),
                multipliers,
                SET,
            )
            product(
                (rest, size, rest),
                (coupling, 1, width),
                multipliers,
                (at(coupling, size * width), counting, width),
                ADD_UPPER,
            )
        if number:
            pass_up(tree, number, fronts)


@helper
def assemble(tree: Tree, matrix: Terms, leaf: Box, front: Pointer, batch: int) -> int:
    """Make a leaf's front. Takes and returns the first cell of the batch at hand."""
    if leaf.first_cell + leaf.cells > batch + BATCH:
        batch = leaf.first_cell
        count = min(BATCH, matrix.cells - batch)
        form_blocks(matrix, at(tree.cells, batch), count, tree.counting)
    width = leaf.width
    clear_row(front, width * width)
    for cell in range(leaf.first_cell, leaf.first_cell + leaf.cells):
        block, slots = at(matrix.work, cell - batch), at(tree.slots, 8 * cell)
        for i in range(8):
            for j in range(i, 8):
                row, column = min(slots[i], slots[j]), max(slots[i], slots[j])
                if row >= 0:
                    front[row * width + column] -= block[(8 * i + j) * BATCH]
    return batch


@helper
def pass_up(tree: Tree, number: int, fronts: Pointer) -> None:
    """Add a box's rim to its parent's front, which the later half opens."""
    box = at(tree.boxes, number)
    parent = at(tree.boxes, box.parent)
    target, width, stride = at(fronts, parent.front), parent.width, box.width
    if number != box.parent + 1:
        for i in range(width):
            j = max(i - TALLEST + 1, 0)
            clear_row(at(target, i * width + j), width - j)
    rim = at(fronts, box.front + box.interior * (stride + 1))
    places, count = at(tree.places, box.first_row + box.interior), stride - box.interior
    start = 0
    while start < count:
        stop = end_of_run(places, start, count)
        for i in range(stop):
            j = max(i, start)
            row = at(target, places[i] * width + places[j])
            add_row(row, at(rim, i * stride + j), stop - j)
        start = stop


@helper
def end_of_run(places: Pointer, start: int, count: int) -> int:
    """Where the places cease to follow each other. A rim has a run for each side."""
    stop = start + 1
    while stop < count and places[stop] == places[stop - 1] + 1:
        stop += 1
    return stop


@helper
def _invert(
    source: Pointer,
    width: int,
    out: Pointer,
    stride: int,
    size: int,
    work: Pointer,
    counting: Pointer,
    squares: Pointer,
) -> None:
    """Write -A⁻¹ by symmetric Gauss-Jordan steps, from the upper triangle of A.

    `squares` receives the squared modulus of each step's pivot.
    """
    row, scaled = work, at(work, STEP)
    for i in range(size):
        for j in range(i, size):
            out[i * stride + j] = source[i * width + j]
    for k in range(size):
        pivot = out[k * stride + k]
        # The square is taken in double precision, where it cannot overflow.
        real, imaginary = np.float64(pivot.real), np.float64(pivot.imag)
        squares[k] = real * real + imaginary * imaginary
        norm = 1 / squares[k]
        scaled[0] = complex(-real * norm, imaginary * norm)
        factor = scaled[0]
        for j in range(size):
            row[j] = out[min(j, k) * stride + max(j, k)]
            scaled[j] = row[j] * factor
        product(
            (size, 1, size),
            (row, 1, 0),
            (scaled, counting, 0),
            (out, counting, stride),
            ADD_UPPER,
        )
        scaled[k] = factor
        for j in range(size):
            out[min(j, k) * stride + max(j, k)] = scaled[j]
    mirror(out, stride, size)


@helper
def mirror(matrix: Pointer, stride: int, size: int) -> None:
    """Fill the lower triangle from the upper."""
    for i in range(size):
        for j in range(i):
            matrix[i * stride + j] = matrix[j * stride + i]
