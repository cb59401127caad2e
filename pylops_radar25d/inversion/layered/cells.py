"""Between layers and a medium on a grid."""

import numpy as np

from ..._support.typing import FloatArray
from ...analytic.flat import Layers
from ...dispersion import cell_size
from ...grid import Grid
from ...medium import Medium
from ...survey import Survey

# The cells keep the phase error over the longest offset to this, in radians.
_PHASE_ERROR = 0.05
# The solver wants seven cells between antennas, but that is not worth more than halving
# the cells.
_CELLS_BETWEEN = 8
# Cells of air above the antennas, which keep them clear of the PML.
_CELLS_OF_AIR = 6
# Cells may shrink to this share of their size, to bring interfaces onto their edges.
_SHRINKING = 0.65
# A start is simplified to so many layers, which leaves the search room for more.
_START_LAYERS = 8


def grid_for(
    layers: Layers,
    survey: Survey,
    frequency: float,
    line: float,
    top: float,
    bottom: float,
) -> Grid:
    """A grid for `frequency` that holds the antennas, with a line at z = `line`.

    The layers' thicknesses count from the depth `top`.
    """
    offsets = np.linalg.norm(survey.offsets, axis=1)
    slowest = Medium(Grid((1, 1), 1), layers.eps_r.max())
    largest = cell_size(slowest, frequency, offsets.max(), _PHASE_ERROR)
    largest = np.clip(offsets.min() / _CELLS_BETWEEN, largest / 2, largest)
    spacing = _aligned(largest, top - line + layers.thickness.cumsum(), layers.eps_r)

    sides = survey.sources, survey.receivers
    x, _, z = np.vstack([side.positions for side in sides]).T
    # An inversion wants half a wavelength beyond the antennas.
    margin = 15 * spacing + max(side.length.max() for side in sides) / 2
    left = np.floor((x.min() - margin) / spacing)
    above = np.ceil(max(line - z.min(), 0) / spacing) + _CELLS_OF_AIR
    shape = (x.max() + margin) / spacing - left, (bottom - line) / spacing + above
    return Grid(np.ceil(shape), spacing, (left * spacing, line - above * spacing))


def _aligned(largest: float, depths: FloatArray, eps_r: FloatArray) -> float:
    """The spacing at which cut cells are least unlike the layer at their centre."""
    unit = 10 ** (np.floor(np.log10(largest)) - 3)
    spacings = unit * np.arange(largest // unit, _SHRINKING * largest // unit, -1)
    upper = depths / spacings[:, None] % 1
    mixed = upper * eps_r[:-1] + (1 - upper) * eps_r[1:]
    blur = np.log(mixed / np.where(upper > 0.5, eps_r[:-1], eps_r[1:]))
    # Of spacings that are sharp to a few per cent, the largest wins.
    costs = np.linalg.norm(blur, axis=1) + 0.1 * np.log(largest / spacings)
    return float(f"{spacings[costs.argmin()]:.4g}")


def on_grid(layers: Layers, grid: Grid, top: float, surface: float | None) -> Medium:
    """A cut cell has the mean of its parts, which is what level fields meet.

    The layers' thicknesses count from the depth `top`.
    """
    eps_r, sigma = layers.eps_r, layers.sigma
    interfaces = top + layers.thickness.cumsum()
    if surface is not None:
        eps_r, sigma = np.append(1, eps_r), np.append(0, sigma)
        interfaces = np.append(surface, interfaces)
    above = np.clip((interfaces - grid.z[:, None]) / grid.spacing + 0.5, 0, 1).round(9)
    shares = np.diff(above, prepend=0, append=1)
    columns = np.maximum(shares @ eps_r, 1), shares @ sigma
    return Medium(grid, *(np.broadcast_to(each, grid.shape) for each in columns))


def layers_of(medium: Medium, top: float) -> Layers:
    """A few layers like the mean of `medium` along x, from the depth `top` down."""
    if medium.relaxations or np.any(medium.mu_r != 1):
        raise ValueError(
            "start has relaxations or a mu_r other than 1, which layered=True does not "
            "model; give it eps_r and sigma only"
        )
    grid = medium.grid
    rows = grid.z > min(top, grid.z[-1] - grid.spacing / 2)
    eps_r, sigma = (
        values.reshape(-1, len(rows)).mean(axis=0)[rows]
        for values in (medium.eps_r, medium.sigma)
    )
    # Each layer takes an equal share of the total variation.
    variation = np.abs(np.diff(np.log(eps_r), prepend=np.log(eps_r[0]))).cumsum()
    shares = np.arange(_START_LAYERS) / _START_LAYERS
    firsts = np.unique(np.searchsorted(variation, shares * variation[-1]))
    counts = np.diff(firsts, append=len(eps_r))
    interfaces = grid.z[rows][firsts[1:]] - grid.spacing / 2
    return Layers(
        np.add.reduceat(eps_r, firsts) / counts,
        np.add.reduceat(sigma, firsts) / counts,
        np.diff(interfaces, prepend=top),
    )
