"""The part of a line's record that is fitted, its damping and its band."""

from dataclasses import dataclass

import numpy as np

from ..._support.typing import ComplexArray, FloatArray, IntArray
from ...processing import Cleaned, taper, to_spectra, trace_weights
from ...radargram import Radargram

# The signal lasts until this share of the traces' energy has come.
_HELD = 0.99
# It counts as lasting at least this many periods.
_SHORTEST = 5
# It counts as lasting at most this many, since the work grows as their cube.
_LONGEST = 20
# The record is fitted for this many times that, by when it is damped to a tenth.
_WHOLE = 2.3
# The band starts at this share of the peak frequency, or where the noise allows.
_LOWEST = 0.3
# It starts no higher than this share.
_LOWEST_IN_NOISE = 0.6
# There, neighbouring traces agree at least this share as well as they do at best.
_COHERENT = 0.8
# Frequencies weaker than this share of the strongest are not boosted to its level.
_FAINT = 0.1


@dataclass(frozen=True)
class Record:
    """Signal begins at `start`, and lasts for `duration`; both are in seconds."""

    start: float
    duration: float
    period: float

    @classmethod
    def of(cls, cleaned: Cleaned) -> "Record":
        radargram, rows, period = cleaned.radargram, cleaned.usable, cleaned.period
        start = float(np.quantile(cleaned.starts[rows], 0.02))
        power = radargram.traces[rows] ** 2 - (1.5 * cleaned.noise[rows, None]) ** 2
        energy = (power / np.abs(power).sum(axis=1, keepdims=True)).sum(axis=0).cumsum()
        end = radargram.times[np.argmax(energy >= _HELD * energy.max())]
        return cls(
            start, np.clip(end - start, _SHORTEST * period, _LONGEST * period), period
        )

    @property
    def damping(self) -> float:
        """In hertz: the last of the signal counts by 1/e."""
        return 1 / (2 * np.pi * self.duration)

    def end(self, radargram: Radargram) -> float:
        return min(self.start + _WHOLE * self.duration, radargram.times[-1])

    def frequencies(self, low: float, high: float, least: int) -> FloatArray:
        """Close enough together that no echo is taken for an earlier one."""
        count = max(round((high - low) * self.duration) + 1, least)
        return np.linspace(low, high, count)

    def lowest(self, cleaned: Cleaned, order: IntArray) -> float:
        """Where the band starts. In `order`, most traces follow one that is alike."""
        trials = np.linspace(_LOWEST, _LOWEST_IN_NOISE, 7) / self.period
        observed, weights = self.spectra(cleaned, trials, self.damping)
        values = (observed * weights)[:, order[weights[order] > 0]]
        coherence = np.abs(np.vecdot(values[:, 1:], values[:, :-1]))
        coherence /= np.maximum(np.vecdot(values, values).real, 1e-300)
        clear = coherence >= _COHERENT * coherence.max()
        return float(trials[clear].min())

    def spectra(
        self, cleaned: Cleaned, frequencies: FloatArray, damping: float
    ) -> tuple[ComplexArray, FloatArray]:
        """With weights that make all offsets count alike, as far as noise allows."""
        radargram, period = cleaned.radargram, self.period
        dt, end = radargram.dt, self.end(radargram)
        # Time zero may be another on another date.
        start = np.quantile(cleaned.starts[cleaned.usable], 0.02)
        window = taper(
            Radargram(np.ones(len(radargram.times)), dt),
            rise=(start - 2 * period, start - 1.25 * period),
            fall=(end - period, end),
        ).traces
        decay = np.exp(-2 * np.pi * damping * radargram.times)
        observed = to_spectra(window * radargram.traces, dt, frequencies, damping)
        noise = cleaned.noise * dt * np.linalg.norm(window * decay)
        return observed, trace_weights(observed, noise) * cleaned.usable


def whitened(observed: ComplexArray, weights: FloatArray) -> FloatArray:
    """From one weight for each trace to weights that even out the band, too."""
    sizes = np.linalg.norm(observed * weights, axis=1, keepdims=True)
    return weights * sizes.max() / np.hypot(sizes, _FAINT * sizes.max())
