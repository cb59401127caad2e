"""The mass terms of a cell whose layers lie at any angle.

The field is the usual one plus the gradient of a potential that vanishes at the nodes,
so the curl is untouched. That potential makes the normal current continuous. Two cells
disagree on it along an edge that a boundary crosses, so a last correction makes the
blocks pass the patch test: they hold a static field that is uniform in each layer.
Lengths are in cells from the cell's centre, and K stands for k²h².
"""

import numpy as np

from ..._support.typing import ComplexArray, FloatArray
from ...linalg.lattice import CELL_POINTS
from .integrals import gauss

# A cell's edges: their unknowns, their nodes, and the axis and sign of the way out.
_EDGES = np.array([0, 1, 6, 7])
_ENDS = np.array([[0, 2], [1, 3], [0, 1], [2, 3]])
_OUT_AXIS = np.array([1, 1, 0, 0])
_OUT_SIGN = np.array([-1, 1, -1, 1])
# Rows that pick Ex and Ez from the edges' unknowns.
_EX, _EZ = np.split(np.eye(4), 2)
_NODES = slice(2, 6)
# The edges' unknowns enter u with a factor ky, so its products have these powers of ky.
_NODES_THEN_EDGES = np.r_[_NODES, _EDGES]
_POWERS = np.add.outer(np.arange(8) // 4, np.arange(8) // 4)
_COMPACT_MASS = np.kron(np.eye(2), [[5, 1], [1, 5]]) / 12
_MEANS = np.kron(np.eye(2), [0.5, 0.5])


def oblique_blocks(
    normals: FloatArray, offsets: FloatArray, layers: ComplexArray, guide: ComplexArray
) -> ComplexArray:
    """The mass terms of the `layers` less the `guide`'s, by power: (n, 3, 8, 8)."""
    cells = _Cells(normals, offsets, layers)
    blocks = np.zeros((len(normals), 3, 8, 8), dtype=complex)
    in_plane = slice(None), 0, _EDGES[:, None], _EDGES
    (ex, u, ez), weighted = cells.bent(), np.moveaxis(cells.weighted, 2, 0)
    along_x, along_y, along_z = (
        guide[:, axis, None, None] * _squared(plain, cells.areas)
        for axis, plain in enumerate(cells.plain)
    )
    blocks[in_plane] = (
        along_x + along_z - _squared(ex, weighted[0]) - _squared(ez, weighted[2])
    )
    blocks[:, 0, _NODES, _NODES] = along_y
    unknowns = _NODES_THEN_EDGES[:, None], _NODES_THEN_EDGES
    blocks[:, _POWERS, *unknowns] -= _squared(u, weighted[1])
    mass = _COMPACT_MASS * guide[:, [0, 0, 2, 2], None] - blocks[in_plane]
    fields, currents = cells.static_fields()
    patch = _symmetric(fields, currents - mass @ fields)
    blocks[in_plane] += _curvature(mass + patch, guide) - patch
    return blocks


def _squared(shapes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ weights·shapes² over the points of (n, points, unknowns) shapes."""
    return (shapes * weights[..., None]).mT @ shapes


def _curvature(mass: ComplexArray, guide: ComplexArray) -> ComplexArray:
    """The term -μ·(mean current)²/12 of the edges' `mass` matrix, less the guide's.

    Across the layers the current is less than the guide's arithmetic mean would carry.
    """
    own, guided = 2 * _MEANS @ mass, guide[:, [0, 2], None] * _MEANS
    return guide[:, 4, None, None] * (guided.mT @ guided - own.mT @ own) / 12


class _Cells:
    """Gauss points in n cells, with the `plain` shapes of Ex, u and Ez at them."""

    def __init__(
        self, normals: FloatArray, offsets: FloatArray, layers: ComplexArray
    ) -> None:
        self._normals, self._k = normals, layers[..., :3]
        self._corners = normals @ (CELL_POINTS[2:6].T - 1) / 2
        self._offsets = np.minimum(offsets, self._corners.max(axis=1, keepdims=True))
        breaks = np.hstack([self._corners, self._offsets])
        self._along, points, self.areas = _quadrature(normals, breaks)
        layer = (self._along[..., None] >= self._offsets[:, None]).sum(axis=2)
        k = np.take_along_axis(self._k, layer[..., None], axis=1)
        self.weighted = k * self.areas[..., None]
        # The normal field of a unit normal current, by layer and at the points.
        squares = np.insert(normals**2, 1, 0, axis=1)
        self._fields = 1 / np.vecdot(squares[:, None], self._k)
        self._field = np.take_along_axis(self._fields, layer, axis=1)[..., None]
        self._hats = x, z = [
            np.stack([0.5 - p, 0.5 + p], axis=2) for p in np.moveaxis(points, 2, 0)
        ]
        self.plain = z @ _EX, _nodal(x, z), x @ _EZ

    def bent(self) -> list[ComplexArray]:
        """The shapes of Ex, u and Ez on the edges, with u's on the nodes first."""
        (x, z), (ex, u, ez) = self._hats, self.plain
        step, nodes = np.array([-1.0, 1]), self._potential(self._corners)
        square = nodes.reshape(-1, 2, 2)
        slope_x, slope_z = (
            z @ (step @ square)[..., None],
            x @ (square @ step)[..., None],
        )
        twist = (square @ step @ step)[:, None, None]
        nx, nz = self._normals.T[..., None, None]
        # The normal current that the unknowns stand for, and its gradient.
        inverse = 1 / (nx * slope_x + nz * slope_z)
        current = (nx * ex + nz * ez) * inverse
        current_x = (step @ _EZ - current * twist) * (nz * inverse)
        current_z = (step @ _EX - current * twist) * (nx * inverse)
        bubble = self._potential(self._along)[..., None] - u @ nodes[..., None]
        return [
            ex + (self._field * nx - slope_x) * current + bubble * current_x,
            np.dstack([u, bubble * current]),
            ez + (self._field * nz - slope_z) * current + bubble * current_z,
        ]

    def static_fields(self) -> tuple[ComplexArray, ComplexArray]:
        """A unit tangential field and a unit normal current on the edges, (n, 4, 2),
        and what the mass matrix must make of them to leave no charge on a node."""
        tangents, (x, z) = self._normals[:, ::-1] * [1, -1], self._hats
        first, last = np.moveaxis(self._corners[:, _ENDS, None], 2, 0)
        rise = self._potential(last) - self._potential(first)
        fields = np.dstack([tangents.repeat(2, axis=1), rise])
        both = tangents[:, None], self._field * self._normals[:, None]
        flow = np.stack(np.broadcast_arrays(*both), 3) * self.weighted[..., ::2, None]
        currents = np.hstack([z.mT @ flow[:, :, 0], x.mT @ flow[:, :, 1]])
        # The tangential current through each edge meets the potential's bend along it.
        # Both cells of the edge agree on that, and it makes the matrix symmetric.
        shares = np.clip((self._offsets[:, None] - first) / (last - first), 0, 1)
        backward = (last < first).astype(float)
        shares = np.dstack([backward, shares, 1 - backward])
        middles = (shares[..., 1:] + shares[..., :-1]) / 2
        potential = self._potential(first + (last - first) * middles)
        bend = (potential - self._potential(first)) / rise - middles
        outward = self._k[..., 2 * _OUT_AXIS].mT * np.abs(np.diff(shares))
        currents[..., 0] += (outward * bend).sum(2) * tangents[:, _OUT_AXIS] * _OUT_SIGN
        return fields, currents

    def _potential(self, along: FloatArray) -> ComplexArray:
        """That of a unit normal current, at (n, ...) distances along the normal."""
        flat = along.reshape(len(along), -1)
        beyond = np.maximum(flat[..., None] - self._offsets[:, None], 0)
        bends = np.vecdot(beyond, np.diff(self._fields)[:, None])
        return (self._fields[:, :1] * flat + bends).reshape(along.shape)


def _nodal(x: FloatArray, z: FloatArray) -> FloatArray:
    """The products of two shapes along each axis, in the order of a cell's nodes."""
    return (x[..., None] * z[..., None, :]).reshape(*x.shape[:2], 4)


def _symmetric(fields: ComplexArray, images: ComplexArray) -> ComplexArray:
    """A symmetric matrix that takes the two `fields` to their `images`."""
    inverse = np.linalg.inv(_MEANS @ fields) @ _MEANS
    half = (images - inverse.mT @ fields.mT @ images / 2) @ inverse
    return half + half.mT


def _quadrature(
    normals: FloatArray, breaks: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Gauss points of a cell in strips between `breaks` along the normal.

    Gives their distances along it, their places (n, points, 2) and their weights.
    """
    nodes, weights = gauss(3)
    breaks = np.sort(breaks, axis=1)
    sizes = np.diff(breaks)[..., None]
    along = (breaks[:, :-1, None] + sizes * nodes).reshape(len(breaks), -1, 1)
    middles, tangents = along * normals[:, None], normals[:, None, ::-1] * [1, -1]
    ends = (np.array([-0.5, 0.5])[:, None, None, None] - middles) / tangents
    start, stop = ends.min(axis=0).max(axis=2), ends.max(axis=0).min(axis=2)
    chords = (stop - start)[..., None]
    points = (
        middles[:, :, None]
        + (start[..., None] + chords * nodes)[..., None] * tangents[:, None]
    )
    areas = (sizes * weights).reshape(along.shape) * chords * weights
    count = len(breaks)
    return (
        along.repeat(len(nodes), 2).reshape(count, -1),
        points.reshape(count, -1, 2),
        areas.reshape(count, -1),
    )
