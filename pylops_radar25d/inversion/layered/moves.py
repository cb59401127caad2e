"""Stacks that are worth a descent: first guesses, and a layer more or less."""

from functools import partial

import numpy as np
from scipy.signal import find_peaks

from ..._support.typing import FloatArray
from .candidate import PRICE, score, standardized
from .stack import Stack
from .window import Window

# Interfaces are tried at so many depths in the shortest wavelength, so that one has its
# echo within a sixth of a cycle.
_TRIALS_PER_WAVELENGTH = 6
# The first guesses' top layers, from snow to wet peat, 12 % apart in velocity.
_TOPS = np.geomspace(2, 64, 16)
# Steps in log permittivity and log loss to a floor: faster, slower and as of metal.
_FLOORS = (-1, 0), (1, 0), (0, 7)
# A floor is tried at so many depths, which span a wavelength or so.
_FLOOR_DEPTHS = 9


def first_guesses(window: Window, count: int) -> list[Stack]:
    """The best of a table of one and two layers, spread over the top's permittivity."""
    scored = partial(score, window)
    uniform = [Stack.uniform(top, window.gather.centre) for top in _TOPS]
    double = [each for stack in uniform for each in with_floors(window, stack)]
    return sorted(double, key=scored)[:count] + sorted(uniform, key=scored)[:2]


def with_floors(window: Window, stack: Stack) -> list[Stack]:
    """The stack over each kind of floor, at its best depth.

    A strong contrast is beyond first order: it turns the phase of wide reflections.
    """
    depths = stack.tops[-1] + _depths(window)[:_FLOOR_DEPTHS]
    return [
        min((stack.stepped(z, *floor) for z in depths), key=partial(score, window))
        for floor in _FLOORS
    ]


def with_one_more(window: Window, stack: Stack, count: int) -> list[Stack]:
    """The stack with a new interface at each of the depths that promise the most."""
    depths, sizes, precisions = trial_steps(window, stack)
    gains = sizes**2 * precisions
    # A descent often gains more than first order promises.
    peaks = find_peaks(np.pad(gains, 1), height=PRICE / 4)[0] - 1
    best = peaks[np.argsort(-gains[peaks])[:count]]
    return [stack.stepped(depths[i], np.clip(sizes[i], -1, 1)) for i in best]


def with_one_less(window: Window, stack: Stack, count: int) -> list[Stack]:
    """The stack without each of the interfaces that it misses the least."""
    stacks = [stack.without(i, keep) for i in range(len(stack) - 1) for keep in (0, 1)]
    return sorted(stacks, key=partial(score, window))[:count]


def trial_steps(
    window: Window, stack: Stack
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Depths in wavelengths, and the best step in log permittivity at each, if linear.

    Gives also one over the step's variance. It reaches down to the next interface, all
    other unknowns follow it, and before the data its standard deviation is 1.
    """
    depths = _depths(window)
    depths = depths[np.abs(depths[:, None] - stack.tops).min(axis=1) > depths[0] / 3]
    sliced = stack.cut(depths)
    residual, own = standardized(window, stack)
    owner = np.searchsorted(stack.tops, sliced.tops, side="right")
    below = (sliced.tops >= depths[:, None]) & (
        owner == np.searchsorted(stack.tops, depths)[:, None]
    )
    trials = below @ standardized(window, sliced)[1][:-3:3]

    prior, shared = window.prior(stack)[1], trials @ own.T
    curvature = own @ own.T + prior.T @ prior + 1e-6 * np.eye(len(own))
    follow = np.linalg.solve(curvature, shared.T).T
    precisions = (
        np.maximum(np.vecdot(trials, trials) - np.vecdot(shared, follow), 0) + 1
    )
    slopes = trials @ residual - follow @ (own @ residual)
    return depths, slopes / precisions, precisions


def _depths(window: Window) -> FloatArray:
    spacing = window.gather.centre / (window.top * _TRIALS_PER_WAVELENGTH)
    return np.arange(spacing, window.deepest, spacing)
