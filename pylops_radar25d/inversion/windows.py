"""Whole columns of a section, on which one survey of several is modelled.

A survey's cost then stays as it is, however many others stand beside it.
"""

import numpy as np

from ..grid import Grid
from ..medium import Medium
from ..medium.cells import PARAMETERS, cuts_of, outlines_of


def window_of(medium: Medium, left: float, right: float) -> Grid:
    """The columns from x = `left` to `right`, or all if it cannot be cropped."""
    grid = medium.grid
    if medium.relaxations or cuts_of(medium) or outlines_of(medium):
        return grid
    ends = (np.array([left, right]) - grid.origin[0]) / grid.spacing
    first, last = np.clip(np.round(ends), 0, grid.shape[0]).astype(int)
    origin = grid.origin[0] + first * grid.spacing, grid.origin[1]
    return Grid((max(last - first, 1), grid.shape[1]), grid.spacing, origin)


def columns(grid: Grid, window: Grid) -> slice:
    first = round((window.origin[0] - grid.origin[0]) / grid.spacing)
    return slice(first, first + window.shape[0])


def cropped(medium: Medium, window: Grid) -> Medium:
    if window == medium.grid:
        return medium
    own = columns(medium.grid, window)
    return Medium(window, *(getattr(medium, name)[..., own, :] for name in PARAMETERS))
