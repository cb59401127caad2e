"""Recorded traces made ready to invert, with no setting to choose."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.frozen import Frozen
from .._support.typing import BoolArray, ComplexArray, FloatArray
from ..radargram import Radargram
from . import faults, picks
from .spectra import choose_frequencies, to_spectra, trace_weights
from .traces import taper

# The peak of noise alone is 3 to 4 times its RMS, and the RMS is known to a third.
_LEAST_SIGNAL = 8
# A window holds this share of the damped energy, and at least so many periods.
_HELD, _SHORTEST = 0.998, 2.5
_FEWEST_SAMPLES = 16
# The band ends at this share of the peak amplitude, or at these multiples of the peak
# frequency: the work grows as the cube of the highest.
_LEVEL, _BAND = 0.25, (0.4, 1.5)


class Cleaned(Frozen):
    """What `clean` returns; it is not built by hand.

    Attributes
    ----------
    radargram : Radargram
        Without wow and spikes.
    period : float
        The dominant period in seconds.
    noise : ndarray, (traces,)
        The RMS of each trace's noise, as white noise of the same strength in the band.
    onsets : ndarray, (traces,)
        When the first pulse begins, in seconds; NaN where that cannot be told.
    dead, clipped, silent : ndarray of bool, (traces,)
        Traces that are constant, that reach the end of the instrument's range, and that
        hold nothing but noise. None has two of these.
    spiked : ndarray of bool, (traces,)
        Traces from which spikes were cut.
    """

    radargram: Radargram
    period: float
    noise: FloatArray
    onsets: FloatArray
    dead: BoolArray
    clipped: BoolArray
    silent: BoolArray
    spiked: BoolArray

    def __init__(self, **attributes: object) -> None:
        self._set(**attributes)

    @property
    def usable(self) -> BoolArray:
        """The traces that are not dead, clipped or silent."""
        return ~(self.dead | self.clipped | self.silent)

    @property
    def starts(self) -> FloatArray:
        """The onsets, or where there is none, a period before the peak."""
        peaks = np.abs(self.radargram.traces).argmax(axis=1) * self.radargram.dt
        return np.where(np.isnan(self.onsets), peaks - self.period, self.onsets)

    def frequencies(self, count: int = 6) -> FloatArray:
        """Frequencies across the band of the usable traces.

        Parameters
        ----------
        count : int
            How many. One gives the peak.

        Returns
        -------
        ndarray, (count,)
            In hertz, at a constant ratio. They end where the mean amplitude spectrum
            falls to a quarter of its peak, and span at most 0.4 to 1.5 times that.
        """
        rows = ~(self.dead | self.silent)
        if not rows.any():
            raise ValueError(
                "radargram has no signal: no trace rises clearly above its own noise"
            )
        pulses = self.radargram.traces * self._window(0)
        live = Radargram(pulses[rows], self.radargram.dt)
        peak = choose_frequencies(live, 1)
        if checks.positive_integer("count", count) == 1:
            return peak
        ends = np.clip(choose_frequencies(live, 2, _LEVEL), *np.outer(_BAND, peak))
        return np.geomspace(ends[0], ends[1], count, dtype=np.float64)

    def duration(self, damping: float = 0) -> float:
        """For how many seconds after its onset a trace holds signal.

        Parameters
        ----------
        damping : float
            In hertz. It shortens the time that matters.

        Returns
        -------
        float
        """
        damping = checks.nonnegative_number("damping", damping)
        radargram, rows = self.radargram, ~(self.dead | self.silent)
        lags = radargram.times - self.starts[rows, None]
        power = radargram.traces[rows] ** 2 - (1.5 * self.noise[rows, None]) ** 2
        power *= np.exp(-4 * np.pi * damping * np.maximum(lags, 0)) * (lags >= 0)
        power /= np.maximum(np.abs(power).sum(axis=1, keepdims=True), 1e-300)
        bins = np.rint(np.maximum(lags, 0) / radargram.dt).astype(int)
        energy = np.append(0, np.bincount(bins.ravel(), power.ravel()).cumsum())
        length = np.argmax(energy >= _HELD * energy.max()) * radargram.dt
        return float(max(length, _SHORTEST * self.period))

    def spectra(
        self, frequencies: ArrayLike, damping: float = 0
    ) -> tuple[ComplexArray, FloatArray]:
        """What `invert` takes, from a window that follows each trace's pulse.

        Parameters
        ----------
        frequencies, damping
            As for `to_spectra`.

        Returns
        -------
        observed : ndarray, complex, (frequencies, traces)
        weights : ndarray, (traces,)
            From `trace_weights` with each trace's noise; 0 unless it is `usable`.
        """
        radargram, window = self.radargram, self._window(damping)
        dt = radargram.dt
        observed = to_spectra(window * radargram.traces, dt, frequencies, damping)
        decay = np.exp(-2 * np.pi * damping * radargram.times)
        noise = self.noise * dt * np.linalg.norm(window * decay, axis=1)
        return observed, trace_weights(observed, noise) * self.usable

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{getattr(self, name).sum()} {name}"
            for name in ("usable", "dead", "clipped", "silent", "spiked")
        )
        return f"Cleaned({counts}, period={self.period * 1e9:.3g} ns)"

    def _window(self, damping: float) -> FloatArray:
        radargram, period, starts = self.radargram, self.period, self.starts
        ends = starts + self.duration(damping)
        return taper(
            Radargram(np.ones_like(radargram.traces), radargram.dt),
            rise=(starts - 1.5 * period, starts - 0.75 * period),
            fall=(ends, ends + period),
        ).traces


def clean(radargram: Radargram) -> Cleaned:
    """Remove wow and spikes, measure the noise, pick onsets and flag useless traces.

    Every length of time that this needs is a multiple of the traces' own period.

    Parameters
    ----------
    radargram : Radargram
        As it was read.

    Returns
    -------
    Cleaned
    """
    checks.instance("radargram", radargram, Radargram)
    raw = radargram.traces
    if raw.shape[1] < _FEWEST_SAMPLES:
        raise ValueError(
            f"radargram has {raw.shape[1]} samples in a trace, and telling signal from "
            f"noise takes at least {_FEWEST_SAMPLES}"
        )
    dead = np.ptp(raw, axis=1) == 0
    if dead.all():
        raise ValueError("radargram has no signal: every trace is constant")
    # Stretches of zeros were padded or muted, and say nothing of the noise.
    recorded = (raw != 0) | (np.roll(raw, 1, 1) != 0) | (np.roll(raw, -1, 1) != 0)
    unit = np.abs(raw).max()
    period, scaled = faults.dominant_period(raw[~dead] / unit), raw / unit
    traces = scaled - faults.wow(scaled, period)
    spikes = faults.spikes(traces, period, faults.noise_level(traces, period, recorded))
    scaled = faults.bridged(scaled, spikes)
    traces = (scaled - faults.wow(scaled, period)) * ~dead[:, None]
    noise = faults.noise_level(traces, period, recorded)
    peaks = np.abs(faults.smoothed(traces, period)).max(axis=1)
    silent = ~dead & (peaks <= _LEAST_SIGNAL * noise * faults.smoothing_gain(period))
    onsets = picks.onsets(traces * ~silent[:, None], period, noise)
    return Cleaned(
        radargram=radargram.replace(traces=traces * unit),
        period=period * radargram.dt,
        noise=noise * unit,
        onsets=onsets * radargram.dt,
        dead=dead,
        clipped=faults.clipped(faults.bridged(raw, spikes), period) & ~dead & ~silent,
        silent=silent,
        spiked=spikes.any(axis=1) & ~dead,
    )
