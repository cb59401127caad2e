"""The cells' 8 by 8 blocks, formed a batch at a time with the cells along a vector."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._support.typing import ComplexArray, IntArray
from .compiling import Kernel, helper
from .dissection import Indices
from .products import ADD, SET, product
from .simd import Pointer, at, copy_row

# Cells in a batch. Its blocks take 32 kB, and stay in the first or second cache.
BATCH = 32
_UPPER = np.flatnonzero(np.triu(np.ones((8, 8))))


class Terms(NamedTuple):
    """A cell matrix as the kernels take it: `coefficients` are (cells, terms).

    Most of a pattern is zero. Entry e of the upper triangle sums the `values` from
    `starts[e]` to `starts[e + 1]`, each times the coefficient that `terms` names.
    A cell's `extra` is the row of `extras` that is added to its block, if not zero.
    `work` has a row for each entry of a block and each term, and a column for each cell
    of a batch.
    """

    coefficients: ComplexArray
    starts: Indices
    terms: Indices
    values: NDArray
    extra: Indices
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
        rows = np.zeros(coefficients[..., 0].size, dtype=np.int32)
        rows[cells] = np.arange(1, len(cells) + 1)
        extras = np.zeros((len(cells) + 1, 64), dtype)
        np.add.at(extras, rows[cells], blocks.reshape(-1, 64))
        return cls(
            np.require(coefficients, complex, ["C", "W"]).reshape(-1, len(patterns)),
            np.searchsorted(entries, np.arange(65)).astype(np.int32),
            terms.astype(np.int32),
            upper[entries, terms].astype(dtype),
            rows,
            extras,
            np.zeros((64 + len(patterns), BATCH), dtype),
        )


@helper
def form_blocks(matrix: Terms, cells: Pointer, count: int, counting: Pointer) -> None:
    """Write the upper triangles of `count` cells to the first rows of `matrix.work`."""
    terms, turned = matrix.coefficients.shape[1], at(matrix.work, 64 * BATCH)
    starts = at(matrix.starts, 0)
    for cell in range(count):
        source = at(matrix.coefficients, cells[cell] * terms)
        for term in range(terms):
            turned[term * BATCH + cell] = source[term]
    for entry in _UPPER:
        start = starts[entry]
        product(
            (1, starts[entry + 1] - start, count),
            (at(matrix.values, start), 0, 1),
            (turned, at(matrix.terms, start), BATCH),
            (at(matrix.work, entry * BATCH), counting, BATCH),
            SET,
        )
    blocks = at(matrix.work, 0)
    for cell in range(count):
        row = matrix.extra[cells[cell]]
        if row:
            for entry in _UPPER:
                blocks[entry * BATCH + cell] += matrix.extras[row, entry]


@Kernel
def add_products(
    matrix: Terms, entries: Indices, counting: Indices, x: NDArray, y: NDArray
) -> None:
    """Add the matrix times `x` to `y`. `entries` are those of the cells, (cells, 8)."""
    blocks, columns = at(matrix.work, 0), x.shape[1]
    for first in range(0, len(entries), BATCH):
        count = min(BATCH, len(entries) - first)
        form_blocks(matrix, at(counting, first), count, at(counting, 0))
        for i in range(8):
            for j in range(i):
                lower, upper = (8 * i + j) * BATCH, (8 * j + i) * BATCH
                copy_row(at(blocks, lower), at(blocks, upper), BATCH)
        for cell in range(count):
            rows = at(entries, 8 * (first + cell))
            product(
                (8, 8, columns),
                (at(blocks, cell), 8 * BATCH, BATCH),
                (at(x, 0), rows, columns),
                (at(y, 0), rows, columns),
                ADD,
            )
