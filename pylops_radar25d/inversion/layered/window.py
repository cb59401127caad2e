"""The misfit of flat layers within a span of time, offset and frequency."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.ndimage import gaussian_filter1d

from ..._support.typing import ComplexArray, FloatArray
from ...analytic.flat import FlatGround
from .errors import Errors, learn
from .frame import Frame
from .gather import Gather
from .stack import Stack

# A residual of under so many times the noise's power is noise, as far as that is known.
_AT_THE_NOISE = 1.5
# The model errs in proportion to the envelope, but not only where a trace is loud. So
# the envelope's square is raised by at least this share of its peak.
_QUIET = 0.005
# The model's error is alike in neighbouring traces and samples, and counts as so many
# independent values for each period of the window.
_MODEL_VALUES = 60
# Where flat layers leave much unexplained, extreme layers can mimic some of it. What is
# assumed of the layers then weighs more, by this times the unexplained share.
_CAUTION = 40
# A trace drifts up to this many times the low end of the band.
_DRIFT = 1.25
# Added to the wavelet's normal equations, over their mean diagonal.
_RIDGE = 1e-9


class Match(NamedTuple):
    """White residuals (traces · samples,), and the wavelet's taps that leave them."""

    residual: FloatArray
    taps: FloatArray


class Window:
    """A `Frame` with its likely errors. The wavelet is solved for in each comparison.

    Attributes
    ----------
    deepest : float
        In wavelengths. An echo from deeper down comes after the `end`.
    unexplained : float
        The share of the median trace's energy that was left at the last `reweigh`.
    unmodelled : float
        The share of that which is not noise.
    independent : float
        How many independent values the residual holds.
    work : float
        A clock that every machine shares: about the values that were computed.
    """

    def __init__(
        self, gather: Gather, end: float, top: float, most: int, single: bool = True
    ) -> None:
        self.gather, self.end, self.top = gather, end, top
        self.deepest = (end - gather.onset) * gather.centre / 2 - 0.25
        self.frame = frame = Frame(gather, end, top, most)
        self.ground = FlatGround(frame.survey, gather.surface, single)
        self.unexplained = self.work = 0.0

        self._noise = gather.noise(top)[frame.chosen, None]
        self._power = gaussian_filter1d(
            frame.observed**2, 0.6 / (gather.centre * frame.dt)
        )
        self._peaks = (gather.traces[frame.chosen] ** 2).max(axis=1, keepdims=True) / 2
        samples, slowest = len(frame.growth), _DRIFT * gather.low / top
        halves = np.arange(int(slowest * samples) + 1)
        self._drifts = np.cos(
            np.outer(np.arange(0.5, samples), halves * np.pi / samples)
        )
        self._values = frame.known.sum() * (frame.bandwidth - slowest)
        variance = self._noise + (self._power + _QUIET * self._peaks) / 4
        self._trust(Errors.plain(frame.known / np.sqrt(variance)))

    def match(self, stack: Stack) -> Match:
        return self._project(self.ground.data(stack.layers), len(stack) + 2)[0]

    def linearize(self, stack: Stack) -> tuple[Match, FloatArray]:
        """The match, and its prediction's derivatives by the stack's vector.

        They lack what a change of the wavelet would give as well.
        """
        data, derivatives = self.ground.derivatives(stack.layers)
        match, basis, factor = self._project(data, 2.5 * (len(stack) + 2))
        rows = self._whitened(self.frame.traces(stack.chain(derivatives), match.taps))
        rows -= cho_solve(factor, basis @ rows.T, check_finite=False).T @ basis
        return match, rows

    def prior(self, stack: Stack) -> tuple[FloatArray, FloatArray]:
        """`Stack.prior`, with the weight that it has against these data."""
        weight = np.sqrt(1 + _CAUTION * self.unexplained * self.unmodelled)
        unusual, matrix = stack.prior()
        return weight * unusual, weight * matrix

    def reweigh(self, stack: Stack) -> None:
        """Take the errors from what `stack` leaves unexplained."""
        frame, data = self.frame, self.ground.data(stack.layers)
        taps = self._project(data, len(stack) + 2)[0].taps
        lag = 1j * frame.survey.omega[:, None] / (2 * np.pi * self.gather.centre)
        changes = frame.traces(np.stack([data, data * lag]), taps) * frame.growth
        residual = frame.observed - changes[:, 0]
        power = self._power + max(_QUIET, self.unexplained / 2) * self._peaks
        errors = learn(
            self.errors.weights, residual, changes, self._drifts, self._noise, power
        )
        energy = np.sum((frame.observed * frame.known) ** 2, axis=1)
        shares = np.sum(errors.left**2, axis=1) / (energy + 1e-300)
        self.unexplained = min(float(np.median(shares)), 1)
        self._trust(errors)

    def _trust(self, errors: Errors) -> None:
        frame, self.errors = self.frame, errors
        self._scale = (frame.growth * errors.weights)[:, None]
        self._target = self._whitened((frame.observed / frame.growth)[:, None])[0]
        self.unmodelled = share = 1 - 1 / max(errors.excess / _AT_THE_NOISE, 1)
        model_values = min(_MODEL_VALUES * 2 * self.deepest, self._values)
        self.independent = 1 / ((1 - share) / self._values + share / model_values)

    def _whitened(self, damped: FloatArray) -> FloatArray:
        """From damped (traces, rows, samples) to (rows, values) with white errors."""
        white = self.errors.whiten(damped * self._scale)
        return white.swapaxes(0, 1).reshape(white.shape[1], -1)

    def _project(
        self, data: ComplexArray, layers: float
    ) -> tuple[Match, FloatArray, tuple[FloatArray, bool]]:
        """Fit the wavelet to `data`, which cost as much as so many `layers`."""
        self.work += layers * self.frame.length * (self.frame.length + 100)
        basis = self._whitened(self.frame.echoes(data))
        normal = basis @ basis.T
        normal += _RIDGE * normal.diagonal().mean() * np.eye(len(normal))
        factor = cho_factor(normal, check_finite=False)
        taps = cho_solve(factor, basis @ self._target, check_finite=False)
        return Match(self._target - taps @ basis, taps), basis, factor
