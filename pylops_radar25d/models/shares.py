"""How much of a cell each part fills, from what shows at many points in it."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from .._support.typing import FloatArray, IntArray

# What shows at points, (n, 2), in cells from the grid's origin, given their flat cells.
PartsAt = Callable[[FloatArray, IntArray], IntArray]

# Cells that are sampled at once, which bounds the memory.
_BLOCK = 256


def sampled_shares(
    cells: IntArray, shape: tuple[int, int], count: int, parts_at: PartsAt
) -> csr_array:
    """The shares of `count` parts, (nx·nz, count), in these flat `cells` only."""
    samples, keys, shares = _sample_points(), [], []
    for block in np.split(cells, range(_BLOCK, len(cells), _BLOCK)):
        corners = np.column_stack(np.unravel_index(block, shape))
        at = block.repeat(len(samples))
        found = parts_at((corners[:, None] + samples).reshape(-1, 2), at)
        present, hits = np.unique(at * count + found, return_counts=True)
        keys.append(present)
        shares.append(hits / len(samples))
    places = np.divmod(np.concatenate(keys), count)
    return csr_array((np.concatenate(shares), places), (shape[0] * shape[1], count))


def runs(counts: IntArray) -> tuple[IntArray, IntArray]:
    """For runs of these lengths laid end to end: each item's run, and place in it."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def _sample_points() -> FloatArray:
    """1000 points in the unit square, which place a level boundary to 0.1 %.

    They are a lattice of 250 in one quadrant, no two in a row or a column, and its
    mirror images. Of all multipliers, 67 spreads the lattice most evenly.
    """
    i = np.arange(250)
    quadrant = (np.column_stack([i, 67 * i % 250]) + 0.5) / 500
    mirrors = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    return 0.5 + (mirrors[:, None] * quadrant).reshape(-1, 2)
