"""The multifrontal factors of a symmetric cell matrix, and solves with them."""

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from .derivatives import correlation, negated_currents
from .dissection import Dissection, dissect
from .elimination import eliminate
from .matrices import CellMatrix
from .paths import Paths
from .sweeps import Visits, substitute


class Fronts:
    """The factors of a symmetric `matrix`, in the precision of `dtype`.

    `spread` is the modulus of the largest pivot over that of the least. A `tree` may
    say which boxes repeat others.
    """

    def __init__(
        self,
        matrix: CellMatrix,
        dtype: DTypeLike = complex,
        tree: Dissection | None = None,
    ) -> None:
        self._tree, self._lattice = (
            tree or dissect(matrix.lattice.shape),
            matrix.lattice,
        )
        self._panels, self.spread = eliminate(matrix, self._tree, dtype)
        self.dtype, self.nbytes = self._panels.dtype, self._panels.nbytes

    def solve(
        self,
        vectors: ComplexArray,
        transposed: bool = False,
        given: IntArray | None = None,
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """See `Factors.solve`. The transposed matrix is the matrix itself."""
        x = self._lattice.checked(np.require(vectors, self.dtype, ["C", "A", "W"]))
        forward, backward = self._visits(given), self._visits(wanted)
        substitute(self._tree.tables, self._panels, forward, backward, x)
        x[self._lattice.fixed] = 0
        return x

    def between(
        self, left: sparse.csr_array, right: sparse.csr_array, transposed: bool = False
    ) -> ComplexArray:
        """See `Factors.between`. Only the rows that the sweeps reach are held."""
        tree = self._tree
        sweeps = [self._visits(m.indices) for m in (right, left)]
        reached = np.zeros(len(tree.tables.boxes) + 1, dtype=bool)
        for visits in sweeps:
            reached[visits.boxes] = True
        held = reached[tree.owners]
        # The entries that are not free share the first row.
        places = np.cumsum(held, dtype=np.int32) * held
        x = np.zeros((1 + np.count_nonzero(held), right.shape[0]), self.dtype)
        columns = np.arange(right.shape[0]).repeat(np.diff(right.indptr))
        np.add.at(x, (places[right.indices], columns), right.data.astype(self.dtype))
        rows = places.take(tree.tables.rows)
        forward, backward = (visits._replace(rows=rows) for visits in sweeps)
        substitute(tree.tables, self._panels, forward, backward, x)
        x[0] = 0
        reading = left.data, places[left.indices], left.indptr
        return sparse.csr_array(reading, (left.shape[0], len(x))) @ x

    def solve_along(self, forward: Visits, backward: Visits, x: NDArray) -> NDArray:
        """Solve in place for the groups of some `Paths`, with two of their visits."""
        substitute(self._tree.tables, self._panels, forward, backward, x)
        x[0] = 0
        return x

    def scatter_along(self, paths: Paths, change: CellMatrix, u: NDArray) -> NDArray:
        """What stands on the `paths` for ``-change·u``, as right-hand sides.

        `u` holds solutions on all of the paths, for right-hand sides on them.
        """
        return negated_currents(self._tree, self._panels, paths, change, u)

    def correlate_along(
        self, paths: Paths, matrix: CellMatrix, u: NDArray, v: NDArray
    ) -> ComplexArray:
        """`matrix.correlate` of two such solutions, as if they were known in full."""
        return correlation(self._tree, self._panels, paths, matrix, u, v)

    def _visits(self, entries: IntArray | None) -> Visits:
        boxes, tables = self._tree.above(entries), self._tree.tables
        return Visits.of(boxes, tables.boxes["first_row"][boxes], tables.rows)
