"""Fitted pipes drawn to scale, under the traces that were recorded and predicted."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from .._support import checks
from ..processing.arguments import checked_positions
from .data import radargram

if TYPE_CHECKING:
    from ..inversion.pipes.result import PipeFit

__all__ = ["pipes"]

# The colours of the fillings, from Okabe and Ito's palette where they have one.
_FILLINGS = {
    "Metal": "#303030",
    "Faster than the ground, as air": "white",
    "Slower, as water": "#56B4E9",
}
_GROUND = "#E8DFCF"
# Inches: the width of the panels, and the height of one with traces.
_WIDTH, _TRACES = 7.5, 1.6
# The most height of the section, in inches. A deeper one is drawn narrower.
_TALLEST = 3.5
# The room that a pipe's label needs, in inches: across, and below the pipe.
_LABEL_WIDTH, _LABEL_HEIGHT = 0.95, 0.42
# The colour scale ends at this percentile of the echoes, and clips the direct wave.
_CLIP = 99.7
# The traces are drawn until the predicted ones stay below this share of their peak.
_FAINT_SHARE = 0.01


def pipes(fit: "PipeFit", span: tuple[float, float] | None = None) -> Figure:
    """Draw the pipes to scale, under the recorded and the predicted traces.

    Both sets of traces have one colour scale. Dotted circles show each diameter less
    and plus two deviations. Labels give the diameter and the cover in millimetres, with
    their deviations, where there is room for them.

    Parameters
    ----------
    fit : PipeFit
        What `fit_pipes` returned.
    span : (float, float), optional
        The part of the line to draw, in metres. By default all.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not hasattr(fit, "pipes"):
        raise TypeError(f"fit must be what fit_pipes returns, not {type(fit).__name__}")
    x = checked_positions(fit.observed)
    ends = checks.real_array("span", (x.min(), x.max()) if span is None else span)
    if ends.shape != (2,) or not max(ends[0], x.min()) < min(ends[1], x.max()):
        raise ValueError(
            f"span must be (left, right) in metres, with a part of the line from "
            f"{x.min():g} to {x.max():g} m between them, not {span!r:.60}"
        )
    table = fit.pipes
    shown = table[
        np.abs(table["x"] - ends.mean()) < np.ptp(ends) / 2 + table["diameter"]
    ]
    inch = np.ptp(ends) / _WIDTH
    deepest = np.max(shown["cover"] + shown["diameter"], initial=fit.separation)
    bottom = deepest + _LABEL_HEIGHT * inch
    heights = [_TRACES, _TRACES, min(1.1 * bottom / inch, _TALLEST)]
    figure, axes = plt.subplots(
        3,
        figsize=(_WIDTH + 1.6, sum(heights) + 1.75),
        height_ratios=heights,
        layout="constrained",
    )

    order, loud = np.argsort(x), np.abs(fit.predicted.traces).max(axis=0)
    times = 1e9 * fit.observed.times[loud > _FAINT_SHARE * loud.max()]
    echoes = fit.observed.traces - np.median(fit.observed.traces, axis=0)
    level = np.percentile(np.abs(echoes[:, loud > 0]), _CLIP) or loud.max()
    for ax, title, traces in zip(
        axes, ("Recorded", "Predicted"), (fit.observed, fit.predicted), strict=False
    ):
        ordered = traces.replace(traces=traces.traces[order], positions=x[order])
        radargram(ordered, ax, vmax=level, interpolation="bilinear")
        ax.set(title=title, xlabel="", xlim=ends, ylim=times[[-1, 0]])
        ax.tick_params(labelbottom=False)
    ax = axes[2]
    ax.set(xlim=ends, ylim=(bottom, 0), xlabel="Position (m)", ylabel="Depth (m)")
    title = f"Ground of permittivity {fit.eps_r:.3g} ± {fit.eps_r_std:.2g}"
    ax.set(title=title if len(table) else "No pipe was found", facecolor=_GROUND)
    ax.set_aspect("equal", anchor="N")
    if len(shown):
        labelled = np.diff(shown["x"]).min(initial=np.inf) > _LABEL_WIDTH * inch
        handles = _draw(ax, shown, fit.eps_r, labelled)
        figure.legend(
            handles=handles, loc="outside lower center", ncols=4, frameon=False
        )
    return figure


def _draw(ax: Axes, table: np.ndarray, ground: float, labelled: bool) -> list:
    """The pipes. Gives the entries of their legend."""
    names = np.array(list(_FILLINGS))[~table["metal"] * (1 + (table["eps_r"] > ground))]
    for pipe, name in zip(table, names, strict=True):
        x, cover, size = pipe["x"], pipe["cover"], pipe["diameter"]
        ax.add_patch(
            Circle((x, cover + size / 2), size / 2, fc=_FILLINGS[name], ec="k")
        )
        # The top is known better than the centre, so these circles share it.
        for radius in size / 2 + pipe["diameter_std"] * np.array([-1, 1]):
            if radius > 0:
                style = {"fill": False, "ec": "#888888", "ls": ":", "lw": 1}
                ax.add_patch(Circle((x, cover + radius), radius, **style))
        if labelled:
            lines = (
                f"{label} {1e3 * pipe[key]:.1f} ± {1e3 * pipe[f'{key}_std']:.1f}"
                for label, key in (("Ø", "diameter"), ("cover", "cover"))
            )
            text = "\n".join(f"{line} mm" for line in lines)
            ax.annotate(
                text,
                (x, cover + size),
                (0, -4),
                textcoords="offset points",
                ha="center",
                va="top",
                fontsize=8,
            )
    return [
        *(Patch(fc=c, ec="k", label=n) for n, c in _FILLINGS.items() if n in names),
        Line2D([], [], color="#888888", ls=":", label="± 2 deviations"),
    ]
