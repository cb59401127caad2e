"""How well the data would be fitted without one pipe, or with another in its place.

All the other unknowns may make up for the change. They do so to first order, by a
projection, so that only one pipe has to be solved for.
"""

from functools import cached_property

import numpy as np

from ..._support.typing import ComplexArray, FloatArray
from ..engine.gauss_newton import LevenbergMarquardt, settle
from ..engine.projection import Projection
from ..engine.terms import Term
from .bodies import PIPE, SETTLED, SITE, Bodies, PipePoint

# The steps of a rival's descent.
_STEPS = 4


class Vacancy:
    """A settled `point` whose pipe `index` is taken out.

    `worth` is by how much that alone raises the value, `left` the samples that are then
    not explained, and `clarity` that of its echo.
    """

    def __init__(self, point: PipePoint, index: int) -> None:
        self.point, self.index = point, index
        own = len(SITE) + len(PIPE) * index + np.arange(len(PIPE))
        data, prior = point.terms()
        rows = np.delete(prior.jacobian.A, own, axis=0)
        self._others = Projection(np.delete(np.vstack([data.jacobian.A, rows]), own, 1))
        self._priors = len(rows)
        left = np.append(data.residual, np.delete(prior.residual, own))
        self._left = self._others.remainder(left)
        self._value = np.sum(np.append(self._left, prior.residual[own]) ** 2) / 2
        window, match = point.window, point.match
        spectra = point.solution.echoes[index].T * match.wavelet
        lost, echo = window.columns(spectra[None])[:, 0], window.samples(spectra)
        self.worth = lost @ (lost / 2 - match.residual)
        self.left = window.left(match) + echo
        self.clarity = window.clarity(echo, window.left(match))

    def changes(self, green: ComplexArray) -> FloatArray:
        """As `PipePoint.changes`, less what the other unknowns absorb."""
        columns = np.pad(self.point.changes(green), ((0, self._priors), (0, 0)))
        return self._others.remainder(columns)

    def filled(self, pipe: FloatArray, kind: int) -> tuple[FloatArray, float]:
        """The best pipe of a `kind` near this one, and by how much it fits worse."""
        start = Rival(self, self._lone(pipe, kind))
        *_, low, high, strides = start.lone.bodies.table()[:, len(SITE) :]
        solver = LevenbergMarquardt(strides, low, high, len(self.point.window.x))
        best = settle(start.at, start, solver, _STEPS, lambda _: SETTLED)[0]
        return best.unknowns, best.value - self._value

    @cached_property
    def residual(self) -> FloatArray:
        """Without the echo that the pipe would have by itself, as a rival's is."""
        _, pipes, kinds = self.point.bodies
        lone = self._lone(pipes[self.index], kinds[self.index])
        return self._left - self.changes(lone.solution.echoes)[:, 0]

    def _lone(self, pipe: FloatArray, kind: int) -> PipePoint:
        bodies = Bodies(self.point.bodies.site, pipe[None], np.array([kind]))
        return PipePoint(self.point.window, bodies)


class Rival:
    """A `lone` pipe in a vacancy, as a point of the loop."""

    def __init__(self, vacancy: Vacancy, lone: PipePoint) -> None:
        self._vacancy, self.lone, self.unknowns = vacancy, lone, lone.bodies.pipes[0]
        self._residual = vacancy.residual + vacancy.changes(lone.solution.echoes)[:, 0]
        mean, deviation = lone.bodies.table()[:2, len(SITE) :]
        self._prior = Term.of(
            (self.unknowns - mean) / deviation, np.diag(1 / deviation)
        )
        self.value = np.sum(np.append(self._residual, self._prior.residual) ** 2) / 2

    def terms(self) -> list[Term]:
        jacobian = self._vacancy.changes(self.lone.pipe_slopes())
        return [Term.of(self._residual, jacobian), self._prior]

    def at(self, unknowns: FloatArray) -> "Rival":
        return Rival(
            self._vacancy, self.lone.at(np.append(self.lone.bodies.site, unknowns))
        )
