"""From recorded traces to the spectra and weights that an inversion fits.

Each step takes a `Radargram` and gives a new one. Times are in seconds from the first
sample.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._stations import trace_indices
from ._typing import ComplexArray, FloatArray
from .errors import warn_accuracy
from .radargram import Radargram

__all__ = [
    "choose_frequencies",
    "crop",
    "dewow",
    "first_arrivals",
    "select",
    "set_time_zero",
    "taper",
    "to_spectra",
    "trace_weights",
]

# No radar works below 10 kHz, and every radar frequency written in MHz is below it.
_LOWEST_FREQUENCY = 1e4
# A time of this many records is no mistake of degree: it is in ns or µs.
_ABSURD_RECORDS = 100
# Header entries that place time zero, and would place it twice after a shift.
_TIME_ZERO_KEYS = ("timezero at point", "rhf_position", "delay", "first_sample_time")


def dewow(radargram: Radargram, window: float | None = None) -> Radargram:
    """Remove each trace's offset, or its slow drift.

    Parameters
    ----------
    radargram : Radargram
    window : float, optional
        The length in seconds of a running mean to subtract, which is taken over fewer
        samples at a trace's ends. Two or three periods of the signal leave it nearly
        whole. By default the mean of the whole trace is subtracted.

    Returns
    -------
    Radargram
    """
    _checks.instance("radargram", radargram, Radargram)
    traces = radargram.traces - radargram.traces.mean(axis=1, keepdims=True)
    if window is None:
        return radargram.replace(traces=traces)
    window = _duration("window", window, radargram)
    if window < 2 * radargram.dt:
        raise ValueError(
            f"window must span two sample intervals, {2 * radargram.dt:.3g} s, or "
            f"more, not {window:g} s, which would remove everything"
        )
    half, samples = round(window / radargram.dt / 2), traces.shape[1]
    first = np.maximum(np.arange(samples) - half, 0)
    stop = np.minimum(np.arange(samples) + half + 1, samples)
    sums = np.pad(traces.cumsum(axis=1), ((0, 0), (1, 0)))
    drift = (sums[:, stop] - sums[:, first]) / (stop - first)
    return radargram.replace(traces=traces - drift)


def first_arrivals(radargram: Radargram, threshold: float = 0.1) -> FloatArray:
    """When each trace first reaches a fraction of its largest magnitude.

    Parameters
    ----------
    radargram : Radargram
        Without offset or drift; see `dewow`.
    threshold : float
        The fraction, above the noise and at most 1.

    Returns
    -------
    ndarray, (traces,)
        Seconds, interpolated between samples. NaN for a trace that is all zero or
        starts above the threshold.
    """
    _checks.instance("radargram", radargram, Radargram)
    traces = radargram.traces
    level = _fraction("threshold", threshold) * np.abs(traces).max(axis=1)
    crossing = (np.abs(traces) >= level[:, None]).argmax(axis=1)
    rows = np.flatnonzero(crossing)
    before, after = traces[rows, crossing[rows] - 1], traces[rows, crossing[rows]]
    overshoot = (after - np.sign(after) * level[rows]) / (after - before)
    times = np.full(len(traces), np.nan)
    times[rows] = (crossing[rows] - overshoot) * radargram.dt
    return times


def set_time_zero(radargram: Radargram, time_zero: ArrayLike) -> Radargram:
    """Shift traces so that the moment the source fired is at the first sample.

    Parameters
    ----------
    radargram : Radargram
        Without offset or drift, since a step at either end rings; see `dewow`.
    time_zero : float or array_like, (traces,)
        That moment in seconds, negative if it was before the recording began. A
        fraction of a sample is shifted in the spectrum, which keeps its amplitudes.

    Returns
    -------
    Radargram
        Of the same length. What was not recorded is zero.
    """
    _checks.instance("radargram", radargram, Radargram)
    shifts = _times("time_zero", time_zero, radargram) / radargram.dt
    samples = radargram.traces.shape[1]
    if np.abs(shifts).max() > samples - 1:
        raise ValueError(
            f"time_zero must be within the record's {radargram.times[-1]:.4g} s of "
            f"zero, not {np.abs(shifts).max() * radargram.dt:g} s away"
        )
    # With twice the length, nothing that leaves at one end comes in at the other.
    spectra = np.fft.rfft(radargram.traces, 2 * samples)
    spectra *= np.exp(2j * np.pi * np.fft.rfftfreq(2 * samples) * shifts)
    traces = np.fft.irfft(spectra, 2 * samples)[:, :samples]
    origin = np.rint(np.arange(samples) + shifts)
    header = {
        key: value
        for key, value in radargram.header.items()
        if str(key).lower() not in _TIME_ZERO_KEYS
    }
    return radargram.replace(
        traces=np.where((origin >= 0) & (origin < samples), traces, 0), header=header
    )


def taper(
    radargram: Radargram,
    *,
    rise: tuple[ArrayLike, ArrayLike] | None = None,
    fall: tuple[ArrayLike, ArrayLike] | None = None,
) -> Radargram:
    """Keep a window of time, with edges of half a cosine.

    Parameters
    ----------
    radargram : Radargram
    rise, fall : (start, end), optional
        The window goes from 0 to 1 during `rise` and back to 0 during `fall`. Each
        time is in seconds, one number or (traces,) to follow an arrival. Equal times
        give a sharp edge, and a sample on it is kept.

    Returns
    -------
    Radargram
        On the same time axis.
    """
    _checks.instance("radargram", radargram, Radargram)
    if rise is None and fall is None:
        raise ValueError("give rise or fall, as in fall=(160e-9, 200e-9)")
    times, window = radargram.times, np.ones_like(radargram.traces)
    if rise is not None:
        start, end = _interval("rise", rise, radargram)
        window *= _cosine_edge(end - times, end - start)
    if fall is not None:
        start, end = _interval("fall", fall, radargram)
        window *= _cosine_edge(times - start, end - start)
    if not window.any():
        raise ValueError(
            f"rise and fall leave nothing of the record from 0 to {times[-1]:.4g} s; "
            "the window must rise before it falls, and overlap the record"
        )
    return radargram.replace(traces=radargram.traces * window)


def _cosine_edge(outside: FloatArray, width: FloatArray) -> FloatArray:
    """1 inside a window, falling to 0 at `width` seconds outside it."""
    # An attosecond absorbs the rounding of a time that is meant to be on a sample.
    instant = 1e-18
    part = np.clip((outside - instant) / np.maximum(width - instant, instant), 0, 1)
    return (1 + np.cos(np.pi * part)) / 2


def crop(radargram: Radargram, end: float) -> Radargram:
    """Drop the samples after a time. To drop early ones, see `set_time_zero`.

    Parameters
    ----------
    radargram : Radargram
    end : float
        The latest time to keep, in seconds.

    Returns
    -------
    Radargram
    """
    _checks.instance("radargram", radargram, Radargram)
    last = int(round(_duration("end", end, radargram) / radargram.dt, 6))
    return radargram.replace(traces=radargram.traces[:, : last + 1])


def select(radargram: Radargram, keep: ArrayLike | slice) -> Radargram:
    """Some of the traces, with their positions.

    To select by geometry, or in step with a survey, see `layouts.select`.

    Parameters
    ----------
    radargram : Radargram
    keep : array_like or slice
        A boolean mask, (traces,), or indices in the order wanted.

    Returns
    -------
    Radargram
    """
    _checks.instance("radargram", radargram, Radargram)
    rows = trace_indices(keep, len(radargram.traces))
    arrays = {k: v for k, v in vars(radargram).items() if isinstance(v, np.ndarray)}
    return radargram.replace(**{name: array[rows] for name, array in arrays.items()})


def choose_frequencies(
    radargram: Radargram, count: int = 6, level: float = 0.3
) -> FloatArray:
    """Frequencies across the band where the traces are strong.

    Parameters
    ----------
    radargram : Radargram
        After `dewow` and `taper`. Every trace counts alike, whatever its amplitude.
    count : int
        How many. One gives the peak.
    level : float
        The band ends where the mean amplitude spectrum first falls to this fraction of
        its peak, on either side.

    Returns
    -------
    ndarray, (count,)
        In hertz, rising by a constant ratio from one end of the band to the other. An
        inversion needs them closest together at the low end, where it starts.
    """
    _checks.instance("radargram", radargram, Radargram)
    count = _checks.positive_integer("count", count)
    level = _fraction("level", level)
    traces = dewow(radargram).traces
    samples = traces.shape[1]
    # Padding fourfold puts the peak and the band's ends between the record's own bins.
    frequencies = np.fft.rfftfreq(4 * samples, radargram.dt)
    spectra = np.abs(np.fft.rfft(traces, 4 * samples)).T
    amplitude = spectra @ trace_weights(spectra)
    if not amplitude.any():
        raise ValueError("radargram has no signal: every trace is constant")
    peak = amplitude.argmax()
    if frequencies[peak] < 2 / (samples * radargram.dt):
        raise ValueError(
            f"radargram is strongest at {frequencies[peak] / 1e6:.3g} MHz, under two "
            "cycles in the record, which is drift; remove it by dewow with a window"
        )
    if count == 1:
        return np.array([frequencies[peak]])
    weak = np.flatnonzero(amplitude < level * amplitude[peak])
    low = weak[weak < peak].max(initial=0) + 1
    high = weak[weak > peak].min(initial=len(amplitude)) - 1
    if low == high:
        raise ValueError(f"level {level:g} leaves one frequency; give a lower one")
    return np.geomspace(frequencies[low], frequencies[high], count, dtype=np.float64)


def to_spectra(
    traces: ArrayLike, dt: float, frequencies: ArrayLike, damping: float = 0
) -> ComplexArray:
    """The Fourier transform of each trace, at any frequencies.

    Parameters
    ----------
    traces : array_like, (traces, samples)
        With t = 0 at the first sample. One time series is taken as one trace.
    dt : float
        The sample interval in seconds.
    frequencies : float or array_like, (frequencies,)
        In hertz, up to ``1 / (2 dt)``.
    damping : float
        In hertz. Give that of the survey that is to model these spectra.

    Returns
    -------
    ndarray of complex, (frequencies, traces)
        In the unit of `traces` times seconds.

    Notes
    -----
    ``dt · Σ trace(t) · exp(+iωt)`` with ω = 2π(frequency + i·damping). Without damping
    this is `dt` times the complex conjugate of what `numpy.fft.rfft` gives.
    """
    radargram = Radargram(traces, dt)
    hertz = np.atleast_1d(_checks.real_array("frequencies", frequencies))
    if hertz.ndim != 1 or not hertz.size:
        raise ValueError(
            f"frequencies must be a list of one or more, not of shape {hertz.shape}"
        )
    damping = _checks.real_number("damping", damping)
    if min(hertz.min(), damping) < 0:
        raise ValueError(
            "frequencies and damping must be zero or more, not "
            f"{min(hertz.min(), damping):g} Hz"
        )
    too_low = hertz[(hertz > 0) & (hertz < _LOWEST_FREQUENCY)]
    if too_low.size:
        raise ValueError(
            f"frequencies are in Hz, and {too_low[0]:g} is below the limit of 10 kHz; "
            f"if it is in MHz, write {too_low[0]:g}e6"
        )
    if 0 < damping < 1e-5 * hertz.min():
        warn_accuracy(
            f"damping is in Hz, and {damping:g} has no effect; if it is in MHz, "
            f"write {damping:g}e6"
        )
    nyquist = 0.5 / radargram.dt
    if hertz.max() > nyquist * (1 + 1e-12):
        raise ValueError(
            f"frequencies must be at most 1 / (2 dt) = {nyquist:.4g} Hz, beyond which "
            f"they alias, not {hertz.max():g} Hz"
        )
    omega = 2 * np.pi * (hertz + 1j * damping)
    kernel = radargram.dt * np.exp(1j * np.outer(omega, radargram.times))
    return kernel @ radargram.traces.T


def trace_weights(spectra: ArrayLike) -> FloatArray:
    """Weights that make every trace count alike in a misfit.

    Parameters
    ----------
    spectra : array_like of complex, (frequencies, traces)

    Returns
    -------
    ndarray, (traces,)
        One over the norm of each trace's values. A trace that is all zero, or holds
        NaN or infinity, gets 0 and so is ignored.
    """
    values = np.asarray(spectra)
    if values.dtype.kind not in "iufc":
        raise TypeError(f"spectra must hold numbers, not {spectra!r:.60}")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"spectra must have shape (frequencies, traces), not {values.shape}"
        )
    # Unlike a sum of squares, hypot neither overflows nor underflows.
    norms = np.hypot.reduce(np.abs(values.astype(np.complex128)), axis=0)
    alive = norms > np.finfo(np.float64).tiny
    return np.divide(1, norms, out=np.zeros_like(norms), where=alive)


def _times(name: str, value: ArrayLike, radargram: Radargram) -> FloatArray:
    """One time or one for each trace, as a column."""
    times = _checks.real_array(name, value)
    count, samples = radargram.traces.shape
    if times.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one time or ({count},), not {times.shape}")
    largest = np.abs(times).max()
    if largest > _ABSURD_RECORDS * samples * radargram.dt:
        raise ValueError(
            f"{name} is in seconds, and {largest:g} is far beyond the record's "
            f"{samples * radargram.dt:.4g} s; if it is in ns, write {largest:g}e-9"
        )
    return times.reshape(-1, 1)


def _duration(name: str, value: float, radargram: Radargram) -> float:
    return _times(name, _checks.positive_number(name, value), radargram).item()


def _interval(
    name: str, value: tuple[ArrayLike, ArrayLike], radargram: Radargram
) -> tuple[FloatArray, FloatArray]:
    if not np.iterable(value) or len(value) != 2:
        raise ValueError(f"{name} must be (start, end) in seconds, not {value!r:.60}")
    start, end = (_times(name, time, radargram) for time in value)
    if np.any(end < start):
        raise ValueError(
            f"{name} must be (start, end), but ends {(start - end).max():g} s before "
            "it starts"
        )
    return start, end


def _fraction(name: str, value: float) -> float:
    fraction = _checks.positive_number(name, value)
    if fraction > 1:
        raise ValueError(f"{name} must be a fraction of at most 1, not {fraction:g}")
    return fraction
