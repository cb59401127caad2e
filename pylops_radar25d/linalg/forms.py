"""Each cell's share of bilinear forms, for many pairs of vectors at once."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._support.typing import IntArray
from .matrices import CellMatrix

Single = NDArray[np.complex64]

# Right columns whose pairs are taken from one dense table.
_TILE = 16


def add_cell_forms(
    matrices: Sequence[CellMatrix],
    left: Sequence[Single],
    right: Sequence[Single],
    pairs: IntArray,
    transposed: bool,
    out: Single,
) -> None:
    """Add each cell's share of ``Σ leftᵀ · matrix · right`` to `out`, (nx, nz, n).

    The `matrices` differ in their patterns only, and each has its own `left` and
    `right` vectors: (matrices, size, columns). `pairs`, (2, n), are a left and a right
    column each, sorted by the right one. In one cell the whole sum is one product, of
    columns by (matrices × unknowns) with (matrices × unknowns) by columns.
    """
    first, count = matrices[0], len(matrices)
    lattice, tiles = first.lattice, list(_tiles(pairs))
    nz = lattice.shape[1]
    for part in first.parts:
        sides = [left, right]
        if part.mixing is not None:
            mixing = part.mixing.T.astype(out.dtype)
            sides[transposed] = [mixing @ v for v in sides[transposed]]
        patterns = np.stack([matrix.patterns[part.terms] for matrix in matrices], 1)
        patterns = patterns.reshape(-1, count * 64).astype(out.dtype)
        for x, entries in enumerate(lattice.cell_entries):
            blocks = first.coefficients[x][:, part.terms].astype(out.dtype) @ patterns
            a, b = (np.stack([v.take(entries, 0) for v in side], 1) for side in sides)
            a = a.reshape(nz, 8 * count, -1)
            b = (blocks.reshape(nz, count, 8, 8) @ b).reshape(nz, 8 * count, -1)
            for members, lefts, rights, places in tiles:
                table = b[:, :, rights].swapaxes(1, 2) @ a[:, :, lefts]
                out[x, :, members] += table.reshape(nz, -1).take(places, 1)


def _tiles(pairs: IntArray) -> Iterator[tuple[slice, slice, slice, IntArray]]:
    """Runs of pairs, the columns that they span, and their places in that table."""
    edges = np.flatnonzero(np.diff(pairs[1] // _TILE, prepend=-1, append=-1))
    for start, stop in pairwise(edges):
        run = pairs[:, start:stop]
        low, high = run.min(axis=1), run.max(axis=1) + 1
        places = (run[1] - low[1]) * (high[0] - low[0]) + run[0] - low[0]
        yield slice(start, stop), slice(low[0], high[0]), slice(low[1], high[1]), places
