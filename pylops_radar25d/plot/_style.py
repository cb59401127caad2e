"""What the pictures have in common: colours, new axes and colour bars."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from .. import _checks

__all__ = [
    "DIVERGING",
    "LINE",
    "SEQUENTIAL",
    "SOURCE",
    "add_colorbar",
    "axes_or_new",
]

SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
LINE = "#D55E00"
SOURCE = "#E69F00"

# A colour bar's distance from its axes and its width, in inches.
_BAR_GAP, _BAR_WIDTH = 0.1, 0.13


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """`ax`, or the axes of a new figure of `size` inches."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    _checks.instance("ax", ax, Axes)
    return ax


def add_colorbar(ax: Axes, colours: ScalarMappable, label: str, **more: Any) -> None:
    """A colour bar to the right of `ax`."""
    figure = ax.figure
    if figure.figure.get_layout_engine() is None:
        # Nothing will make room for the bar, so it takes some from the axes.
        figure.colorbar(colours, ax=ax, label=label, **more)
        return
    # As an inset it keeps the height of axes that a fixed aspect has shrunk.
    inches = figure.dpi_scale_trans + ScaledTranslation(1, 0, ax.transAxes)
    beside = blended_transform_factory(inches, ax.transAxes)
    bar = ax.inset_axes((_BAR_GAP, 0, _BAR_WIDTH, 1), transform=beside)
    figure.colorbar(colours, cax=bar, label=label, **more)
