"""The cells' 8 by 8 blocks, formed a batch at a time with the cells along a vector."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._support.typing import ComplexArray, IntArray
from .dissection import Indices
from .native import ADD, SET, Kernel, Pointer, at, copy_row, helper, product

# Cells in a batch. Its blocks take 32 kB, and stay in the first or second cache.
BATCH = 32


class Terms(NamedTuple):
    """A cell matrix as the kernels take it: `coefficients` are (`cells`, `width`).

    Most of a pattern is zero. Entry e of the upper triangle sums the `values` from
    `starts[e]` to `starts[e + 1]`, each times the coefficient that `terms` names.
    Cell c also takes the blocks of `extras` from `extra[c]` to `extra[c + 1]`.
    `work` has a row for each entry of a block and each term, and a column for each cell
    of a batch.
    """

    cells: int
    width: int
    coefficients: ComplexArray
    starts: Indices
    terms: Indices
    values: NDArray
    extra: IntArray
    extras: NDArray
    work: NDArray

    @classmethod
    def of(
        cls,
        coefficients: ComplexArray,
        patterns: ComplexArray,
        dtype: DTypeLike,
        extra: tuple[IntArray, ComplexArray] | None = None,
    ) -> "Terms":
        upper = np.triu(patterns).reshape(-1, 64).T
        entries, terms = np.nonzero(upper)
        cells, blocks = extra or (np.zeros(0, dtype=int), np.zeros((0, 8, 8)))
        counts = np.bincount(cells, minlength=coefficients[..., 0].size)
        return cls(
            len(counts),
            len(patterns),
            np.require(coefficients, complex, ["C", "A"]),
            np.searchsorted(entries, np.arange(65)).astype(np.int32),
            terms.astype(np.int32),
            upper[entries, terms].astype(dtype),
            np.append(0, counts.cumsum()),
            np.ascontiguousarray(blocks[np.argsort(cells, kind="stable")], dtype),
            np.zeros((64 + len(patterns), BATCH), dtype),
        )


@helper
def form_blocks(matrix: Terms, cells: Pointer, count: int, counting: Pointer) -> None:
    """Write the upper triangles of `count` cells to the first rows of `matrix.work`."""
    terms, starts, blocks = matrix.width, matrix.starts, matrix.work
    turned = at(blocks, 64 * BATCH)
    for cell in range(count):
        source = at(matrix.coefficients, cells[cell] * terms)
        for term in range(terms):
            turned[term * BATCH + cell] = source[term]
    for i in range(8):
        for entry in range(8 * i + i, 8 * i + 8):
            start = starts[entry]
            product(
                (1, starts[entry + 1] - start, count),
                (at(matrix.values, start), 0, 1),
                (turned, at(matrix.terms, start), BATCH),
                (at(blocks, entry * BATCH), counting, BATCH),
                SET,
            )
    for cell in range(count):
        for extra in range(matrix.extra[cells[cell]], matrix.extra[cells[cell] + 1]):
            for i in range(8):
                for entry in range(8 * i + i, 8 * i + 8):
                    blocks[entry * BATCH + cell] += matrix.extras[64 * extra + entry]


@Kernel
def add_products(
    matrix: Terms,
    entries: Pointer,
    counting: Pointer,
    x: Pointer,
    y: Pointer,
    columns: int,
) -> None:
    """Add the matrix times `x` to `y`. `entries` are those of the cells, (cells, 8)."""
    blocks = matrix.work
    for first in range(0, matrix.cells, BATCH):
        count = min(BATCH, matrix.cells - first)
        form_blocks(matrix, at(counting, first), count, counting)
        for i in range(8):
            for j in range(i):
                lower, upper = (8 * i + j) * BATCH, (8 * j + i) * BATCH
                copy_row(at(blocks, lower), at(blocks, upper), BATCH)
        for cell in range(count):
            rows = at(entries, 8 * (first + cell))
            product(
                (8, 8, columns),
                (at(blocks, cell), 8 * BATCH, BATCH),
                (x, rows, columns),
                (y, rows, columns),
                ADD,
            )
