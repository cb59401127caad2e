"""One factorization and 64 solves on one core: fronts, SuperLU and MKL PARDISO.

The fronts' time includes their assembly. The others are given an assembled matrix, and
PARDISO's analysis is not counted, since it serves all matrices on one grid. The
right-hand sides are dense, except where the fronts are told that they are those of 64
antennas. All unknowns are solved for. PARDISO needs `pip install mkl`.
"""

import ctypes
import os
import sys
from functools import partial
from importlib import metadata

import numpy as np
from common import crosshole, in_turn, start, timed
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from pylops_radar25d.linalg.dissection import dissect
from pylops_radar25d.linalg.fronts import Fronts
from pylops_radar25d.linalg.superlu import elimination_order
from pylops_radar25d.simulation import experiment_of
from pylops_radar25d.solver.systems import Node, System

COLUMNS = 64


class Pardiso:
    """A complex symmetric matrix, analysed once."""

    def __init__(self, matrix):
        os.environ["MKL_THREADING_LAYER"] = "SEQUENTIAL"
        [file, *_] = (f for f in metadata.files("mkl") if "mkl_rt" in f.name)
        self.library = ctypes.CDLL(str(file.locate()))
        self.upper = sparse.triu(matrix, format="csr")
        self.upper.sort_indices()
        self.handle, self.settings = np.zeros(64, np.int64), np.zeros(64, np.int32)
        self.library.pardisoinit(*self.pointers(self.handle, 6, self.settings))
        # No refinement, a count of the factors' entries, and indices from zero.
        self.settings[[7, 17, 34]] = 0, -1, 1
        self.run(11)

    def run(self, phase, vectors=None):
        vectors = np.zeros((1, 1), complex) if vectors is None else vectors
        result, error, upper = np.empty_like(vectors), np.zeros(1, np.int32), self.upper
        arrays = (
            upper.data,
            upper.indptr.astype(np.int32),
            upper.indices.astype(np.int32),
        )
        arguments = self.handle, 1, 1, 6, phase, upper.shape[0], *arrays, 0
        arguments += vectors.shape[1], self.settings, 0, vectors, result, error
        self.library.pardiso(*self.pointers(*arguments))
        if error:
            raise RuntimeError(f"PARDISO failed with {error}")
        return result

    @staticmethod
    def pointers(*values):
        return [
            value.ctypes
            if isinstance(value, np.ndarray)
            else ctypes.byref(ctypes.c_int(value))
            for value in values
        ]


def operations(shape):
    """Real operations that the fronts need for factors and solves, given symmetry."""
    boxes = dissect(shape).tables.boxes
    inner, width = boxes["interior"], boxes["width"]
    factors = (width**3 - (width - inner) ** 3) / 6
    return 8 * np.sum(factors + COLUMNS * inner * (2 * width - inner))


class Problem:
    """A survey's matrix, and for each solver its seconds, bytes and residual."""

    def __init__(self, cells):
        sim = crosshole(cells, COLUMNS, [100e6])
        response = experiment_of(sim)._response
        system = System(0, response.engine.design.plan(0), sim.medium)
        node = Node(system, 1, "fronts", "complex128")
        self.matrix = node.matrix
        self.order = order = elimination_order(self.matrix.lattice, 1)
        self.assembled = self.matrix.tosparse()[order][:, order].tocsc()
        self.antennas = system.sampler(response.traces.near.pieces).rows.at(node.ky)
        self.dense = np.zeros(self.antennas.shape[::-1], dtype=complex)
        self.dense[order] = np.random.default_rng(0).normal(size=(len(order), COLUMNS))
        self.ordered = np.asfortranarray(self.dense[order])

    def fronts(self, dtype=complex, antennas=False):
        vectors = self.antennas.T.toarray(order="C") if antennas else self.dense
        given = self.antennas.indices if antennas else None
        factor, factors = self.factorize(Fronts, self.matrix, dtype)
        solve, x = timed(factors.solve, vectors.astype(dtype), given=given)
        residual = self.residual(x[self.order, 0], vectors[self.order, 0])
        return factor, solve, factors.nbytes, residual

    def superlu(self):
        options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        factor, factors = self.factorize(splu, self.assembled, "NATURAL", **options)
        solve, x = timed(factors.solve, self.ordered)
        residual = self.residual(x[:, 0], self.ordered[:, 0])
        return factor, solve, 16 * factors.nnz, residual

    def pardiso(self, solver):
        factor, _ = self.factorize(solver.run, 22)
        solve, x = timed(solver.run, 33, self.ordered)
        residual = self.residual(x[:, 0], self.ordered[:, 0])
        return factor, solve, 16.0 * solver.settings[17], residual

    def factorize(self, work, *arguments, **options):
        """A virtual machine takes idle memory back, and is slow to return it.

        That would fall on whichever solver comes first, so touch enough for any.
        """
        np.ones(5 * self.dense.size, dtype=complex)
        return timed(work, *arguments, **options)

    def residual(self, x, vector):
        return np.linalg.norm(self.assembled @ x - vector) / np.linalg.norm(vector)


def zgemm():
    """Real operations a second."""
    square = np.ones((1500, 1500), dtype=complex)
    return 8 * len(square) ** 3 / timed(np.matmul, square, square)[0]


def compare(cells, rounds):
    problem = Problem(cells)
    measures = {
        "zgemm": zgemm,
        "fronts": problem.fronts,
        "fronts, antennas": partial(problem.fronts, antennas=True),
        "fronts, complex64": partial(problem.fronts, np.complex64),
    }
    try:
        measures["PARDISO"] = partial(problem.pardiso, Pardiso(problem.assembled))
    except metadata.PackageNotFoundError:
        print("PARDISO is not installed")
    # SuperLU is slow and steady, and runs once.
    results = in_turn(measures, rounds) | {"SuperLU": problem.superlu()}
    rate, ours = results.pop("zgemm"), sum(results["fronts"][:2])
    print(f"\n{len(problem.order):,} unknowns")
    for name, (factor, solve, size, residual) in results.items():
        print(
            f"{name:17} factor {factor:6.3f} s, solve {solve:6.3f} s, "
            f"{size / 1e6:5.0f} MB, residual {residual:.0e}, "
            f"{(factor + solve) / ours:.2f} of fronts"
        )
    share = operations(problem.matrix.lattice.shape) / ours / rate
    print(f"the fronts run at {share:.0%} of zgemm's {rate / 1e9:.0f} Gflop/s")


start()
# Load the kernels, or compile them.
for precision in "complex128", "complex64":
    crosshole(20, 2, [100e6], precision=precision).data()
with threadpool_limits(1):
    compare(144, 5)
    if "--small" not in sys.argv:
        compare(484, 2)
