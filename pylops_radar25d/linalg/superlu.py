"""SciPy's SuperLU in nested-dissection order: general, and able to pivot."""

import os
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from .lattice import Lattice
from .matrices import CellMatrix

# With pivoting, a diagonal entry is passed over if it is below this share of the
# largest in its column. A higher value would undo more of the order.
_PIVOT_THRESHOLD = 0.01

# SciPy records SuperLU's allocations by thread, and leaks factors that another thread
# drops. So they are made and dropped on threads that outlive them: these keepers.
_idle_keepers: list[ThreadPoolExecutor] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_keepers.clear)


class SuperLU:
    """The factors of any `matrix`, in the precision of `dtype`."""

    def __init__(
        self, matrix: CellMatrix, dtype: DTypeLike = complex, pivoting: bool = False
    ) -> None:
        from scipy.sparse.linalg import splu

        self.dtype = np.dtype(dtype)
        self._order = _order(matrix.lattice.shape, 1 if matrix.symmetric else 2)
        ordered = matrix.tosparse()[self._order][:, self._order].tocsc().astype(dtype)
        held: list = []
        self._held = held

        def factorize() -> None:
            held.append(
                splu(
                    ordered,
                    permc_spec="NATURAL",
                    diag_pivot_thresh=_PIVOT_THRESHOLD if pivoting else 0,
                    options={"SymmetricMode": True},
                )
            )

        try:
            keeper = _idle_keepers.pop()
        except IndexError:
            keeper = ThreadPoolExecutor(1, "superlu")
        weakref.finalize(self, _release, keeper, held).atexit = False
        try:
            keeper.submit(factorize).result()
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        finally:
            _idle_keepers.append(keeper)
        self.nbytes = held[0].nnz * (self.dtype.itemsize + 4)

    def solve(
        self,
        vectors: ComplexArray,
        transposed: bool = False,
        given: IntArray | None = None,
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """See `Factors.solve`. Knowing the rows saves nothing here."""
        ordered = vectors[self._order].astype(self.dtype, copy=False)
        vectors[...] = 0
        vectors[self._order] = self._held[0].solve(ordered, "T" if transposed else "N")
        return vectors

    def between(
        self, left: sparse.csr_array, right: sparse.csr_array, transposed: bool = False
    ) -> ComplexArray:
        """See `Factors.between`."""
        ordered = right[:, self._order].astype(self.dtype).toarray().T
        solution = self._held[0].solve(ordered, "T" if transposed else "N")
        return left[:, self._order] @ solution


def elimination_order(lattice: Lattice, reach: int) -> IntArray:
    """The free entries in nested-dissection order, for a general sparse solver.

    `reach` is the distance in cells over which the matrix couples unknowns, and so
    the number of grid lines that separate two halves.
    """
    entries = np.flatnonzero(lattice.free)
    points = lattice.points[entries].T
    low, high = np.zeros_like(points), np.zeros_like(points)
    high += 2 * np.array(lattice.shape)[:, None]
    # One digit in base 3 for each cut: first half, second half, or settled.
    key = np.zeros(len(entries), dtype=np.int64)
    unsettled, each = np.ones(len(entries), dtype=bool), np.arange(len(entries))
    while unsettled.any():
        axis = (high - low).argmax(axis=0)
        position, start, stop = (a[axis, each] for a in (points, low, high))
        cut = (start + stop) // 4 * 2
        unsettled &= stop - start > 2 * reach + 1
        before, after = position < cut, position >= cut + 2 * reach - 1
        unsettled &= before | after
        key = 3 * key + np.where(unsettled, after, 2)
        high[axis, each] = np.where(before, cut, stop)
        low[axis, each] = np.where(after, cut + 2 * reach - 2, start)
    return entries[np.argsort(key, kind="stable")]


@lru_cache(maxsize=8)
def _order(shape: tuple[int, int], reach: int) -> IntArray:
    return elimination_order(Lattice(shape), reach)


def _release(keeper: ThreadPoolExecutor, held: list) -> None:
    with suppress(RuntimeError):  # The interpreter is shutting down.
        keeper.submit(held.clear)
