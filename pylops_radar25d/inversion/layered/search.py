"""The search for layers, from the top down.

Early times know only of shallow ground. So the window of time grows step by step, and
in each a few candidate stacks gain and lose layers for as long as that pays. Such a
pass may end in a wrong minimum, so passes are made in several bands until two agree.
"""

from collections.abc import Callable, Iterable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from . import moves
from .candidate import PRICE, Candidate
from .gather import Gather
from .stack import Stack
from .window import Window

# The cost of a search grows about as the square of the layers.
MOST_LAYERS = 12
# The top of each pass's band over the dominant frequency, and whether the prior gains
# weight where much is unexplained. That would hide extreme ground, such as water, from
# the first two. If they disagree, the ground is likely not flat.
_PASSES = (1.3, False), (0.95, False), (1.75, True)
# Windows end so many periods after the nearest trace's peak: the first holds one pulse,
# and each is half as long again.
_WINDOWS = 2.5 * 1.5 ** np.arange(8)
# Enough traces to follow the moveout in the search.
_SOME_TRACES = 32
# The most in the last fit, which bounds its time and memory.
_MOST_TRACES = 200
# Stacks that are carried along, in case a later echo favours another than the best.
_CANDIDATES = 3
# Each round adds or removes one layer, and a window seldom holds more new echoes.
_ROUNDS = 4
# If the whole band leaves this share unexplained, no layer pays in it. The last fit is
# then made in the first pass's band, which ground that is not flat scatters less.
_SCATTERED = 0.3
# Stacks tell of the same ground if their log permittivities differ by less, as an RMS.
_SAME_GROUND = 0.05

# `map`, or one that shares the work among threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
_score = attrgetter("score")


class Outcome(NamedTuple):
    """The `best` candidate with every trace, and all that were found with fewer."""

    best: Candidate
    candidates: list[Candidate]
    # For each window, the share of the energy that was left, and its top frequency.
    history: list[tuple[float, float]]


def search(
    gather: Gather,
    given: list[Stack],
    steps: int,
    each: Map,
    tick: Callable[[], object],
) -> Outcome:
    """Find the layers, with up to so many `steps` in the last fit.

    The `given` stacks join the candidates, and `tick` is called after each window.
    """
    history = []

    def evolved(window: Window, stacks: list[Stack]) -> list[Stack]:
        stacks = _evolve(window, stacks + given, each)
        history.append((window.unexplained, window.top))
        tick()
        return stacks

    # One that would end shortly before the last is skipped.
    early = gather.arrival + 1.2 * _WINDOWS / gather.centre < gather.end
    ends = [*(gather.arrival + _WINDOWS[early] / gather.centre), gather.end]
    finds: list[Stack] = []
    for band, cautious in _PASSES:
        top = min(band * gather.centre, gather.top)
        stacks = [Stack.uniform(9, gather.centre)]
        for end in ends:
            window = Window(gather, end, top, _SOME_TRACES, stacks[0], cautious)
            if end == ends[0]:
                guesses = moves.first_guesses(window, 12)
                stacks = _leaders(_race(window, guesses, 6, each), 5)
            stacks = evolved(window, stacks)
        agreed = any(
            stacks[0].distance(f, window.deepest) < _SAME_GROUND for f in finds
        )
        finds += stacks[:2]
        if agreed:
            break

    window = Window(gather, gather.end, gather.top, _SOME_TRACES, stacks[0])
    _ranked(window, finds, 0)
    if window.misfit > _SCATTERED:
        top = min(_PASSES[0][0] * gather.centre, gather.top)
        window = Window(gather, gather.end, top, _SOME_TRACES, stacks[0])
    stacks = evolved(window, finds)
    last = Window(gather, gather.end, window.top, _MOST_TRACES, stacks[0], single=False)
    last.reweigh(stacks[0])
    best = _ranked(last, [_ranked(last, stacks[:1], 4)[0].stack], 0)[0]
    history.append((last.unexplained, last.top))
    return Outcome(
        best.advance(steps, 0.05), _ranked(window, stacks + finds, 3), history
    )


def _ranked(window: Window, stacks: list[Stack], steps: int) -> list[Candidate]:
    """A few steps for each, with the errors that the best of them leaves."""
    window.reweigh(min(stacks, key=lambda stack: Candidate(window, stack).score))
    return sorted((Candidate(window, s).advance(steps) for s in stacks), key=_score)


def _evolve(window: Window, stacks: list[Stack], each: Map) -> list[Stack]:
    """Add and remove layers while that pays. The best stack comes first."""
    candidates = _ranked(window, stacks, 5)
    for _ in range(_ROUNDS):
        candidates = _ranked(window, _leaders(candidates, _CANDIDATES), 2)
        best = candidates[0].stack
        trials = moves.with_one_less(window, best, 2)
        if len(best) < MOST_LAYERS:
            trials += moves.with_one_more(window, best, 3)
        if window.unmodelled and len(best) > 1:
            trials += moves.with_floors(window, best.without(len(best) - 2, 0))
        candidates += _race(window, trials, _CANDIDATES, each)
        # A gain must be more than the model's own errors could account for.
        slight = window.independent * window.misfit / 8
        if candidates[0].score - min(map(_score, candidates)) < max(PRICE / 5, slight):
            break
    return _leaders(candidates, _CANDIDATES)


def _race(
    window: Window, stacks: list[Stack], finishers: int, each: Map
) -> list[Candidate]:
    """A few steps for all, and more for those that lead."""
    field = list(each(partial(Candidate, window), stacks))
    for steps, count in (2, 2 * finishers), (3, finishers), (8, finishers):
        moved = each(partial(Candidate.advance, steps=steps, settled=1.0), field)
        field = sorted(moved, key=_score)[:count]
    return field


def _leaders(candidates: list[Candidate], count: int) -> list[Stack]:
    """The best stacks, all unlike, and none with thrice the least misfit."""
    best, *others = sorted(candidates, key=_score)
    window, kept = best.window, [best.stack]
    for other in others:
        if other.score < best.score + window.independent * np.log(3) and all(
            other.stack.distance(stack, window.deepest) > _SAME_GROUND for stack in kept
        ):
            kept.append(other.stack)
    return kept[:count]
