"""What the benchmarks share."""

import platform
import time
import warnings

import numpy as np
import psutil

import pylops_radar25d as radar
from pylops_radar25d.linalg import boxes, dissection, layouts


def start():
    """Name the machine. Errors are measured here, so their warnings are not needed."""
    warnings.simplefilter("ignore", radar.AccuracyWarning)
    memory = psutil.virtual_memory().total / 1e9
    print(f"{platform.machine()}, {psutil.cpu_count()} cores, {memory:.0f} GB")


def timed(work, *arguments, **options):
    """The seconds that a call takes, and its result."""
    begin = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - begin, result


def in_turn(measures, rounds):
    """The median of what each of the named `measures` returns.

    They take turns, so that a drift in the machine's speed falls on all alike.
    """
    values = {name: [] for name in measures}
    for _ in range(rounds):
        for name, measure in measures.items():
            values[name].append(measure())
    return {name: np.median(each, axis=0) for name, each in values.items()}


def typical(work, repeats):
    """The median seconds of `work`, and its result."""
    runs = [timed(work) for _ in range(repeats)]
    return np.median([seconds for seconds, _ in runs]), runs[-1][1]


def forget_grids():
    """Drop what earlier runs have built from a grid's shape, so that it is timed."""
    for cached in (dissection._recent, layouts.packing, boxes.rim):
        cached.cache_clear()


def crosshole(cells, antennas, frequencies, **options):
    """A simulation on a square of 5 cm cells, with antennas down two of its sides."""
    grid = radar.Grid((cells, cells), 0.05)
    eps_r = np.random.default_rng(0).uniform(8.9, 9.1, grid.shape)
    side = cells * grid.spacing
    depths = np.linspace(0.1, 0.9, antennas) * side
    holes = ([(share * side, 0, z) for z in depths] for share in (0.1, 0.9))
    survey = radar.Survey(*map(radar.Antennas, holes), frequencies)
    medium = radar.Medium(grid, eps_r, 1e-3)
    return radar.Simulation(medium, survey, progress=False, **options)
