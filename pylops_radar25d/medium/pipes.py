"""What a painted medium remembers of its round dielectric bodies.

Lengths are in cells, counted from the grid's origin.
"""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from scipy.constants import epsilon_0

from .._support.typing import ComplexArray, FloatArray, IntArray
from .outlines import distances

M = TypeVar("M")

# A pipe changes the cells whose centres are within half a diagonal of it.
REACH_CELLS = 0.71


@dataclass(frozen=True, eq=False)
class Pipes(Generic[M]):
    """The medium's arrays hold its pipes as cut cells. The solver takes the `ground`,
    which is painted without them, and adds them in closed form.

    `circles` are (n, 3): x, z and radius. Each pipe has those of its layers from the
    inside out, and then one of infinite radius for the ground around it. `materials`
    is a medium of n cells in a row, which fill them.

    The pipes reach the flat `cells`. `changes`, (3, 3, cells), is what has been added
    there since painting, to eps_r, sigma and mu_r along x, y and z. `limits`,
    (2, cells), bound that in complex permittivity at `frequency`, and in mu_r.
    """

    ground: M
    circles: FloatArray
    materials: M
    cells: IntArray
    changes: FloatArray
    limits: FloatArray
    frequency: float

    @property
    def layers(self) -> list[IntArray]:
        """The rows of `circles` that belong to each pipe."""
        ends = np.flatnonzero(np.isinf(self.circles[:, 2])) + 1
        return np.split(np.arange(len(self.circles)), ends[:-1])

    @property
    def outer(self) -> FloatArray:
        """The outermost circle of each pipe, (pipes, 3)."""
        return self.circles[np.flatnonzero(np.isinf(self.circles[:, 2])) - 1]

    def clearance(self, points: FloatArray) -> float:
        """The least distance of (n, 2) points from any pipe, negative within one."""
        return float(distances(self.outer, points).min(initial=np.inf))

    def plus(self, added: FloatArray) -> "Pipes[M] | None":
        """With more `changes`, or None if those then pass their `limits`."""
        eps_r, sigma, mu_r = changes = self.changes + added
        permittivity = eps_r + 1j * sigma / (2 * np.pi * self.frequency * epsilon_0)
        if (np.abs([permittivity, mu_r]).max(axis=1) > self.limits).any():
            return None
        return replace(self, changes=changes)


def spread(values: ComplexArray) -> float:
    """How far permittivity and mu_r, (2, 3, cells), stray from their means, as a
    logarithm."""
    return float(np.abs(np.log(values / values.mean((1, 2), keepdims=True))).max())
