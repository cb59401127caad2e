"""Maps of the x-z plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from .._support import checks
from ..grid import Grid
from ..medium import Medium
from ..survey import Antennas, Survey
from .style import METAL, SEQUENTIAL, SOURCE, add_colorbar, axes_or_new

__all__ = ["cell_values", "section"]

_LABELS = {
    "eps_r": "Relative permittivity",
    "sigma": "Conductivity (S/m)",
    "mu_r": "Relative permeability",
}


def section(
    medium: Medium,
    name: str = "eps_r",
    survey: Survey | None = None,
    ax: Axes | None = None,
    **more: Any,
) -> Axes:
    """Draw one property of a medium, to scale and with depth downward.

    Parameters
    ----------
    medium : Medium
        A property that differs along x, y and z is drawn as the mean of the three.
    name : {"eps_r", "sigma", "mu_r"}
        The property. Conductivity is in S/m, and metal is left off its scale.
    survey : Survey, optional
        Its sources are marked with stars and its receivers with triangles.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    **more
        For `matplotlib.axes.Axes.imshow`, such as `vmin`, `vmax`, `cmap` or `norm`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    checks.instance("medium", medium, Medium)
    values = getattr(medium, checks.one_of("name", name, _LABELS))
    if values.ndim == 3:
        values = values.mean(axis=0)
    if name == "sigma":
        more.setdefault("cmap", "cividis")
        ground = values[values < METAL]
        chosen = more.get("vmax") is not None or more.get("norm") is not None
        if 0 < ground.size < values.size and not chosen:
            # The top of the scale is left to the metal alone.
            more["vmax"] = 1.25 * ground.max() or None
    return cell_values(medium.grid, values, _LABELS[name], survey, ax, **more)


def cell_values(
    grid: Grid,
    values: ArrayLike,
    label: str,
    survey: Survey | None = None,
    ax: Axes | None = None,
    **more: Any,
) -> Axes:
    """Draw any quantity that has a value in each cell, such as a gradient.

    Parameters
    ----------
    grid : Grid
        The cells.
    values : array_like, (nx, nz)
        Real numbers. Cells that are NaN or masked stay blank. It may also be flat or
        (1, nx, nz), as from the adjoint of `Born` for one parameter.
    label : str
        The quantity and its unit, for the colour bar.
    survey : Survey, optional
        Its sources are marked with stars and its receivers with triangles.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    **more
        For `matplotlib.axes.Axes.imshow`, such as `vmin`, `vmax`, `cmap` or `norm`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    checks.instance("grid", grid, Grid)
    checks.instance("label", label, str)
    if survey is not None:
        checks.instance("survey", survey, Survey)
    cells = real_cells(values, grid)
    ax = axes_or_new(ax, _figure_size(grid))
    left, right, top, bottom = grid.bounds
    more = {"cmap": SEQUENTIAL, "aspect": "equal", "interpolation": "nearest"} | more
    image = ax.imshow(
        cells.T, origin="upper", extent=(left, right, bottom, top), **more
    )
    add_colorbar(ax, image, label, extend=_saturated_ends(image, cells))
    if survey is not None:
        mark_antennas(ax, survey.sources, survey.receivers)
    ax.set(xlabel="x (m)", ylabel="Depth (m)")
    return ax


def real_cells(values: ArrayLike, grid: Grid) -> np.ma.MaskedArray:
    cells: np.ma.MaskedArray = np.ma.asarray(values)
    if cells.dtype.kind not in "biuf":
        hint = "; draw abs(values) or values.real" if cells.dtype.kind == "c" else ""
        raise TypeError(f"values must hold real numbers, not {cells.dtype}{hint}")
    if cells.shape in ((1, *grid.shape), (grid.shape[0] * grid.shape[1],)):
        cells = cells.reshape(grid.shape)
    if cells.shape != grid.shape:
        hint = "; it looks transposed" if cells.shape == grid.shape[::-1] else ""
        hint += "; draw one of them, as values[0]" * (cells.shape[1:] == grid.shape)
        raise ValueError(
            f"values has shape {cells.shape}, but must be (nx, nz) = {grid.shape}{hint}"
        )
    return np.ma.masked_invalid(cells.astype(float))


def _figure_size(grid: Grid) -> tuple[float, float]:
    """Inches for a section that fills 5.5 by 4.5, and for its labels and colour bar."""
    width, height = np.divide(grid.shape, np.divide(grid.shape, (5.5, 4.5)).max())
    return width + 1.8, max(height, 1.5) + 0.8


def _saturated_ends(image: AxesImage, cells: np.ma.MaskedArray) -> str:
    """Which ends of the colour bar stand for values beyond them too."""
    low, high = image.get_clim()
    below, above = (cells.compressed() < low).any(), (cells.compressed() > high).any()
    return ("neither", "min", "max", "both")[below + 2 * above]


def mark_antennas(ax: Axes, sources: Antennas, receivers: Antennas) -> None:
    for antennas, label, marker, size, colour in (
        (receivers, "Receivers", "v", 5, "white"),
        (sources, "Sources", "*", 9, SOURCE),
    ):
        x, _, z = antennas.positions.T
        # Markers shrink in a crowd, where their edges would merge into a black line.
        scale = np.clip(np.sqrt(30 / len(antennas)), 0.5, 1)
        ax.plot(
            x,
            z,
            marker,
            label=label,
            markersize=size * scale,
            markerfacecolor=colour,
            markeredgecolor="black",
            markeredgewidth=0.5 * scale,
            clip_on=False,
            scalex=False,
            scaley=False,
        )
