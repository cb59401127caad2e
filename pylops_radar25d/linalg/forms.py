"""Each cell's share of bilinear forms, for many pairs of vectors at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.typing import ComplexArray, IntArray
from .compiling import Kernel
from .dissection import Indices
from .matrices import CellMatrix
from .products import SET, product
from .simd import TALLEST, at, copy_row

Single = NDArray[np.complex64]

# The most matrices whose forms are summed in one product.
AT_ONCE = 6
# Right columns whose pairs come from one product.
_TILE = TALLEST


class Pairs(NamedTuple):
    """Pairs of a left and a right column, each of which adds to one of some `sums`.

    Those from `starts[t]` to `starts[t + 1]` have the right columns of tile t, and left
    ones from `spans[t, 0]` up to `spans[t, 1]`. `places` are theirs in its table.
    """

    starts: IntArray
    spans: IntArray
    places: IntArray
    sums: IntArray
    weights: Single

    @classmethod
    def of(
        cls, left: IntArray, right: IntArray, sums: IntArray, weights: ComplexArray
    ) -> "Pairs":
        order = np.argsort(right, kind="stable")
        left, (tile, row) = left[order], np.divmod(right[order], _TILE)
        starts = np.searchsorted(tile, np.arange(tile[-1] + 2))
        spans = np.zeros((tile[-1] + 1, 2), np.intp)
        filled = np.unique(tile)
        spans[filled, 0] = np.minimum.reduceat(left, starts[filled])
        spans[filled, 1] = np.maximum.reduceat(left, starts[filled]) + 1
        places = row * (spans[tile, 1] - spans[tile, 0]) + left - spans[tile, 0]
        return cls(
            starts, spans, places, sums[order], weights[order].astype(np.complex64)
        )


def add_cell_forms(
    matrices: Sequence[CellMatrix],
    left: Sequence[Single],
    right: Sequence[Single],
    pairs: Pairs,
    transposed: bool,
    rows: IntArray,
    out: Single,
) -> None:
    """Add each cell's share of ``Σ leftᵀ · matrix · right`` to its row of `out`.

    The `matrices` differ in their patterns only, and each has its own `left` and
    `right` vectors, (size, columns). `rows` are (nx, nz), and `out` is (rows, sums).
    """
    first, count = matrices[0], len(matrices)
    lattice, width, height = first.lattice, left[0].shape[1], right[0].shape[1]
    if (
        pairs.spans.max() > width
        or (len(pairs.spans) - 1) * _TILE >= height
        or (np.array([rows.max(), pairs.sums.max()]) >= out.shape).any()
    ):
        raise ValueError("the pairs lie beyond the vectors or the sums")
    counting = np.arange(8 * AT_ONCE, dtype=np.int32)
    work = tuple(np.empty((8 * AT_ONCE, n), out.dtype) for n in (width, height, width))
    for part in first.parts:
        sides = [left, right]
        if part.mixing is not None:
            mixing = part.mixing.T.astype(out.dtype)
            sides[transposed] = [mixing @ v for v in sides[transposed]]
        # Tuples of one length share one compiled kernel.
        a, b = (
            tuple(np.require(lattice.checked(v), out.dtype, ["C", "W"]) for v in side)
            for side in sides
        )
        a, b = ((side * AT_ONCE)[:AT_ONCE] for side in (a, b))
        patterns = np.stack([matrix.patterns[part.terms] for matrix in matrices], 1)
        patterns = patterns.reshape(-1, count * 64).astype(out.dtype)
        for x, entries in enumerate(lattice.cell_entries):
            blocks = first.coefficients[x][:, part.terms].astype(out.dtype) @ patterns
            _add_forms(blocks, entries, a, b, pairs, counting, work, rows[x], out)


@Kernel
def _add_forms(
    blocks: Single,
    entries: Indices,
    left: tuple[Single, ...],
    right: tuple[Single, ...],
    pairs: Pairs,
    counting: Indices,
    work: tuple[Single, ...],
    rows: IntArray,
    out: Single,
) -> None:
    """In one cell the whole sum is one product, over its unknowns in all matrices."""
    depth, width, height = blocks.shape[1] // 8, left[0].shape[1], right[0].shape[1]
    gathered, scattered, table = at(work[0], 0), at(work[1], 0), at(work[2], 0)
    order, places, sums = at(counting, 0), at(pairs.places, 0), at(pairs.sums, 0)
    weights = at(pairs.weights, 0)
    for cell in range(len(entries)):
        own = at(entries, 8 * cell)
        for done in range(0, depth, 8):
            vectors = at(left[done // 8], 0)
            for i in range(8):
                row = at(gathered, (done + i) * width)
                copy_row(row, at(vectors, own[i] * width), width)
            product(
                (8, 8, height),
                (at(blocks, 8 * (cell * depth + done)), 8, 1),
                (at(right[done // 8], 0), own, height),
                (at(scattered, done * height), order, height),
                SET,
            )
        totals = at(out, rows[cell] * out.shape[1])
        for tile in range(len(pairs.spans)):
            low, span = (
                pairs.spans[tile, 0],
                pairs.spans[tile, 1] - pairs.spans[tile, 0],
            )
            product(
                (min(_TILE, height - tile * _TILE), depth, span),
                (at(scattered, tile * _TILE), 1, height),
                (at(gathered, low), order, width),
                (table, order, span),
                SET,
            )
            for pair in range(pairs.starts[tile], pairs.starts[tile + 1]):
                totals[sums[pair]] += weights[pair] * table[places[pair]]
