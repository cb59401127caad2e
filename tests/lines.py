"""Made multi-offset lines, whose files do not state the antennas' height and length."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import pylops_radar25d as radar
from pylops_radar25d.models import Material, Polygon, paint

KINDS = "level", "slope", "faster", "one-sided"
PEAK, STEP = 80e6, 0.4


class Truth(NamedTuple):
    """`properties(x, z)` gives eps_r and sigma. Depths count from `surface(x)`."""

    properties: object
    surface: object
    interface: object
    length: float


def ground(kind, random, length, period=None):
    """Wavy soil and a lens over a water table, or wet soil over faster rock.

    With a `period` it repeats along x.
    """
    slope = {"slope": random.choice([-1, 1]) * random.uniform(0.1, 0.15)}.get(kind, 0)
    phase, table = random.uniform(0, 2 * np.pi), random.uniform(1.7, 2.3)
    lens, dry = random.uniform(0.3, 0.7) * (period or length), random.uniform(4.5, 6.5)
    wave = period / 2 if period else random.uniform(5, 8)
    values = [(1.3 * dry, 2e-3), (dry, 1e-3), (2.8 * dry, 5e-3), (1.8 * dry, 5e-3)]
    if kind == "faster":
        values = [(2.3 * dry, 4e-3), (1.8 * dry, 3e-3), (dry, 1e-3), (1.3 * dry, 2e-3)]

    def surface(x):
        return slope * (x - length / 2 + 0.8 * np.sin(2 * np.pi * x / length))

    def interface(x):
        """Under a slope the water table dips half as steeply."""
        return table + slope * (x - length / 2) / 2 - surface(x)

    def properties(x, z):
        depth, along = z - surface(x), x % period if period else x
        unit = (depth > 0.7 + 0.2 * np.sin(2 * np.pi * x / wave + phase)) * 1
        unit[np.hypot((along - lens) / 1.3, (depth - 0.7) / 0.4) < 1] = 3
        unit[depth > interface(x)] = 2
        return np.moveaxis(np.array(values)[unit], -1, 0)

    return Truth(properties, surface, interface, length)


def line(kind, seed, length=10.0, farthest=6.0, cell=0.06, repeats=1):
    """A radargram, its survey as a user would state it, and the truth.

    With `repeats`, the ground and the traces of one `length` follow so many times.
    """
    random = np.random.default_rng([seed, KINDS.index(kind)])
    truth = ground(kind, random, length, length if repeats > 1 else None)
    offsets = np.arange(0.6, farthest + 0.01, 0.2)
    offsets = np.r_[-offsets[::-1], offsets]
    if kind == "one-sided":
        offsets = np.arange(1, 8) * 0.6
    step = STEP / 2 if kind == "one-sided" else STEP
    fixed, offset = (
        each.ravel()
        for each in np.meshgrid(
            np.arange(0, length - 0.01, step), offsets, indexing="ij"
        )
    )
    reach = farthest * (repeats > 1) + 0.01
    keep = (fixed + offset > -reach) & (fixed + offset < length + reach)
    fixed, moving = fixed[keep].round(3), (fixed + offset)[keep].round(3)
    traces, dt = _traces(truth, fixed, moving, cell, random)

    shifts = np.repeat(length * np.arange(repeats), len(fixed))
    fixed, moving = (np.tile(x, repeats) + shifts for x in (fixed, moving))
    keep = (moving > -0.01) & (moving < length * repeats + 0.01)
    traces, fixed, moving = (
        np.tile(traces, (repeats, 1))[keep],
        fixed[keep],
        moving[keep],
    )
    gather = np.unique(fixed, return_inverse=True)[1]
    delays = 8e-9 + 0.1e-9 * random.normal(size=gather.max() + 1).cumsum()
    turns = np.outer(delays[gather], np.fft.rfftfreq(512, dt))
    traces = np.fft.irfft(np.fft.rfft(traces, 512) * np.exp(-2j * np.pi * turns))[
        :, :200
    ]
    traces *= np.exp(0.05 * random.normal(size=len(delays)))[gather, None]
    traces /= np.median(np.abs(traces).max(axis=1))
    traces += 0.005 * random.normal(size=traces.shape)
    made = radar.Radargram(traces, dt, moving, fixed)
    x = np.linspace(0, length * repeats, 200)
    z = np.c_[x, truth.surface(x)] if kind == "slope" else 0
    return made, radar.layouts.warr(made, z=z), truth._replace(length=length * repeats)


def _traces(truth, fixed, moving, cell, random):
    x = np.arange(moving.min() - 1, moving.max() + 1, cell)
    top = cell * np.floor(truth.surface(x).min() / cell - 5)
    bottom = (truth.surface(x) + truth.interface(x)).max() + 0.5
    grid = radar.Grid((len(x), round((bottom - top) / cell)), cell, (x[0], top))
    medium = radar.Medium(
        grid, *truth.properties(*np.meshgrid(grid.x, grid.z, indexing="ij"))
    )
    x = np.linspace(x[0] - 1, x[-1] + 1, 200)
    air = [*np.c_[x, truth.surface(x)], (x[-1], top - 1), (x[0], top - 1)]
    medium = paint(medium, [Polygon(Material(1), air)], frequency=PEAK)
    height, length = random.uniform(0.02, 0.06), random.uniform(0.6, 0.9)
    places, pairs = zip(
        *(np.unique(x, return_inverse=True) for x in (fixed, moving)), strict=True
    )
    sides = [
        radar.Antennas(np.c_[x, 0 * x, truth.surface(x) - height], "y", length)
        for x in places
    ]
    dt = 1 / PEAK / 20
    phase = np.pi * (PEAK * dt * np.arange(190) - 1.3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", radar.AccuracyWarning)
        made = radar.synthesize(
            medium,
            *sides,
            phase * np.exp(-(phase**2)),
            dt,
            np.transpose(pairs),
            tolerance=0.01,
            progress=False,
        )
    return made.traces, dt


def errors(result, truth, top, bottom):
    """Those of the two logarithms, and their deviations, each (2, points).

    The points are from 1 m inside the line's ends, between the depths that two
    functions of the interface's depth give.
    """
    x, depth = np.meshgrid(
        np.arange(1, truth.length - 1, 0.04), np.arange(0.06, 4, 0.04)
    )
    keep = (depth > top(truth.interface(x))) & (depth < bottom(truth.interface(x)))
    x, z = x[keep], (depth + truth.surface(x))[keep]
    grid, known = result.medium.grid, result.uncertainty["eps_r"] > 0
    # Above the first whole cell of ground, that cell stands for the section.
    rows = np.maximum(np.arange(grid.shape[1]), known.argmax(axis=1)[:, None])

    def at(values):
        values = np.take_along_axis(values.reshape(-1, *grid.shape)[0], rows, 1)
        return RegularGridInterpolator((grid.x, grid.z), values, "linear", False, None)(
            (x, z)
        )

    names = "eps_r", "sigma"
    found = [at(np.log(getattr(result.medium, name) + 1e-12)) for name in names]
    deviations = [at(result.uncertainty[name]) for name in names]
    return found - np.log(truth.properties(x, z)), np.array(deviations)


def scores(result, truth):
    """RMS errors above and below the interface, deviations above, the share held."""
    above, deviations = errors(result, truth, lambda d: 0 * d, lambda d: d - 0.15)
    below = errors(result, truth, lambda d: d + 0.15, lambda d: d + 0.4)[0]
    whole, bars = errors(result, truth, lambda d: 0 * d, lambda d: d + 0.4)
    return {
        "above": np.sqrt(np.mean(above**2, axis=1)),
        "below": np.sqrt(np.mean(below**2, axis=1)),
        "deviation": np.median(deviations, axis=1),
        "held": np.mean(np.abs(whole) < 2 * bars, axis=1),
    }
