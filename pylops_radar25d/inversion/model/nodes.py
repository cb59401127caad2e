"""A medium as values on a coarse lattice, few enough for a dense posterior."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..._support.typing import BoolArray, FloatArray
from ...medium import Medium
from .parameters import LogModel, lowest

# Nodes are this share of the shortest wavelength apart in depth. Across, they are as
# many times further apart as the ground is expected to be smoother, up to this share.
_DOWN = 0.125
_MOST_ACROSS = 0.55
# They move apart until a property has no more, since the work grows as the cube.
_MOST_NODES = 2500


class Nodes:
    """A lattice `steps` cells apart, between whose nodes values are linear.

    `hats` interpolate along x and z. `basis` is (cells, nodes), with zeros in the cells
    that are not `active`.
    """

    def __init__(self, active: BoolArray, steps: tuple[float, float]) -> None:
        self.hats = [
            _hats(active.sum(axis=1 - axis) > 0, step)
            for axis, step in enumerate(steps)
        ]
        self.shape = self.hats[0].shape[1], self.hats[1].shape[1]
        basis = sparse.diags_array(active.ravel() * 1.0) @ sparse.kron(*self.hats)
        self.basis = sparse.csr_array(basis)
        self.basis.eliminate_zeros()
        self.steps = np.clip(steps, 1, active.shape)

    def __len__(self) -> int:
        return self.basis.shape[1]

    def nearest(self, values: FloatArray) -> FloatArray:
        """The nodes' values that come closest to those of the cells."""
        level = np.average(values.ravel(), weights=self.basis.sum(axis=1))
        normal = self.basis.T @ self.basis + 1e-6 * sparse.eye_array(len(self))
        return level + spsolve(normal.tocsc(), self.basis.T @ (values.ravel() - level))

    def mean(self, cover: FloatArray) -> sparse.csr_array:
        """The row that gives the mean over the cells, weighted by `cover`."""
        shares = self.basis.T @ cover.ravel()
        return sparse.csr_array(shares[None] / shares.sum())


class NodeModel:
    """The logarithms of `cells` at nodes, flat as (properties, nodes).

    `wavelength` is the shortest, in cells. Detail of the start that is finer than the
    nodes stays as it is. `aspect` is how many times smoother the ground is across
    than down; if it is infinite, there is one column of nodes. If `relative`, the
    values are changes from the start.
    """

    def __init__(
        self, cells: LogModel, wavelength: float, aspect: float, relative: bool
    ) -> None:
        across = np.clip(
            aspect * _DOWN, _DOWN, _MOST_ACROSS if aspect < np.inf else np.inf
        )
        self.cells, steps = cells, wavelength * np.array([across, _DOWN])
        while len(nodes := Nodes(cells.active, tuple(steps))) > _MOST_NODES:
            steps *= 1.05
        self.nodes, first = nodes, self._logarithms(cells.start, nodes)
        self._zero = first * relative
        self.start = first - self._zero

    def to_cells(self, values: FloatArray) -> FloatArray:
        """Any values at the nodes, as (properties, nx, nz)."""
        fields = values.reshape(len(self.cells.parameters), -1)
        return (self.nodes.basis @ fields.T).T.reshape(self.cells.shape)

    def array(self, values: FloatArray) -> FloatArray:
        """The flat array of `cells`."""
        return self.to_cells(values - self.start).ravel()

    def from_medium(self, medium: Medium) -> FloatArray:
        return self._logarithms(medium, self.nodes) - self._zero

    def jacobians(
        self, values: FloatArray, columns: slice
    ) -> tuple[list[sparse.csr_array], list[slice]]:
        """For each property, its change in some `columns` of cells by that of nodes.

        Gives also the spans of the values on which those cells depend.
        """
        slopes = self.cells.jacobian(self.array(values)).diag.reshape(self.cells.shape)
        rows = slopes.shape[2]
        basis = self.nodes.basis[columns.start * rows : columns.stop * rows]
        first, last = int(basis.indices.min()), int(basis.indices.max()) + 1
        maps = [
            sparse.diags_array(slope[columns].ravel()) @ basis[:, first:last]
            for slope in slopes
        ]
        starts = range(0, len(values), len(self.nodes))
        return maps, [slice(start + first, start + last) for start in starts]

    def _logarithms(self, medium: Medium, nodes: Nodes) -> FloatArray:
        names, active = self.cells.parameters, self.cells.active
        logarithms = (np.log(np.where(active, lowest(medium, n), 1)) for n in names)
        return np.concatenate([nodes.nearest(each) for each in logarithms])


def _hats(active: BoolArray, step: float) -> sparse.csr_array:
    """Linear interpolation from even nodes that span the active cells of one axis."""
    first, last = np.flatnonzero(active)[[0, -1]]
    count = int(np.ceil((last - first) / max(step, 1) - 1e-9)) + 1
    place = (np.arange(len(active)) - first) * (count - 1) / max(last - first, 1)
    return sparse.csr_array(
        np.maximum(1 - np.abs(place[:, None] - np.arange(count)), 0)
    )
