"""The bars and pipes that are added to a matrix, and the room that they take."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._support.typing import ComplexArray, FloatArray, IntArray
from ..medium import Medium
from ..medium.cells import ground_of, outlines_of, pipes_of
from ..medium.waves import wavenumbers
from .bars import Bar
from .containing_cells import margins_for
from .pipes import BOX_CELLS, Pipe
from .rings import highest_order

# A bar's splines reach so many nodes for each cell of its outline.
_NODES_PER_CELL = 5
# Two offsets and two complex numbers are held for each pair of those nodes.
_BYTES_PER_PAIR = 48
# A pipe's rows hold a complex number and an index for each component, node and mode.
_BYTES_PER_WEIGHT = 3 * 24
# The transforms and the fields from which they are made take so many times as much.
_WORK_PER_WEIGHT = 8


def low_rank_terms(
    bodies: Sequence[Bar | Pipe], ky: complex
) -> tuple[sparse.csr_array, Sequence[ComplexArray]]:
    """W and the blocks of D in the matrix A + Wᵀ·D⁻¹·W, for ky in radians to a cell."""
    rows, blocks = zip(*(body.at(ky) for body in bodies), strict=True)
    return sparse.vstack(rows, format="csr"), blocks


def margins_for_round_bodies(*media: Medium | None) -> IntArray:
    """The ordinary cells that the splines of their bodies need around the grid."""
    margins = np.zeros((2, 2), dtype=np.intp)
    for medium in filter(None, media):
        if len(circles := np.vstack(_circles(medium))):
            centres, radii = circles[:, :2], circles[:, 2:]
            cells = np.vstack([centres - radii, centres + radii]).astype(np.intp)
            margins = np.maximum(margins, margins_for(medium.grid, cells))
    return margins


def bytes_of_round_bodies(
    medium: Medium, frequency: float, damping: float
) -> tuple[int, int]:
    """What they add to the factors of one wavenumber, and to making them."""
    bars, pipes = (circles[:, 2] for circles in _circles(medium))
    if not len(bars) and not len(pipes):
        return 0, 0
    k = (
        np.abs(wavenumbers(ground_of(medium), frequency, damping)).max()
        * medium.grid.spacing
    )
    modes = np.array([4 * highest_order(k, radius) + 2 for radius in (*pipes, *bars)])
    rows = _BYTES_PER_WEIGHT * modes[: len(pipes)] * (2 * (pipes + BOX_CELLS) + 1) ** 2
    nodes = 16 + _NODES_PER_CELL * 2 * np.pi * bars
    work = np.append(_BYTES_PER_PAIR * nodes**2, _WORK_PER_WEIGHT * rows)
    return int(16 * modes.sum() ** 2 + rows.sum()), int(work.max() + rows.sum())


def _circles(medium: Medium) -> tuple[FloatArray, FloatArray]:
    """The bars and the pipes, each (n, 3)."""
    outlines, pipes, none = outlines_of(medium), pipes_of(medium), np.zeros((0, 3))
    return outlines.bars[:, :3] if outlines else none, pipes.outer if pipes else none
