"""What the pictures have in common: colours, new axes and colour bars."""

from typing import Any, Final

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from .._support import checks

__all__ = [
    "DIVERGING",
    "LINE",
    "METAL",
    "SEQUENTIAL",
    "SOURCE",
    "add_colorbar",
    "axes_or_new",
]

SEQUENTIAL: Final = "viridis"
DIVERGING: Final = "RdBu_r"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
LINE = "#D55E00"
SOURCE = "#E69F00"
# Cells that conduct more S/m than this would swamp any scale. Brine has about 20.
METAL = 100.0

# A colour bar's distance from its axes and its width, in inches.
_BAR_GAP, _BAR_WIDTH = 0.1, 0.13


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """`ax`, or the axes of a new figure of `size` inches."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    checks.instance("ax", ax, Axes)
    return ax


def add_colorbar(ax: Axes, colours: ScalarMappable, label: str, **more: Any) -> None:
    """A colour bar to the right of `ax`."""
    figure = ax.figure
    if figure.figure.get_layout_engine() is None:
        # Nothing will make room for the bar, so it takes some from the axes.
        figure.colorbar(colours, ax=ax, label=label, **more)
        return
    # As an inset it keeps the height of axes that a fixed aspect has shrunk.
    edge = ScaledTranslation(1, 0, ax.transAxes)  # type: ignore[arg-type]
    beside = blended_transform_factory(figure.dpi_scale_trans + edge, ax.transAxes)
    bar = ax.inset_axes((_BAR_GAP, 0, _BAR_WIDTH, 1), transform=beside)
    figure.colorbar(colours, cax=bar, label=label, **more)
