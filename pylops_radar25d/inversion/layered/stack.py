"""Layers as the search sees them, and what is assumed of them."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import epsilon_0, speed_of_light
from scipy.linalg import block_diag

from ..._support.typing import FloatArray, IntArray
from ...analytic.flat import Layers
from ..model.ground import GroundPrior

# Permittivity is from that of air to above that of water. The loss is from that of cold
# ice to where it reflects as metal. No layer is under a fiftieth of a wavelength.
LOWEST = np.array([0.0, np.log(1e-4), 0.02])
HIGHEST = np.array([np.log(90), np.log(1e6), np.inf])
# The logarithms of the permittivity and loss of moist sand.
_USUAL = np.log([9, 0.5])
# Their spread: two deviations take in eps_r of 3 to 30, and 0.15 to 55 mS/m at 100 MHz.
_SPREAD = np.array([0.6, 1.5])
# The expected `antennas`. At 100 MHz that is 10 cm from a tape to the wrong mark, the
# length of a usual antenna, 0.95 m, and 5 cm from a sledge.
_MISSTATED = np.array([1 / 30, 0.1, 1 / 60])


@dataclass(frozen=True, eq=False)
class Stack:
    """Layers from the top down, in the scales of one frequency.

    `table` has a row for each: the logarithms of its permittivity and of its loss
    σ/(ωε₀), and its thickness in wavelengths, which is infinite for the last. With that
    measure of thickness, a change of permittivity leaves the echoes' times alone.
    `antennas` holds how much longer the offsets are than stated, the square of the
    antennas' length, and how much higher they are, in wavelengths in air.
    """

    table: FloatArray
    frequency: float
    antennas: FloatArray = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def of(cls, layers: Layers, frequency: float) -> "Stack":
        loss = layers.sigma / (2 * np.pi * frequency * epsilon_0)
        waves = np.append(layers.thickness, np.inf) * layers.eps_r**0.5
        table = np.log(layers.eps_r), np.log(loss + 1e-30), waves * frequency
        scaled = np.column_stack(table) / [1, 1, speed_of_light]
        return cls(np.clip(scaled, LOWEST, HIGHEST), frequency)

    @classmethod
    def uniform(cls, eps_r: float, frequency: float) -> "Stack":
        return cls(np.array([[np.log(eps_r), _USUAL[1], np.inf]]), frequency)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def vector(self) -> FloatArray:
        """The unknowns, layer by layer and then the `antennas`."""
        return np.append(self.table.ravel()[:-1], self.antennas)

    @property
    def wavelength(self) -> float:
        return speed_of_light / self.frequency

    @property
    def layers(self) -> Layers:
        eps_r, loss = np.exp(self.table[:, :2].T)
        sigma = loss * self.unit_loss
        thickness = self.table[:, 2] * self.wavelength / eps_r**0.5
        return Layers(eps_r, sigma, thickness[:-1])

    @property
    def tops(self) -> FloatArray:
        """How many wavelengths down each layer starts."""
        return np.append(0, self.table[:-1, 2].cumsum())

    @property
    def unit_loss(self) -> float:
        """The conductivity in S/m that has a loss of 1."""
        return 2 * np.pi * self.frequency * epsilon_0

    def index(self, z: FloatArray) -> IntArray:
        """The layer at each of `z` metres down."""
        return np.searchsorted(self.layers.thickness.cumsum(), z)

    def at(self, z: FloatArray) -> FloatArray:
        """The logarithms of permittivity and loss at `z` metres down, (depths, 2)."""
        return self.table[self.index(z), :2]

    def metres(self, wavelengths: ArrayLike) -> FloatArray:
        """From one measure of depth to the other."""
        within = np.clip(np.subtract.outer(wavelengths, self.tops), 0, self.table[:, 2])
        return within @ self.layers.eps_r**-0.5 * self.wavelength

    def distance(self, other: "Stack", deepest: float) -> float:
        """The RMS difference of log permittivity, down to so many wavelengths."""
        z = np.linspace(0, self.metres(deepest), 300)
        return float(np.sqrt(np.mean((self.at(z) - other.at(z))[:, 0] ** 2)))

    def with_table(self, table: FloatArray) -> "Stack":
        return replace(self, table=np.clip(table, LOWEST, HIGHEST))

    def moved(self, step: FloatArray) -> "Stack":
        table = self.table + np.append(step[:-3], 0).reshape(-1, 3)
        return replace(self.with_table(table), antennas=self.antennas + step[-3:])

    def chain(self, derivatives: Layers) -> np.ndarray:
        """Derivatives by the table's unknowns, from those by the layers."""
        by_eps_r, by_sigma, by_thickness = (
            each * values.astype(each.real.dtype)[:, None, None]
            for each, values in zip(derivatives, self.layers, strict=True)
        )
        rows = np.empty((3 * len(self) - 1, *by_eps_r.shape[1:]), by_eps_r.dtype)
        by_eps_r[:-1] -= by_thickness / 2
        rows[0::3], rows[1::3] = by_eps_r, by_sigma
        rows[2::3] = by_thickness / self.table[:-1, 2, None, None]
        return rows

    def cut(self, depths: FloatArray) -> "Stack":
        """The same ground, with further interfaces so many wavelengths down."""
        tops = np.union1d(self.tops, depths)
        table = self.table[np.searchsorted(self.tops, tops, side="right") - 1]
        table[:, 2] = np.diff(tops, append=np.inf)
        return replace(self, table=table)

    def stepped(self, depth: float, eps_r: float, loss: float = 0) -> "Stack":
        """With steps in those logarithms, from `depth` to the next interface."""
        table = self.cut(np.array([depth])).table
        table[np.searchsorted(self.tops, depth), :2] += eps_r, loss
        return self.with_table(table)

    def without(self, interface: int, keep: int) -> "Stack":
        """Two layers as one, of the upper (0) or the lower (1) one's material."""
        table = np.delete(self.table, interface + 1 - keep, axis=0)
        table[interface, 2] = self.table[interface : interface + 2, 2].sum()
        return self.with_table(table)

    def prior(self, assumed: GroundPrior) -> tuple[FloatArray, FloatArray]:
        """How unusual it is, in standard deviations, and that by the `vector`."""
        matrix, usual = _prior(
            len(self), assumed.level, assumed.vertical, assumed.conductivity
        )
        return matrix @ (self.vector - usual), matrix


@lru_cache
def _prior(
    count: int, level: float, step: float, conductivity: float
) -> tuple[FloatArray, FloatArray]:
    own = np.kron(np.eye(count), np.eye(2, 3) / _SPREAD[:, None]) / level
    sizes = step * np.array([[1], [conductivity]])
    steps = np.kron(np.diff(np.eye(count), axis=0), np.eye(2, 3) / sizes)
    matrix = block_diag(np.vstack([own, steps])[:, :-1], np.diag(1 / _MISSTATED))
    return matrix, np.append(np.tile([*_USUAL, 0], count), [0, 0])
