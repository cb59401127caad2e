"""Currents on a circle, as Fourier series that B-splines carry to the unknowns.

Lengths are in cells, and K stands for k²h² without the permeability.
"""

import numpy as np
from scipy import sparse

from .._support.typing import FloatArray, IntArray
from .mesh import Mesh

# Orders for each cell of the radius. Those beyond add exp(-6) to the echo of antennas
# four cells from the surface.
_ORDERS_PER_CELL = 0.75
# Points around a bar for each order, over ten to a cell.
_POINTS_PER_ORDER = 64
# The splines' blur is undone up to this many nepers. Such waves reach no other cell.
_MOST_BLUR_NEPERS = 50


class Ring:
    """The modes of a circle up to order `top`, each with its `orders`.

    Currents along y give `u` at the `nodes`. Those around the circle, which have the
    same pattern of charges, give `ex`, `ez` and `charges`. Each is (nodes, modes).
    """

    def __init__(self, centre: FloatArray, radius: float, top: int) -> None:
        self.orders = np.arange(1, 2 * top + 2) // 2
        count = _POINTS_PER_ORDER * top
        angle = 2 * np.pi * np.arange(count)[:, None] / count
        along, around = self.waves(angle) / count

        points = centre + radius * np.hstack([np.cos(angle), np.sin(angle)])
        cells = np.floor(points).astype(np.intp)
        nodes = cells[:, None] + np.indices((4, 4)).reshape(2, -1).T - 1
        self.nodes, node = np.unique(nodes.reshape(-1, 2), False, True, axis=0)
        places = node.ravel(), np.arange(count).repeat(16)

        def spread(x: FloatArray, z: FloatArray, modes: FloatArray) -> FloatArray:
            weights = (x[:, :, None] * z[:, None]).ravel()
            return sparse.csr_array((weights, places)) @ modes

        (x, x_edges), (z, z_edges) = map(_splines, (points - cells).T)
        x_slopes, z_slopes = (-np.diff(e, prepend=0) for e in (x_edges, z_edges))
        to_x, to_z = -np.sin(angle) * around, np.cos(angle) * around
        self.u = spread(x, z, along)
        self.ex, self.ez = spread(x_edges, z, to_x), spread(x, z_edges, to_z)
        self.charges = spread(x_slopes, z, to_x) + spread(x, z_slopes, to_z)

    def waves(self, angle: FloatArray) -> FloatArray:
        """The modes along y and around, of unit RMS, at (n, 1) angles: (2, n, m)."""
        phase = self.orders * angle - np.pi / 2 * (np.arange(len(self.orders)) % 2)
        waves = np.sqrt(2) * np.array([np.cos(phase), np.sin(phase)])
        waves[..., 0] = 1
        return waves

    def weights(self) -> FloatArray:
        """Those of Ex, u and Ez, (3, nodes, modes), with the currents along y first."""
        none = np.zeros_like(self.u)
        pairs = (none, self.ex), (self.u, none), (none, self.ez)
        return np.stack([np.hstack(pair) for pair in pairs])


def rows_on(mesh: Mesh, nodes: IntArray, weights: np.ndarray) -> sparse.csr_array:
    """A row for each mode, from its (3, nodes, modes) weights of Ex, u and Ez."""
    entries = mesh.lattice.number(2 * (nodes + mesh.padding[:, 0]))
    mode, node, kind = np.nonzero(weights.T)
    return sparse.csr_array(
        (weights[kind, node, mode], (mode, entries[node] + kind - 1)),
        shape=(weights.shape[2], mesh.lattice.size),
    )


def gains(ky: complex, k2: complex) -> tuple[complex, complex]:
    """The mesh's field of a mode over the true one: at the unknowns, and as the splines
    read it. They blur a wave by exp(-κ²/6), and the compact scheme's blocks are the
    true ones times 1 + ky²/12."""
    blur = (ky**2 - k2) / 3
    blur = complex(min(blur.real, _MOST_BLUR_NEPERS), blur.imag)
    return np.exp(blur / 2) / (1 + ky**2 / 12), np.exp(blur) / (1 + ky**2 / 12)


def highest_order(k: float, radius: float) -> int:
    # Bessel functions start to decay within some (ka)^(1/3) orders of n = ka.
    return 2 + int(max(k * radius + 2 * np.cbrt(k * radius), _ORDERS_PER_CELL * radius))


def _splines(place: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Cubic weights of the four nodes around a `place` in a cell, and quadratic ones of
    the edges after them. Differences of those are the slopes of these, so a current
    without charges has none on the mesh either."""
    t, s = place, 1 - place
    nodes = [s**3, 4 - 6 * t**2 + 3 * t**3, 4 - 6 * s**2 + 3 * s**3, t**3]
    return np.transpose(nodes) / 6, np.transpose([s**2, 1 + 2 * t * s, t**2, 0 * t]) / 2
