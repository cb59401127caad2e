"""A common-offset profile of 10 and of 100 m, at one frequency, with default settings.

The ground varies along the line. Each job starts from a new simulation, in a process of
its own, whose peak memory includes the libraries.
"""

import argparse
from functools import partial

import numpy as np
from common import Checkout, in_turn, start

import pylops_radar25d as radar

SPACING, STEP, OFFSET, FREQUENCY = 0.02, 0.05, 0.18, 400e6


def simulation(length, **options):
    grid = radar.Grid((round(length / SPACING), 55), SPACING, (0, -0.1))
    x, z = (np.indices(grid.shape) + 0.5) * SPACING + np.reshape([0, -0.1], (2, 1, 1))
    below = z > 0.6 + 0.15 * np.sin(x / 1.3)
    eps_r = np.where(z < 0, 1, np.where(below, 9, 6 + 0.5 * np.sin(x / 0.7)))
    medium = radar.Medium(grid, eps_r, np.where(z < 0, 0, np.where(below, 8e-3, 3e-3)))
    along = np.arange(0.2, length - 0.4, STEP)
    sources, receivers = (
        radar.Antennas([(x + shift, 0, 0) for x in along], direction=(0, 1, 0))
        for shift in (0, OFFSET)
    )
    pairs = np.tile(np.arange(len(along)), (2, 1)).T
    survey = radar.Survey(sources, receivers, [FREQUENCY], pairs=pairs)
    return radar.Simulation(medium, survey, progress=False, **options)


def data(length, **options):
    return simulation(length, **options).data()


def born(length, **options):
    operator = radar.Born(simulation(length, **options))
    return operator.matvec(np.ones(operator.shape[1]))


def adjoint(length, **options):
    operator = radar.Born(simulation(length, **options))
    return operator.rmatvec(np.ones(operator.shape[0], dtype=operator.dtype))


def measure(job, rounds, **options):
    """The median seconds and the peak bytes, on each length."""
    sides = {length: Checkout() for length in (10, 100)}
    for side in sides.values():
        side.call(job, 4, **options)
    measures = {
        n: partial(side.seconds, job, n, **options) for n, side in sides.items()
    }
    seconds = in_turn(measures, rounds)
    return [(seconds[n], side.peak_bytes()) for n, side in sides.items()]


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (data, born, adjoint)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=list(jobs))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    start()
    for job in map(jobs.get, arguments.jobs):
        (short, little), (long, much) = measure(
            job, arguments.rounds, workers=arguments.workers
        )
        print(
            f"{job.__name__:8} 10 m: {short:.2f} s, {little / 1e9:.2f} GB; 100 m: "
            f"{long:.1f} s, {much / 1e9:.2f} GB; {long / short:.1f} times as long"
        )
    whole = data(5, factorization="superlu")
    error = np.abs(data(5) / whole - 1).max()
    print(f"on 5 m, data differ from SuperLU's whole fields by {error:.0e} at most")
