"""The ground's surface along a line, and media that hang from it."""

from dataclasses import dataclass

import numpy as np

from ..._support.typing import FloatArray
from ...grid import Grid
from ...medium import Medium
from ...models import Material, Polygon, paint
from ...survey import Survey
from ..start.extent import places

# Antennas are level if their depths differ by less than this many metres.
_LEVEL = 1e-3
# The ground is no steeper than this slope; a hole is.
_STEEPEST = 1.0
# Cells of air above the highest antenna, which leave room for its height to be fitted.
_CELLS_OF_AIR = 4
# The margin beyond the line's ends, in dominant wavelengths.
_MARGIN = 0.5


def on_a_surface(survey: Survey) -> bool:
    """Whether all antennas lie on one curve of gentle slope."""
    points = places(survey)
    across, down = np.abs(np.diff(points[np.argsort(points[:, 0])], axis=0)).T
    slack = 0.02 * np.linalg.norm(survey.offsets, axis=1).max()
    return bool((down <= _STEEPEST * across + slack).all())


@dataclass(frozen=True)
class Surface:
    """Its depth `z` at rising `x`. The antennas are stated `height` metres above it."""

    x: FloatArray
    z: FloatArray
    height: float

    @classmethod
    def under(cls, survey: Survey, surface: float) -> "Surface":
        """At the depth `surface` if the antennas are level, and else through them."""
        points = places(survey)
        x, which, counts = np.unique(points[:, 0].round(6), False, True, True)
        z = np.bincount(which, points[:, 1]) / counts
        if np.ptp(z) < _LEVEL:
            return cls(x, np.full(len(x), surface), float(surface - z.mean()))
        return cls(x, z, 0)

    @property
    def level(self) -> bool:
        return not np.ptp(self.z)

    def depths(self, grid: Grid) -> FloatArray:
        """Of the cells' centres below it, (nx, nz)."""
        return grid.z - np.interp(grid.x, self.x, self.z)[:, None]

    def grid(self, spacing: float, wavelength: float, depth: float) -> Grid:
        """Down to `depth` below it, with its highest point on a line of the grid."""
        margin = max(_MARGIN * wavelength, 2 * spacing)
        air = _CELLS_OF_AIR + np.ceil(max(self.height, 0) / spacing)
        size = np.array([np.ptp(self.x) + 2 * margin, np.ptp(self.z) + depth])
        shape = np.add(np.ceil(size / spacing), (0, air)).astype(int)
        left = (self.x[0] + self.x[-1] - shape[0] * spacing) / 2
        return Grid(shape, spacing, (left, self.z.min() - air * spacing))

    def with_air(self, grid: Grid, logarithms: FloatArray, frequency: float) -> Medium:
        """From those of eps_r and sigma in all cells, (2, nx, nz)."""
        eps_r, sigma = np.exp(logarithms)
        if self.level:
            ground = self.depths(grid) > 0
            return Medium(grid, np.where(ground, eps_r, 1), ground * sigma)
        left, right, top, _ = np.add(
            grid.bounds, np.multiply((-1, 1, -1, 0), grid.spacing)
        )
        x = np.r_[left, self.x, right]
        outline = [*np.c_[x, np.interp(x, self.x, self.z)], (right, top), (left, top)]
        air = Polygon(Material(1), outline)
        return paint(Medium(grid, eps_r, sigma), [air], frequency=frequency)
