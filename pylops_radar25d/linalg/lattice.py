"""Unknowns on the nodes and edges of a rectangle of cells."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._support.typing import BoolArray, IntArray

# A point of the lattice has doubled coordinates: nodes are (even, even), edges along
# x are (odd, even) and edges along z are (even, odd).
X_EDGE, NODE, Z_EDGE = range(3)
# The eight unknowns of a cell: two edges along x, four nodes, two edges along z.
CELL_POINTS = np.array([(1, 0), (1, 2), (0, 0), (0, 2), (2, 0), (2, 2), (0, 1), (2, 1)])


class Lattice:
    """The numbering of the unknowns of nx by nz cells.

    A vector reshapes to (nx + 1, nz + 1, 3): each node with the edge along x before
    it in memory and the edge along z after it. Entries on or beyond the rim are not
    free: they stay zero.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self.size = 3 * (shape[0] + 1) * (shape[1] + 1)

    def number(self, points: IntArray) -> IntArray:
        """The entries of points given as (..., 2) doubled coordinates."""
        x, z = points[..., 0], points[..., 1]
        return 3 * ((x >> 1) * (self.shape[1] + 1) + (z >> 1)) + 1 - (x & 1) + (z & 1)

    @cached_property
    def points(self) -> IntArray:
        """The doubled coordinates of every entry, (size, 2)."""
        nodes = 2 * np.indices(np.add(self.shape, 1).tolist()).reshape(2, -1, 1).T
        return (nodes.swapaxes(0, 1) + np.array([(1, 0), (0, 0), (0, 1)])).reshape(
            -1, 2
        )

    @cached_property
    def free(self) -> BoolArray:
        """Which entries are unknowns, (size,)."""
        free = np.ones((self.shape[0] + 1, self.shape[1] + 1, 3), dtype=bool)
        free[-1] = free[:, -1] = False
        free[0, :, [NODE, Z_EDGE]] = free[:, 0, [X_EDGE, NODE]] = False
        return free.ravel()

    @cached_property
    def fixed(self) -> IntArray:
        """The entries that are not free."""
        return np.flatnonzero(~self.free)

    @cached_property
    def cell_entries(self) -> NDArray[np.int32]:
        """The entries of each cell's unknowns, (nx, nz, 8)."""
        x, z = np.indices(self.shape, sparse=True)
        corners = 3 * (x * (self.shape[1] + 1) + z)
        return np.add(corners[..., None], self.number(CELL_POINTS), dtype=np.int32)

    def checked(self, vectors: NDArray) -> NDArray:
        """The `vectors`, if they are (size, n). The kernels would not notice."""
        if vectors.ndim != 2 or len(vectors) != self.size:
            raise ValueError(f"{vectors.shape} are no vectors of {self.size} entries")
        return vectors
