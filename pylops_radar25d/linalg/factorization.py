"""One interface to the factorizations, each checked before it is trusted."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from math import log2, prod
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from ..errors import MemoryLimitError
from .dissection import Dissection
from .fronts import Fronts
from .matrices import CellMatrix
from .repeats import with_repeats
from .superlu import SuperLU


class Factors(Protocol):
    """A factorized matrix."""

    dtype: np.dtype
    nbytes: int

    def solve(
        self,
        vectors: ComplexArray,
        transposed: bool = False,
        given: IntArray | None = None,
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """Solve for (size, n) right-hand sides, which are overwritten.

        The result may have the precision of the factors.

        To save work, `given` may list the only rows that are not zero, and `wanted`
        the only rows of the result that will be read.
        """

    def between(
        self, left: sparse.csr_array, right: sparse.csr_array, transposed: bool = False
    ) -> ComplexArray:
        """``left · A⁻¹ · rightᵀ``, for rows that touch few unknowns."""


METHODS: dict[str, Callable[[CellMatrix, DTypeLike], Factors]] = {
    "fronts": Fronts,
    "superlu": SuperLU,
}
# Fast factors are kept up to this relative residual, whatever the tolerance.
RESIDUAL_LIMITS = {"complex128": 1e-8, "complex64": 2e-3}
# They are also kept up to this share of the tolerance.
_RESIDUAL_SHARE = 0.01
# Factors go unchecked if a precedent foretells a residual this many times below the
# limit. In 2,400 systems of 260 random media, none was over 5.5 times that foretold.
_FORETOLD_MARGIN = 10
# Pivoting is allowed this multiple of the memory of SuperLU without it.
_PIVOTING_GROWTH = 1.5
# The relative rounding error that is usual in a solution.
NOISE = {"complex128": 1e-13, "complex64": 1e-6}


class Precedent:
    """A `matrix` whose check vouches for the fronts of others that are much like it.

    Cells that are equal in it must be equal in those, since they share its `repeats`.
    Like matrices have like residuals, unless one meets a pivot that nearly vanishes.
    That widens the spread of its pivots, and its residual by at most the square.
    """

    def __init__(self, matrix: CellMatrix) -> None:
        self.matrix, self._lock = matrix, threading.Lock()
        # The residual and the spread, by precision.
        self._found: dict[str, tuple[float, float]] = {}

    def fronts(
        self, matrix: CellMatrix, precision: str, limit: float
    ) -> tuple[Fronts, float]:
        """Those of `matrix`, and their residual or a bound on it within `limit`."""
        if matrix is self.matrix:
            with self._lock:
                return self._checked(precision), self._found[precision][0]
        factors = Fronts(matrix, precision, self._tree)
        with self._lock:
            # The thread that has its own matrix is seldom later than this one.
            if precision not in self._found:
                self._checked(precision)
        error, spread = self._found[precision]
        bound = (
            _FORETOLD_MARGIN
            * error
            * np.maximum(np.divide(factors.spread, spread), 1) ** 2
        )
        return factors, bound if bound <= limit else residual(matrix, factors)

    @cached_property
    def _tree(self) -> Dissection:
        return with_repeats(self.matrix)

    def _checked(self, precision: str) -> Fronts:
        factors = Fronts(self.matrix, precision, self._tree)
        if precision not in self._found:
            self._found[precision] = residual(self.matrix, factors), factors.spread
        return factors


def factorize(
    matrix: CellMatrix,
    method: str,
    precision: str,
    tolerance: float = 0,
    make_room: Callable[[int], None] = lambda size: None,
    precedent: Precedent | None = None,
) -> Factors:
    """Factors by `method`; if they solve badly, in full precision, and then pivoted.

    `tolerance` is the relative error that the solutions may have. `make_room` is given
    the bytes that pivoting takes, and raises a `MemoryLimitError` if there are none.
    A `precedent` may spare the first attempt its check.
    """
    for attempt in dict.fromkeys([precision, "complex128"]):
        factors: Factors | None = None
        error, limit = (
            np.inf,
            max(RESIDUAL_LIMITS[attempt], _RESIDUAL_SHARE * tolerance),
        )
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if precedent and method == "fronts" and attempt == precision:
                factors, error = precedent.fronts(matrix, attempt, limit)
            else:
                factors = METHODS[method](matrix, attempt)
                error = residual(matrix, factors)
            if error <= limit:
                return factors
    sizes = estimated_bytes(matrix.lattice.shape, "superlu", attempt, matrix.symmetric)
    try:
        make_room(int(_PIVOTING_GROWTH * sum(sizes)))
    except MemoryLimitError:
        if factors is not None and error <= tolerance:
            return factors
        raise
    del factors
    return SuperLU(matrix, pivoting=True)


def residual(matrix: CellMatrix, factors: Factors) -> float:
    """The relative residual for a fixed right-hand side that has no pattern."""
    noise = np.random.default_rng(0).random(matrix.lattice.size) - 0.5
    probe = (noise * matrix.lattice.free).astype(complex)[:, None]
    error = matrix.multiply(factors.solve(probe.copy())) - probe
    return float(np.linalg.norm(error) / np.linalg.norm(probe))


def estimated_bytes(
    shape: tuple[int, int], method: str, precision: str, symmetric: bool
) -> tuple[int, int]:
    """The size of the factors, and what more is needed while they are made."""
    cells, size = prod(shape), np.dtype(precision).itemsize
    # Each halving of the shorter side adds a fixed number of entries to a cell. The
    # constants are fitted, from above, to lattices of 20 to 500 cells a side.
    levels = log2(min(min(shape) * 1.5, cells**0.5))
    if method == "fronts":
        fronts = min(60 * cells, 300 * min(shape) ** 2)
        return int(
            cells * max(29 * levels - 20, 80) * size
        ), fronts * size + 400 * cells
    entries = cells * max(62 * levels - 110, 100) * (1 if symmetric else 3.4)
    return int(entries * (size + 4)), int(entries * size / 2) + cells * 3500
