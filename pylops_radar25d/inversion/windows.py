"""Part of a section's grid, on which one survey or one piece of a line is modelled.

Its cost then stays as it is, however much stands beside it.
"""

from collections.abc import Sequence

import numpy as np

from ..grid import Grid
from ..medium import Medium
from ..models.resampling import resample


def window_of(grid: Grid, bounds: Sequence[float]) -> Grid:
    """The cells within (xmin, xmax, zmin, zmax)."""
    ends = (np.reshape(bounds, (2, 2)).T - grid.origin) / grid.spacing
    first, last = np.clip(np.round(ends), 0, grid.shape).astype(int)
    return Grid(last - first, grid.spacing, grid.origin + first * grid.spacing)


def cells_of(window: Grid, grid: Grid) -> tuple[slice, slice]:
    first = np.round(np.subtract(window.origin, grid.origin) / grid.spacing).astype(int)
    across, down = map(slice, first, first + window.shape)
    return across, down


def cropped(medium: Medium, window: Grid) -> Medium:
    return medium if window == medium.grid else resample(medium, window)
