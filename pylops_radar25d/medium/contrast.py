"""Where two media on one grid differ."""

from itertools import zip_longest

import numpy as np

from .._support.typing import BoolArray, FloatArray
from .cells import Medium, cuts_of, outlines_of, pipes_of, properties, resolved_of
from .outlines import cells_within
from .relaxations import Debye


def differing(medium: Medium, other: Medium, share: float = 0) -> BoolArray:
    """The cells in which any value differs by more than this `share`, (nx, nz)."""
    shape = medium.grid.shape
    moved = np.abs(boundaries(medium) - boundaries(other)) > share
    medium, other = resolved_of(medium), resolved_of(other)

    def differ(a: FloatArray, b: FloatArray) -> BoolArray:
        apart = np.abs(a - b) > share * np.maximum(np.abs(a), np.abs(b))
        return np.logical_or.reduce(np.broadcast_to(apart, (3, *shape)))

    cells = np.zeros(shape, dtype=bool)
    for name, values in properties(medium).items():
        cells |= differ(values, getattr(other, name))
    for a, b in zip_longest(
        medium.relaxations, other.relaxations, fillvalue=Debye(0, 1)
    ):
        cells |= differ(a.delta_eps, b.delta_eps)
        cells |= (differ(a.tau, b.tau) | differ(a.alpha, b.alpha)) & (a.delta_eps > 0)
    return cells | moved.any(axis=0)


def boundaries(medium: Medium) -> FloatArray:
    """Numbers that tell apart the boundaries within each cell, (10, nx, nz)."""
    marks = np.zeros((10, np.prod(medium.grid.shape)))
    cuts, outlines = cuts_of(resolved_of(medium)), outlines_of(medium)
    if cuts is not None:
        offsets = np.where(np.isfinite(cuts.offsets), cuts.offsets, 0)
        sums = [*cuts.normals.T, offsets.sum(axis=1), (offsets**2).sum(axis=1)]
        marks[:4, cuts.cells] = cuts.strength * np.array(sums)
    for bar in [] if outlines is None else outlines.bars:
        marks[4:, cells_within(bar, medium.grid.shape)] += bar[:, None]
    if (pipes := pipes_of(medium)) is not None:
        # A thin pipe may leave no trace in the values of its cell.
        values = np.array([*properties(pipes.materials).values()]).reshape(
            3, -1, len(pipes.circles)
        )[:, 0]
        for layers in pipes.layers:
            rows = np.hstack([pipes.circles[layers], values.T[layers]])
            rows[:, 3:] -= rows[-1, 3:]
            for row in rows[:-1][rows[:-1, 3:].any(axis=1)]:
                marks[4:, cells_within(row, medium.grid.shape)] += row[:, None]
    return marks.reshape(-1, *medium.grid.shape)
