"""The field at any point as a weighted sum of unknowns.

The weights are products of Lagrange polynomials on a box of up to five by five cells.
The box stays on the point's side of any sharp contrast, where the field has a kink or
a jump, and out of the absorbing cells.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse

from .._support.typing import BoolArray, FloatArray, IntArray
from ..grid import Grid
from ..medium import Medium
from .mesh import Mesh

_CELLS = 5
# A point this close to a grid line, in cells, is on it despite rounding.
ON_LINE = 1e-6
# A relative step between two cells is always sharp above the first value, and never
# below the second. Between them it is sharp if it stands out from the steps nearby.
_ALWAYS_SHARP, _NEVER_SHARP, _STANDS_OUT = 0.4, 0.005, 4

# _LAGRANGE[n][power, point]: the polynomials through the points 0, 1, ..., n - 1.
_LAGRANGE = np.zeros((_CELLS + 2, _CELLS + 1, _CELLS + 1))
for _n in range(1, _CELLS + 2):
    _LAGRANGE[_n, :_n, :_n] = np.linalg.inv(np.vander(np.arange(_n), increasing=True))


def locate(grid: Grid, points: FloatArray) -> tuple[IntArray, FloatArray]:
    """The cells that hold (n, 2) points, and the points' coordinates in cells."""
    position = (points - grid.origin) / grid.spacing
    cells = np.floor(position + ON_LINE).astype(np.intp)
    return np.clip(cells, 0, np.subtract(grid.shape, 1)), position


def margins_for(grid: Grid, points: FloatArray) -> IntArray:
    """How many ordinary cells to add on each side, so that boxes can be centred."""
    cells, _ = locate(grid, points)
    room = np.stack([cells.min(axis=0), grid.shape - cells.max(axis=0) - 1], axis=1)
    return np.maximum(_CELLS // 2 - room, 0)


class Sampler:
    """Weights on `mesh` that respect the contrasts of `medium` at one frequency."""

    def __init__(
        self,
        mesh: Mesh,
        medium: Medium,
        frequency: float,
        damping: float,
        corrected: bool,
    ) -> None:
        self.mesh = mesh
        # On nodes the compact scheme's unknowns lack (h²/24)·∂² of the field.
        self._curvature = corrected / 24
        permittivity = medium.complex_permittivity(frequency, damping)
        if permittivity.strides[0] == 0:
            permittivity = permittivity[:1]
        values = [*permittivity, *medium.mu_r.reshape(-1, *medium.grid.shape)]
        # Running counts of the sharp edges that follow each cell along x and along z.
        self._counts = []
        for axis in range(2):
            sharp = np.pad(_sharp(values, axis), mesh.margins, mode="edge")
            np.moveaxis(sharp, axis, 0)[: mesh.margins[axis, 0]] = False
            self._counts.append(np.pad(sharp, (1, 0)).cumsum(axis=0).cumsum(axis=1))

    def weights(self, points: FloatArray) -> list[sparse.csr_array]:
        """Rows that give Ex, u and Ez at (n, 2) points: three of (n, entries)."""
        mesh = self.mesh
        cells, position = locate(mesh.grid, points)
        low, high = self._boxes(cells + mesh.margins[:, 0])
        position = position + mesh.margins[:, 0] - low
        first = 2 * (low + (mesh.padding - mesh.margins)[:, 0])
        on_nodes = _lagrange(position, high - low + 1, self._curvature)
        on_cells = _lagrange(position - 0.5, high - low, 0)
        steps = 2 * np.moveaxis(np.indices((_CELLS + 1,) * 2), 0, 2)
        corners = mesh.lattice.number(first)[:, None, None] - 1
        rows = []
        for x, z, offset in (
            (on_cells, on_nodes, (1, 0)),
            (on_nodes, on_nodes, (0, 0)),
            (on_nodes, on_cells, (0, 1)),
        ):
            weights = x[:, 0, :, None] * z[:, 1, None, :]
            used = np.abs(weights) > 1e-13
            entries = (corners + mesh.lattice.number(steps + offset))[used]
            starts = np.append(0, used.sum(axis=(1, 2)).cumsum())
            shape = len(points), mesh.lattice.size
            rows.append(sparse.csr_array((weights[used], entries, starts), shape=shape))
        return rows

    def _boxes(self, cells: IntArray) -> tuple[IntArray, IntArray]:
        """Grow a box of cells [low, high) around each cell, one side at a time."""
        box = np.stack([cells, cells + 1])
        limit = np.subtract(self._counts[0].shape, 1)
        for _ in range(_CELLS - 1):
            for end, axis in np.ndindex(2, 2):
                growing = np.flatnonzero(box[1, :, axis] - box[0, :, axis] < _CELLS)
                if growing.size:
                    trial = box[:, growing]
                    trial[end, :, axis] += 2 * end - 1
                    trial = np.minimum(np.maximum(trial, 0), limit)
                    smooth = self._is_smooth(*trial[0].T, *trial[1].T)
                    box[:, growing[smooth]] = trial[:, smooth]
        return box[0], box[1]

    def _is_smooth(
        self, x0: IntArray, z0: IntArray, x1: IntArray, z1: IntArray
    ) -> NDArray:
        def total(counts: IntArray, x: IntArray, z: IntArray) -> IntArray:
            return counts[x, z] - counts[x0, z] - counts[x, z0] + counts[x0, z0]

        along_x, along_z = self._counts
        return total(along_x, x1 - 1, z1) + total(along_z, x1, z1 - 1) == 0


def _sharp(properties: list[NDArray], axis: int) -> BoolArray:
    """Whether each cell differs sharply from the next along `axis`, (nx, nz)."""
    steps = np.zeros(np.moveaxis(properties[0], axis, 0).shape)
    for values in properties:
        values = np.moveaxis(values, axis, 0)
        size = np.maximum(np.abs(values[1:]), np.abs(values[:-1]))
        steps[:-1] = np.maximum(steps[:-1], np.abs(values[1:] - values[:-1]) / size)
    sharp = steps > _ALWAYS_SHARP
    unsure = (steps > _NEVER_SHARP) & ~sharp
    if unsure.any():
        # The median, because a boundary through a cell makes two steps in a row.
        padded = np.pad(steps[:-1], ((2, 3), (0, 0)), mode="reflect")
        nearby = np.median(sliding_window_view(padded, 5, axis=0)[unsure], axis=1)
        sharp[unsure] = steps[unsure] > _STANDS_OUT * nearby
    return np.moveaxis(sharp, 0, axis)


def _lagrange(position: FloatArray, count: IntArray, curvature: float) -> FloatArray:
    """Weights of the points 0 to count - 1 for value + curvature·second derivative."""
    power = np.arange(_CELLS + 1)
    monomials = position[..., None] ** power
    monomials[..., 2:] += curvature * (power * (power - 1))[2:] * monomials[..., :-2]
    return np.einsum("...p,...pj->...j", monomials, _LAGRANGE[count])
