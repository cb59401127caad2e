"""Round metal bars, as currents on their true surfaces in the ground around them.

The currents along y and around a bar are Fourier series, whose strengths make the
tangential field vanish: the method of moments. B-splines W carry them to the unknowns,
and the mesh carries their field to all else. It gets wrong only their field on the bar
itself, W·A⁻¹·Wᵀ. So the difference D between the closed form and the mesh's own value,
both in uniform ground, is added to that. The matrix becomes A + Wᵀ·D⁻¹·W.

Lengths are in cells, and K stands for k²h² without the permeability.
"""

import numpy as np
from scipy import sparse
from scipy.constants import epsilon_0, speed_of_light
from scipy.special import hankel1e, jve

from .._support.typing import ComplexArray, FloatArray
from ..medium.outlines import cells_within
from .lattice_green import lattice_green
from .mesh import Mesh
from .properties import CellProperties
from .rings import Ring, gains, highest_order, rows_on


def bars_on(
    mesh: Mesh, bars: FloatArray, properties: CellProperties, omega: complex
) -> list["Bar"]:
    """Those of some `Outlines`, at one complex frequency."""
    eps_r, sigma, mu_r = bars[:, 3:].T
    index = np.sqrt((eps_r + 1j * sigma / (omega * epsilon_0)) * mu_r)
    skins = 1j * mu_r * speed_of_light / (omega * mesh.grid.spacing * index)
    found = []
    for bar, skin in zip(bars, skins, strict=True):
        values = properties.in_cells(cells_within(bar, mesh.grid.shape))
        k, mu = values.reshape(-1, 2, 3).mean(axis=(0, 2))
        found.append(Bar(mesh, bar[:2], bar[2], k * mu, mu, skin))
    return found


class Bar:
    """One bar in ground of `k2` and `mu`. `skin` is its complex depth of penetration.

    Its modes are those along y, and then those around it that have the same charges.
    """

    def __init__(
        self,
        mesh: Mesh,
        centre: FloatArray,
        radius: float,
        k2: complex,
        mu: complex,
        skin: complex,
    ) -> None:
        self._radius, self._k2, self._mu, self._skin = radius, k2, mu, skin
        self._ring = ring = Ring(centre, radius, highest_order(abs(k2) ** 0.5, radius))
        self._rows = rows_on(mesh, ring.nodes, ring.weights())

    def at(self, ky: complex) -> tuple[sparse.csr_array, ComplexArray]:
        """The rows W, and their block of D."""
        return self._rows, self._exact(ky) * gains(ky, self._k2)[1] - self._on_mesh(ky)

    def _exact(self, ky: complex) -> ComplexArray:
        """The modes' fields on each other, from Graf's addition theorem."""
        n, radius = self._ring.orders, self._radius
        x, orders = 1j * np.sqrt(ky**2 - self._k2) * radius, np.arange(n[-1] + 2)
        with np.errstate(all="ignore"):
            g = 0.25j * jve(orders, x) * hankel1e(orders, x) * np.exp(1j * x.real)
            # Where the two leave the range of numbers, the field is static.
            g = np.where(np.isfinite(g) & (g != 0), g, 1 / (4 * np.pi * orders))
        charges = np.vstack([ky * np.eye(len(n)), np.diag(-n / radius)])
        currents = np.append(g[n], (g[abs(n - 1)] + g[n + 1]) / 2)
        fields = np.diag(currents) - charges * g[n] @ charges.T / self._k2
        return self._mu * fields + self._skin / (2 * np.pi * radius) * np.eye(
            2 * len(n)
        )

    def _on_mesh(self, ky: complex) -> ComplexArray:
        """The same on an endless mesh; see `lattice_green`."""
        x, z = (np.abs(np.subtract.outer(v, v)) for v in self._ring.nodes.T)
        g = lattice_green(self._k2 - ky**2, max(x.max(), z.max()) + 2)
        steps = np.arange(len(g) - 1)
        smoothed = (g[abs(steps - 1)] + 10 * g[steps] + g[steps + 1]) / 12
        charges = np.hstack([ky * self._ring.u, self._ring.charges])
        potentials = charges.T @ g[x, z]
        fields = -potentials @ charges / self._k2
        count = len(self._ring.orders)
        fields[:count, :count] += self._ring.u.T @ g[x, z] @ self._ring.u
        fields[count:, count:] += self._ring.ex.T @ smoothed[x, z] @ self._ring.ex
        fields[count:, count:] += self._ring.ez.T @ smoothed[z, x] @ self._ring.ez
        return self._mu * np.sqrt(1 - self._k2 / 6) * fields
