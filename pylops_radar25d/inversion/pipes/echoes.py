"""A dictionary of single pipes' echoes, matched against what a fit has left."""

from typing import NamedTuple

import numpy as np

from ..._support.typing import FloatArray
from ...analytic.buried import BuriedPipes
from .bodies import AIR, FILLINGS, METAL, PIPE, WATER, Bodies, PipePoint
from .window import Window

# The step between the places that are matched, across and down, in wavelengths.
STEP = 1 / 14
# The radii that are matched, in wavelengths. Water rings, so its radii are closer.
_RADII = {
    METAL: np.array([0.02, 0.05, 0.1, 0.17, 0.26, 0.38, 0.5]),
    AIR: np.array([0.04, 0.07, 0.11, 0.17, 0.26, 0.38, 0.5]),
    WATER: np.arange(0.03, 0.42, 0.018),
}
# An echo may be this many times stronger or weaker than the one that it matches.
_LEEWAY = 1.4
# A new pipe leaves so many wavelengths to the others and to the surface.
_CLEARANCE = 0.1
# And the orders of this share of the band's top.
_STRONG_SHARE = 0.5
# The spacings of a mat, in wavelengths. Wider ones are found bar by bar.
_MAT_SPACINGS = 0.5, 2
# A match needs only this share of the antennas' reach.
_DRAFT_SHARE = 0.7


class Proposal(NamedTuple):
    """A `pipe`'s unknowns, its `kind` and its entry, and the fall in χ²/2 promised."""

    gain: float
    pipe: FloatArray
    kind: int
    entry: int


class Echoes:
    """Those of every kind, size and depth, for the `site` and wavelet of a point."""

    def __init__(self, point: PipePoint) -> None:
        window, timing, self.site = point.window, point.window.timing, point.bodies.site
        kinds = np.repeat(list(_RADII), [len(radii) for radii in _RADII.values()])
        radii = np.concatenate(list(_RADII.values()))
        pipes = np.c_[0 * radii, 0 * radii + 0.3, np.log(radii), FILLINGS[kinds]]
        scene = Bodies(self.site, pipes, kinds).scene(window.omega, timing)
        depths = np.arange(_CLEARANCE, timing.depth + radii.max(), STEP)
        x = np.arange(0, _DRAFT_SHARE * timing.reach, STEP * timing.wavelength)
        model = BuriedPipes(
            window.omega, x, timing.separation, timing.reach, scene, _STRONG_SHARE
        )
        spectra = np.moveaxis(model.alone(scene, timing.wavelength * depths), 0, -1)
        covers = depths - radii[:, None]
        which, depth = np.nonzero((covers > _CLEARANCE) & (covers < timing.depth))
        self._pipes, self._kinds = pipes[which], kinds[which]
        self._pipes[:, 1] = covers[which, depth]
        wavelet = point.match.wavelet.astype(spectra.dtype)
        self._samples = window.samples(spectra[which, depth] * wavelet)
        self._x = window.x / timing.wavelength

    def gains(self, window: Window, left: FloatArray, places: FloatArray) -> FloatArray:
        """What each entry would gain on the samples `left`, (places, entries)."""
        (count, *shape), offsets = self._samples.shape, self._offsets(places[:, None])
        place, trace = np.nonzero(offsets < shape[0])
        sums = np.zeros((2, len(places), *shape), np.float32)
        for total, factor in zip(sums, (left, 1), strict=True):
            values = (factor * window.weights**2).astype(np.float32)
            np.add.at(total, (place, offsets[place, trace]), values[trace])
        samples = self._samples.reshape(count, -1).T
        data, weights = sums.reshape(2, -1, len(samples))
        products, squares = data @ samples, weights @ samples**2 + 1e-20
        factors = np.clip(products / squares, 1 / _LEEWAY, _LEEWAY)
        return factors * products - factors**2 * squares / 2

    def best(
        self, gains: FloatArray, x: float, others: Bodies, kind: int | None = None
    ) -> Proposal:
        """By the `gains` at one `x`, of those that are clear of the `others`."""
        pipes = self._pipes + x * np.eye(len(PIPE))[0]
        allowed = (others.gaps(pipes) > _CLEARANCE).all(axis=1)
        if kind is not None:
            allowed &= self._kinds == kind
        gains = np.where(allowed, gains, -np.inf)
        entry = int(gains.argmax())
        return Proposal(gains[entry], pipes[entry], self._kinds[entry], entry)

    def combs(self, window: Window, left: FloatArray) -> list[Bodies]:
        """Three rows of like bars, as far apart as the samples `left` repeat.

        Between close bars, their flanks cross and match a bar as well as they do. So
        the others lie between the bars of the first, which matches best: one at its own
        best depth, and one whose flanks cross at the first.
        """
        x = self._x - self._x.min()
        spacings = 1 / np.arange(
            1 / _MAT_SPACINGS[1], 1 / _MAT_SPACINGS[0], 0.02 / x.max()
        )
        cycles = np.exp(2j * np.pi * np.outer(1 / spacings, x))
        spacing = spacings[np.linalg.norm(cycles @ left, axis=1).argmax()]

        def row(shift: float) -> tuple[float, float, Bodies]:
            places = self._x.min() + np.arange(shift % spacing, x.max() + STEP, spacing)
            gains = self.gains(window, left, places).sum(axis=0)
            gains[self._pipes[:, 2] > np.log(spacing / 4)] = -np.inf
            bar = self.best(gains, 0, Bodies.none(self.site), METAL)
            pipes = bar.pipe + np.outer(places, np.eye(len(PIPE))[0])
            return bar.gain, shift, Bodies(self.site, pipes, np.full(len(pipes), METAL))

        _, shift, best = max(map(row, np.arange(0, spacing, STEP)), key=lambda r: r[0])
        between = row(shift + spacing / 2)[2]
        above = between.pipes.copy()
        above[:, 1] = np.sqrt(
            max(best.pipes[0, 1] ** 2 - spacing**2 / 4, _CLEARANCE**2)
        )
        above[:, 2] = np.log(_RADII[METAL][1])
        return [best, between, between._replace(pipes=above)]

    def samples(self, proposal: Proposal) -> FloatArray:
        """Its echo, (traces, samples)."""
        own = np.pad(self._samples[proposal.entry], ((0, 1), (0, 0)))
        return own.take(self._offsets(proposal.pipe[0]), axis=0, mode="clip")

    def _offsets(self, places: FloatArray) -> np.ndarray:
        return np.rint(np.abs(self._x - places) / STEP).astype(int)
