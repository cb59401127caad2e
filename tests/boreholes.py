"""Made borehole surveys: a site of three holes on the map, and a plume on two dates."""

import warnings

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

import pylops_radar25d as radar

CELL = 0.08
# Where the site's x = y = 0 is on the map, and the direction of its x.
CORNER, STRIKE = np.array([412_300.0, 5_209_850.0]), np.radians(25)


def beds(width, depth, random):
    """Random beds that thicken and thin, between holes at x = 0 and `width`."""
    grid = radar.Grid((round(width / CELL) + 20, round(depth / CELL)), CELL, (-0.8, 0))
    first, second = (
        gaussian_filter(random.normal(size=(300, 200)), (25, 3), mode="wrap")
        for _ in range(2)
    )
    first, second = (
        f[: grid.shape[0], : grid.shape[1]] / f.std() for f in (first, second)
    )
    return radar.Medium(
        grid, 9 * np.exp(0.12 * first), 3e-3 * np.exp(0.18 * (first + second))
    )


def panel(medium, sources, receivers, random, peak=45e6, drift=0.0, noise=0.005):
    """Traces between holes given as (x, y, error of depth), with the stated depths.

    It has its own time zero, which drifts by so many seconds, and its own gains.
    """
    bottom = medium.grid.bounds[3] - 0.99
    depths = np.arange(1, bottom, 0.5), np.arange(1, bottom, 0.25)
    sides = [
        radar.Antennas([(x, y, z + error) for z in stated])
        for (x, y, error), stated in zip((sources, receivers), depths, strict=True)
    ]
    dt = 1 / peak / 24
    phase = np.pi * (peak * np.arange(0, 150e-9, dt) - 1.3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", radar.AccuracyWarning)
        made = radar.synthesize(
            medium, *sides, phase * np.exp(-(phase**2)), dt, progress=False
        )
    source, receiver = np.indices([len(each) for each in depths]).reshape(2, -1)
    delays = random.uniform(20e-9, 35e-9) + drift * source / source.max()
    samples = made.traces.shape[1] + 44
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(samples, dt)))
    traces = np.fft.irfft(np.fft.rfft(made.traces, samples) * turns, samples)
    traces *= np.exp(0.05 * random.normal(size=len(depths[0])))[source, None]
    traces /= np.median(np.abs(traces).max(axis=1))
    traces += noise * random.normal(size=traces.shape)
    return radar.Radargram(traces, dt, depths[1][receiver], depths[0][source])


def on_map(x, y=0.0):
    """(easting, northing) of a point of the site."""
    east, north = np.sin(STRIKE), np.cos(STRIKE)
    return (
        CORNER
        + np.multiply.outer(x, (east, north))
        + np.multiply.outer(y, (-north, east))
    )


def site(seed, width=4.0, depth=8.0):
    """Two panels and their surveys on the map, the truth, and the holes' depth errors.

    The line of holes bends by 8°. The panels differ in pulse, clock and noise.
    """
    random = np.random.default_rng(seed)
    truth = beds(2 * width, depth, random)
    errors = np.array([0, *random.choice([-1, 1], 2) * random.uniform(0.06, 0.15, 2)])
    bend = width * np.tan(np.radians(4))
    holes = list(zip((0, width, 2 * width), (0, bend, 0), errors, strict=True))
    panels = [
        panel(truth, holes[0], holes[1], random, 45e6, drift=1.5e-9),
        panel(truth, holes[1], holes[2], random, 50e6, noise=0.01),
    ]
    collars = [(*on_map(x, y), 0) for x, y, _ in holes]
    surveys = [
        radar.layouts.crosshole(
            each, source_hole=collars[i], receiver_hole=collars[i + 1]
        )
        for i, each in enumerate(panels)
    ]
    return panels, surveys, truth, errors


def plume(seed, width=4.0, depth=8.0, size=0.1):
    """Panels before and after, their survey, the first truth and log eps_r's change."""
    random = np.random.default_rng(seed)
    before = beds(width, depth, random)
    x, z = np.meshgrid(before.grid.x, before.grid.z, indexing="ij")
    centre = np.array([width, depth]) / 2 + random.uniform(-0.5, 0.5, 2)
    change = size * np.exp(
        -(((x - centre[0]) / 0.8) ** 2) - ((z - centre[1]) / 0.6) ** 2
    )
    after = before.replace(eps_r=before.eps_r * np.exp(change))
    holes = (0, 0, 0), (width, 0, 0)
    panels = [panel(medium, *holes, random) for medium in (before, after)]
    survey = radar.layouts.crosshole(panels[0], source_hole=0, receiver_hole=width)
    return panels, survey, before, change


def sampled(grid, values, x, z):
    points = tuple(np.meshgrid(x, z, indexing="ij"))
    return RegularGridInterpolator((grid.x, grid.z), values)(points)


def site_errors(result, truth, x, z, name="eps_r"):
    """Errors and deviations of a logarithm at the site's `x` and `z`, by the map."""
    section = result.to_xarray()
    along = (np.c_[section.easting, section.northing] - CORNER) @ (on_map(1) - CORNER)
    own = section.assign_coords(x=along).interp(x=x, z=z)
    true = sampled(truth.grid, np.log(getattr(truth, name)), x, z)
    return np.log(own[name].values) - true, own[f"{name}_log_std"].values
