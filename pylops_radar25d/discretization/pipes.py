"""Round dielectric pipes, as currents on their true surfaces in the ground around them.

As for a metal bar, B-splines W carry the currents to the unknowns, and the inverse of
the matrix A becomes A⁻¹ - Φ·Z⁻¹·Φᵀ. Here Φ = A⁻¹·Wᵀ are the currents' fields, and Z is
their impedance in closed form. That gives the true echo, but not the true field in the
pipe, which derivatives by its cells need. So the difference R between the closed form
and Φ is added to Φ, in and beside the pipe. That is to replace W by W + Rᵀ·A.

Lengths are in cells, and K stands for k²h² without the permeability.
"""

import numpy as np
from scipy import fft, sparse
from scipy.constants import speed_of_light

from .._support.typing import ComplexArray, FloatArray
from ..medium import Medium
from ..medium.cells import pipes_of
from ..medium.pipes import Pipes
from . import terms
from .lattice_green import lattice_green
from .mesh import Mesh
from .pipe_modes import INNER_CURRENT, modes
from .pipe_samples import Samples
from .properties import scaled
from .rings import Ring, gains, highest_order, rows_on

# Nearer to a pipe than this, an antenna is served better by cut cells.
_NEAREST_CELLS = 1
# Outside a pipe R fades between these distances, which keeps W + Rᵀ·A within the
# ordinary cells that the splines have around the grid.
_FADE_CELLS = 0.5, 1.5
# The nodes that W + Rᵀ·A reaches lie within so many cells of a pipe.
BOX_CELLS = 3
# Closed forms are interpolated linearly between so many radii to a cell. That errs by
# 1 % at four cells to a wavelength, and in R alone.
_RADII_PER_CELL = 6
# The fewest radii in a layer.
_FEWEST_RADII = 6
# A cell's eight unknowns, in the order of `terms`: the component and the node.
_CELL_UNKNOWNS = (
    *((0, 0, z) for z in (0, 1)),
    *((1, x, z) for x in (0, 1) for z in (0, 1)),
    *((2, x, 0) for x in (0, 1)),
)
# The shape factors of a cell of unit width in the compact scheme.
_UNIT_CELL = terms.shape_factors(np.ones(1), np.full(1, 1 / 12))[0]


def followed_pipes(medium: Medium, antennas: FloatArray) -> Pipes[Medium] | None:
    """Those of `medium`, unless one of (n, 2) `antennas` is in a pipe or beside it."""
    pipes = pipes_of(medium)
    return pipes if pipes and pipes.clearance(antennas) >= _NEAREST_CELLS else None


def constants_of(
    pipes: Pipes[Medium], frequency: float, damping: float
) -> tuple[ComplexArray, ComplexArray]:
    """K and mu_r for each of their `circles`."""
    omega, materials = 2 * np.pi * complex(frequency, damping), pipes.materials
    vacuum = omega * pipes.ground.grid.spacing / speed_of_light
    k2 = vacuum**2 * materials.complex_permittivity(frequency, damping)[0, :, 0]
    return k2, materials.mu_r.reshape(-1, len(k2))[0].astype(complex)


def pipes_on(
    mesh: Mesh, pipes: Pipes[Medium], frequency: float, damping: float
) -> list["Pipe"]:
    k2, mu = constants_of(pipes, frequency, damping)
    return [Pipe(mesh, pipes.circles[i], k2[i], mu[i]) for i in pipes.layers]


class Pipe:
    """One pipe, from its rows of `Pipes.circles` with their K in `k2` and their `mu`.

    Arrays on its box of nodes are (3, nx, nz, modes), for Ex, u and Ez.
    """

    def __init__(
        self, mesh: Mesh, circles: FloatArray, k2: ComplexArray, mu: ComplexArray
    ) -> None:
        self._mesh, self._k2, self._mu = mesh, k2, mu
        centre, faces = circles[0, :2], circles[:-1, 2]
        radius, self._ground = faces[-1], k2[-1] * mu[-1]
        k = abs(self._ground) ** 0.5
        top = highest_order(k, radius)
        # Half the radius of a thin pipe, and a radian inside a thick one.
        self._inner = radius - radius / (2 + k * radius)
        self._ring = ring = Ring(centre, radius, top)
        low = np.floor(centre - radius).astype(np.intp) - BOX_CELLS + 1
        shape = np.floor(centre + radius).astype(np.intp) + BOX_CELLS + 1 - low
        self._nodes = np.moveaxis(np.indices(shape), 0, 2) + low

        # The currents Ex, u and Ez and their charges in the plane, (4, nx, nz, orders).
        self._sources = np.zeros((4, *shape, len(ring.orders)), dtype=complex)
        self._splines = np.zeros((3, *shape, 2 * len(ring.orders)), dtype=complex)
        for one, share in (ring, 1), (Ring(centre, self._inner, top), INNER_CURRENT):
            x, z = (one.nodes - low).T
            self._sources[:, x, z] += share * np.array(
                [one.ex, one.u, one.ez, one.charges]
            )
            self._splines[:, x, z] += share * one.weights()

        middles = (
            self._nodes - centre + np.array([(0.5, 0), (0, 0), (0, 0.5)])[:, None, None]
        )
        beyond = np.linalg.norm(middles, axis=-1) - radius
        share = np.interp(beyond, _FADE_CELLS, (1, 0))
        self._window = (share**2 * (3 - 2 * share))[..., None]
        # The farthest point of an edge is half a cell from its middle.
        ends = np.r_[0, faces, radius + _FADE_CELLS[1] + 0.5]
        counts = _FEWEST_RADII + (_RADII_PER_CELL * np.diff(ends)).astype(int)
        self._radii = [
            (np.geomspace if inner else np.linspace)(inner, outer, count)
            for inner, outer, count in zip(ends[:-1], ends[1:], counts, strict=True)
        ]
        self._samples = [
            Samples(middles[axis], share[axis] > 0, axis, self._radii, ring)
            for axis in range(3)
        ]

    def at(self, ky: complex) -> tuple[sparse.csr_array, ComplexArray]:
        """The rows W + Rᵀ·A, and their block of D: Z less their field on themselves."""
        orders, splines = self._ring.orders, self._splines
        impedance, fields = modes(
            ky, self._k2, self._mu, self._radii, self._inner, orders[-1]
        )
        at_unknowns, on_splines = gains(ky, self._ground)
        exact = np.array([samples.of(fields) for samples in self._samples])
        on_mesh = self._on_mesh(ky)
        rest = self._window * (at_unknowns * exact - on_mesh)
        rows = splines + self._times_matrix(ky, rest)

        block = np.einsum("mij,mn->imjn", impedance[orders], np.eye(len(orders)))
        block = on_splines * block.reshape(2 * len(orders), -1)
        for left, right in (splines, on_mesh + rest), (rest, rows):
            block -= np.tensordot(left, right, ((0, 1, 2), (0, 1, 2)))
        nodes = self._nodes.reshape(-1, 2)
        return rows_on(self._mesh, nodes, rows.reshape(3, len(nodes), -1)), block

    def _on_mesh(self, ky: complex) -> ComplexArray:
        """Φ on an endless mesh of the ground; see `lattice_green`."""
        shape = self._nodes.shape[:2]
        g = lattice_green(self._ground - ky**2, max(shape))
        sizes = [fft.next_fast_len(2 * count) for count in shape]
        x, z = (
            np.minimum(np.arange(n), n - np.arange(n)).clip(max=len(g) - 1)
            for n in sizes
        )
        spectra = fft.fft2(self._sources, sizes, (1, 2))
        spectra *= fft.fft2(g[np.ix_(x, z)])[..., None]
        ex, u, ez, charges = fft.ifft2(spectra, axes=(1, 2))[:, : shape[0], : shape[1]]
        potential = np.concatenate([ky * u, charges], axis=2) / self._ground
        count = len(self._ring.orders)
        # The outermost nodes lack neighbours, but neither W nor R reaches them.
        fields = np.zeros(self._splines.shape, dtype=complex)
        fields[0, 1:-1, :, count:] = (ex[:-2] + 10 * ex[1:-1] + ex[2:]) / 12
        fields[1, :, :, :count] = u
        fields[2, :, 1:-1, count:] = (ez[:, :-2] + 10 * ez[:, 1:-1] + ez[:, 2:]) / 12
        fields[0, :-1] -= np.diff(potential, axis=0)
        fields[1] -= ky * potential
        fields[2, :, :-1] -= np.diff(potential, axis=1)
        return self._mu[-1] * np.sqrt(1 - self._ground / 6) * fields

    def _times_matrix(self, ky: complex, values: ComplexArray) -> ComplexArray:
        """A of the uniform ground, times `values` that vanish on the box's rim."""
        properties = scaled(np.full(3, self._k2[-1]), np.full(3, self._mu[-1]), 1)[1]
        factors = _UNIT_CELL[terms.ALONG_X] * _UNIT_CELL[terms.ALONG_Z]
        block = np.tensordot(
            properties[terms.QUANTITY] * factors, terms.patterns(ky), 1
        )
        nx, nz = np.subtract(values.shape[1:3], 1)
        places = [np.s_[i, x : x + nx, z : z + nz] for i, x, z in _CELL_UNKNOWNS]
        products = np.tensordot(block, [values[place] for place in places], 1)
        result = np.zeros_like(values)
        for place, product in zip(places, products, strict=True):
            result[place] += product
        return result
