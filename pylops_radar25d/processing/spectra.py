"""From traces to the spectra and the weights that an inversion fits."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.blas import serial_blas
from .._support.checks import LOWEST_FREQUENCY
from .._support.typing import ComplexArray, FloatArray
from ..errors import warn_accuracy
from ..radargram import Radargram
from .arguments import (
    checked_fraction,
)
from .traces import dewow

# The share of a trace's size to which a model can explain it, however low the noise.
_MODEL_ERROR = 0.1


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
    checks.instance("radargram", radargram, Radargram)
    count = checks.positive_integer("count", count)
    level = checked_fraction("level", level)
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
    hertz = np.atleast_1d(checks.real_array("frequencies", frequencies))
    if hertz.ndim != 1 or not hertz.size:
        raise ValueError(
            f"frequencies must be a list of one or more, not of shape {hertz.shape}"
        )
    damping = checks.real_number("damping", damping)
    if min(hertz.min(), damping) < 0:
        raise ValueError(
            "frequencies and damping must be zero or more, not "
            f"{min(hertz.min(), damping):g} Hz"
        )
    too_low = hertz[(hertz > 0) & (hertz < LOWEST_FREQUENCY)]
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
    # An inversion would magnify rounding that differs with the number of threads.
    with serial_blas():
        return kernel @ radargram.traces.T


def trace_weights(spectra: ArrayLike, noise: ArrayLike | None = None) -> FloatArray:
    """Weights that make every trace count alike, as far as its noise allows.

    Parameters
    ----------
    spectra : array_like of complex, (frequencies, traces)
    noise : float or array_like, (traces,), optional
        The RMS of the noise in one value of each trace. Give it for recorded data, or
        let `Cleaned.spectra` do so: a few values cannot tell a weak trace from noise
        alone, which would get the largest weight of all.

    Returns
    -------
    ndarray, (traces,)
        One over the norm of each trace's values, with ten times its noise added in
        quadrature. A trace gets 0, and so is ignored, if it is all zero, is not twice
        its noise, or holds NaN or infinity.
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
    if noise is not None:
        level = checks.real_array("noise", noise)
        if level.shape not in ((), norms.shape) or level.min() < 0:
            raise ValueError(
                f"noise must be one RMS or {norms.shape}, none below zero, not of "
                f"shape {level.shape} down to {level.min():g}"
            )
        level = level * np.sqrt(len(values))
        alive &= norms > 2 * level
        norms = np.hypot(norms, level / _MODEL_ERROR)
    return np.divide(1, norms, out=np.zeros_like(norms), where=alive)
