"""One figure of an inversion of traces: its ground, and how well that fits."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._support import checks
from ..grid import Grid
from ..survey import Survey
from .contents import PROPERTIES, runs_of
from .gathers import draw_gather, gather_of
from .panels import change_section, depth_profile, faded_section, uncertainty_section

if TYPE_CHECKING:
    from ..inversion import InversionResult

__all__ = ["summary"]

Panel = Callable[[Axes], None]

# Inches: the height of panels that stand side by side.
_HEIGHT = 5.5
# The least and the most width of a section among them.
_WIDTHS = 1.5, 4.5
# The most width of all those sections together.
_MOST_WIDTH = 12
# The width of a profile in depth.
_PROFILE_WIDTH = 2.8
# That of a gather.
_GATHER_WIDTH = 2.2
# The width of stacked sections.
_STACK_WIDTH = 8.0
# Their least and most height.
_STACK_HEIGHTS = 1.6, 2.2
# The width of the gathers beside them.
_STACK_GATHER_WIDTH = 3.6
# A line's deviations grow with depth, so its sections fade relative to their median.
_LINE_QUANTILE = 0.5


def summary(
    result: "InversionResult", gather: int | None = None, *, part: int = 0
) -> Figure:
    """Draw the ground and its uncertainty, beside a gather and its prediction.

    What is drawn of the ground depends on the result:

    - Between holes, both sections, faded where they are uncertain.
    - For a line on the surface, those sections and their standard deviations, stacked.
    - With `layers`, a profile in depth within a band of two deviations.
    - With a `change` since a baseline, that change in per cent and its standard
      deviation. It is dotted where it is beyond two deviations.

    Sections show the antennas of all surveys, and leave air blank. Each trace has its
    own scale, which its prediction shares. On the surface, both also get one
    automatic gain.

    Parameters
    ----------
    result : InversionResult
        What `invert_traces` returned.
    gather : int, optional
        The index of the source whose traces are drawn. By default the middle one of
        those that were fitted. If it is on the surface and has under three traces, the
        nearest trace of each offset is drawn.
    part : int
        The index in `result.parts` of the survey that the gather is from.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not hasattr(result, "predicted") or not hasattr(result, "parts"):
        raise TypeError(
            f"result must be what invert_traces returns, not {type(result).__name__}"
        )
    parts, grid = result.parts, result.medium.grid
    part = checks.index("part", part, len(parts))
    on_surface = [_is_on_surface(each.survey) for each in parts]
    traces = gather_of(parts[part], gather, on_surface[part])
    if len(parts) > 1:
        traces = traces._replace(name=f"{traces.name}\nof survey {part}")

    ground = _change_panels(result)
    if not ground and result.layers is not None:
        figure, axes = _profiles(result)
    elif all(on_surface):
        figure, axes = _stacked(ground or _line_panels(result), grid)
    else:
        ground = ground or [_panel(faded_section, result, n) for n in PROPERTIES]
        width = np.clip(_HEIGHT * grid.shape[0] / grid.shape[1], *_WIDTHS)
        width = min(width, _MOST_WIDTH / len(ground))
        figure, axes = _side_by_side(ground, width, _GATHER_WIDTH)
    draw_gather(axes[-2:], traces)
    if traces.down:
        for ax in axes[-2:]:
            ax.set_ylim(axes[0].get_ylim())
    return figure


def _is_on_surface(survey: Survey) -> bool:
    """Whether no ray is steep, and neither side has most of its antennas in holes."""
    x, y, z = survey.offsets.T
    sides = survey.sources.positions, survey.receivers.positions
    level = np.all(np.abs(z) <= np.hypot(x, y))
    return bool(level) and all(len(runs_of(side)) > len(side) / 2 for side in sides)


def _panel(draw: Callable[..., None], *arguments: Any) -> Panel:
    return lambda ax: draw(ax, *arguments)


def _line_panels(result: "InversionResult") -> list[Panel]:
    found = []
    for name, style in PROPERTIES.items():
        found.append(_panel(faded_section, result, name, _LINE_QUANTILE))
        if (deviations := (result.uncertainty or {}).get(name)) is not None:
            title = f"Uncertainty of {style.noun}"
            found.append(_panel(uncertainty_section, result, name, deviations, title))
    return found


def _change_panels(result: "InversionResult") -> list[Panel]:
    """There are none unless the result has a baseline."""
    changes = getattr(result, "change", None) or {}
    uncertainty = getattr(result, "change_uncertainty", None) or {}
    found = []
    for name in PROPERTIES:
        if name in changes and np.any(uncertainty[name] > 0):
            change, deviations = changes[name], uncertainty[name]
            # The change that is shown is exp(c) - 1, whose slope is exp(c).
            spread, title = np.exp(change) * deviations, "Uncertainty of the change"
            found.append(_panel(change_section, result, name, change, deviations))
            found.append(_panel(uncertainty_section, result, name, spread, title))
    return found


def _profiles(result: "InversionResult") -> tuple[Figure, list[Axes]]:
    ground = [_panel(depth_profile, result, name) for name in PROPERTIES]
    figure, axes = _side_by_side(ground, _PROFILE_WIDTH, _PROFILE_WIDTH)
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower left", ncols=3, frameon=False)
    return figure, axes


def _side_by_side(
    ground: list[Panel], width: float, gather_width: float
) -> tuple[Figure, list[Axes]]:
    """Draw the ground's panels in a row, and add two axes for gathers."""
    count = len(ground)
    widths = [width] * count + [gather_width] * 2
    # Each panel of the ground needs room for its labels and its colour bar.
    size = sum(widths) + 1.3 * count + 1, _HEIGHT + 0.9
    figure, axes = plt.subplots(
        1, count + 2, figsize=size, width_ratios=widths, layout="constrained"
    )
    for ax, draw in zip(axes, ground, strict=False):
        draw(ax)
    return figure, list(axes)


def _stacked(ground: list[Panel], grid: Grid) -> tuple[Figure, list[Axes]]:
    """The same with the ground in one column, and the gathers in another."""
    count = len(ground)
    height = np.clip(_STACK_WIDTH * grid.shape[1] / grid.shape[0], *_STACK_HEIGHTS)
    figure = plt.figure(
        figsize=(
            _STACK_WIDTH + _STACK_GATHER_WIDTH + 2.4,
            max(count, 3) * (height + 0.6),
        ),
        layout="constrained",
    )
    places = figure.add_gridspec(
        2 * count, 2, width_ratios=(_STACK_WIDTH, _STACK_GATHER_WIDTH)
    )
    axes = [figure.add_subplot(places[2 * i : 2 * i + 2, 0]) for i in range(count)]
    for ax, draw in zip(axes, ground, strict=True):
        draw(ax)
    for ax in axes[:-1]:
        ax.set_xlabel("")
    axes += [figure.add_subplot(places[i : i + count, 1]) for i in (0, count)]
    axes[-1].set_ylabel("Time (ns)")
    return figure, axes
