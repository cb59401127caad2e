"""The nearest minimum for a given number of layers."""

import numpy as np

from ..._support.typing import FloatArray
from .stack import HIGHEST, LOWEST, Stack
from .window import Window

# What a layer must gain, in χ². Noise alone gives three unknowns, tried at a hundred
# depths, up to about 18.
PRICE = 25.0
# The longest step in each column of a stack's table; beyond them it is not linear.
_STRIDES = np.array([0.5, 1.5, 0.15])
# A descent is over when a step gains less χ² than this.
_SETTLED = 0.3


class Descent:
    """Levenberg-Marquardt steps on one stack, which can be taken a few at a time.

    The `score` is -2·log of the posterior for errors of unknown size, with a price on
    each layer. It holds for the window's weights at the time of construction.
    """

    def __init__(self, window: Window, stack: Stack) -> None:
        self.window, self.stack, self.settled = window, stack, False
        self._caution = 0.03
        self.score = score(window, stack)

    def advance(self, steps: int, settled: float = _SETTLED) -> "Descent":
        for _ in range(steps):
            if not self.settled:
                before = self.score
                self._step()
                self.settled = before - self.score < settled
        return self

    def _step(self) -> None:
        stack = self.stack
        curvature, downhill = normal_equations(self.window, stack)
        low, high, strides = (
            np.tile(each, len(stack))[:-1] for each in (LOWEST, HIGHEST, _STRIDES)
        )
        free = np.where(downhill > 0, stack.vector < high, stack.vector > low)
        curvature = (curvature * np.outer(strides, strides))[np.ix_(free, free)]
        values, vectors = np.linalg.eigh(curvature)
        along = vectors.T @ (downhill * strides)[free]
        step = np.zeros(len(free))
        for _ in range(5):
            # The least damping, from the present one up, that keeps to the strides.
            dampings = self._caution * self.window.independent * 2.0 ** np.arange(40)
            steps = (along / (values + dampings[:, None])) @ vectors.T
            least = np.argmax(np.abs(steps).max(axis=1) <= 1)
            step[free] = steps[least] * strides[free]
            moved = stack.moved(step)
            if (reached := score(self.window, moved)) < self.score:
                self.stack, self.score = moved, reached
                self._caution /= 8
                return
            self._caution = max(self._caution * 2.0**least * 10, 0.01)


def score(window: Window, stack: Stack) -> float:
    misfit = window.independent * np.log(np.sum(window.match(stack).residual ** 2))
    return misfit + np.sum(window.prior(stack)[0] ** 2) + PRICE * len(stack)


def standardized(window: Window, stack: Stack) -> tuple[FloatArray, FloatArray]:
    """The residual and the derivatives, in units in which squares are χ²."""
    match, rows = window.linearize(stack)
    scale = np.sqrt(window.independent / np.sum(match.residual**2))
    return scale * match.residual, scale * rows


def normal_equations(window: Window, stack: Stack) -> tuple[FloatArray, FloatArray]:
    """Half the score's curvature, and half its slope downhill."""
    residual, rows = standardized(window, stack)
    unusual, prior = window.prior(stack)
    return rows @ rows.T + prior.T @ prior, rows @ residual - prior.T @ unusual
