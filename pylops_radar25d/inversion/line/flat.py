"""A first guess of a line's ground: topsoil and one layer, on a half-space.

The traces of each offset are stacked, which keeps the ground wave and the echoes of
flat interfaces. The exact field of such ground, times the best wavelet, is compared
with that stack. The ground wave gives the topsoil, and the moveout of the strongest
echo the layer. That interface, often the water table, becomes a step; the inversion
finds the others.
"""

from itertools import product, starmap
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.constants import epsilon_0, speed_of_light

from ..._support.typing import ComplexArray, FloatArray
from ...analytic.flat import FlatGround, Layers
from ...survey import Antennas, Survey

# The permittivities that are tried, from snow to peat, 9 % apart.
_STEP = 1.09
_PERMITTIVITIES = 1.5 * _STEP ** np.arange(45)
# The loss tangent at the dominant frequency. A stack's amplitudes do not tell it.
_LOSS_TANGENT = 0.08
# The half-space's permittivity over the layer's.
_CONTRASTS = 0.5, 1.6, 2.8
# Two-way times are tried this many periods apart.
_TIME_STEP = 1 / 4
# A strong echo passes for a slower ground wave. So the topsoil is sought again, among
# these multiples of the best uniform ground.
_TOPS = _STEP ** np.arange(-6, 3)
# The layer's permittivity over the topsoil's.
_RATIOS = _STEP ** np.arange(-6, 5, 1.5)
# The topsoil takes this many periods of the two-way time: the ground wave's reach.
_TOPSOIL = 0.8
# This many of the best trials are refined.
_LEADERS = 100
# A step is kept if it leaves less than this share of what uniform ground leaves.
_BETTER = 0.75
# Traces are stacked at this many offsets at most.
_MOST_OFFSETS = 40


class _Trial(NamedTuple):
    """`time` is the two-way time of the interface, in periods; 0 for none."""

    top: float
    ratio: float = 1
    time: float = 0
    contrast: float = 1


class FlatGuess:
    """For the frequencies and the offsets of a `survey` on the ground.

    Its antennas are taken to be `height` metres up. Echoes come within `duration`.
    """

    def __init__(
        self, survey: Survey, height: float, period: float, duration: float
    ) -> None:
        distances = np.linalg.norm(survey.offsets, axis=1)
        offsets = np.unique(distances.round(3))
        if len(offsets) > _MOST_OFFSETS:
            offsets = np.linspace(offsets[0], offsets[-1], _MOST_OFFSETS)
        self._bins = np.abs(distances[:, None] - offsets).argmin(axis=1)
        self._period, self._count = period, len(offsets)
        self._times = np.arange(1, 0.8 * duration / period, _TIME_STEP)
        directions = [
            side.direction[0] * (1, 1, 0) for side in (survey.sources, survey.receivers)
        ]
        source, receivers = (
            Antennas(np.outer(x, (1, 0, 0)) - (0, 0, height), own if own.any() else "y")
            for x, own in zip((np.zeros(1), offsets), directions, strict=True)
        )
        gather = Survey(source, receivers, survey.frequencies, survey.damping)
        self._ground = FlatGround(gather, 0, single=True)
        self._fields: dict[_Trial, ComplexArray] = {}

    def best(self, observed: ComplexArray, weights: FloatArray) -> Layers:
        """For spectra of the survey's traces; those without weight are left out."""
        traces = np.arange(len(self._bins))
        members = sparse.csr_array((np.ones(len(traces)), (traces, self._bins)))
        members.resize(len(traces), self._count)
        # Every trace counts alike in the stack, but ground that varies weakens it.
        stack = (weights * observed) @ members
        sizes = np.linalg.norm(stack, axis=0)

        def left(trial: _Trial) -> float:
            """The stack's energy that the best wavelet and gains do not explain."""
            green = self._field(trial)
            green = green * sizes / np.linalg.norm(green, axis=0)
            fitted = np.abs(np.vecdot(green, stack)) ** 2 / np.vecdot(green, green).real
            return float(sizes @ sizes - fitted.sum())

        uniform = min(map(_Trial, _PERMITTIVITIES), key=left)
        steps = product(uniform.top * _TOPS, _RATIOS, self._times, _CONTRASTS)
        # A time that is a little off would be made up for by a wrong speed.
        finer = (
            trial._replace(
                time=trial.time + part * _TIME_STEP, contrast=trial.contrast**power
            )
            for trial in sorted(starmap(_Trial, steps), key=left)[:_LEADERS]
            for part, power in product((-1 / 3, 0, 1 / 3), (0.75, 1, 1.25))
        )
        stepped = min(finer, key=left)
        return self._layers(
            stepped if left(stepped) < _BETTER * left(uniform) else uniform
        )

    def _field(self, trial: _Trial) -> ComplexArray:
        """With every frequency as strong as the others."""
        if trial not in self._fields:
            green = self._ground.data(self._layers(trial))
            shapes = green / np.linalg.norm(green, axis=0)
            self._fields[trial] = green / np.linalg.norm(shapes, axis=1, keepdims=True)
        return self._fields[trial]

    def _layers(self, trial: _Trial) -> Layers:
        factors = [1, trial.ratio, trial.contrast] if trial.time else [1]
        eps_r = np.clip(trial.top * np.cumprod(factors), 1.2, 81)
        sigma = _LOSS_TANGENT * 2 * np.pi / self._period * epsilon_0 * eps_r
        times = np.array([_TOPSOIL, trial.time - _TOPSOIL])[: len(eps_r) - 1]
        speeds = speed_of_light / np.sqrt(eps_r[:-1])
        return Layers(eps_r, sigma, times / 2 * self._period * speeds)


def logarithms_at(layers: Layers, depths: FloatArray, blur: float) -> FloatArray:
    """Of eps_r and sigma, (2, nx, nz), with the steps spread over `blur` metres."""
    values = np.log([layers.eps_r, layers.sigma])
    below = np.clip((depths[..., None] - layers.thickness.cumsum()) / blur + 0.5, 0, 1)
    return np.moveaxis(values[:, 0] + below @ np.diff(values).T, 2, 0)


def depth_reached(layers: Layers, time: float) -> float:
    """By a wave that goes straight down for so many seconds."""
    speeds = speed_of_light / np.sqrt(layers.eps_r)
    thickness = np.append(layers.thickness, time * speeds[-1])
    times, depths = (np.append(0, v.cumsum()) for v in (thickness / speeds, thickness))
    return float(np.interp(time, times, depths))
