"""The user's grid with the cells that are added around it."""

import numpy as np
from numpy.typing import NDArray

from .._typing import ComplexArray, IntArray
from ..grid import Grid
from ..linalg.lattice import Lattice
from .absorbing import Layer


class Mesh:
    """A grid, then `margins` of ordinary cells, then an absorbing `layer`.

    `margins` is ((left, right), (top, bottom)), and `mass` is the weight w in the
    ordinary cells. `widths` and `masses` hold H and w along x and along z.
    """

    def __init__(
        self, grid: Grid, margins: IntArray, layer: Layer, mass: float
    ) -> None:
        self.grid, self.margins = grid, margins
        self.padding = margins + len(layer[0])
        counts = np.add(grid.shape, margins.sum(axis=1))
        self.widths = [_surround(np.full(n, grid.spacing), layer[0]) for n in counts]
        self.masses = [_surround(np.full(n, mass), layer[1]) for n in counts]
        self.shape = len(self.widths[0]), len(self.widths[1])
        self.lattice = Lattice(self.shape)

    def extend(self, values: NDArray) -> NDArray:
        """Continue the edge cells of (nx, nz, ...) values over the whole mesh."""
        for axis, (before, after) in enumerate(self.padding):
            cells = np.arange(-before, self.grid.shape[axis] + after)
            values = values.take(cells, axis, mode="clip")
        return values

    def fold(self, values: NDArray) -> NDArray:
        """The transpose of `extend`: add the outer cells to the edge cells."""
        for axis, (before, _) in enumerate(self.padding):
            starts = np.append(0, before + np.arange(1, self.grid.shape[axis]))
            values = np.add.reduceat(values, starts, axis)
        return values


def _surround(inner: NDArray, outer: ComplexArray) -> ComplexArray:
    return np.concatenate([outer[::-1], inner, outer])
