"""From a medium to the six properties that multiply the terms, and back."""

from collections.abc import Mapping

import numpy as np
from scipy.constants import epsilon_0, speed_of_light

from .._support.typing import ComplexArray, FloatArray, IntArray
from ..medium import Medium
from ..medium.pipes import Pipes


def conductivity_ratio(frequency: float, damping: float) -> complex:
    """The relative permittivity that acts like a conductivity of 1 S/m."""
    return 1j / (2 * np.pi * complex(frequency, damping) * epsilon_0)


def scaled(
    k2: ComplexArray, mu: np.ndarray, area: float
) -> tuple[ComplexArray, ComplexArray]:
    """The scale s of cells of this `area`, and s·(ν, -k²), from (3, ...) values."""
    scale = 1 / np.sqrt(1 - area * mu.mean(axis=0) / (1 / k2).mean(axis=0) / 6)
    return scale, scale * np.concatenate([1 / mu, -k2])


class CellProperties:
    """ν and -k² of every cell at one frequency, times the cell's `scale`.

    Notes
    -----
    The compact scheme carries a wave at the right speed to fourth order, but with an
    impedance that is off by ``sqrt(1 - (κh)²/6)``, where κ is the wavenumber normal
    to a grid line. So an interface reflects with an error of second order. The part
    of κ² that differs between its two sides is k², for both polarizations. Scaling
    each cell's whole block by

        s = (1 - (kh)²/6)^(-1/2)

    therefore makes interfaces along grid lines fourth order, keeps the speeds and
    the symmetry, and gives metal its true surface impedance. The field in a cell is
    then sqrt(s) times the unknowns. In an anisotropic cell k² is the harmonic mean,
    so that a metal along one axis leaves the other axes alone.

    The flat `fixed` cells, which the outline of metal governs, have no derivatives.
    If `medium` is the ground of some `pipes`, their changes are added to it.
    """

    def __init__(
        self,
        medium: Medium,
        frequency: float,
        damping: float,
        corrected: bool,
        fixed: IntArray | None = None,
        pipes: Pipes[Medium] | None = None,
    ) -> None:
        self.free = np.ones(medium.grid.shape, dtype=bool)
        if fixed is not None:
            self.free.flat[fixed] = False
        omega = 2 * np.pi * complex(frequency, damping)
        # How k² changes with the properties that it holds.
        rate = (omega / speed_of_light) ** 2
        ratio = conductivity_ratio(frequency, damping)
        self._rates = {"eps_r": rate, "sigma": rate * ratio}
        k2 = self._rates["eps_r"] * medium.complex_permittivity(frequency, damping)
        mu = np.broadcast_to(medium.mu_r, k2.shape)
        if pipes is not None:
            mu, (eps_r, sigma, mu_r) = mu.copy(), pipes.changes
            x, z = np.unravel_index(pipes.cells, medium.grid.shape)
            k2[:, x, z] += rate * (eps_r + ratio * sigma)
            mu[:, x, z] += mu_r
        self._inverse_k2, self._nu = 1 / k2, 1 / mu
        self._mean_k2, self._mean_mu = 3 / self._inverse_k2.sum(axis=0), mu.mean(axis=0)
        self._area = medium.grid.spacing**2
        self.scale, values = scaled(k2, mu, corrected * self._area)
        self.values = np.moveaxis(values, 0, 2)
        # The derivative of log(scale) by log((kh)²).
        self._slope = (self.scale**2 - 1) / 2

    def in_cells(self, cells: IntArray) -> ComplexArray:
        """k²h² and then mu_r, each along x, y and z, in flat `cells`: (..., 6)."""
        inverses = (v.reshape(3, -1).T[cells] for v in (self._inverse_k2, self._nu))
        return np.repeat([self._area, 1], 3) / np.concatenate([*inverses], axis=-1)

    def rates(self, name: str) -> ComplexArray:
        """How `in_cells` changes with a property, along all three axes: (6,)."""
        k2 = self._rates.get(name, 0) * self._area
        return np.repeat([k2, name == "mu_r"], 3).astype(complex)

    def scale_rates(self, cells: IntArray) -> ComplexArray:
        """The derivative of log(`scale`) by the logarithms of `in_cells`."""
        inverse, nu = (v.reshape(3, -1).T[cells] for v in (self._inverse_k2, self._nu))
        shares = [v / v.sum(axis=-1, keepdims=True) for v in (inverse, 1 / nu)]
        return self._slope.ravel()[cells, None] * np.concatenate(shares, axis=-1)

    def linearize(self, changes: Mapping[str, FloatArray]) -> ComplexArray:
        """The change of `values` for changes of the medium."""
        k2, mu = np.zeros_like(self._inverse_k2), np.zeros_like(self._nu)
        for name, rate in self._rates.items():
            k2 += rate * (changes.get(name, 0) * self.free)
        mu += changes.get("mu_r", 0) * self.free
        log_scale = self._slope * np.mean(
            mu / self._mean_mu + self._mean_k2 * self._inverse_k2**2 * k2, axis=0
        )
        direct = -self.scale * np.concatenate([self._nu**2 * mu, k2])
        return np.moveaxis(direct, 0, 2) + log_scale[..., None] * self.values

    def linearize_transpose(self, values: ComplexArray) -> FloatArray:
        """The real part of the transpose of `linearize`.

        It is (3, 3, nx, nz): eps_r, sigma and mu_r, each along x, y and z.
        """
        shared = self._slope / 3 * (values * self.values).sum(axis=2)
        direct = -self.scale * np.moveaxis(values, 2, 0)
        k2 = direct[3:] + shared * self._mean_k2 * self._inverse_k2**2
        mu = direct[:3] * self._nu**2 + shared / self._mean_mu
        by_name = [*((r * k2).real for r in self._rates.values()), mu.real]
        return np.stack(by_name) * self.free
