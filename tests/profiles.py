"""Common-offset profiles over bars and pipes, with a known truth."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, speed_of_light

import pylops_radar25d as radar
from pylops_radar25d.analytic.buried import BuriedPipes, Scene, Solution
from pylops_radar25d.models import Circle, Layer, Material, paint


class Slab(NamedTuple):
    """`tops` holds the x and the cover of each bar. All is in SI units."""

    scan: radar.Radargram
    separation: float
    velocity: float
    time_zero: float
    wavelength: float
    tops: np.ndarray


def random_slab(seed, bars=3):
    """A scan as an instrument gives it, with an offset, wow, noise and uneven gains."""
    cell, peak = 0.004, 1e9
    rng = np.random.default_rng(seed)
    eps_r, sigma = rng.uniform(4, 11), rng.uniform(0, 0.03)
    separation, height = rng.uniform(0.03, 0.1), rng.uniform(0, 0.004)
    tops = np.c_[
        0.2 * np.arange(bars) + rng.uniform(0.17, 0.23, bars),
        rng.uniform(0.04, 0.12, bars),
    ]
    radii, length = rng.uniform(0.004, 0.0125, bars), 0.2 * (bars + 1)
    bodies = [Layer(Material(eps_r, sigma), top=0)] + [
        Circle(Material(1, 1e7), (x, cover + radius), radius)
        for (x, cover), radius in zip(tops, radii, strict=True)
    ]
    grid = radar.Grid(np.round(np.divide((length, 0.18), cell)), cell, (0, -4 * cell))
    x, dt = np.arange(0.06, length - 0.059, 0.0125), 0.05e-9
    delay = rng.uniform(1.5, 2) / peak
    pulse = radar.wavelets.ricker if seed % 2 else radar.wavelets.gaussian_derivative
    traces = radar.synthesize(
        paint(radar.Medium(grid, 1), bodies, frequency=peak),
        *(
            radar.Antennas([(at + side * separation, 0, -height) for at in x], "y")
            for side in (-0.5, 0.5)
        ),
        pulse(peak if seed % 2 else 0.8 * peak, dt, 140, delay),
        dt,
        [(i, i) for i in range(len(x))],
        workers=1,
    ).traces
    traces = traces / np.abs(traces).max() * rng.normal(1, 0.02, (len(x), 1))
    traces += (
        rng.normal(0.02, 0.003, traces.shape) + np.linspace(0.03, 0, 140) ** 2 * 30
    )
    velocity = speed_of_light / np.sqrt(eps_r)
    scan = radar.Radargram(traces, dt, x)
    return Slab(scan, separation, velocity, delay, velocity / peak, tops)


class Site(NamedTuple):
    """`pipes` has a row for each: x, cover, diameter, and `eps_r` or NaN for metal."""

    scan: radar.Radargram
    separation: float
    eps_r: float
    wavelength: float
    pipes: np.ndarray


STEEL, AIR = Material(1, 1e7), Material(1)
WATER = Material(5, 0.03, relaxations=radar.Debye(75, 9e-12))
FILLINGS = {"metal": (STEEL, np.nan), "air": (AIR, 1), "water": (WATER, 80)}


def random_site(seed, fillings=None, cells=None, wall=0):
    """A slab for an even seed and a soil for an odd one, with one to three pipes.

    The grid has so many `cells` to a wavelength at the pulse's peak: by default 28,
    or 40 if there is water. Pipes that are not metal have a plastic `wall` of that
    share of their radius.
    """
    rng = np.random.default_rng(seed)
    peak = rng.uniform(2e8, 6e8) if seed % 2 else rng.uniform(0.9e9, 1.6e9)
    eps_r = rng.uniform(5, 16) if seed % 2 else rng.uniform(5, 10)
    wavelength = speed_of_light / np.sqrt(eps_r) / peak
    # Half of the grounds are dispersive. `eps_r` is the real part at the peak.
    turn, drop = 2 ** rng.uniform(-1.5, 1.5), rng.uniform(0, 0.1) * rng.integers(2)
    ground = Material(
        eps_r * (1 - drop / (1 + turn**2)),
        rng.uniform(0.005, 0.06) * 2 * np.pi * peak * epsilon_0 * eps_r,
        relaxations=radar.Debye(drop * eps_r, turn / (2 * np.pi * peak)),
    )
    drawn = rng.choice(list(FILLINGS), rng.integers(1, 4))
    fillings = drawn if fillings is None else fillings
    count, cells = len(fillings), cells or (40 if "water" in fillings else 28)
    places = np.cumsum(rng.uniform(1.1, 1.6, count + 1)) * wavelength
    covers = rng.uniform(0.4, 1.1, count) * wavelength
    radii = rng.uniform(0.05, 0.25, count) * wavelength
    bodies = [Layer(ground, top=0)]
    for name, x, cover, radius in zip(fillings, places, covers, radii, strict=False):
        centre, inner = (x, cover + radius), 1 - wall * (name != "metal")
        bodies += [Circle(Material(3), centre, radius)] * (inner < 1)
        bodies += [Circle(FILLINGS[name][0], centre, inner * radius)]

    separation, height, length = rng.uniform((0.4, 0, 0), (0.9, 0.04, 0.5)) * wavelength
    x = np.arange(0, max(places[-1], 2.5 * wavelength), wavelength / rng.uniform(6, 10))
    cell, width = wavelength / cells, x[-1] + wavelength
    depth = np.max(covers + 2 * radii, initial=0) + 0.25 * wavelength
    grid = radar.Grid(
        np.ceil(np.divide((width, depth), cell)),
        cell,
        (-wavelength / 2, -np.ceil(0.1 * cells) * cell),
    )
    dt, delay = 0.04 / peak, rng.uniform(1.5, 2) / peak
    pulse = rng.choice([radar.wavelets.ricker, radar.wavelets.gaussian_derivative])
    nominal = peak if pulse is radar.wavelets.ricker else 0.8 * peak
    with warnings.catch_warnings():
        # Water has few cells at the top of the band, where the pulse is faint.
        warnings.simplefilter("ignore", radar.AccuracyWarning)
        traces = radar.synthesize(
            paint(radar.Medium(grid, 1), bodies, frequency=peak),
            *(
                radar.Antennas([(at, 0, -height) for at in x + arm], "y", length)
                for arm in (-separation / 2, separation / 2)
            ),
            pulse(nominal, dt, 160, delay),
            dt,
            [(i, i) for i in range(len(x))],
            workers=1,
        ).traces
    traces = traces / np.abs(traces).max() * rng.normal(1, 0.03, (len(x), 1))
    traces += rng.normal(0.02, 10 ** rng.uniform(-2.7, -1.7), traces.shape)
    traces += 0.03 * np.exp(-np.linspace(0, 2, 160))
    truth = np.c_[places[:-1], covers, 2 * radii, [FILLINGS[f][1] for f in fillings]]
    return Site(radar.Radargram(traces, dt, x), separation, eps_r, wavelength, truth)


def scan_of_bars(places, cover=0.05, diameter=0.016, length=0.6, noise=0.003):
    """Bars in concrete of permittivity 7, under antennas 6 cm apart, in closed form.

    That is the model which `fit_pipes` fits. So this is quick, and tests its search and
    its handling of a line, but not its physics.
    """
    x, times, rng = (
        np.arange(0, length, 0.0125),
        5e-11 * np.arange(120),
        np.random.default_rng(0),
    )
    omega = 2 * np.pi * (np.arange(0.5, 26) + 0.5j) / 7.5e-9
    ratio, ones = omega / (2e9 * np.pi), np.ones(len(places))
    pipes = np.array(places), cover * ones, diameter / 2 * ones
    metal = np.full((len(omega), len(places)), np.nan)
    scene = Scene(7 + 0.14j / ratio, 0.002, 0.03, *pipes, metal)
    green = Solution(BuriedPipes(omega, x, 0.06, 0.5, scene), scene).data
    pulse = ratio**2 * np.exp(1.6e-9j * omega - ratio**2)
    traces = (green.T * pulse @ np.exp(-1j * np.outer(omega, times))).real
    traces *= rng.normal(1, 0.02, (len(x), 1)) / np.abs(traces).max()
    return radar.Radargram(traces + rng.normal(0, noise, traces.shape), times[1], x)


def deviations_off(fit, site):
    """Each pipe's x, cover, diameter and eps_r less the truth, over its deviation."""
    names = "x", "cover", "diameter", "eps_r"
    found, spread = (
        np.array([fit.pipes[n + s] for n in names]).T for s in ("", "_std")
    )
    return (found - site.pipes) / spread


def misses(section, points):
    """From each (x, z) to the largest magnitude of all the cells nearest to it in x."""
    grid, points = section.grid, np.asarray(points)
    nearest = np.abs(grid.x[:, None] - points[:, 0]).argmin(axis=1)
    found = [
        np.unravel_index(
            (np.abs(section.values) * (nearest == n)[:, None]).argmax(), grid.shape
        )
        for n in range(len(points))
    ]
    return np.hypot(*(np.array([(grid.x[i], grid.z[j]) for i, j in found]) - points).T)
