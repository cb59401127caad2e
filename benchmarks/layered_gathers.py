"""How well, how surely and how fast `invert_traces(layered=True)` finds flat layers.

    python benchmarks/layered_gathers.py [DATA_FOLDER] [--random FIRST STOP]

Two gathers come from the finite-difference solver, which shares no code with the closed
form that is fitted. A data folder adds `water_table`, and three gathers of `channel`,
whose ground is not flat. With --random, gathers of those seeds are drawn in their
place: two to five layers at 40 to 500 MHz, with three kinds of pulse, noise, uneven
gains, wow and dead traces. They count how often the truth lies within the uncertainty.
"""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import pylops_radar25d as radar
from pylops_radar25d import models

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import gathers


def solved(ground, offsets, frequency, spacing, periods):
    """A wide-angle gather from the solver, with the interfaces on grid lines."""
    survey = gathers.geometry(offsets)
    tops = np.append(0, ground.thickness.cumsum())
    shape = round(offsets[-1] / spacing) + 12, round(tops[-1] / spacing) + 12
    air = radar.Medium(radar.Grid(shape, spacing, (-6 * spacing, -6 * spacing)), 1)
    bodies = [
        models.Layer(models.Material(eps_r, sigma), top)
        for eps_r, sigma, top in zip(ground.eps_r, ground.sigma, tops, strict=True)
    ]
    moment = gathers.pulse("ricker", np.pi * (np.arange(20 * periods) / 20 - 1.5))
    gather = radar.synthesize(
        models.paint(air, bodies, average=False),
        survey.sources,
        survey.receivers,
        moment,
        0.05 / frequency,
        survey.pairs,
    )
    return gather.replace(traces=gather.traces * 3e4 / abs(gather.traces).max())


def named_cases(folder):
    random = np.random.default_rng(0)
    if folder:
        gather = radar.read(next(folder.rglob("water_table.dt1")))
        truth = json.loads(next(folder.rglob("water_table_truth.json")).read_text())
        sigma = 1e3 * np.array(truth["sigma"][1:])
        ground = gathers.layers(truth["eps_r"][1:], sigma, truth["depths"][1:])
        yield "water_table", gather, gathers.geometry(gather.positions), ground
    ground = gathers.layers([18, 10, 5], [6, 3, 1], [0.8, 2.0])
    offsets = np.linspace(1, 8, 36)
    gather = gathers.spoiled(solved(ground, offsets, 60e6, 0.05, 12), random, 15, 0.05)
    yield "faster with depth", gather, gathers.geometry(offsets), ground
    ground = gathers.layers([4, 9, 14], [1, 3, 6], [1.0, 1.8])
    offsets = np.linspace(0.6, 6, 28)
    gather = solved(ground, offsets, 100e6, 0.04, 12)
    gather = gathers.spoiled(gather, random, 30, 0.05, wow=0.1, dead=[3, 17])
    # Over flat layers, only the offsets tell the two layouts apart.
    yield "slower, midpoint", gather, gathers.geometry(offsets, "cmp"), ground


def random_case(seed):
    """The gather, its survey, the ground and the unit of length: 1 m at 80 MHz."""
    random = np.random.default_rng(seed)

    def between(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    frequency, count = between(40e6, 500e6), random.integers(2, 6)
    unit = 80e6 / frequency
    eps_r = between(3, 30, count)
    while abs(np.diff(np.log(eps_r))).min() < 0.2:
        eps_r = between(3, 30, count)
    sigma = eps_r**0.8 * between(0.15, 1.2, count) / unit
    ground = gathers.layers(eps_r, sigma, unit * between(0.25, 1.8, count - 1).cumsum())
    ends = unit * between(0.4, 1.3), unit * between(6, 13)
    offsets = np.linspace(*ends, random.integers(20, 60))
    survey = gathers.geometry(offsets, random.choice(["warr", "cmp"]))
    kind = random.choice(["ricker", "slope", "ringing"])
    gather = gathers.exact_gather(
        ground, survey, frequency, random.integers(15, 23), kind, between(1.3, 3)
    )
    faults = {
        "gains": random.choice([0, 0.03, 0.08]),
        "wow": random.choice([0, 0.1]),
        "dead": random.choice(len(offsets), random.integers(4)),
        "smooth": random.choice([0, 1.5]),
    }
    return (
        gathers.spoiled(gather, random, between(3, 100), **faults),
        survey,
        ground,
        unit,
    )


def invert(name, gather, survey, ground, z):
    with warnings.catch_warnings(record=True) as diagnostics:
        warnings.simplefilter("always")
        start = time.perf_counter()
        result = radar.invert_traces(gather, survey, layered=True, progress=False)
        seconds = time.perf_counter() - start
    error = gathers.rms(gathers.log_errors(result, ground, z)[0])
    print(f"{name:<20}{error:9.3f}{seconds:9.1f}{len(diagnostics):10}", flush=True)
    return result


def over_lenses(folder):
    print("channel: RMS log error, median deviation, share within two deviations")
    warnings.simplefilter("ignore", radar.AccuracyWarning)
    for source in 2, 4.8, 7.2:
        gather, truth = gathers.of_channel(
            next(folder.rglob("channel.rd3")).parent, source
        )
        survey = radar.layouts.warr(gather)
        result = radar.invert_traces(gather, survey, layered=True, progress=False)
        for name in "eps_r", "sigma":
            figures = "{:6.2f}{:6.2f}{:6.0%}".format(
                *gathers.scores(result, truth, name)
            )
            print(f"x = {source:<5}{name:<6}{figures}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--random", nargs=2, type=int, metavar=("FIRST", "STOP"))
    arguments = parser.parse_args()
    print(f"{'Gather':<20}{'RMS log':>9}{'Seconds':>9}{'Warnings':>10}")
    if not arguments.random:
        for case in named_cases(arguments.data):
            invert(*case, z=np.arange(0.05, 3, 0.1))
        if arguments.data:
            over_lenses(arguments.data)
        return

    ratios = {"eps_r": [], "sigma": []}
    for seed in range(*arguments.random):
        *case, ground, unit = random_case(seed)
        z = np.linspace(0.01 * unit, ground.thickness.sum() + 0.5 * unit, 100)
        result = invert(f"seed {seed}", *case, ground, z)
        for name, found in ratios.items():
            z = gathers.middles(ground, 0.15 * unit)
            found.extend(np.divide(*gathers.log_errors(result, ground, z, name)))
    for name, found in ratios.items():
        shares = (f"{np.mean(np.abs(found) < limit):.0%}" for limit in (1, 2, 3))
        print(
            f"{name} of {len(found)} layers within 1, 2, 3 deviations:",
            ", ".join(shares),
        )


if __name__ == "__main__":
    main()
