"""Weights that even out how strongly a profile sees each cell."""

import numpy as np
from scipy.constants import speed_of_light

from .._support.typing import FloatArray
from ..medium import Medium
from ..medium.waves import is_opaque
from .profile import Profile

# The most that is made up for the loss on the way to a cell and back. Beyond it, a
# record holds more noise than echo.
_MOST_GAIN = 10
# Equal scatterers look equal well below this many wavelengths, and stronger above.
_DEEP = 2


def cell_weights(
    medium: Medium, profile: Profile, frequency: float, duration: float
) -> FloatArray:
    """About one over the norm of each cell's echoes at `frequency`, (nx, nz).

    An echo from a line falls like L^-1.5 with the spreading L = ∫ velocity dz, and
    reaches a number of traces that grows like L. So its norm falls like 1/L, and by the
    loss. Cells that are not to be imaged get zero: those above or at the antennas, in
    metal, on the grid's rim, or more than `duration` seconds down and back.
    """
    grid = medium.grid
    vacuum = 2 * np.pi * frequency / speed_of_light
    k = vacuum * np.sqrt((medium.complex_permittivity(frequency) * medium.mu_r)[1])
    metal = is_opaque(k, grid.spacing)
    # Waves go round metal, so it must cast no shadow.
    k[metal] = vacuum
    below = grid.z - profile.depth_at(grid.x)[:, None]
    steps = np.clip(below + grid.spacing / 2, 0, grid.spacing)

    def down(values: FloatArray) -> FloatArray:
        """The integral from the antennas to each cell's centre."""
        return (values * steps).cumsum(axis=1) - values * steps / 2

    phase = down(k.real)
    spreading = np.hypot(down(1 / k.real), profile.separation / 2 / k.real)
    gain = np.exp(np.minimum(2 * down(k.imag), np.log(_MOST_GAIN)))
    # Within a quarter of a wavelength, the near field would swamp the image. Where
    # both antennas are that near, their two fields multiply.
    both = np.hypot(phase, k.real * profile.separation / 2) ** 4
    fade = (np.sin(np.minimum(phase, np.pi / 2)) * both / (1 + both)) ** 2
    seen = (below > grid.spacing) & ~metal & (phase < np.pi * frequency * duration)
    # The image is the weights' square times a sum of echoes. One over the norm leaves
    # each peak in its place. A second such factor gives it its true size, but would
    # drag a shallow peak down, so that one grows more slowly at first.
    even = spreading + 2 * np.pi * _DEEP / np.median(k.real[:, -1]) ** 2
    weights = seen * gain * np.sqrt(spreading * fade * even)
    # A cell on the rim stands for all the ground beyond it, and is no scatterer.
    weights[[0, -1]] = weights[:, [0, -1]] = 0
    if not weights.any():
        raise ValueError(
            f"medium has no cells to image below the antennas: its {grid.shape} cells "
            f"end at z = {grid.bounds[3]:g} m, and those on the rim or in metal do not "
            "count; deepen the grid, or check z, which is a depth"
        )
    return weights / weights.max()
