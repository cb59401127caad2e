"""What a boundary within a cell adds to that cell's block of the matrix.

A cut cell's averaged properties are right to first order only, and along the axes only.
So its block is integrated again over its stack of layers, with shape functions that
bend at the boundaries as the field does. The normal field goes as 1/K. That is the
gradient of a potential which vanishes at the nodes, so it leaves the curl alone.

The correction is that block less the same integral over the averaged cell, which keeps
what makes the scheme compact. It belongs to the painted values, and stays as it is when
a cell's values change a little. Lengths are in cells, and K stands for k²h².
"""

import numpy as np

from .._support.typing import ComplexArray, FloatArray
from ..linalg.lattice import CELL_POINTS
from ..medium.cuts import Cuts
from . import terms
from .hosts import flat_cells
from .lines import advance
from .mesh import Mesh
from .properties import scaled

# The unknowns and the properties of a cell whose x and z have changed places.
_TURNED = np.array(
    [CELL_POINTS.tolist().index([z, x]) for x, z in CELL_POINTS.tolist()]
)
_TURNED_VALUES = np.array([2, 1, 0, 5, 4, 3])
_EX, _U, _EZ = np.split(np.eye(8), [2, 6])
# Above this |K| the compact scheme is no guide to the averaged cell's true block.
_RESOLVED = 2.25
# Gauss points across a layer: enough for a field that dies in a thirtieth of a cell.
_ACROSS = 10


class CutBlocks:
    """The corrections of the cut `cells` of a mesh, by flat index.

    `table` is that of `cuts`, with K for the permittivity.
    """

    def __init__(self, mesh: Mesh, cuts: Cuts, table: ComplexArray) -> None:
        self._spacing = mesh.grid.spacing
        flat = np.arange(np.prod(mesh.grid.shape)).reshape(mesh.grid.shape)
        index = cuts.find(mesh.extend(flat))
        places, index = np.argwhere(index >= 0), index[index >= 0]
        inside = places - mesh.padding[:, 0]
        outside = (inside < 0) | (inside >= mesh.grid.shape)
        # Each cell is turned so that its layers lie along x, more or less. Beyond the
        # grid they go on as level ones, if they lead out of it.
        turned = np.abs(cuts.normals[index, 0]) > cuts.normals[index, 1]
        kept = ~np.where(turned, outside[:, 0], outside[:, 1])
        places, index, turned = places[kept], index[kept], turned[kept]
        self.cells = flat_cells(mesh.shape, places)

        normals = np.where(
            turned[:, None], cuts.normals[index, ::-1], cuts.normals[index]
        )
        values = table[np.column_stack([cuts.cells[index], cuts.fills[index]])]
        values[turned] = values[turned][..., _TURNED_VALUES]
        level = (normals[:, 0] == 0) | outside[kept].any(axis=1) | cuts.opaque[index]
        width, mass = (
            np.where(turned, along[1][places[:, 1]], along[0][places[:, 0]])
            for along in (mesh.widths, mesh.masses)
        )
        blocks = np.empty((len(index), 3, 8, 8), dtype=complex)
        offsets = cuts.offsets[index]
        blocks[~level] = _oblique(normals[~level], offsets[~level], values[~level])
        blocks[level] = _level(
            *(v[level] for v in (normals, offsets, values, width / self._spacing, mass))
        )
        blocks[turned] = blocks[turned][..., _TURNED[:, None], _TURNED]
        self._blocks = blocks * cuts.strength[index, None, None, None]

    def at(self, ky: complex) -> ComplexArray:
        """(cells, 8, 8), for unknowns in the units of `terms`."""
        ky *= self._spacing
        return self._blocks[:, 0] + ky * (self._blocks[:, 1] + ky * self._blocks[:, 2])


def _level(
    normals: FloatArray,
    offsets: FloatArray,
    values: ComplexArray,
    width: ComplexArray,
    mass: ComplexArray,
) -> ComplexArray:
    """Corrections by power of ky, (n, 3, 8, 8), with the layers laid level.

    `values`, (n, 1 + layers, 6), are those of the averaged cell and then the layers'.
    """
    if not len(width):
        return np.zeros((0, 3, 8, 8), dtype=complex)
    depths, values = _share_above(normals, offsets), values.copy()
    upwards = normals[:, 1] < 0
    depths[upwards] = 1 - depths[upwards, ::-1]
    values[upwards, 1:] = values[upwards, :0:-1]
    # A flat boundary cuts many cells alike.
    rows = np.column_stack([width, mass, depths, values.reshape(len(width), -1)])
    _, first, same = np.unique(rows.view(float), True, True, axis=0)
    depths, values = depths[first], values[first]
    width, mass = width[first], mass[first]

    mean, layers = values[:, 0], values[:, 1:]
    sizes = np.abs(layers[..., 1] * layers[..., 4])
    clearest = layers[np.arange(len(layers)), sizes.argmin(axis=1)]
    guide = np.where(sizes.max(axis=1, keepdims=True) < _RESOLVED, mean, clearest)
    return (
        _level_block(depths, layers, width, mass)
        - _level_block(depths[:, :0], guide[:, None], width, mass)
        + _compact_block(guide, width, mass)
        - _compact_block(mean, width, mass)
    )[same.ravel()]


def _share_above(normals: FloatArray, offsets: FloatArray) -> FloatArray:
    """The share of the cell that lies before each boundary."""
    thin, wide = np.abs(normals.T)[..., None]
    away = np.minimum(np.abs(offsets), (wide + thin) / 2)
    corner = np.maximum(away - (wide - thin) / 2, 0) ** 2 / np.maximum(2 * thin, 1e-12)
    return 0.5 + np.sign(offsets) * (away - corner) / wide


def _compact_block(
    values: ComplexArray, width: ComplexArray, mass: ComplexArray
) -> ComplexArray:
    along_x = terms.shape_factors(width, mass)[:, terms.ALONG_X]
    along_z = terms.shape_factors(np.ones(1), np.full(1, 1 / 12))[:, terms.ALONG_Z]
    properties = scaled(values[:, :3].T, values[:, 3:].T, 1)[1].T
    coefficients = properties[:, terms.QUANTITY] * along_x * along_z
    patterns = terms.patterns(1)[:, None] * np.eye(3)[terms.POWER, :, None, None]
    return np.tensordot(coefficients, patterns, 1)


def _level_block(
    depths: FloatArray, layers: ComplexArray, width: ComplexArray, mass: ComplexArray
) -> ComplexArray:
    """The block of cells with level boundaries at `depths`, (n, layers - 1).

    Across the layers the tangential field takes the shapes of a wave that meets them
    head on, so a conductor may stop it anywhere in the cell.
    """
    count, nodes, weights = len(layers), *_gauss(_ACROSS)
    sizes = np.diff(depths, prepend=0, append=1)
    steps, weights = sizes[..., None] * nodes, sizes[..., None] * weights
    # The normal field of unit mean, and its integral.
    normal = 1 / layers[..., 2]
    normal /= np.vecdot(sizes, normal)[:, None]
    rise = (np.cumsum(normal * sizes, 1) - normal * sizes)[..., None]
    rise = rise + normal[..., None] * steps
    heavy = np.abs(layers[..., 1, None]) * weights
    pivot = ((heavy * rise).sum((1, 2)) / heavy.sum((1, 2)))[:, None, None, None, None]

    def spread(values: np.ndarray) -> np.ndarray:
        """To (n, layers, points across, points along, unknowns)."""
        return values[..., None, None]

    # Two points along x integrate as the mass weight does.
    x = 0.5 + np.sqrt(0.25 - mass)[:, None] * [-1, 1]
    hats = np.stack([1 - x, x], axis=2)[:, None, None]
    rate = np.array([-1, 1]) / width[:, None, None, None, None]
    ez, ez_x = hats @ _EZ, rate @ _EZ
    shapes = []
    for k, mu in ((0, 4), (1, 3)):
        upper, lower = _head_on(sizes, steps, layers[..., mu], layers[..., k])
        # The potential of the normal field, less what the nodes' shapes give of it.
        bubble = pivot * spread(upper + lower) - spread(lower)
        bubble[0] += spread(rise) - pivot
        shapes.append((spread(upper), spread(lower), bubble))
    (x_up, x_low, x_bubble), (u_up, u_low, u_bubble) = shapes
    ex = x_up * _EX[0] + x_low * _EX[1] + x_bubble * ez_x
    top, bottom = _U[::2], _U[1::2]
    u = u_up * (hats @ top) + u_low * (hats @ bottom)
    u_x = u_up[0] * (rate @ top) + u_low[0] * (rate @ bottom)
    # Each field and curl, as its parts without ky and with it. Index 1 is d/dz; that
    # of the rise cancels against the normal field.
    zero = np.zeros_like(u[0])
    fields = [
        (ex[0], zero),
        (u[0], u_bubble[0] * ez),
        (normal[..., None, None, None] * ez, zero),
        (u[1], u_bubble[1] * ez),
        (ex[1], zero),
        (u_x, u_bubble[0] * ez_x - ex[0]),
    ]
    factors = np.concatenate([-layers[..., :3], 1 / layers[..., 3:]], axis=2)
    areas = weights[..., None] * width[:, None, None, None] / 2 * np.ones(2)
    blocks = np.zeros((count, 3, 8, 8), dtype=complex)
    for quantity, field in enumerate(fields):
        plain, by_ky = (
            np.broadcast_to(f, zero.shape).reshape(count, -1, 8) for f in field
        )
        weight = factors[..., quantity, None, None] * areas
        blocks += _products(plain, by_ky, weight.reshape(count, -1))
    return blocks


def _head_on(
    sizes: FloatArray, steps: FloatArray, mu: ComplexArray, k: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """The solutions that are 1 at the top and 0 at the bottom, and the reverse.

    Each is (2, n, layers, points): its values at `steps` into the layers, and slopes.
    """
    solutions: list[np.ndarray] = []
    for sign in (-1, 1):
        a, b = np.zeros(len(sizes), dtype=complex), np.ones(len(sizes), dtype=complex)
        solution = np.empty((2, *steps.shape), dtype=complex)
        for layer in range(sizes.shape[1])[::sign]:
            size, z, y = sizes[:, layer, None], mu[:, layer, None], k[:, layer, None]
            ways = np.hstack([steps[:, layer] - size * (sign < 0), sign * size])
            along, flux = advance(a[:, None], b[:, None], z, y, ways)
            solution[:, :, layer] = along[:, :-1], z * flux[:, :-1]
            a, b = along[:, -1], flux[:, -1]
        solutions.append(solution / a[:, None, None])
    return solutions[0], solutions[1]


def _oblique(
    normals: FloatArray, offsets: FloatArray, values: ComplexArray
) -> ComplexArray:
    """Corrections by power of ky, (n, 3, 8, 8), for boundaries at any angle."""
    count = len(normals)
    if not count:
        return np.zeros((0, 3, 8, 8), dtype=complex)
    corners = normals @ (CELL_POINTS[2:6].T - 1) / 2
    offsets = np.minimum(offsets, corners.max(axis=1, keepdims=True))
    along, points, areas = _quadrature(normals, np.hstack([corners, offsets]))
    layer = (along[..., None] >= offsets[:, None]).sum(axis=2)
    k = np.take_along_axis(values[:, 1:, :3], layer[..., None], axis=1)
    squares = np.insert(normals**2, 1, 0, axis=1)
    slowness = 1 / np.vecdot(squares[:, None], values[:, 1:, :3])

    def potential(s: FloatArray) -> ComplexArray:
        """That of a unit normal current."""
        beyond = np.maximum(s[..., None] - offsets[:, None], 0)
        return slowness[:, :1] * s + np.vecdot(beyond, np.diff(slowness)[:, None])

    x, z = (np.stack([0.5 - p, 0.5 + p], axis=2) for p in np.moveaxis(points, 2, 0))
    step = np.broadcast_to([-1.0, 1], x.shape)
    u, u_x, u_z = (
        (a[..., None] * b[..., None, :]).reshape(count, -1, 4)
        for a, b in ((x, z), (step, z), (x, step))
    )
    at_nodes = potential(corners)[..., None]
    twist = np.array([1, -1, -1, 1]) @ at_nodes
    nx, nz = normals.T[..., None, None]
    ex, ez = z @ _EX, x @ _EZ
    # The normal current that the unknowns stand for, and its gradient.
    rate = nx * (u_x @ at_nodes) + nz * (u_z @ at_nodes)
    current = (nx * ex + nz * ez) / rate
    current_x = nz * (step @ _EZ - current * twist[:, None]) / rate
    current_z = nx * (step @ _EX - current * twist[:, None]) / rate
    bubble = potential(along)[..., None] - u @ at_nodes
    slope = np.take_along_axis(slowness, layer, axis=1)[..., None]
    bent = [
        (ex + (slope * nx - u_x @ at_nodes) * current + bubble * current_x, 0 * ex),
        (u @ _U, bubble * current),
        (ez + (slope * nz - u_z @ at_nodes) * current + bubble * current_z, 0 * ex),
    ]
    blocks = np.zeros((count, 3, 8, 8), dtype=complex)
    for axis, plain in enumerate((ex, u @ _U, ez)):
        blocks += _products(plain, 0 * ex, values[:, :1, axis] * areas)
        blocks -= _products(*bent[axis], k[..., axis] * areas)
    return blocks


def _quadrature(
    normals: FloatArray, breaks: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Gauss points of a cell in strips between `breaks` along the normal.

    Gives their distances along it, their places (n, points, 2) and their weights.
    """
    nodes, weights = _gauss(3)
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


def _products(
    plain: np.ndarray, by_ky: np.ndarray, weights: np.ndarray
) -> ComplexArray:
    """Σ weights·(plain + ky·by_ky)² by power of ky, for (n, points, 8) shapes."""
    both = np.concatenate([plain, by_ky], axis=2)
    table = (both * weights[..., None]).swapaxes(1, 2) @ both
    mixed = table[:, :8, 8:] + table[:, 8:, :8]
    return np.stack([table[:, :8, :8], mixed, table[:, 8:, 8:]], axis=1)


def _gauss(count: int) -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
