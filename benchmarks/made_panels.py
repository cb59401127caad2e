"""Crosshole panels with a known truth, and the faults of a real acquisition.

They are modelled on cells about half the size of an inversion's. An antenna is a row of
point dipoles with a lopsided, travelling current, which no `Acquisition` describes.
"""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import pylops_radar25d as radar

_RECORDED = "traces", "dt", "positions", "fixed_positions"


@dataclass(frozen=True)
class Panel:
    seed: int
    separation: float
    depths: tuple  # of the first and the last antenna, and the sources' step
    peak: float  # of the source's moment, in hertz
    spacing: float
    eps_r: tuple  # above and below the interface
    sigma: tuple
    interface: tuple  # its depth at each hole
    lens: (
        tuple  # its share of the way across, its depth, and factors on both properties
    )
    shift: float = 0
    lengths: tuple = (0, 0)  # of the antennas' upper and lower arms
    tilt: float = 0  # of the amplitudes with the dip
    drift: float = 0  # in periods, over the panel
    jump: float = 0
    gains: float = 0
    noise: float = 0.002  # over the median peak
    faulty: bool = True  # wow, spikes, clipping, and dead and silent traces
    upwards: bool = False  # the order of the gathers


PANELS = {
    "faultless": Panel(
        1, 4.0, (1.0, 7.4, 0.4), 45e6, 0.07, (7, 14), (2e-3, 7e-3), (3.1, 3.1),
        (0.4, 5.2, 1.4, 2.5), faulty=False,
    ),
    "narrow": Panel(
        2, 2.5, (0.8, 5.3, 0.25), 80e6, 0.04, (12, 19), (8e-3, 16e-3), (1.9, 2.3),
        (0.6, 3.8, 0.7, 0.4), shift=-0.08, lengths=(0.28, 0.34), tilt=0.3, drift=-1.4,
        gains=0.1, noise=0.01, upwards=True,
    ),
    "wide": Panel(
        3, 7.0, (1.5, 11.5, 0.5), 35e6, 0.1, (13, 6), (4e-3, 1.2e-3), (4.2, 3.6),
        (0.5, 8.0, 1.5, 3.0), shift=0.18, lengths=(0.7, 0.6), tilt=-0.15, drift=0.1,
        jump=0.6, gains=0.06, noise=0.02,
    ),
}  # fmt: skip


def ground(panel, random):
    """Beds that pinch out, an interface and a lens, under air."""
    h, bottom = panel.spacing, panel.depths[1] + 1.5
    shape = round((panel.separation + 2) / h), round(bottom / h) + 5
    grid = radar.Grid(shape, h, (-1, -5 * h))
    x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
    size = panel.separation
    beds = gaussian_filter(
        random.normal(size=(2, *shape)), (0, 0.3 * size / h, 0.04 * size / h)
    )
    beds /= beds.std(axis=(1, 2), keepdims=True)
    below = z > np.interp(x, (0, size), panel.interface)
    across, depth, *factors = panel.lens
    lens = np.hypot((x / size - across) / 0.25, (z - depth) / (0.09 * size)) < 1
    spreads = 0.1 * beds[0], 0.15 * beds[0] + 0.25 * beds[1]
    eps_r, sigma = (
        np.where(below, *values[::-1]) * np.exp(spread) * np.where(lens, factor, 1)
        for values, spread, factor in zip(
            (panel.eps_r, panel.sigma), spreads, factors, strict=True
        )
    )
    return radar.Medium(grid, np.where(z > 0, eps_r, 1), sigma * (z > 0))


def spectra(panel, medium, depths, frequencies, damping):
    """(frequencies, sources, receivers), with antennas as rows of dipoles."""
    step = panel.depths[2] / 4
    upper, lower = panel.lengths
    along = step * np.arange(-int(upper / step), int(lower / step) + 1)
    arms = np.maximum(np.where(along < 0, upper, lower), 1e-9)
    omega = 2 * np.pi * (frequencies + 1j * damping)
    travel = np.exp(1j * np.outer(omega, np.abs(along)) / 2e8)
    current = (1 - np.abs(along) / arms) * travel
    sides, rows = [], []
    for x, centres in zip((0, panel.separation), depths, strict=True):
        z, row = np.unique(np.add.outer(centres, along).round(9), return_inverse=True)
        sides.append(radar.Antennas([(x, 0, depth) for depth in z]))
        rows.append(row.reshape(len(centres), -1))
    green = []
    for frequency, weights in zip(frequencies, current, strict=True):
        survey = radar.Survey(*sides, [frequency], damping)
        sim = radar.Simulation(medium, survey, precision="complex64", progress=False)
        table = sim.data().reshape(len(sides[0]), -1)
        green.append((weights @ table[rows[0]])[:, rows[1]] @ weights)
    return np.array(green)


def made(panel):
    """A radargram and the truth."""
    random = np.random.default_rng(panel.seed)
    medium, period = ground(panel, random), 1 / panel.peak
    top, bottom, step = panel.depths
    sources, receivers = (np.arange(top, bottom + 1e-6, s) for s in (step, step / 2))
    longest = np.hypot(panel.separation, bottom - top)
    record = longest * np.sqrt(max(panel.eps_r)) / 3e8 + 6 * period
    frequencies, damping = (
        np.arange(0.5, 3 * panel.peak * record) / record,
        0.4 / record,
    )
    green = spectra(
        panel, medium, (sources, receivers + panel.shift), frequencies, damping
    )
    order = np.linspace(0, 1, len(sources))[:: -1 if panel.upwards else 1]
    delays = period * (panel.drift * order**4 + panel.jump * (order > 0.4))
    omega = 2 * np.pi * (frequencies + 1j * damping)[:, None, None]
    moment = np.exp(-((omega / (2 * np.pi * panel.peak)) ** 2)) * 1j * omega
    green = green * moment * np.exp(1j * omega * (2.5 * period + delays[:, None]))
    rise = receivers - sources[:, None]
    green *= np.exp(panel.tilt * rise / np.hypot(rise, panel.separation))
    green *= np.exp(panel.gains * random.normal(size=(len(sources), 1)))
    times = np.arange(0, record, period / 36)
    traces = np.tensordot(green, np.exp(-1j * omega[:, 0] * times), (0, 0)).real
    pairs = [
        (source, receiver)
        for turn, source in enumerate(np.argsort(order))
        for receiver in range(len(receivers))[:: -1 if turn % 2 else 1]
    ]
    source, receiver = np.transpose(pairs)
    traces = recorded(panel, traces[source, receiver], times / period, random)
    radargram = radar.Radargram(traces, times[1], receivers[receiver], sources[source])
    truth = {
        "x": medium.grid.x,
        "z": medium.grid.z,
        "eps_r": medium.eps_r,
        "sigma": medium.sigma,
        "separation": panel.separation,
        "depths": (top + 0.3, bottom - 0.4),
        "receiver_shift": panel.shift,
        "delays": delays,
    }
    return radargram, truth


def recorded(panel, traces, periods, random):
    """In whole counts, with noise and an instrument's mishaps."""
    traces = traces * 4000 / np.median(np.abs(traces).max(axis=1))
    count, limit = len(traces), np.inf
    if panel.faulty:
        limit = np.quantile(np.abs(traces).max(axis=1), 0.99)
        traces[random.choice(count, 8)] = 0
        traces += 500 * random.normal(size=(count, 1)) * np.exp(-periods / 5) + 300
        for row in random.choice(count, 10):
            width, time = random.uniform(0.01, 0.2), random.choice(periods)
            traces[row] += 12000 * np.exp(-(((periods - time) / width) ** 2))
    traces += 4000 * panel.noise * random.normal(size=traces.shape)
    traces[random.choice(count, 5 * panel.faulty)] = 0
    return np.clip(traces, -limit, limit).round()


def cached(name, folder):
    """A panel of `PANELS`, which is made anew only if its description has changed."""
    panel = PANELS[name]
    path = Path(folder) / f"{name}-{zlib.crc32(repr(panel).encode()):08x}.npz"
    if not path.exists():
        radargram, truth = made(panel)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, **truth, **{key: getattr(radargram, key) for key in _RECORDED})
    truth = dict(np.load(path))
    radargram = radar.Radargram(*(truth.pop(key) for key in _RECORDED))
    survey = radar.layouts.crosshole(
        radargram, source_hole=0, receiver_hole=panel.separation
    )
    return radargram, survey, truth
