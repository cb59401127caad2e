"""A migrated image, under the surface of its ground."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._support import checks
from .._support.typing import FloatArray
from ..medium import Medium
from .sections import cell_values, real_cells
from .style import METAL

__all__ = ["image"]

# A few bright spots would leave all else grey, so the scale ends at this percentile.
_CLIP = 99.8
# Cells below this permittivity are air. Fresh snow has 1.1 or more.
_AIR = 1.02


def image(
    medium: Medium,
    values: ArrayLike,
    ax: Axes | None = None,
    *,
    label: str = "Image amplitude",
    **more: Any,
) -> Axes:
    """Draw an image from `migrate` in depth and to scale, under its topography.

    The air above the ground is left blank, and the surface is drawn as a line. The
    colour scale is symmetric and clips the strongest 0.2 % of the cells.

    Parameters
    ----------
    medium : Medium
        The one that was migrated in. It gives the grid and the surface.
    values : array_like, (nx, nz)
        The image.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    label : str
        The quantity and its unit, for the colour bar.
    **more
        For `matplotlib.axes.Axes.imshow`, such as `cmap`, `aspect` or `vmax`. `vmin` is
        ``-vmax`` unless it is given.

    Returns
    -------
    matplotlib.axes.Axes
    """
    checks.instance("medium", medium, Medium)
    grid, surface = medium.grid, _surface(medium)
    cells = real_cells(values, grid)
    if more.get("norm") is None:
        if more.get("vmax") is None:
            sizes = np.append(np.abs(cells[grid.z > surface[:, None]].compressed()), 0)
            more["vmax"] = np.percentile(sizes, _CLIP) or sizes.max() or 1
        more.setdefault("vmin", -more["vmax"])
    more = {"cmap": "gray", "interpolation": "bilinear"} | more
    ax = cell_values(grid, cells, label, None, ax, **more)
    left, right, top, _ = grid.bounds
    if np.any(surface > top):
        x, z = np.r_[left, grid.x, right], np.pad(surface, 1, mode="edge")
        ax.set_autoscale_on(False)
        ax.fill_between(x, top, z, color=ax.get_facecolor(), lw=0)
        ax.plot(x, z, "k", lw=1.2)
    return ax


def _surface(medium: Medium) -> FloatArray:
    """The depth at which each column's air ends; the grid's top if all is air."""
    grid = medium.grid
    # Along y a cut cell holds the plain mean, which tells how full it is.
    eps_r, sigma = (
        np.broadcast_to(values, (3, *grid.shape))[1]
        for values in (medium.eps_r, medium.sigma)
    )
    ground = (eps_r > _AIR) | (sigma > METAL)
    first, columns = ground.argmax(axis=1), np.arange(grid.shape[0])
    here, below = (
        eps_r[columns, np.minimum(first + step, grid.shape[1] - 1)] - 1
        for step in (0, 1)
    )
    full = np.divide(here, below, np.ones_like(here), where=below > np.abs(here))
    return grid.origin[1] + grid.spacing * np.where(first > 0, first + 1 - full, 0)
