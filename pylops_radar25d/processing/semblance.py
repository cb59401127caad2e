"""Velocity analysis: how well a gather's echoes follow hyperbolic moveout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.constants import speed_of_light

from .._support import checks
from .._support.frozen import span
from .._support.typing import ComplexArray, FloatArray, IntArray
from ..radargram import Radargram
from ..survey import Survey
from .arguments import checked_duration, checked_time, checked_velocity
from .cleaning import clean
from .display import automatic_gain, quadrature_of
from .profiles import pulse_period
from .traces import dewow, select

# From below the velocity in water to that in air, 1 % apart, in m/s.
_VELOCITIES = np.geomspace(3e7, speed_of_light, 232)
# The window of the dewow and of the automatic gain, in periods of the pulse.
_BALANCE_PERIODS = 3
# The window of the sums unless one is given, in periods.
_WINDOW_PERIODS = 0.5
# Zero-offset times are at least this many to a period, if the samples are.
_TIMES_PER_PERIOD = 16
# Added to the energy of each balanced trace, in which a lone echo peaks near 10.
_DAMPING = 1.0
# Any two offsets fit some hyperbola.
_FEWEST_OFFSETS = 3
# Positions that agree to this many decimals of a metre are one.
_DECIMALS = 3
# The default range of midpoints is at least this share of the longest offset.
_WIDTH_SHARE = 0.1
# The air wave peaks within so many periods of the first onset.
_AIR_PERIODS = 1.5
# With less semblance than this, the first arrival is not taken for the air wave.
_AIR_SEMBLANCE = 0.3


class VelocitySpectrum(NamedTuple):
    """What `semblance` returns.

    Attributes
    ----------
    values : ndarray, (velocities, times)
        The semblance, from 0 to 1.
    velocities : ndarray, (velocities,)
        Stacking velocities in m/s.
    times : ndarray, (times,)
        Two-way times at zero offset, in seconds from `time_zero`.
    time_zero : float
        As given or estimated, in seconds from the first sample.
    rows : ndarray of int
        The traces that were used.
    """

    values: FloatArray
    velocities: FloatArray
    times: FloatArray
    time_zero: float
    rows: IntArray


def semblance(
    radargram: Radargram,
    survey: Survey,
    velocities: ArrayLike | None = None,
    *,
    time_zero: float | None = None,
    midpoint: float | None = None,
    width: float | None = None,
    window: float | None = None,
) -> VelocitySpectrum:
    """The coherence of a surface gather along ``t = √(t0² + offset² / velocity²)``.

    A flat reflector peaks at its two-way time t0 and, for offsets up to about its
    depth, at the RMS velocity above it. A dip gives a higher one, and so do longer
    offsets, which `layouts.select` can drop. The air and ground waves peak at t0 = 0.

    Parameters
    ----------
    radargram : Radargram
        As it was read: a wide-angle or common-midpoint gather, or a multi-offset line.
    survey : Survey
        With the same traces. It gives their offsets and midpoints. Topography is not
        corrected.
    velocities : array_like, (velocities,), optional
        Rising, in m/s. By default from 3e7 to that of light, 1 % apart.
    time_zero : float, optional
        When the pulse's peak left the source, in seconds from the first sample. By
        default it comes from the air wave, to a fraction of a period. That needs the
        true offsets.
    midpoint : float, optional
        The x in metres near which traces are taken. By default all traces of a single
        gather are used, and those at the middle of a line.
    width : float, optional
        The range of midpoints to take, in metres. By default it is the step between
        sources, or a tenth of the longest offset if that is more.
    window : float, optional
        The length in seconds of the sums over t0; by default half a period.

    Returns
    -------
    VelocitySpectrum

    Notes
    -----
    The traces lose their wow and are balanced by `automatic_gain`. With their analytic
    signals a along a hyperbola, and ⟨⟩ the mean over the window, the semblance of N
    traces is ``⟨|Σ a|²⟩ / (N ⟨Σ |a|²⟩ + N²)``. The last term damps it. Without that the
    faint flanks of a pulse would be as coherent as its peak.
    """
    checks.instance("radargram", radargram, Radargram)
    speeds = _VELOCITIES.copy() if velocities is None else _checked(velocities)
    rows = _chosen_traces(radargram, survey, midpoint, width)
    gather = select(radargram, rows)
    offsets = np.linalg.norm(survey.offsets[rows], axis=1)
    period, dt, end = pulse_period(gather), gather.dt, gather.times[-1]
    if window is None:
        window = _WINDOW_PERIODS * period
    step = dt * max(int(period / dt / _TIMES_PER_PERIOD), 1)
    length = 2 * round(checked_duration("window", window, gather) / step / 2) + 1
    running = _BALANCE_PERIODS * period
    balanced = automatic_gain(dewow(gather, running), running).traces
    signals = balanced + 1j * quadrature_of(balanced)

    if time_zero is None:
        time_zero = _time_zero(gather, signals, offsets, period)
    elif (time_zero := checked_time("time_zero", time_zero, gather)) >= end - step:
        raise ValueError(
            f"time_zero is {time_zero:g} s, but the record ends at {end:.4g} s"
        )
    times = np.arange(0, end - time_zero, step)
    values = [
        _coherence(
            signals, (time_zero + np.hypot(times, offsets[:, None] / v)) / dt, length
        )
        for v in speeds
    ]
    return VelocitySpectrum(np.array(values), speeds, times, time_zero, rows)


def _coherence(signals: ComplexArray, samples: FloatArray, length: int) -> FloatArray:
    """The semblance along curves, (traces, curves), over `length` neighbouring ones."""
    count, last = len(signals), signals.shape[1] - 1
    recorded = (samples >= 0) & (samples <= last)
    before = samples.clip(0, last - 1).astype(np.intp)
    left, right = (np.take_along_axis(signals, before + i, axis=1) for i in (0, 1))
    picked = recorded * (left + (samples - before) * (right - left))
    # A curve that leaves the record is judged by the traces in it, but the few that
    # are left at last would always agree.
    live = np.maximum(recorded.sum(axis=0), count / 2)
    stack = np.abs(picked.sum(axis=0)) ** 2
    energy = live * ((np.abs(picked) ** 2).sum(axis=0) + _DAMPING * live)
    stack, energy = ndimage.uniform_filter1d([stack, energy], length)
    return np.maximum(stack / energy, 0)


def _time_zero(
    gather: Radargram, signals: ComplexArray, offsets: FloatArray, period: float
) -> float:
    """The intercept of the air wave, which is the first arrival at short offsets."""
    delays, near = offsets / speed_of_light, offsets <= np.median(offsets)
    onsets = (clean(gather).onsets - delays)[near]
    if np.isfinite(onsets).any():
        first = np.nanquantile(onsets, 0.25)
        trials = first + period * np.linspace(-_AIR_PERIODS, _AIR_PERIODS, 121)
        fit = _coherence(signals, (trials + delays[:, None]) / gather.dt, 1)
        if fit.max() > _AIR_SEMBLANCE and 0 < fit.argmax() < len(fit) - 1:
            return float(trials[fit.argmax()])
    raise ValueError(
        "the first arrivals show no air wave to take time zero from; give time_zero, "
        "when the pulse's peak left the source, in seconds from the first sample"
    )


def _checked(velocities: ArrayLike) -> FloatArray:
    speeds = checks.real_array("velocities", velocities)
    if speeds.ndim != 1 or len(speeds) < 2 or np.any(np.diff(speeds) <= 0):
        raise ValueError(
            f"velocities must be two or more that rise, in m/s, not {velocities!r:.60}"
        )
    for extreme in speeds[[0, -1]]:
        checked_velocity(extreme)
    return speeds


def _chosen_traces(
    radargram: Radargram, survey: Survey, midpoint: float | None, width: float | None
) -> IntArray:
    """The live traces of a single gather, or those near a midpoint of a line."""
    checks.instance("survey", survey, Survey)
    if len(survey.pairs) != len(radargram.traces):
        raise ValueError(
            f"survey has {len(survey.pairs)} traces and radargram has "
            f"{len(radargram.traces)}; give the radargram that the survey was made from"
        )
    dx, dy, dz = survey.offsets.T
    if (steep := np.abs(dz) > np.hypot(dx, dy)).any():
        raise ValueError(
            f"trace {steep.argmax()} has one antenna more than 45° below the other; "
            "hyperbolic moveout needs both on the ground"
        )
    offsets = np.linalg.norm(survey.offsets, axis=1)
    sources = survey.sources.positions[survey.pairs[:, 0], 0]
    centres, keep = sources + dx / 2, np.ptp(radargram.traces, axis=1) > 0
    single = min(len(np.unique(side)) for side in survey.pairs.T) == 1
    where = ""
    if not (single and midpoint is None and width is None):
        if midpoint is None:
            midpoint = centres[np.abs(centres - np.median(centres)).argmin()]
        if width is None:
            steps = np.diff(np.unique(sources.round(_DECIMALS)))
            usual = np.median(steps) if steps.size else 0
            width = float(max(usual, _WIDTH_SHARE * offsets.max()))
        midpoint = checks.real_number("midpoint", midpoint)
        width = checks.positive_number("width", width)
        keep &= np.abs(centres - midpoint) <= width / 2 + 10.0**-_DECIMALS
        where = (
            f" within {width / 2:g} m of the midpoint {midpoint:g} m; the midpoints "
            f"are {span(centres)} m, and the offsets {span(offsets)} m"
        )
    found = len(np.unique(offsets[keep].round(_DECIMALS)))
    if found < _FEWEST_OFFSETS:
        raise ValueError(
            f"moveout needs live traces at {_FEWEST_OFFSETS} offsets or more, but "
            f"radargram has {found}{where}"
        )
    return np.flatnonzero(keep)
