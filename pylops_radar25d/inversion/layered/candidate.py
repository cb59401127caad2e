"""Layers as the unknowns of the Gauss-Newton loop."""

from functools import cached_property

import numpy as np

from ..._support.typing import FloatArray
from ..engine.gauss_newton import LevenbergMarquardt, settle
from ..engine.terms import Term
from .stack import HIGHEST, LOWEST, Stack
from .window import Window

# What a layer must gain, in χ². Noise alone gives three unknowns, tried at a hundred
# depths, up to about 18.
PRICE = 25.0
# The longest step in each column of a stack's table; beyond them it is not linear.
_STRIDES = np.array([0.5, 1.5, 0.15])
# The same for `Stack.antennas`: about a tenth of a wavelength in the ground.
_ANTENNA_STRIDES = 0.02, 0.05, 0.02
# A descent is over when a step gains less χ² than this.
_SETTLED = 0.3


class LayerPoint:
    """A stack in a window, with the weights that the window has at first use."""

    def __init__(self, window: Window, stack: Stack) -> None:
        self.window, self.stack, self.unknowns = window, stack, stack.vector

    @cached_property
    def value(self) -> float:
        """-2·log posterior for errors of unknown size, with a price on layers."""
        window, stack = self.window, self.stack
        misfit = window.independent * np.log(np.sum(window.match(stack).residual ** 2))
        return misfit + np.sum(window.prior(stack)[0] ** 2) + PRICE * len(stack)

    def terms(self) -> list[Term]:
        residual, rows = standardized(self.window, self.stack)
        return [Term.of(-residual, rows.T), Term.of(*self.window.prior(self.stack))]

    def at(self, unknowns: FloatArray) -> "LayerPoint":
        step = np.clip(unknowns, *_limits(self.window, self.stack)[1:]) - self.unknowns
        return LayerPoint(self.window, self.stack.moved(step))


class Candidate:
    """A stack on its way down, which can be taken a few steps at a time."""

    def __init__(self, window: Window, stack: Stack) -> None:
        self.window, self.settled = window, False
        self._point = LayerPoint(window, stack)
        self.stack, self.score = stack, self._point.value
        self._solver = LevenbergMarquardt(*_limits(window, stack), window.independent)

    def advance(self, steps: int, settled: float = _SETTLED) -> "Candidate":
        if steps and not self.settled:
            point = self._point
            point, self.settled = settle(
                point.at, point, self._solver, steps, lambda _: settled
            )
            self._point, self.stack, self.score = point, point.stack, point.value
        return self


def _limits(window: Window, stack: Stack) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The strides of its unknowns, and their two bounds."""
    layers = np.tile([_STRIDES, LOWEST, HIGHEST], len(stack))[:, :-1]
    antennas = _ANTENNA_STRIDES, *window.forward.bounds
    strides, low, high = np.hstack([layers, antennas])
    return strides, low, high


def score(window: Window, stack: Stack) -> float:
    return LayerPoint(window, stack).value


def standardized(window: Window, stack: Stack) -> tuple[FloatArray, FloatArray]:
    """The residual and the derivatives, in units in which squares are χ²."""
    match, rows = window.linearize(stack)
    scale = np.sqrt(window.independent / np.sum(match.residual**2))
    return scale * match.residual, scale * rows
