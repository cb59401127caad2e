"""Which pipes there are, and what fills them: proposed by matching, kept by the fit.

Lengths are in wavelengths, and gains in χ²/2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.typing import BoolArray, FloatArray, IntArray
from .bodies import AIR, FILLINGS, METAL, WATER, Bodies, PipePoint
from .echoes import STEP, Echoes, Proposal
from .rivals import Vacancy
from .window import MISMATCHED, Window

# What a pipe must be worth. Noise alone gains up to about 12 somewhere.
_PRICE = 25
# And how clear it must be. On a real slab, bars have 8 or more, and clutter 3 or less.
_CLEAR = 4
# What a match must gain to be tried: little, as its echo still counts as an error.
TRIED_GAIN = 3.0
# Beside pipes that are fitted, the best match must gain this.
_LATER_GAIN = 10
# And this share of the misfit beyond the noise, unless it is clear. Missed pipes have
# a ninth or more, and the best false ones a twelfth or less.
_LATER_SHARE = 0.1
# How clear a match must be, among other echoes that nothing explains yet.
_TRIED_CLEAR = 0.7
# Pipes of one line tend to be alike: the odds of a filling are this plus their number.
_FIRST_ODDS = 0.3
# Pipes are added together if they gain this share of the best. The crossing flanks of
# two pipes match a third by less.
_TOGETHER_SHARE = 0.3
# Changes in one round are at least this far apart, or each would undo the other.
_APART = 0.9
# Pipes are looked for so far beyond the last traces, whose flanks still show.
_BEYOND = 0.5
# Another filling is tried if it matches this share as well as the pipe's own. If the
# direct wave is off, the wavelet may have adapted to a false filling, and all are.
_RIVAL_SHARE = 0.8
# One that matches better, yet fits worse by under this share of the pipe's worth, is
# fitted again with all its multiples.
_CLOSE_SHARE = 0.05
# It replaces that if it fits better by this.
_BETTER = 1
# The echoes are made anew if the log permittivity has changed by this.
_OTHER_GROUND = 0.05
# A search has failed if it leaves this share of the echoes' energy.
_FAILED_SHARE = 0.5
# Fresh water has less than this log permittivity, and this loss by conduction.
_ODD_WATER = np.log(88), 0.1
# The most rounds. Two to four are usual.
_ROUNDS = 10
# The steps between two estimates of the errors.
_STEPS = 3


class Outcome(NamedTuple):
    """The best `point`; for each pipe, by how much another filling fits worse; and
    whether the search came to an end."""

    point: PipePoint
    margins: FloatArray
    ended: bool


def search(window: Window, site: FloatArray, tick: Callable[[], object]) -> Outcome:
    """From the pipes that match best; and if that fails, from mats of bars."""
    point = PipePoint(window, Bodies.none(site))
    echoes = Echoes(point)
    best = _rounds(window, _with_more(point, echoes, point.bodies, []), tick)
    if _unexplained(best.point) > _FAILED_SHARE:
        rows = echoes.combs(window, window.left(point.match))
        mats = (PipePoint(window, row).settled(_STEPS).reweighted() for row in rows)
        mat = min((mat.settled(_STEPS).reweighted() for mat in mats), key=_unexplained)
        if _unexplained(mat) < _FAILED_SHARE * _unexplained(best.point):
            found = _rounds(mat.window, mat.bodies, tick)
            best = min(best, found, key=lambda outcome: _unexplained(outcome.point))
    return _unless_metal(best, tick)


def _unless_metal(found: Outcome, tick: Callable[[], object]) -> Outcome:
    """Or that with metal in place of its odd water, if that fits better.

    Water that is lossy enough echoes much as a thinner bar does. The wavelet adapts to
    the rest, so that no one pipe gains by changing alone.
    """
    window, (site, pipes, kinds) = found.point.window, found.point.bodies
    odd = (kinds == WATER) & np.any(pipes[:, 3:5] > _ODD_WATER, axis=1)
    if not odd.any():
        return found
    bars = np.c_[pipes[:, :2], pipes[:, 2] - 0.5, FILLINGS[0 * kinds + METAL]]
    start = Bodies(
        site, np.where(odd[:, None], bars, pipes), np.where(odd, METAL, kinds)
    )
    other = _rounds(window, PipePoint(window, start).settled(2 * _STEPS).bodies, tick)

    def value(outcome: Outcome) -> float:
        """Under the errors of both, since each has its own."""
        windows = window, other.point.window
        return sum(PipePoint(each, outcome.point.bodies).value for each in windows)

    return min(found, other, key=value)


def _rounds(window: Window, bodies: Bodies, tick: Callable[[], object]) -> Outcome:
    """Fit, review and add pipes, until that brings no set that is new.

    The outcome is the last set of which every pipe was worth its price.
    """
    tried, sound, echoes = [], None, None
    for _ in range(_ROUNDS):
        point = PipePoint(window, bodies)
        for _ in range(2):
            point = point.settled(_STEPS).reweighted()
        window = point.window
        if not echoes or abs(point.bodies.site[0] - echoes.site[0]) > _OTHER_GROUND:
            echoes = Echoes(point)
        tried += [bodies, point.bodies]
        vacancies = [Vacancy(point, index) for index in range(len(bodies.kinds))]
        bodies, margins, changed = _reviewed(point, vacancies, echoes)
        if all(map(_worthy, vacancies)):
            sound = Outcome(point, margins, True)
        elif sound and _alike(bodies, sound.point.bodies):
            return sound
        bodies = _with_more(point, echoes, bodies, changed)
        tick()
        if sound and any(_alike(bodies, other) for other in tried):
            return sound
    return (sound or Outcome(point, margins, False))._replace(ended=False)


def promise(window: Window, site: FloatArray) -> float:
    """The most that one pipe gains by matching alone, in this ground."""
    point = PipePoint(window, Bodies.none(site))
    x = window.x / window.timing.wavelength
    places = np.arange(x.min(), x.max(), STEP)
    return Echoes(point).gains(window, window.left(point.match), places).max()


def _reviewed(
    point: PipePoint, vacancies: list[Vacancy], echoes: Echoes
) -> tuple[Bodies, FloatArray, list[float]]:
    """With better rivals for pipes, and without those that are not worth their price.

    Gives also the margins of other fillings, and the places that have changed.
    """
    pipes, kinds = point.bodies.pipes.copy(), point.bodies.kinds.copy()
    margins, kept = np.full(len(kinds), np.inf), np.ones(len(kinds), bool)
    changed: list[float] = []
    for vacancy in sorted(vacancies, key=lambda vacancy: vacancy.clarity):
        index, x = vacancy.index, pipes[vacancy.index, 0]
        if any(abs(x - other) < _APART for other in changed):
            continue
        others = Bodies(point.bodies.site, pipes, kinds).without(index)
        rival, margins[index] = _best_rival(vacancy, echoes, others)
        if rival is not None and vacancy.worth + rival.gain > _PRICE:
            pipes[index], kinds[index] = rival.pipe, rival.kind
        else:
            kept[index] = _worthy(vacancy)
        changed += [x] * (rival is not None or not kept[index])
    return Bodies(point.bodies.site, pipes[kept], kinds[kept]), margins, changed


def _best_rival(
    vacancy: Vacancy, echoes: Echoes, others: Bodies
) -> tuple[Proposal | None, float]:
    """A pipe that fits the vacancy better, if any; and the margin of other fillings."""
    window, (_, pipes, kinds) = vacancy.point.window, vacancy.point.bodies
    pipe, own = pipes[vacancy.index], kinds[vacancy.index]
    [gains] = echoes.gains(window, vacancy.left, pipe[:1])
    found = [echoes.best(gains, pipe[0], others, kind) for kind in (METAL, AIR, WATER)]
    best, least, margin = None, -_BETTER, np.inf
    share = _RIVAL_SHARE * (window.mismatch < MISMATCHED)
    for one in found:
        same = one.kind == own and _near(one.pipe - pipe, own)
        if same or one.gain <= max(share * found[own].gain, 0):
            continue
        rival, worse = vacancy.filled(one.pipe, one.kind)
        close = -_BETTER < worse < _CLOSE_SHARE * vacancy.worth
        if close and one.gain > found[own].gain:
            bodies = vacancy.point.bodies.without(vacancy.index).added(rival, one.kind)
            whole = PipePoint(window, bodies).settled(2 * _STEPS)
            rival, worse = whole.bodies.pipes[-1], whole.value - vacancy.point.value
        alike = [np.sum(others.kinds == kind) + _FIRST_ODDS for kind in (own, one.kind)]
        worse += np.log(alike[0] / alike[1])
        margin = margin if one.kind == own else min(margin, worse)
        if worse < least and (others.gaps(rival[None]) > 0).all():
            best, least = one._replace(gain=-worse, pipe=rival), worse
    return best, margin


def _with_more(
    point: PipePoint, echoes: Echoes, bodies: Bodies, changed: list[float]
) -> Bodies:
    """`bodies`, and the pipes that match the point's residual best."""
    window, price = point.window, TRIED_GAIN
    x, left = window.x / window.timing.wavelength, window.left(point.match)
    places = np.arange(x.min() - _BEYOND, x.max() + _BEYOND, STEP)
    places = places[(np.abs(places[:, None] - changed) > 2 * _APART).all(axis=1)]
    gains = echoes.gains(window, left, places)
    excess = np.sum((left**2 - window.noise) * window.weights**2) / 2
    wanted = not len(point.bodies.kinds)
    for place in np.argsort(-gains.max(axis=1)):
        if gains[place].max() < price:
            continue
        one = echoes.best(gains[place], places[place], bodies)
        if one.gain < gains[place].max():  # The best match is where a pipe is.
            continue
        gains[np.abs(places - places[place]) < _APART] = -np.inf
        echo = echoes.samples(one)
        clarity = window.clarity(echo, left - echo)
        if np.sum(echo**2) / (2 * window.noise) < _PRICE or clarity < _TRIED_CLEAR:
            continue
        telling = clarity > _CLEAR or one.gain > _LATER_SHARE * excess
        if wanted := wanted or (telling and one.gain > _LATER_GAIN):
            bodies = bodies.added(one.pipe, one.kind)
            price = max(price, _TOGETHER_SHARE * one.gain)
    return bodies


def _worthy(vacancy: Vacancy) -> bool:
    """A pipe beyond the last trace shows one flank, and so pays half."""
    x, at = vacancy.point.window.x, vacancy.point.scene.x[vacancy.index]
    price = _PRICE if x.min() <= at <= x.max() else _PRICE / 2
    return bool(vacancy.worth > price and vacancy.clarity > _CLEAR)


def _unexplained(point: PipePoint) -> float:
    return point.window.unexplained


def _near(changes: FloatArray, kinds: IntArray) -> BoolArray:
    """Whether pipes that differ by such `changes` would descend to the same fit."""
    x, cover, radius, filling, *_ = np.moveaxis(changes, -1, 0)
    # Water rings at the same frequencies if the radius times its index is kept.
    ringing = (radius + filling / 2) * (kinds == WATER)
    return np.abs([x, cover, ringing]).max(axis=0) < 2 * STEP


def _alike(one: Bodies, other: Bodies) -> bool:
    """Whether both have the same kinds at about the same places."""
    changes = one.pipes[:, None] - other.pipes
    twins = _near(changes, other.kinds) & (one.kinds[:, None] == other.kinds)
    return bool(twins.any(axis=0).all() and twins.any(axis=1).all())
