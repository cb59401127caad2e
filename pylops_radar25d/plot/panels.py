"""The panels of a summary that show the ground."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.ticker import FixedLocator, FormatStrFormatter, NullLocator
from scipy.constants import speed_of_light

from .._support.typing import FloatArray
from .contents import PROPERTIES, antennas_of, ground_values, round_ticks, shading_of
from .sections import cell_values, mark_antennas
from .style import DIVERGING, LINE

if TYPE_CHECKING:
    from ..inversion import InversionResult

# A band, and a change that counts as real, reach so many standard deviations.
_DEVIATIONS = 2
# The scale of a change is at least so many per cent, and so many typical deviations,
# so that noise alone stays pale.
_LEAST_CHANGE_PERCENT = 0.1
_LEAST_CHANGE_DEVIATIONS = 3
# A profile's axis reaches at most this factor beyond the layers' values.
_PROFILE_REACH = 3
# Darker is less certain. The palest part is left out, since air is white.
_UNCERTAINTY_COLOURS = ListedColormap(colormaps["YlOrBr"](np.linspace(0.12, 1, 256)))


def faded_section(
    ax: Axes, result: "InversionResult", name: str, typical: float = 1 / 3
) -> None:
    """One property; `typical` is that of `shading_of`."""
    style, shading = PROPERTIES[name], shading_of([result], name, typical)
    _cells(
        ax,
        result,
        shading.values[0],
        style.label,
        alpha=shading.opacities[0].T,
        cmap=style.colours,
        norm=LogNorm(*shading.limits),
    )
    ax.set_title(shading.caption)


def uncertainty_section(
    ax: Axes, result: "InversionResult", name: str, deviations: FloatArray, title: str
) -> None:
    """Standard deviations that are fractions, (nx, nz), in per cent."""
    shown = np.isfinite(ground_values(result, name)) & (deviations > 0)
    low, high = np.quantile(100 * deviations[shown], (0.005, 0.995))
    _cells(
        ax,
        result,
        np.where(shown, 100 * deviations, np.nan),
        "Standard deviation (%)",
        cmap=_UNCERTAINTY_COLOURS,
        norm=LogNorm(low / 1.02, high * 1.02),
    )
    ax.set_title(title)


def change_section(
    ax: Axes,
    result: "InversionResult",
    name: str,
    change: FloatArray,
    deviations: FloatArray,
) -> None:
    """A change of the logarithm in per cent, dotted where it exceeds its errors."""
    shown = np.isfinite(ground_values(result, name)) & (deviations > 0)
    percent = np.where(shown, 100 * np.expm1(change), np.nan)
    scores = np.abs(change) / np.where(shown, deviations, np.inf)
    real, typical = scores > _DEVIATIONS, np.median(deviations[shown])
    limit = max(
        np.abs(percent[real]).max(initial=_LEAST_CHANGE_PERCENT),
        100 * _LEAST_CHANGE_DEVIATIONS * typical,
    )
    label = f"Change of {PROPERTIES[name].noun} (%)"
    _cells(ax, result, percent, label, cmap=DIVERGING, vmin=-limit, vmax=limit)
    if not real.any():
        ax.set_title(f"Nowhere beyond {_DEVIATIONS} deviations")
        return
    ax.set_title(f"Dotted: beyond {_DEVIATIONS} deviations")
    grid, levels = result.medium.grid, [_DEVIATIONS, np.inf]
    ax.contourf(grid.x, grid.z, scores.T, levels, colors="none", hatches=[".."])
    ax.contour(grid.x, grid.z, scores.T, levels[:1], colors="black", linewidths=0.8)


def depth_profile(ax: Axes, result: "InversionResult", name: str) -> None:
    """The layers as steps, in the band that the uncertainty of each depth gives."""
    layers: Any = result.layers
    style, grid = PROPERTIES[name], result.medium.grid
    values, tops = style.scale * layers[name], layers["top"]
    bottom = max(grid.bounds[3], tops[-1] + grid.spacing)
    ax.plot(
        np.repeat(values, 2),
        np.repeat([*tops, bottom], 2)[1:-1],
        color=LINE,
        label="Layers",
    )
    low, high = values.min(), values.max()
    uncertainty: Mapping[str, FloatArray] = result.uncertainty or {}
    if name in uncertainty:
        # Unlike the table's deviations, these also grow below the last echo.
        cells = ground_values(result, name)[0]
        factors = np.exp(_DEVIATIONS * uncertainty[name][0])
        ax.fill_betweenx(
            np.add.outer(grid.z, [-grid.spacing / 2, grid.spacing / 2]).ravel(),
            np.repeat(cells / factors, 2),
            np.repeat(cells * factors, 2),
            color=LINE,
            alpha=0.25,
            linewidth=0,
            label=f"±{_DEVIATIONS} deviations",
        )
        low = np.clip(np.nanmin(cells / factors), low / _PROFILE_REACH, low)
        high = np.clip(np.nanmax(cells * factors), high, high * _PROFILE_REACH)
    if len(layers) > 1:
        ax.errorbar(
            np.sqrt(values[1:] * values[:-1]),
            tops[1:],
            _DEVIATIONS * layers["top_std"][1:],
            fmt="none",
            color="black",
            capsize=3,
            linewidth=1,
            label="Depth of an interface",
        )
    ax.set(xscale="log", xlim=(low / 1.1, high * 1.1), ylim=(bottom, tops[0]))
    ax.set(xlabel=style.label, ylabel="Depth (m)")
    _label_logarithms(ax.xaxis, *ax.get_xlim())
    ax.grid(color="0.9")
    ax.set_axisbelow(True)
    if name == "eps_r":
        _add_velocities(ax)


def _add_velocities(ax: Axes) -> None:
    light = 1e-9 * speed_of_light
    above = ax.secondary_xaxis(
        "top",
        functions=(
            lambda eps_r: light / np.sqrt(np.maximum(eps_r, 1e-9)),
            lambda velocity: (light / np.maximum(velocity, 1e-9)) ** 2,
        ),
    )
    above.set_xlabel("Velocity (m/ns)")
    _label_logarithms(above.xaxis, *light / np.sqrt(ax.get_xlim()[::-1]))


def _cells(
    ax: Axes, result: "InversionResult", values: FloatArray, label: str, **more: Any
) -> None:
    cell_values(result.medium.grid, values, label, None, ax, aspect="auto", **more)
    mark_antennas(ax, *antennas_of(result))
    image = ax.images[-1]
    if image.colorbar and isinstance(image.norm, LogNorm):
        _label_logarithms(image.colorbar.ax.yaxis, *image.get_clim())


def _label_logarithms(axis: Axis, low: float, high: float) -> None:
    axis.set_major_locator(FixedLocator(round_ticks(low, high).tolist()))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_locator(NullLocator())
