"""The misfit of flat layers within a span of time, offset and frequency."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._support.typing import ComplexArray, FloatArray
from ..engine.projection import Projection
from ..fit.noise import sample_variances
from .forward import Forward
from .gather import Gather
from .samples import Samples
from .stack import Stack
from .statics import Statics, fitted_statics

# A residual of under so many times the noise's power is noise, as far as that is known.
_AT_THE_NOISE = 1.5
# One of so many times is surely not, since noise is known to about 30 % in amplitude.
_ABOVE_THE_NOISE = 3
# The model errs in proportion to the envelope, but not only where a trace is loud. So
# the envelope's square is raised by at least this share of its peak.
_QUIET = 0.005
# The model's error has this many values for each period of the window, before the noise
# model's correlation. On made gathers over lenses, twice as many bring false layers.
_MODEL_VALUES = 180
# Where the ground is not flat, extreme layers can mimic some of it. So the prior's
# weight grows by 1 for each per cent of `misfit`, up to this; set on the same gathers.
_MOST_CAUTION = 12


class Match(NamedTuple):
    """White residuals (traces · samples,), and the wavelet's taps that leave them."""

    residual: FloatArray
    taps: FloatArray


class Window:
    """`Samples` with their likely errors. The wavelet is solved for in each comparison.

    Attributes
    ----------
    deepest : float
        In wavelengths. An echo from deeper down comes after the `end`.
    unexplained : float
        The share of the median trace's energy that was left at the last `reweigh`.
    scattered : float
        The share beyond the noise that a quarter of the traces leave. It also shows
        ground that is flat on one side of the source only.
    unmodelled : float
        The share of the median residual which is not noise.
    independent : float
        How many independent values the residual holds.
    excess : float
        The power of that residual over the noise's.
    """

    def __init__(
        self,
        gather: Gather,
        end: float,
        top: float,
        most: int,
        about: Stack,
        cautious: bool = True,
        single: bool = True,
    ) -> None:
        self.gather, self.end, self.top = gather, end, top
        self.deepest = (end - gather.onset) * gather.centre / 2 - 0.25
        self.sampled = sampled = Samples(gather, end, top, most)
        self._about = partial(Forward, sampled.survey, gather.surface, single=single)
        self.forward = self._about(about)
        self.unexplained, self.scattered, self.excess = 0.0, 0.0, np.inf
        self._cautious = cautious

        self._power = gaussian_filter1d(
            sampled.observed**2, 0.6 / (gather.centre * sampled.dt)
        )
        self._peaks = (gather.traces[sampled.chosen] ** 2).max(
            axis=1, keepdims=True
        ) / 2
        samples, slowest = len(sampled.growth), gather.low / top
        halves = np.arange(int(slowest * samples) + 1)
        self._drifts = np.cos(
            np.outer(np.arange(0.5, samples), halves * np.pi / samples)
        )
        self._values = sampled.known.sum() * (sampled.bandwidth - slowest)
        variance = sampled.noise + (self._power + _QUIET * self._peaks) / 4
        weights, none = (
            sampled.known / np.sqrt(variance),
            np.zeros((len(variance), 2, samples)),
        )
        self._trust(fitted_statics(weights, none[:, 0], none, self._drifts))

    @property
    def misfit(self) -> float:
        """The share of the median trace that is neither explained nor noise."""
        return self.unexplained * self.unmodelled

    def match(self, stack: Stack) -> Match:
        return self._project(self.forward.data(stack))[0]

    def linearize(self, stack: Stack) -> tuple[Match, FloatArray]:
        """The match, and its prediction's derivatives by the stack's vector.

        They lack what a change of the wavelet would give as well.
        """
        data, derivatives = self.forward.derivatives(stack)
        match, wavelet = self._project(data)
        rows = self._whitened(self.sampled.traces(derivatives, match.taps))
        return match, wavelet.remainder(rows.T).T

    def prior(self, stack: Stack) -> tuple[FloatArray, FloatArray]:
        """`Stack.prior`, with the weight that it has against these data."""
        weight = np.sqrt(1 + self._cautious * min(100 * self.misfit, _MOST_CAUTION))
        unusual, matrix = stack.prior(self.gather.prior)
        return weight * unusual, weight * matrix

    def reweigh(self, stack: Stack) -> None:
        """Take the errors from what `stack` leaves unexplained."""
        if not self.forward.suits(stack):
            self.forward = self._about(stack)
        sampled, data = self.sampled, self.forward.data(stack)
        taps = self._project(data)[0].taps
        lag = 1j * sampled.survey.omega[:, None] / (2 * np.pi * self.gather.centre)
        changes = sampled.traces(np.stack([data, data * lag]), taps) * sampled.growth
        residual = sampled.observed - changes[:, 0]
        power = self._power + max(_QUIET, self.unexplained / 2) * self._peaks
        statics = fitted_statics(self.statics.weights, residual, changes, self._drifts)
        for _ in range(2):
            variances, self.excess = sample_variances(
                self.gather.noise_model,
                sampled.survey,
                statics.left,
                sampled.known,
                sampled.noise,
                power,
            )
            weights = sampled.known / np.sqrt(variances)
            statics = fitted_statics(weights, residual, changes, self._drifts)
        energy = np.sum((sampled.observed * sampled.known) ** 2, axis=1)
        left = np.sum((statics.left * sampled.known) ** 2, axis=1)
        noise = _ABOVE_THE_NOISE * np.sum(sampled.noise * sampled.known, axis=1)
        shares = np.clip([left, left - noise] / (energy + 1e-300), 0, 1)
        self.unexplained = float(np.median(shares[0]))
        self.scattered = float(np.quantile(shares[1], 0.75))
        self._trust(statics)

    def _trust(self, statics: Statics) -> None:
        sampled, self.statics = self.sampled, statics
        self._scale = (sampled.growth * statics.weights)[:, None]
        self._target = self._whitened((sampled.observed / sampled.growth)[:, None])[0]
        self.unmodelled = share = 1 - 1 / max(self.excess / _AT_THE_NOISE, 1)
        model_values = min(
            _MODEL_VALUES * 2 * self.deepest / self.gather.noise_model.correlation,
            self._values,
        )
        self.independent = 1 / ((1 - share) / self._values + share / model_values)

    def _whitened(self, damped: FloatArray) -> FloatArray:
        """From damped (traces, rows, samples) to (rows, values) with white errors."""
        white = self.statics.whiten(damped * self._scale)
        return white.swapaxes(0, 1).reshape(white.shape[1], -1)

    def _project(self, data: ComplexArray) -> tuple[Match, Projection]:
        """Fit the wavelet to the Green's functions `data`."""
        wavelet = Projection(self._whitened(self.sampled.echoes(data)).T)
        taps = wavelet.coefficients(self._target)
        return Match(self._target - wavelet.basis @ taps, taps), wavelet
