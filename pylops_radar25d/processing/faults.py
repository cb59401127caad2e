"""Finding what is wrong with recorded traces: wow, spikes, clipping and noise.

Traces are arrays of shape (traces, samples), and a `period` is in samples.
"""

import numpy as np
from scipy import ndimage
from scipy.interpolate import BSpline

from .._support.typing import BoolArray, FloatArray

# Fewer cycles than this in a record are drift.
_SLOWEST = 2.5
# The wow's spline has a knot every so many periods, and so cannot follow a pulse.
_KNOTS = 3
# A Gaussian of this many periods passes 0.9 of the signal at its peak frequency.
_SMOOTHING = 0.07
# Noise is the lower quartile of the RMS in windows of one and a half periods. For white
# noise, smoothed as above, that is this share of its RMS.
_QUARTILE, _WINDOW = 0.76, 1.5
# A radar pulse has no mean, so each lobe has a neighbour of the other sign: 0.45 of it
# for a Ricker. A lobe with none above this share is a spike.
_LONELY = 0.12
# Nothing counts as a spike below this many times the noise.
_LOUD = 8
_ALONG_TRACES = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]


def dominant_period(traces: FloatArray) -> float:
    """At the peak of the power per octave, with every trace counting alike."""
    samples = traces.shape[1]
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, samples), 4))[0]
    traces = ndimage.median_filter(traces, (1, 3), mode="mirror")
    power = np.abs(np.fft.rfft(traces - traces @ trend @ trend.T, 4 * samples)) ** 2
    power = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
    cycles = np.arange(len(power)) / 4
    # White noise has most of its power in the top octave, so its level is taken out.
    excess = cycles * (ndimage.gaussian_filter1d(power, 4) - 3 * np.median(power))
    allowed = (cycles >= min(_SLOWEST, samples / 4)) & (cycles <= samples / 4)
    return float(samples / cycles[allowed][excess[allowed].argmax()])


def smoothed(traces: FloatArray, period: float) -> FloatArray:
    """Without the noise above the signal's band."""
    return ndimage.gaussian_filter1d(traces, _SMOOTHING * period, mode="reflect")


def smoothing_gain(period: float) -> float:
    """The share of white noise's RMS that `smoothed` leaves."""
    impulse = np.zeros(2 * int(period) + 9)
    impulse[len(impulse) // 2] = 1
    return float(np.linalg.norm(smoothed(impulse, period)))


def noise_level(traces: FloatArray, period: float, recorded: BoolArray) -> FloatArray:
    """The RMS of the white noise that is as strong in the band as each trace's own."""
    power = _running_mean(smoothed(traces, period) ** 2, _WINDOW * period)
    whole = _running_mean(recorded.astype(float), _WINDOW * period) > 0.9
    whole[~whole.any(axis=1)] = True
    ranked = np.sort(np.where(whole, power, np.inf), axis=1)
    quartile = ranked[np.arange(len(traces)), whole.sum(axis=1) // 4]
    return np.sqrt(quartile) / (_QUARTILE * smoothing_gain(period))


def wow(traces: FloatArray, period: float) -> FloatArray:
    """A slow spline through the quiet parts of each trace.

    Unlike a running mean it takes nothing from the pulse, and spreads nothing ahead of
    it, where a damped spectrum would magnify it.
    """
    samples = traces.shape[1]
    pieces = max(round(samples / (_KNOTS * period)), 1)
    knots = np.arange(-3, pieces + 4) * samples / pieces
    basis = BSpline.design_matrix(np.arange(samples) + 0.5, knots, 3).toarray()
    products = (basis[:, :, None] * basis[:, None]).reshape(samples, -1)
    bends = np.diff(np.eye(pieces + 3), 2, axis=0)
    stiffness = 1e-3 * period * bends.T @ bends
    trend = np.median(traces, axis=1, keepdims=True)
    for _ in range(3):
        power = _running_mean((traces - trend) ** 2, period)
        quiet = np.quantile(power, 0.3, axis=1, keepdims=True)
        quiet += 1e-6 * power.max(axis=1, keepdims=True) + 1e-300
        weights = quiet / np.maximum(power, quiet)
        normal = (weights @ products).reshape(-1, *stiffness.shape) + stiffness
        right = ((weights * traces) @ basis)[..., None]
        trend = np.linalg.solve(normal, right)[..., 0] @ basis.T
    return trend


def spikes(traces: FloatArray, period: float, noise: FloatArray) -> BoolArray:
    """The samples of glitches far briefer than a period, and of lobes of one sign."""
    floor = _LOUD * noise[:, None]
    width = 2 * int(np.clip(period / 12, 1, 3)) + 1
    middle = ndimage.median_filter(traces, (1, width), mode="mirror")
    around = ndimage.maximum_filter1d(np.abs(middle), 2 * width + 1)
    # A median cuts the crest of a wave by 1 - cos of the phase across half its width.
    crest = min(4 * (np.pi * width / period) ** 2, 4)
    found = np.abs(traces - middle) > floor + crest * around
    rest = np.where(found, middle, traces)
    reach = 2 * int(period) + 1
    up, down = (ndimage.maximum_filter1d(sign * rest, reach) for sign in (1, -1))
    own, other = np.where(rest > 0, up, down), np.where(rest > 0, down, up)
    cores = (rest == np.sign(rest) * own) & (own > 2 * floor) & (other < _LONELY * own)
    # The record's end may have cut off the neighbour.
    cores[:, -max(int(period / 2), 1) :] = False
    # Whole lobes are taken, down to the noise.
    for sign in (1, -1):
        lobes = ndimage.label(sign * rest > floor / 4, _ALONG_TRACES)[0]
        found |= np.isin(lobes, lobes[cores & (lobes > 0)])
    return found


def bridged(traces: FloatArray, gaps: BoolArray) -> FloatArray:
    """With straight lines across the gaps."""
    traces, index = traces.copy(), np.arange(traces.shape[1])
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        kept = ~gaps[row]
        traces[row] = np.interp(index, index[kept], traces[row, kept])
    return traces


def clipped(traces: FloatArray, period: float) -> BoolArray:
    """The traces with three equal samples at an extreme, where a wave would bend."""
    steps = np.abs(np.diff(traces, axis=1))
    count = np.where(steps > 0, steps, np.inf).min(axis=1)
    middle, found = np.median(traces, axis=1), np.zeros(len(traces), bool)
    for extreme in (traces.max(axis=1), traces.min(axis=1)):
        at = traces == extreme[:, None]
        run = (at[:, :-2] & at[:, 1:-1] & at[:, 2:]).sum(axis=1)
        bend = np.abs(extreme - middle) * (np.pi * (run + 1) / period) ** 2 / 2
        # Rounding to whole counts flattens a weak crest too.
        found |= (run > 0) & (bend > 4 * count)
    return found


def _running_mean(values: FloatArray, width: float) -> FloatArray:
    return np.maximum(ndimage.uniform_filter1d(values, max(int(width), 1)), 0)
