"""Round bodies in uniform ground as a parameterization, and as points of the loop."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.typing import ComplexArray, FloatArray, IntArray
from ...analytic.buried import BuriedPipes, Scene, Solution
from ..engine.gauss_newton import LevenbergMarquardt, settle
from ..engine.posterior import DensePosterior
from ..engine.terms import Term
from .window import Match, Timing, Window

METAL, AIR, WATER = range(3)
# For each unknown: its prior mean and deviation, its two bounds, and its longest step.
# Lengths are in wavelengths, and losses are tangents at the pulse's frequency.
SITE = np.array(
    [
        (np.log(9), 0.7, 0, np.log(90), 0.15),  # log permittivity of the ground
        (0.03, 0.1, 0, 1, 0.05),  # its loss by conduction
        (0, 0.15, 0, 1, 0.1),  # the share of it that relaxes about that frequency
        (0.02, 0.05, 0, 0.5, 0.03),  # the antennas' height
        (0.1, 0.3, 0, 1.5, 0.15),  # their length squared
    ]
)
PIPE = np.array(
    [
        (0, 1e6, -np.inf, np.inf, 0.15),  # x
        (0, 1e6, 0.05, np.inf, 0.1),  # cover
        (np.log(0.12), 1, np.log(0.004), np.log(0.8), 0.4),  # log radius
        (0, 0.4, 0, np.log(90), 0.3),  # log permittivity of the filling, about FILLINGS
        (0.02, 0.05, 0, 1, 0.05),  # its loss by conduction
        (1, 0.6, 0, 3, 0.5),  # its relaxation time if it is water, in WATER_SECONDS
    ]
)
# Those last three, as each kind starts with them. Metal's are not used.
FILLINGS = np.array([(0, 0.02, 1), (0, 0, 1), (np.log(80), 0.02, 1)])
# The relaxation time of water at 20 °C. It is twice that at 0 °C.
WATER_SECONDS = 9.4e-12
# The traces are strong up to this share of the band's top.
_STRONG_SHARE = 0.6
# A descent is over when a step gains less than this in χ²/2.
SETTLED = 0.3
# The most rounds of the last descent, between which the errors are estimated anew.
_MOST_ROUNDS = 5
# The most steps in each.
_ROUND_STEPS = 5
# The part of the model's error that looks like a change of the unknowns leaves no
# residual. So for the deviations, its variance is multiplied by this, which brings
# those of data from the grid solver and from a time-domain code to their true size.
_CAUTION = 6


class Bodies(NamedTuple):
    """The unknowns of the `site`, a row of them for each pipe, and each one's kind."""

    site: FloatArray
    pipes: FloatArray
    kinds: IntArray

    @classmethod
    def none(cls, site: FloatArray) -> "Bodies":
        return cls(site, np.zeros((0, len(PIPE))), np.zeros(0, int))

    @property
    def vector(self) -> FloatArray:
        return np.append(self.site, self.pipes)

    def table(self) -> FloatArray:
        """The columns of `SITE` and `PIPE` for all the unknowns, (5, unknowns)."""
        rows = np.tile(PIPE, (len(self.kinds), 1, 1))
        rows[:, :2, 0], rows[:, 3:, 0] = self.pipes[:, :2], FILLINGS[self.kinds]
        return np.vstack([SITE, *rows]).T

    def at(self, vector: FloatArray) -> "Bodies":
        site, pipes = np.split(np.clip(vector, *self.table()[2:4]), [len(SITE)])
        return Bodies(site, pipes.reshape(-1, len(PIPE)), self.kinds)

    def without(self, index: int) -> "Bodies":
        others = np.arange(len(self.kinds)) != index
        return Bodies(self.site, self.pipes[others], self.kinds[others])

    def added(self, pipe: FloatArray, kind: int) -> "Bodies":
        return Bodies(self.site, np.vstack([self.pipes, pipe]), np.r_[self.kinds, kind])

    def gaps(self, pipes: FloatArray) -> FloatArray:
        """From the outline of each of these `pipes` to each own one, (pipes, own)."""
        (x, cover, radius), (x0, cover0, radius0) = (
            (p[:, 0], p[:, 1], np.exp(p[:, 2])) for p in (pipes, self.pipes)
        )
        down = (cover + radius)[:, None] - cover0 - radius0
        return np.hypot(x[:, None] - x0, down) - radius[:, None] - radius0

    def relaxed(self, omega: ComplexArray) -> ComplexArray:
        """Debye's factor on each filling, (frequencies, pipes). 1 but for water."""
        seconds = WATER_SECONDS * self.pipes[:, 5] * (self.kinds == WATER)
        return 1 / (1 - 1j * np.outer(omega, seconds))

    def scene(self, omega: ComplexArray, timing: Timing) -> Scene:
        eps_r, loss, relaxing, height, square = self.site
        conduction, debye = _dispersions(omega, timing)
        x, cover, radius, filling, tangent, _ = self.pipes.T
        fillings = np.exp(filling) * (
            self.relaxed(omega) + np.outer(conduction, tangent)
        )
        unit = timing.wavelength
        return Scene(
            ground=np.exp(eps_r) * (1 + loss * conduction + relaxing * debye),
            height=unit * height,
            length=unit * np.sqrt(square),
            x=unit * x,
            cover=unit * cover,
            radius=unit * np.exp(radius),
            fillings=np.where(self.kinds == METAL, np.nan, fillings),
        )


def _dispersions(omega: ComplexArray, timing: Timing) -> ComplexArray:
    """Of a conductivity and a Debye term; neither has a real part at the pulse's ω."""
    ratio = omega * timing.period / (2 * np.pi)
    return np.array([1j / ratio, 1 / (1 - 1j * ratio) - 0.5])


class PipePoint:
    """Bodies in a window. The value is minus the logarithm of the posterior."""

    def __init__(
        self, window: Window, bodies: Bodies, model: BuriedPipes | None = None
    ) -> None:
        self.window, self.bodies, self.unknowns = window, bodies, bodies.vector
        self.scene = bodies.scene(window.omega, timing := window.timing)
        self._model = model or BuriedPipes(
            window.omega,
            window.x,
            timing.separation,
            timing.reach,
            self.scene,
            _STRONG_SHARE,
        )

    @cached_property
    def solution(self) -> Solution:
        return Solution(self._model, self.scene)

    @cached_property
    def match(self) -> Match:
        return self.window.match(self.solution.data)

    @cached_property
    def value(self) -> float:
        gaps = self.bodies.gaps(self.bodies.pipes)
        if np.any(gaps[np.triu_indices(len(gaps), 1)] < 0):
            return np.inf
        return np.sum(np.append(self.match.residual, self.prior().residual) ** 2) / 2

    def slopes(self) -> ComplexArray:
        """Of the Green's functions, (unknowns, frequencies, traces)."""
        timing, (ground, height, length) = self.window.timing, self.solution.by_site()
        shapes = np.exp(self.bodies.site[0]) * _dispersions(self.window.omega, timing)
        site = [ground * rate[:, None] for rate in (self.scene.ground, *shapes)]
        site += [timing.wavelength * height, timing.wavelength**2 * length]
        return np.concatenate([site, self.pipe_slopes()])

    def pipe_slopes(self) -> ComplexArray:
        x, cover, radius, filling = self.solution.by_pipes()
        unit, radii = self.window.timing.wavelength, self.scene.radius[:, None, None]
        omega, (_, pipes, kinds) = self.window.omega, self.bodies
        lag = 1j * WATER_SECONDS * np.outer(omega, kinds == WATER)
        conduction = _dispersions(omega, self.window.timing)[0, :, None]
        rates = (
            np.nan_to_num(self.scene.fillings),
            np.exp(pipes[:, 3]) * conduction,
            np.exp(pipes[:, 3]) * lag * self.bodies.relaxed(omega) ** 2,
        )
        rows = [unit * x, unit * cover, radii * radius]
        rows += [filling * rate.T[..., None] for rate in rates]
        return np.stack(rows, axis=1).reshape(-1, *x.shape[1:])

    def changes(self, green: ComplexArray) -> FloatArray:
        """Of the residual, as columns, for each change (frequencies, traces) given."""
        columns = self.window.columns(green.swapaxes(1, 2) * self.match.wavelet)
        return self.match.projection.remainder(columns)

    def prior(self) -> Term:
        mean, deviation = self.bodies.table()[:2]
        return Term.of((self.unknowns - mean) / deviation, np.diag(1 / deviation))

    @cached_property
    def _jacobian(self) -> FloatArray:
        return self.changes(self.slopes())

    def terms(self) -> list[Term]:
        return [Term.of(self.match.residual, self._jacobian), self.prior()]

    def at(self, unknowns: FloatArray) -> "PipePoint":
        return PipePoint(self.window, self.bodies.at(unknowns), self._model)

    def settled(self, steps: int, gain: float = SETTLED) -> "PipePoint":
        *_, low, high, strides = self.bodies.table()
        solver = LevenbergMarquardt(strides, low, high, len(self.window.x))
        return settle(self.at, self, solver, steps, lambda _: gain)[0]

    def reweighted(self) -> "PipePoint":
        """With the errors that its residual tells, and sums laid out for its pipes."""
        return PipePoint(self.window.reweighted(self.solution.data), self.bodies)

    def converged(self) -> "PipePoint":
        """Where neither its unknowns nor the errors that they leave change."""
        point = self
        for _ in range(_MOST_ROUNDS):
            last, point = point, point.settled(_ROUND_STEPS, SETTLED / 10)
            if last.value - point.value < SETTLED:
                break
            point = point.reweighted()
        return point

    def deviations(self) -> Bodies:
        """Those of the unknowns, from the posterior."""
        if not len(self.bodies.kinds):
            # The wavelet can stand in for any ground, but for errors of the model.
            return Bodies.none(SITE[:, 1])
        size, solution = len(self.unknowns), self.solution
        cautious = PipePoint(
            self.window.reweighted(solution.data, _CAUTION), self.bodies
        )
        cautious.solution = solution
        variances = (
            DensePosterior(cautious.terms(), size).solve(np.eye(size)).diagonal()
        )
        site, pipes = np.split(np.sqrt(variances), [len(SITE)])
        return Bodies(site, pipes.reshape(-1, len(PIPE)), self.bodies.kinds)
