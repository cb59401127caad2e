"""One factorization and 64 solves on one core: fronts, SuperLU and MKL PARDISO.

The fronts' time includes their assembly. The others are given an assembled matrix, and
PARDISO's analysis is not counted, since it serves all matrices on one grid. The
right-hand sides are dense, except where the fronts are told that they are those of 64
antennas. All unknowns are solved for. PARDISO needs `pip install mkl`.
"""

import ctypes
import os
import sys
from importlib import metadata

import numpy as np
from common import crosshole, fastest, start
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from pylops_radar25d.linalg.dissection import dissect, elimination_order
from pylops_radar25d.linalg.fronts import Fronts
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
    """Real operations of the fronts' dense products, for factors and solves."""
    total = 0
    for batch in dissect(shape).batches:
        (count, width), inner = batch.entries.shape, batch.layout.interior
        rim = width - inner
        factors = inner**3 + inner**2 * rim + inner * rim**2
        total += 8 * count * (factors + COLUMNS * inner * (width + rim))
    return total


def compare(cells, repeats, rate):
    sim = crosshole(cells, COLUMNS, [100e6])
    system = System(0, sim._engine.design.plan(0), sim.medium)
    matrix = Node(system, 1, "fronts", "complex128").matrix
    order = elimination_order(matrix.lattice, 1)
    assembled = matrix.tosparse()[order][:, order].tocsc()
    vectors = np.zeros((matrix.lattice.size, COLUMNS), dtype=complex)
    vectors[order] = np.random.default_rng(0).normal(size=(len(order), COLUMNS))
    ordered = np.asfortranarray(vectors[order])
    print(f"\n{len(order):,} unknowns")
    totals = {}

    def report(name, factor, solve, size, solution):
        totals[name] = factor + solve
        residual = np.abs(assembled @ solution[:, 0] - ordered[:, 0]).max()
        print(
            f"{name:17} factor {factor:6.3f} s, solve {solve:6.3f} s, "
            f"{size / 1e6:5.0f} MB, "
            f"residual {residual:.0e}, {totals[name] / totals['fronts']:.2f} of fronts"
        )

    for name, precision in (
        ("fronts", "complex128"),
        ("fronts, complex64", "complex64"),
    ):
        factor, factors = fastest(lambda p=precision: Fronts(matrix, p), repeats)
        copies = [vectors.astype(precision) for _ in range(repeats)]
        solve, solution = fastest(lambda f=factors, c=copies: f.solve(c.pop()), repeats)
        report(name, factor, solve, factors.nbytes, solution[order])
        if name == "fronts":
            rows = sim._response.traces.rows(system.plan)[0]
            copies = [rows.T.toarray(order="C") + 0j for _ in range(repeats)]
            solve = fastest(
                lambda f=factors, c=copies, given=rows.indices: f.solve(
                    c.pop(), given=given
                ),
                repeats,
            )[0]
            share = (factor + solve) / totals["fronts"]
            print(
                f"{'fronts, antennas':34} solve {solve:6.3f} s, {share:.2f} of fronts"
            )
        del factors, solution
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    factor, factors = fastest(lambda: splu(assembled, "NATURAL", **options), repeats)
    solve, solution = fastest(lambda f=factors: f.solve(ordered), repeats)
    report("SuperLU", factor, solve, 16 * factors.nnz, solution)
    del factors, solution
    try:
        pardiso = Pardiso(assembled)
    except metadata.PackageNotFoundError:
        print("PARDISO is not installed")
    else:
        factor = fastest(lambda: pardiso.run(22), repeats)[0]
        solve, solution = fastest(lambda: pardiso.run(33, ordered), repeats)
        report("PARDISO", factor, solve, 16.0 * pardiso.settings[17], solution)
        pardiso.run(-1)
    share = operations(matrix.lattice.shape) / totals["fronts"] / rate
    print(f"the fronts run at {share:.0%} of zgemm")


start()
with threadpool_limits(1):
    square = np.ones((1500, 1500), dtype=complex)
    zgemm = 8 * len(square) ** 3 / fastest(lambda: square @ square, 3)[0]
    print(f"zgemm: {zgemm / 1e9:.0f} Gflop/s")
    compare(144, 5, zgemm)
    if "--small" not in sys.argv:
        compare(484, 2, zgemm)
