"""The samples on which recorded and modelled traces are compared."""

import numpy as np
from scipy import fft
from scipy.constants import speed_of_light

from ..._support.typing import ComplexArray, FloatArray, IntArray
from ...processing import to_spectra
from .gather import Gather

# Samples that the band's filter reaches to either side.
_REACH = 3
# The damping weakens the end of the window by this factor.
_WEAKENING = 15
# Where the record cuts off strong waves, they wrap around in the model but not in the
# data. The transform's period is then this many windows long.
_PERIOD_IF_CUT = 1.6
# Few waves in the ground are faster than this share of the speed of light, so farther
# traces have little to tell yet.
_FASTEST = 0.45
# As many traces as any inversion needs.
_FEWEST_TRACES = 8


class Samples:
    """Some traces up to the time `end` and the frequency `top`, at its Nyquist rate.

    Data and model pass through the same damped transform and filter, so that what wraps
    around is alike in both. They are compared in time, where the record's end is sharp
    and the wavelet is short.

    Attributes
    ----------
    chosen : ndarray, (traces,)
        Indices into the gather.
    survey : Survey
        Those traces, at the transform's frequencies and damping.
    observed, known : ndarray, (traces, samples)
        The filtered traces, and the samples of them that the record decides.
    growth : ndarray, (samples,)
        What undoes the damping.
    """

    def __init__(self, gather: Gather, end: float, top: float, most: int) -> None:
        self.dt = dt = 0.5 / top
        self._start = start = gather.onset - _REACH * dt
        samples = int((end - start) / dt) + 1
        length = samples + 2 * _REACH
        if gather.cut_off and _PERIOD_IF_CUT * end > gather.times[-1]:
            length = max(length, int(_PERIOD_IF_CUT * samples))
        self.length = 2 * fft.next_fast_len(length // 2, real=True)
        self.chosen = _chosen(gather, end, most)
        self.survey = survey = gather.survey.replace(
            frequencies=np.fft.rfftfreq(self.length, dt)[:-1],
            damping=np.log(_WEAKENING) / (2 * np.pi * samples * dt),
            pairs=gather.survey.pairs[self.chosen],
        )
        self.growth = _WEAKENING ** (np.arange(samples) / samples)

        omega, passed = survey.omega[:, None], taper(survey.frequencies, top)[:, None]
        starts = start + gather.delays[self.chosen, None]
        recorded = gather.traces[self.chosen] * (gather.times >= starts)
        spectra = to_spectra(
            recorded, gather.times[1], survey.frequencies, survey.damping
        )
        spectra *= passed * np.exp(-1j * omega * starts.T)
        self.observed = self._periodic(spectra)[:, :samples] * self.growth
        self._filter = passed
        # The share of the band that passes, and the variance of the noise in it.
        self.bandwidth = float(np.mean(passed**2))
        self.noise = gather.noise[self.chosen, None] ** 2 * gather.times[1] / dt
        self.noise *= self.bandwidth

        # The filter smears the record's ends, and a wave that is cut there rings.
        clock, margin = starts + dt * np.arange(samples), (_REACH - 1) * dt
        last = gather.times[-1] - margin - gather.cut_off * (dt + 1 / gather.centre)
        self.known = (clock < last) & ((clock > margin) | (gather.onset > 0))

        taps = np.arange(-_REACH, min(int(gather.duration / dt) + 2 * _REACH, samples))
        self._tap_times = dt * taps
        self._lags = (np.arange(samples) - taps[:, None]) % self.length

    def echoes(self, data: ComplexArray) -> FloatArray:
        """The damped traces of each tap of the wavelet, (traces, taps, samples)."""
        return self._periodic(self._filter * data).take(self._lags, axis=1)

    def traces(self, data: ComplexArray, taps: FloatArray) -> FloatArray:
        """From (rows, frequencies, traces) to damped (traces, rows, samples)."""
        phases = 2j * np.pi * np.outer(self.survey.frequencies, self._tap_times)
        pulse = (self._filter * (np.exp(phases) @ taps)[:, None]).astype(data.dtype)
        return self._periodic(data * pulse)[..., : len(self.growth)].swapaxes(0, 1)

    def wavelet(self, taps: FloatArray, omega: ComplexArray) -> ComplexArray:
        """The spectrum of the source's moment at any `omega` within the band."""
        growth = np.exp(2 * np.pi * self.survey.damping * self._tap_times)
        phases = 1j * np.outer(omega, self._start + self._tap_times)
        return np.asarray(np.exp(phases) @ (taps * growth), np.complex128)

    def _periodic(self, spectra: np.ndarray) -> FloatArray:
        """From (..., frequencies, traces) to damped (..., traces, one period)."""
        return fft.irfft(spectra.conj().swapaxes(-1, -2), self.length) / float(self.dt)


def taper(frequencies: np.ndarray, top: float, whole: float = 0.5) -> FloatArray:
    """A filter that passes all up to the share `whole` of `top`, and nothing beyond."""
    left = np.clip((1 - frequencies / top) / (1 - whole), 0, 1)
    return np.sin(np.pi / 2 * left) ** 2


def _chosen(gather: Gather, end: float, most: int) -> IntArray:
    offsets = gather.offsets
    count = len(offsets)
    if end < gather.end:
        farthest = offsets[0] + _FASTEST * speed_of_light * (end - gather.arrival)
        count = min(max(int(np.sum(offsets <= farthest)), _FEWEST_TRACES), count)
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
