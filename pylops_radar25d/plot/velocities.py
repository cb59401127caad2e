"""The velocity spectrum of a surface gather."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import processing
from ..radargram import Radargram
from ..survey import Survey
from .style import SEQUENTIAL, add_colorbar, axes_or_new

__all__ = ["semblance"]

# Ice and the driest ground are slower than this.
_FASTEST_GROUND_M_PER_S = 2e8


def semblance(
    radargram: Radargram,
    survey: Survey,
    velocities: ArrayLike | None = None,
    ax: Axes | None = None,
    *,
    time_zero: float | None = None,
    midpoint: float | None = None,
    width: float | None = None,
    window: float | None = None,
    **more: Any,
) -> Axes:
    """Draw semblance against velocity in m/ns and zero-offset time in ns.

    Each flat reflector is a peak near the RMS velocity above it. The direct waves are
    at the top. The title gives the traces and the time zero that were used.

    Parameters
    ----------
    radargram : Radargram
        A wide-angle or common-midpoint gather, or a multi-offset line.
    survey : Survey
        With the same traces.
    velocities, time_zero, midpoint, width, window
        As for `processing.semblance`, in m/s, seconds and metres.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    **more
        For `matplotlib.axes.Axes.pcolormesh`, such as `cmap` or `vmax`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    spectrum = processing.semblance(
        radargram,
        survey,
        velocities,
        time_zero=time_zero,
        midpoint=midpoint,
        width=width,
        window=window,
    )
    ax = axes_or_new(ax, (5.6, 6))
    speeds, times = 1e-9 * spectrum.velocities, 1e9 * spectrum.times
    # The air wave is more coherent than any echo, and is left off the scale.
    ground = spectrum.velocities <= _FASTEST_GROUND_M_PER_S
    top = spectrum.values[ground if ground.mean() > 0.5 else slice(None)].max()
    limits: dict[str, Any] = (
        {"vmin": 0, "vmax": top} if more.get("norm") is None else {}
    )
    more = {"cmap": SEQUENTIAL, "rasterized": True, **limits, **more}
    mesh = ax.pcolormesh(speeds, times, spectrum.values.T, **more)
    clipped = spectrum.values.max() > mesh.get_clim()[1]
    add_colorbar(ax, mesh, "Semblance", extend="max" if clipped else "neither")
    rows = spectrum.rows
    x = survey.sources.positions[survey.pairs[rows, 0], 0] + survey.offsets[rows, 0] / 2
    ends = dict.fromkeys(f"{end + 0:.10g}" for end in np.round([min(x), max(x)], 2))
    ax.set(
        xlabel="Stacking velocity (m/ns)",
        ylabel="Two-way time at zero offset (ns)",
        xlim=speeds[[0, -1]],
        ylim=(times[-1], 0),
        title=f"{len(rows)} traces with midpoints at {' to '.join(ends)} m\n"
        f"Time zero at {spectrum.time_zero * 1e9:.3g} ns",
    )
    return ax
