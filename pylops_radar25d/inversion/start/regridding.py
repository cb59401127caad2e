"""A start's ground, carried to other cells without the air above it."""

import numpy as np
from scipy import ndimage

from ..._support.typing import BoolArray, FloatArray
from ...grid import Grid
from ...medium import Medium
from ..model.parameters import active_cells, lowest
from .rays import resampled


def whole_cells(medium: Medium) -> BoolArray:
    """The ground, without the cells that the surface cuts."""
    ground = active_cells(medium, None)
    if medium.eps_r.ndim == 2:
        return ground
    cut = np.ptp(medium.eps_r, axis=0) > 0
    return ground & ~(cut & ndimage.binary_dilation(~ground, np.ones((3, 3)), 2))


def logarithms_on(medium: Medium, grid: Grid) -> FloatArray:
    """Of eps_r and sigma, (2, nx, nz), with the nearest ground's in the air."""
    nearest = ndimage.distance_transform_edt(~whole_cells(medium), None, False, True)
    fields = (np.log(lowest(medium, name)[*nearest]) for name in ("eps_r", "sigma"))
    return np.array([resampled(field, medium.grid, grid) for field in fields])
