"""When a pulse begins, and when the source fired."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from .._support import checks
from .._support.typing import FloatArray
from ..radargram import Radargram
from . import faults

# A lobe counts if it reaches this share of the trace's peak, and so many times the
# noise. It begins where it passes this share of its own crest.
_VISIBLE, _ABOVE_NOISE, _ONSET = 0.1, 4.5, 0.25


def onsets(traces: FloatArray, period: float, noise: FloatArray) -> FloatArray:
    """The start of the first lobe in samples, or NaN; `period` is in samples too.

    The lobe must have the sign that most have, so that no pick is half a period late
    because the noise hides the lobe before.
    """
    smooth = faults.smoothed(traces, period)
    peaks, rows = np.abs(smooth).max(axis=1), np.arange(len(traces))
    floor = _ABOVE_NOISE * noise * faults.smoothing_gain(period)
    first = (np.abs(smooth) >= np.maximum(2 * _VISIBLE * peaks, floor)[:, None]).argmax(
        1
    )
    clear = 2 * _VISIBLE * peaks > floor
    votes = np.sign(smooth[rows, first])
    smooth *= 1 if votes[clear if clear.any() else peaks > floor].sum() >= 0 else -1
    times = np.full(len(traces), np.nan)
    for row, trace in enumerate(smooth):
        rise = int(np.argmax(trace > max(_VISIBLE * peaks[row], floor[row])))
        if not rise or -trace[:rise].min() > max(3 * _VISIBLE * peaks[row], floor[row]):
            continue
        crest = rise + np.argmax(np.diff(trace[rise:], append=-np.inf) < 0)
        level = _ONSET * trace[crest]
        if (below := np.flatnonzero(trace[:crest] < level)).size:
            at = below[-1]
            times[row] = at + (level - trace[at]) / (trace[at + 1] - trace[at])
    return times


def time_zero_in_air(shots: Radargram, separations: ArrayLike | None = None) -> float:
    """When the source fires, from traces recorded through the air.

    Parameters
    ----------
    shots : Radargram
        As it was read. Clipped traces serve, and those without a pulse are left out.
    separations : float or array_like, (traces,), optional
        Between the antennas, in metres. By default the distance from `positions` to
        `fixed_positions`.

    Returns
    -------
    float
        Seconds from the first sample to the pulse's onset at no separation.

    Raises
    ------
    ValueError
        If the arrivals do not follow the separations at the speed of light. Files
        often count a position up while the antennas stay where they are.
    """
    checks.instance("shots", shots, Radargram)
    distances = _separations(shots, separations)
    period = faults.dominant_period(shots.traces)
    # Shots ring for long, so the level before the pulse is the only sure one.
    lead = shots.traces[:, : max(int(period / 2), 3)]
    traces = shots.traces - np.median(lead, axis=1, keepdims=True)
    noise = faults.noise_level(traces, period, shots.traces != 0)
    times = shots.dt * onsets(traces, period, np.maximum(noise, lead.std(axis=1)))
    if not (good := np.isfinite(times)).any():
        raise ValueError("shots has no signal: no trace holds a pulse above its noise")
    zeros = (times - distances / speed_of_light)[good]
    flights = distances[good] / speed_of_light
    scatter = np.median(np.abs(zeros - np.median(zeros)))
    expected = np.median(np.abs(flights - np.median(flights)))
    if scatter > max(expected / 2, shots.dt) and expected:
        raise ValueError(
            f"shots arrive within {np.ptp(times[good]) * 1e9:.2g} ns of each other, "
            f"but their separations span {np.ptp(flights) * 1e9:.2g} ns at the speed "
            "of light; give the true ones as separations, or one if they were fixed"
        )
    return float(np.median(zeros))


def _separations(shots: Radargram, separations: ArrayLike | None) -> FloatArray:
    count = len(shots.traces)
    if separations is None:
        if shots.positions is None:
            raise ValueError("shots has no positions; give separations in metres")
        fixed = 0 if shots.fixed_positions is None else shots.fixed_positions
        return np.abs(shots.positions - fixed)
    values = checks.real_array("separations", separations)
    if values.shape not in ((), (count,)) or values.min() < 0:
        raise ValueError(
            f"separations must be one distance or ({count},), none below zero, not "
            f"{separations!r:.60}"
        )
    return np.broadcast_to(values, count)
