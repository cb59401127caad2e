"""What test_mpi.py runs on each rank."""

import sys

import numpy as np
import pylops
import pylops_mpi
from cases import relative_error, small_crosshole, with_anomaly
from mpi4py import MPI

import pylops_radar25d as radar
from pylops_radar25d.solver import systems

WORLD = MPI.COMM_WORLD


def compare(frequencies):
    serial = small_crosshole(frequencies, workers=1)
    shared = serial.replace(comm=WORLD)
    assert relative_error(shared.data(), serial.data()) < 1e-13

    def operators(sim):
        return radar.Born(sim), radar.Born(sim, stored=True), radar.Green(sim)

    for one, many in zip(operators(serial), operators(shared), strict=True):
        model = np.random.default_rng(0).normal(size=one.shape[1])
        data = one.matvec(model)
        assert relative_error(many.matvec(model), data) < 1e-12
        assert relative_error(many.rmatvec(data), one.rmatvec(data)) < 1e-12
        expected = pylops.optimization.basic.cgls(one, data, niter=3, tol=0)[0].ravel()
        spread = radar.mpi.Distributed(many)
        found = pylops_mpi.cgls(
            spread, spread.data(data), spread.model(), niter=3, tol=0
        )
        assert relative_error(found[0].asarray(), expected) < 1e-5

    observed = serial.with_medium(with_anomaly(serial.medium)).data()
    for method in ("gauss-newton", "lbfgs"):
        one, many = (
            radar.invert(sim, observed, method=method, iterations=1, gains=True)
            for sim in (serial, shared)
        )
        assert relative_error(many.medium.eps_r, one.medium.eps_r) < 1e-4
        assert relative_error(many.data, one.data) < 1e-3
    print("matched")


def fail(*arguments):
    raise RuntimeError("on purpose")


task = sys.argv[1]
if task.startswith("fail"):
    sim = small_crosshole(comm=WORLD)
    if WORLD.rank == 1:
        systems.factorize = fail() if task == "fail_in_the_script" else fail
    sim.data()
else:
    compare([45e6, 60e6, 80e6] if task == "three_frequencies" else [80e6])
