"""From a medium to the six properties that multiply the terms, and back."""

from collections.abc import Mapping

import numpy as np
from scipy.constants import epsilon_0, speed_of_light

from .._support.typing import ComplexArray, FloatArray
from ..medium import Medium


def conductivity_ratio(frequency: float, damping: float) -> complex:
    """The relative permittivity that acts like a conductivity of 1 S/m."""
    return 1j / (2 * np.pi * complex(frequency, damping) * epsilon_0)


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
    """

    def __init__(
        self, medium: Medium, frequency: float, damping: float, corrected: bool
    ) -> None:
        omega = 2 * np.pi * complex(frequency, damping)
        # How k² changes with the properties that it holds.
        rate = (omega / speed_of_light) ** 2
        ratio = conductivity_ratio(frequency, damping)
        self._rates = {"eps_r": rate, "sigma": rate * ratio}
        k2 = self._rates["eps_r"] * medium.complex_permittivity(frequency, damping)
        mu = np.broadcast_to(medium.mu_r, k2.shape)
        self._inverse_k2, self._nu = 1 / k2, 1 / mu
        self._mean_k2, self._mean_mu = 3 / self._inverse_k2.sum(axis=0), mu.mean(axis=0)
        kh2 = corrected * medium.grid.spacing**2 * self._mean_mu * self._mean_k2
        self.scale = 1 / np.sqrt(1 - kh2 / 6)
        # The derivative of log(scale) by log(kh2).
        self._slope = kh2 * self.scale**2 / 12
        self.values = np.moveaxis(self.scale * np.concatenate([self._nu, -k2]), 0, 2)

    def linearize(
        self, changes: Mapping[str, FloatArray]
    ) -> tuple[ComplexArray, ComplexArray]:
        """The changes of `values` and of log(`scale`) for changes of the medium."""
        k2, mu = np.zeros_like(self._inverse_k2), np.zeros_like(self._nu)
        for name, rate in self._rates.items():
            k2 += rate * changes.get(name, 0)
        mu += changes.get("mu_r", 0)
        log_scale = self._slope * np.mean(
            mu / self._mean_mu + self._mean_k2 * self._inverse_k2**2 * k2, axis=0
        )
        direct = -self.scale * np.concatenate([self._nu**2 * mu, k2])
        return np.moveaxis(direct, 0, 2) + log_scale[..., None] * self.values, log_scale

    def linearize_transpose(
        self, values: ComplexArray, log_scale: ComplexArray
    ) -> FloatArray:
        """The real part of the transpose of `linearize`.

        It is (3, 3, nx, nz): eps_r, sigma and mu_r, each along x, y and z.
        """
        shared = self._slope / 3 * (log_scale + (values * self.values).sum(axis=2))
        direct = -self.scale * np.moveaxis(values, 2, 0)
        k2 = direct[3:] + shared * self._mean_k2 * self._inverse_k2**2
        mu = direct[:3] * self._nu**2 + shared / self._mean_mu
        return np.stack([*((r * k2).real for r in self._rates.values()), mu.real])
