"""Products with a change of the matrix, for solutions that are known only on paths.

In a box that holds none of a group's sources, its solution follows from the rim:
u = E·u[rim], where E is a product of the multipliers M that the factors keep. So a
change dA of the matrix acts there through Eᵀ·dA·E, one matrix on the rim that serves
all groups, and that a pass up the tree builds from the children's. The transpose of
this is a pass down, which sums v·uᵀ over all groups on each rim and extends the sum
inwards. Each pass costs about two factorizations, however many groups there are.
"""

import numpy as np
from numpy.typing import NDArray

from .._support.typing import ComplexArray
from .blocks import BATCH, Terms
from .dissection import STEP, Box, Dissection, Tree, panel_start
from .elimination import assemble, end_of_run, mirror, pass_up
from .matrices import CellMatrix
from .native import ADD, ADD_UPPER, SET, Kernel, Pointer, at, copy_row, helper, product
from .paths import Paths
from .sweeps import Visits


def negated_currents(
    tree: Dissection, panels: NDArray, paths: Paths, change: CellMatrix, u: NDArray
) -> NDArray:
    """Right-hand sides on the paths that have there the solution of ``-change·u``."""
    terms = Terms.of(change.coefficients, change.patterns, u.dtype, change.extra)
    fronts, currents = np.empty(tree.scratch, u.dtype), np.zeros_like(u)
    work = np.empty(STEP * len(tree.tables.counting), u.dtype)
    visits = paths.leaves, paths.beside
    _pass_up(tree.tables, terms, panels, *visits, u, currents, fronts, work, u.shape[1])
    return currents


def correlation(
    tree: Dissection,
    panels: NDArray,
    paths: Paths,
    matrix: CellMatrix,
    u: NDArray,
    v: NDArray,
) -> ComplexArray:
    """`CellMatrix.correlate` of the whole solutions, summed over the groups."""
    # Untouched pages of np.zeros would each fault twice: when read, and when written.
    result = np.full(matrix.coefficients.shape, 0j)
    # The kernel writes where it would otherwise read the coefficients.
    terms = Terms.of(result, matrix.patterns, u.dtype)
    fronts, columns = np.empty(tree.scratch, u.dtype), u.shape[1]
    work = np.empty(2 * columns * len(tree.tables.counting), u.dtype)
    crossed = np.roll(np.arange(2 * columns, dtype=np.int32), columns)
    visits = paths.leaves, paths.beside
    _pass_down(
        tree.tables, terms, panels, *visits, u, v, crossed, fronts, work, columns
    )
    return result


@Kernel
def _pass_up(
    tree: Tree,
    change: Terms,
    panels: Pointer,
    leaves: Visits,
    beside: Visits,
    u: Pointer,
    currents: Pointer,
    fronts: Pointer,
    work: Pointer,
    columns: int,
) -> None:
    counting, batch, vectors = tree.counting, -BATCH, (u, currents, columns)
    leaf, side = leaves.size - 1, beside.size - 1
    for number in range(tree.size - 1, -1, -1):
        box = at(tree.boxes, number)
        front, width = at(fronts, box.front), box.width
        if box.cells:
            batch = assemble(tree, change, box, front, batch)
        leaf = _apply(front, width, width, number, leaves, leaf, vectors)
        for done in range(0, box.interior, STEP):
            size, length = min(STEP, box.interior - done), width - done
            rest = length - size
            pivots = at(front, done * (width + 1))
            start = at(panels, box.panel + panel_start(done, width) + size)
            coupling, multipliers = at(pivots, size), (start, counting, length)
            # R + Mᵀ·(C + P·M) + Cᵀ·M
            mirror(pivots, width, size)
            for i in range(size):
                copy_row(at(work, i * rest), at(coupling, i * width), rest)
            total = work, counting, rest
            product((size, size, rest), (pivots, width, 1), multipliers, total, ADD)
            shape = rest, size, rest
            rim = at(coupling, size * width), counting, width
            product(shape, (start, 1, length), total, rim, ADD_UPPER)
            product(shape, (coupling, 1, width), multipliers, rim, ADD_UPPER)
        corner, count = at(front, box.interior * (width + 1)), width - box.interior
        side = _apply(corner, width, count, number, beside, side, vectors)
        if number:
            pass_up(tree, number, fronts)


@helper
def _apply(
    matrix: Pointer,
    stride: int,
    size: int,
    box: int,
    visits: Visits,
    visit: int,
    vectors: tuple,
) -> int:
    """Add matrix·u for each visit to the box, from `visit` down; return the next."""
    u, out, columns = vectors
    if visit >= 0 and visits.boxes[visit] == box:
        mirror(matrix, stride, size)
    while visit >= 0 and visits.boxes[visit] == box:
        rows = at(visits.rows, visits.starts[visit])
        product(
            (size, size, columns),
            (matrix, stride, 1),
            (u, rows, columns),
            (out, rows, columns),
            ADD,
        )
        visit -= 1
    return visit


@Kernel
def _pass_down(
    tree: Tree,
    result: Terms,
    panels: Pointer,
    leaves: Visits,
    beside: Visits,
    u: Pointer,
    v: Pointer,
    crossed: Pointer,
    fronts: Pointer,
    work: Pointer,
    columns: int,
) -> None:
    """A front holds the sum of v·uᵀ + u·vᵀ, in both triangles."""
    counting, leaf, side = tree.counting, 0, 0
    vectors = u, v, columns, work, crossed, counting
    for number in range(tree.size):
        box = at(tree.boxes, number)
        front, width = at(fronts, box.front), box.width
        corner, count = at(front, box.interior * (width + 1)), width - box.interior
        places = at(tree.places, box.first_row + box.interior)
        parent, start = at(tree.boxes, max(box.parent, 0)), 0
        while start < count:
            stop = end_of_run(places, start, count)
            for i in range(count):
                row = parent.front + places[i] * parent.width + places[start]
                copy_row(at(corner, i * width + start), at(fronts, row), stop - start)
            start = stop
        side = _add_outer(corner, width, count, number, beside, side, vectors)
        for done in range((box.interior - 1) // STEP * STEP, -1, -STEP):
            size, length = min(STEP, box.interior - done), width - done
            rest = length - size
            pivots = at(front, done * (width + 1))
            right, below = at(pivots, size), at(pivots, size * width)
            panel = at(panels, box.panel + panel_start(done, width))
            multipliers = at(panel, size), length, 1
            rim, target = (at(below, size), counting, width), (right, counting, width)
            product((size, rest, rest), multipliers, rim, target, SET)
            for j in range(rest):
                for i in range(size):
                    below[j * width + i] = right[i * width + j]
            rim, target = (below, counting, width), (pivots, counting, width)
            product((size, rest, size), multipliers, rim, target, SET)
        if box.cells:
            leaf = _add_outer(front, width, width, number, leaves, leaf, vectors)
            _read_cells(tree, result, box, front)


@helper
def _add_outer(
    matrix: Pointer,
    stride: int,
    size: int,
    box: int,
    visits: Visits,
    first: int,
    vectors: tuple,
) -> int:
    """Add v·uᵀ + u·vᵀ for each visit to the box, from `first` on; return the next."""
    u, v, columns, turned, crossed, counting = vectors
    visit = first
    while visit < visits.size and visits.boxes[visit] == box:
        rows = at(visits.rows, visits.starts[visit])
        for i in range(size):
            of_u, of_v = at(u, rows[i] * columns), at(v, rows[i] * columns)
            for j in range(columns):
                turned[j * size + i] = of_u[j]
                turned[(columns + j) * size + i] = of_v[j]
        product(
            (size, 2 * columns, size),
            (turned, 1, size),
            (turned, crossed, size),
            (matrix, counting, stride),
            ADD_UPPER,
        )
        visit += 1
    if visit > first:
        mirror(matrix, stride, size)
    return visit


@helper
def _read_cells(tree: Tree, result: Terms, leaf: Box, front: Pointer) -> None:
    """Add half the sum of each pattern's entries times the front's to its term."""
    starts, terms, values = result.starts, result.terms, result.values
    for cell in range(leaf.first_cell, leaf.first_cell + leaf.cells):
        slots = at(tree.slots, 8 * cell)
        out = at(result.coefficients, tree.cells[cell] * result.width)
        for i in range(8):
            for j in range(i, 8):
                if min(slots[i], slots[j]) >= 0:
                    value = front[slots[i] * leaf.width + slots[j]]
                    share = value * (0.5 if i == j else 1.0)
                    for n in range(starts[8 * i + j], starts[8 * i + j + 1]):
                        out[terms[n]] += values[n] * share
