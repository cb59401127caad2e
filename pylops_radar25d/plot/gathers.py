"""The panels of a summary that show a recorded and a predicted gather."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from .._support import checks
from .._support.typing import BoolArray, FloatArray, IntArray
from ..processing.profiles import pulse_period
from ..survey import Survey
from .style import DIVERGING

if TYPE_CHECKING:
    from ..inversion import Part

# A source with fewer traces borrows the other offsets from its neighbours.
_FEWEST_TRACES = 3
# Offsets that agree to this many decimals of a metre are one.
_DECIMALS = 2
# The gain divides by the RMS over about so many periods.
_GAIN_PERIODS = 2
# It raises no sample from below this many times the RMS of a trace's quietest tenth,
_NOISE_MARGIN = 3
# nor from below this share of its strongest RMS.
_FAINTEST_SHARE = 1e-3
# The colour scale ends at this many times that RMS.
_CREST = 2.5
# A trace is drawn at most this many usual steps wide, so that a gap shows.
_WIDEST_STEPS = 2


class Gather(NamedTuple):
    """The traces to draw, observed and then predicted, each scaled as its partner."""

    traces: FloatArray
    # In nanoseconds.
    times: FloatArray
    time_limits: tuple[float, float]
    # Where each trace is drawn in metres, rising, and what that means.
    along: FloatArray
    label: str
    down: bool
    name: str


def gather_of(part: "Part", gather: int | None, on_surface: bool) -> Gather:
    """The traces of one source; on the surface, with a gain for the late arrivals."""
    observed, predicted, used = part.observed, part.predicted, part.used
    if observed is None or predicted is None or used is None:
        raise ValueError(
            "result holds no traces, as it does from invert_traces; draw its medium "
            "with plot.section"
        )
    survey, sources = part.survey, part.survey.pairs[:, 0]
    if gather is None:
        gather = int(np.quantile(np.unique(sources[used]), 0.5, method="lower"))
    gather = checks.index("gather", gather, len(survey.sources))
    rows, name = np.flatnonzero(sources == gather), f"source {gather}"
    if not rows.size:
        raise ValueError(f"gather {gather} has no traces; choose another source")
    if on_surface:
        if len(rows) < _FEWEST_TRACES:
            rows, name = _nearest_of_each_offset(survey, gather), "all offsets"
        along, label, down = _signed_offsets(survey)[rows], "Offset (m)", False
    else:
        places = survey.receivers.positions[survey.pairs[rows, 1]]
        down = bool(np.ptp(places[:, 2]) >= np.ptp(places[:, 0]))
        along = places[:, 2 * down]
        label = "Receiver's depth (m)" if down else "Receiver's x (m)"
    along, first = np.unique(along, return_index=True)
    traces = np.array([each.traces[rows[first]] for each in (observed, predicted)])
    times = 1e9 * observed.times
    if on_surface:
        sizes = _running_sizes(traces, pulse_period(observed) / observed.dt)
        limits = times[0], times[-1]
    else:
        sizes = np.abs(traces).max(axis=(0, 2))[:, None]
        limits = _loud_times(observed.traces, used, times)
    traces = traces / np.where(sizes > 0, sizes, 1)
    return Gather(traces, times, limits, along, label, down, name)


def draw_gather(axes: Sequence[Axes], gather: Gather) -> None:
    """Time runs to the right for receivers down a hole, and otherwise downward."""
    edges = _edges(gather.along)
    step = gather.times[1] - gather.times[0]
    times = np.append(gather.times, gather.times[-1] + step) - step / 2
    style = {"cmap": DIVERGING, "vmin": -1, "vmax": 1, "rasterized": True}
    for ax, title, traces in zip(
        axes, ("Observed", "Predicted"), gather.traces, strict=True
    ):
        cells = np.insert(traces, np.arange(1, len(traces)), np.nan, axis=0)
        ax.set_title(f"{title}, {gather.name}")
        if gather.down:
            ax.pcolormesh(times, edges, cells, **style)  # type: ignore[arg-type]
            ax.set(xlabel="Time (ns)", xlim=gather.time_limits, ylim=edges[[-1, 0]])
        else:
            ax.pcolormesh(edges, times, cells.T, **style)  # type: ignore[arg-type]
            ax.set(xlabel=gather.label, ylim=gather.time_limits[::-1])
    axes[0].set_ylabel(gather.label if gather.down else "Time (ns)")


def _edges(along: FloatArray) -> FloatArray:
    """Where each trace begins and ends, (2 · traces,)."""
    steps = np.diff(along) if len(along) > 1 else np.ones(1)
    halves = np.minimum(steps, _WIDEST_STEPS * np.median(steps)) / 2
    halves = np.r_[halves[0], halves, halves[-1]][: len(along) + 1]
    edges = np.column_stack([along - halves[:-1], along + halves[1:]]).ravel()
    return np.maximum.accumulate(edges)


def _signed_offsets(survey: Survey) -> FloatArray:
    offsets = survey.offsets
    return np.linalg.norm(offsets, axis=1) * np.where(offsets[:, 0] < 0, -1, 1)


def _nearest_of_each_offset(survey: Survey, source: int) -> IntArray:
    places = survey.sources.positions
    away = np.linalg.norm(places[survey.pairs[:, 0]] - places[source], axis=1)
    order = np.argsort(away, kind="stable")
    offsets = _signed_offsets(survey)[order].round(_DECIMALS)
    return order[np.unique(offsets, return_index=True)[1]]


def _running_sizes(traces: FloatArray, period: float) -> FloatArray:
    """An automatic gain for both sets, (traces, samples); `period` is in samples."""
    width = _GAIN_PERIODS * period / 2
    sizes = np.sqrt(ndimage.gaussian_filter1d(traces**2, width).max(axis=0))
    floors = np.maximum(
        _NOISE_MARGIN * np.quantile(sizes, 0.1, axis=1),
        _FAINTEST_SHARE * sizes.max(axis=1),
    )
    return _CREST * np.maximum(sizes, floors[:, None])


def _loud_times(
    traces: FloatArray, used: BoolArray, times: FloatArray
) -> tuple[float, float]:
    """The times that hold 99 % of the energy, when each trace counts alike."""
    scaled = traces[used] / np.abs(traces[used]).max(axis=1, keepdims=True)
    energy = np.mean(scaled**2, axis=0).cumsum()
    begin, end = np.interp((0.005, 0.995), energy / energy[-1], times)
    return max(begin - 0.1 * (end - begin), 0), end
