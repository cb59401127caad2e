"""A common-offset profile over uniform ground that holds round pipes, in closed form.

`multipoles` has the equations. Here their two integrals are laid off the real axis, so
that they pass no branch point and no guided wave, and need few nodes.
"""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from .._support.typing import ComplexArray, FloatArray
from ..survey import Antennas, Survey
from .hankel import hankel_rule
from .multipoles import (
    SINGLE,
    Multipoles,
    Rule,
    mirrored,
    paired,
    plane_waves,
    scattered,
)

# The angle of the path of h below the real axis. At 45° the integrand falls fastest,
# but a wire's spectrum grows there as fast as a shallow pipe's echo falls.
_TILT = 0.6
# The step of the midpoint rule along it, in the inverse sinh of h. With the three
# below, it keeps the sums within 0.5 % of converged ones.
_STEP = 0.55
# Both integrals end where the waves have decayed by this.
_DECAY_NEPERS = 6.0
# The path of kx lies this many reciprocal reaches off the real axis.
_DIP = 2.5
# The sum over kx repeats each antenna at so many reaches, weakened by that dip.
_REPEAT_REACHES = 2.5
# Echoes fade out over this last share of the reach, so that they are smooth in x.
_FADING_SHARE = 0.2
# The relative step of finite differences, which single precision can bear.
_NUDGE = 3e-4


class Scene(NamedTuple):
    """Antennas at a `height` and of a `length`, and pipes at `x`, all in metres.

    Permittivities are relative and complex: `ground` is (frequencies,), and `fillings`
    (frequencies, pipes), with NaN for metal.
    """

    ground: ComplexArray
    height: float
    length: float
    x: FloatArray
    cover: FloatArray
    radius: FloatArray
    fillings: ComplexArray


class BuriedPipes:
    """Antennas along y, `separation` apart about midpoints at `x`, at damped `omega`.

    An antenna sees the pipes within `reach` metres along x. The sums are laid out for
    scenes `like` the one given. Frequencies above the `strong` share of the highest are
    faint, and get no more orders than it.
    """

    def __init__(
        self,
        omega: ComplexArray,
        x: FloatArray,
        separation: float,
        reach: float,
        like: Scene,
        strong: float = 1,
    ) -> None:
        self.omega, self.separation, self.reach = omega, separation, reach
        ends = np.round([x - separation / 2, x + separation / 2], 9)
        self.places, index = np.unique(ends, return_inverse=True)
        self.sources, self.receivers = index.reshape(2, -1)
        self._k = k = np.abs(omega * np.sqrt(like.ground)) / speed_of_light
        tops = np.maximum(like.cover + like.radius / 2, 0.5 / k.max())
        decay = _DECAY_NEPERS / tops.min(initial=reach)
        step, dip = 2 * np.pi / (_REPEAT_REACHES * reach), _DIP / reach
        counts = np.ceil(np.hypot(k, decay) / step).astype(int)
        t = step * np.arange(0.5 - counts.max(), counts.max())
        bend = np.tanh(t / (2 * dip))
        self._kx, dkx = t - 1j * dip * bend, step * (1 - 0.5j * (1 - bend**2))
        self._spans = [slice(len(t) // 2 - n, len(t) // 2 + n) for n in counts]
        self._rules = []
        for own, span in zip(k, self._spans, strict=True):
            # The farthest echo is a Gaussian about this wide in h.
            unit = 1.2 * np.sqrt(own / reach) + 0.5 / reach
            end = np.sqrt(decay * (own + decay / 2))
            t = _STEP * np.arange(0.5, np.arcsinh(end / unit) / _STEP + 0.5)
            h, dh = unit * np.exp(-1j * _TILT) * np.array([np.sinh(t), np.cosh(t)])
            size = min(own, strong * k.max()) * like.radius.max(initial=0)
            order = int(size + 0.9 * np.cbrt(size)) + 1
            self._rules.append(Rule(h, _STEP * dh, self._kx[span], dkx[span], order))

    def direct(self, scene: Scene) -> ComplexArray:
        """The field without pipes in V/m, for a moment of 1 A·m, (frequencies, 1)."""
        band = np.abs(self.omega).min() / speed_of_light, 1.5 * self._k.max()
        nodes, weights = _direct_rule(self.separation, scene.length, *band)
        u, air = plane_waves(self.omega[:, None], 1, nodes**2)
        _, ground = plane_waves(self.omega[:, None], scene.ground[:, None], nodes**2)
        echo = (air - ground) / (air + ground) * np.exp(-2 * scene.height * u)
        return ((1 + echo) / (2 * air) @ weights).sum(axis=0)

    def alone(self, scene: Scene, depths: FloatArray) -> ComplexArray:
        """The echo of each pipe by itself, (frequencies, pipes, depths, traces).

        Its axis is put at x = 0 and at each of the `depths`, and it scatters once.
        """
        phases, echoes = [self.phases(0)] * len(depths), []
        for i, fillings in enumerate(scene.fillings):
            waves = self.waves(i, scene)
            a = self.incident(i, waves, depths, phases)
            back = np.moveaxis(mirrored(a[..., self.receivers]), 1, 3)
            pairs = back[:, :, None] * np.moveaxis(a[..., self.sources], 1, 3)[:, None]
            t = waves.scattering(scene.radius, fillings).swapaxes(0, 1)
            t *= waves.weights[:, None, None, None]
            echoes.append(np.tensordot(t.astype(SINGLE), pairs, 4))
        return np.array(echoes)

    def waves(self, i: int, scene: Scene) -> Multipoles:
        """Those of frequency `i`."""
        antennas = scene.height, scene.length
        return Multipoles(self.omega[i], scene.ground[i], *antennas, self._rules[i])

    def phases(self, x: float) -> tuple[slice, ComplexArray]:
        """The `places` within reach of a pipe at `x`, and exp(i·kx·offset) for them."""
        near = slice(*np.searchsorted(self.places, (x - self.reach, x + self.reach)))
        offsets = x - self.places[near]
        inside = np.minimum((1 - np.abs(offsets) / self.reach) / _FADING_SHARE, 1)
        fade = np.sin(np.pi / 2 * inside) ** 2
        return near, (np.exp(1j * np.outer(self._kx, offsets)) * fade).astype(SINGLE)

    def incident(
        self,
        i: int,
        waves: Multipoles,
        depths: FloatArray,
        phases: list[tuple[slice, ComplexArray]],
        by_height: bool = False,
    ) -> ComplexArray:
        """The waves that each of the `places` sends to each axis."""
        rule = self._rules[i]
        shape = len(rule.h), len(depths), 2, 2 * rule.order + 1, len(self.places)
        a: np.ndarray = np.zeros(shape, SINGLE)
        for j, (near, phase) in enumerate(phases):
            own = phase[self._spans[i]]
            a[:, j, :, :, near] = waves.incident(depths[j], own, by_height)
        return a


class Solution:
    """The field of a `scene` in V/m, for a moment of 1 A·m, and its derivatives.

    `echoes` is what each pipe sends up, (pipes, frequencies, traces).
    """

    def __init__(self, model: BuriedPipes, scene: Scene) -> None:
        self._model, self._scene = model, scene
        self._depths = depths = scene.cover + scene.radius
        self._phases = [model.phases(x) for x in scene.x]
        shape = len(depths), len(model.omega), len(model.sources)
        self.echoes, self._by_length = np.zeros((2, *shape), complex)
        self._states: list[tuple[Any, ...]] = []
        for i in range(len(model.omega) if len(depths) else 0):
            waves = model.waves(i, scene)
            a = model.incident(i, waves, depths, self._phases)
            t = waves.scattering(scene.radius, scene.fillings[i])
            e = waves.exciting(a, t, depths + 1j * scene.x, model.reach)
            ends = e.take(model.sources, 4), e.take(model.receivers, 4)
            pairs = paired(a.take(model.receivers, 4), scattered(t, ends[0]))
            self.echoes[:, i], self._by_length[:, i] = np.tensordot(
                [waves.weights, waves.weights * waves.by_length], pairs, 1
            )
            self._states.append((waves, t, *ends))

    @cached_property
    def data(self) -> ComplexArray:
        """With the direct wave, (frequencies, traces)."""
        return self.echoes.sum(axis=0) + self._model.direct(self._scene)

    def by_pipes(self) -> ComplexArray:
        """By x, cover, radius and filling, (4, pipes, frequencies, traces)."""
        scene, by = self._scene, np.zeros((4, *self.echoes.shape), complex)
        for i, (waves, t, source, receiver) in enumerate(self._states):
            sent, heard = scattered(t, source), scattered(t, receiver)
            # Moving a pipe mixes each wave that excites it with its two neighbours.
            lower, higher = (
                paired(receiver[..., n, :], sent[..., n, :])
                + paired(source[..., n, :], heard[..., n, :])
                for n in (slice(-1), slice(1, None))
            )
            half = waves.kappa[:, :, None] / 2
            changes = [1j * half * (lower - higher), -half * (lower + higher)]
            for grown, filled in (1 + _NUDGE, 1), (1, 1 + _NUDGE):
                new = waves.scattering(grown * scene.radius, filled * scene.fillings[i])
                changes.append(paired(receiver, scattered((new - t) / _NUDGE, source)))
            by[:, :, i] = np.tensordot(waves.weights, changes, (0, 1))
        by[2] = by[2] / scene.radius[:, None, None] + by[1]
        by[3] /= np.nan_to_num(scene.fillings, nan=1).T[..., None]
        return by

    def by_site(self) -> ComplexArray:
        """By the ground, the height and the length squared, (3, frequencies, traces).

        The data are analytic in a permittivity, and smooth in the square of the length.
        """
        model, scene = self._model, self._scene
        other = Solution(model, scene._replace(ground=scene.ground * (1 + _NUDGE)))
        by_ground = (other.data - self.data) / (_NUDGE * scene.ground[:, None])
        direct, step = model.direct(scene), _NUDGE * model.separation
        higher = model.direct(scene._replace(height=scene.height + step))
        by_height = np.zeros_like(by_ground) + (higher - direct) / step
        for i, (waves, t, source, receiver) in enumerate(self._states):
            a = model.incident(i, waves, self._depths, self._phases, by_height=True)
            pairs = paired(a.take(model.receivers, 4), scattered(t, source))
            pairs += paired(a.take(model.sources, 4), scattered(t, receiver))
            by_height[i] += waves.weights @ pairs.sum(axis=1)
        # The direct wave's rule changes with the length, so this step is a long one.
        step = 10 * _NUDGE * model.separation**2
        longer = model.direct(scene._replace(length=np.sqrt(scene.length**2 + step)))
        by_length = self._by_length.sum(axis=0) + (longer - direct) / step
        return np.array([by_ground, by_height, by_length])


@lru_cache(4)
def _direct_rule(
    separation: float, length: float, smallest: float, largest: float
) -> tuple[ComplexArray, ComplexArray]:
    source, receiver = (Antennas([x, 0, 0], "y", length) for x in (0, separation))
    # The rule takes nothing from the frequency.
    return hankel_rule(Survey(source, receiver, 1e9), smallest, largest)
