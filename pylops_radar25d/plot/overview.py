"""One figure of an inversion of traces: its sections, and how they fit."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .._support import checks
from .._support.typing import FloatArray, IntArray
from .sections import cell_values
from .style import DIVERGING, SEQUENTIAL

if TYPE_CHECKING:
    from ..inversion import InversionResult
    from ..radargram import Radargram

__all__ = ["summary"]

_SECTIONS = (
    ("eps_r", "Relative permittivity", 1, SEQUENTIAL),
    ("sigma", "Conductivity (mS/m)", 1e3, "cividis"),
)
# Cells begin to fade, and are faintest, at these multiples of the deviation that the
# best third have; the faintest keep this opacity.
_FADING, _FAINTEST = (1.3, 2.6), 0.2
# Inches: the height of the panels, and the least and the most width of a section.
_HEIGHT, _WIDTHS = 5.5, (1.5, 4.5)


def summary(result: "InversionResult", gather: int | None = None) -> Figure:
    """Draw both sections, faded where uncertain, beside a gather and its prediction.

    Parameters
    ----------
    result : InversionResult
        What `invert_traces` returned.
    gather : int, optional
        The index of the source whose traces are drawn. By default the middle one of
        those that were fitted.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not hasattr(result, "predicted"):
        raise TypeError(
            f"result must be what invert_traces returns, not {type(result).__name__}"
        )
    observed, predicted, used = result.observed, result.predicted, result.used
    if observed is None or predicted is None or used is None:
        raise ValueError(
            "result holds no traces, as it does from invert_traces; draw its medium "
            "with plot.section"
        )
    survey, sources = result.survey, result.survey.pairs[:, 0]
    if gather is None:
        gather = int(np.quantile(np.unique(sources[used]), 0.5, method="lower"))
    rows = np.flatnonzero(
        sources == checks.index("gather", gather, len(survey.sources))
    )
    if not rows.size:
        raise ValueError(f"gather {gather} has no traces; choose another source")
    nx, nz = result.medium.grid.shape
    width = float(np.clip(_HEIGHT * nx / nz, *_WIDTHS))
    figure, axes = plt.subplots(
        1,
        4,
        figsize=(2 * width + 8, _HEIGHT + 0.9),
        width_ratios=(width, width, 2.2, 2.2),
        layout="constrained",
    )
    for ax, style in zip(axes, _SECTIONS, strict=False):
        _faded_section(ax, result, *style)
    places = survey.receivers.positions[survey.pairs[rows, 1]]
    down = np.ptp(places[:, 2]) >= np.ptp(places[:, 0])
    along, first = np.unique(places[:, 2 * down], return_index=True)
    rows = rows[first]
    sizes = np.maximum(
        *(np.abs(r.traces[rows]).max(axis=1) for r in (observed, predicted))
    )
    energy = np.mean(
        (
            observed.traces[used]
            / np.abs(observed.traces[used]).max(axis=1, keepdims=True)
        )
        ** 2,
        axis=0,
    ).cumsum()
    begin, end = np.interp((0.005, 0.995), energy / energy[-1], observed.times * 1e9)
    for ax, title, traces in (
        (axes[2], "Observed", observed),
        (axes[3], "Predicted", predicted),
    ):
        _gather(ax, traces, rows, along, sizes)
        ax.set(title=f"{title}, source {gather}", xlabel="Time (ns)")
        ax.set_xlim(max(begin - 0.1 * (end - begin), 0), end)
        ax.set_ylim(axes[0].get_ylim() if down else ax.get_ylim()[::-1])
    axes[2].set_ylabel("Receiver's depth (m)" if down else "Receiver's x (m)")
    return figure


def _faded_section(
    ax: Axes,
    result: "InversionResult",
    name: str,
    label: str,
    scale: float,
    colours: str,
) -> None:
    medium = result.medium
    values = scale * getattr(medium, name).reshape(-1, *medium.grid.shape).mean(axis=0)
    deviations = (result.uncertainty or {}).get(name, np.ones_like(values))
    free = (deviations > 0) & (values > 0)
    best = np.quantile(deviations[free], 1 / 3)
    opacity = np.interp(deviations / best, _FADING, (1, _FAINTEST))
    low, high = np.quantile(values[free & (opacity > 0.5)], (0.005, 0.995))
    cell_values(
        medium.grid,
        np.where(free, values, np.nan),
        label,
        result.survey,
        ax,
        alpha=opacity.T,
        cmap=colours,
        norm=LogNorm(low / 1.02, high * 1.02),
        aspect="auto",
    )
    if bar := ax.images[-1].colorbar:
        steps = (1, 2, 5) if high > 6 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
        bar.locator = LogLocator(subs=steps)
        bar.formatter = plt.FormatStrFormatter("%g")
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    if result.uncertainty:
        ax.set_title(f"Faded beyond ±{_FADING[0] * best:.0%}")


def _gather(
    ax: Axes,
    radargram: "Radargram",
    rows: IntArray,
    along: FloatArray,
    sizes: FloatArray,
) -> None:
    traces = radargram.traces[rows] / np.where(sizes > 0, sizes, 1)[:, None]
    ax.pcolormesh(
        radargram.times * 1e9,
        along,
        traces,
        cmap=DIVERGING,
        vmin=-1,
        vmax=1,
        rasterized=True,
    )
