"""The multifrontal factors of a symmetric cell matrix, and solves with them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from .dissection import Selection, dissect
from .elimination import eliminate
from .layouts import Layout
from .matrices import CellMatrix
from .steps import chunks, short_buffers


class Fronts:
    """The factors of a symmetric `matrix`, in the precision of `dtype`."""

    def __init__(self, matrix: CellMatrix, dtype: DTypeLike = complex) -> None:
        self._tree = dissect(matrix.lattice.shape)
        self._fixed = np.flatnonzero(~matrix.lattice.free)
        self._panels = eliminate(matrix, self._tree, dtype)
        self.dtype = np.dtype(dtype)
        self.nbytes = self._tree.stored * self.dtype.itemsize

    def solve(
        self,
        vectors: ComplexArray,
        transposed: bool = False,
        given: IntArray | None = None,
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """See `Factors.solve`. The transposed matrix is the matrix itself."""
        x = vectors.astype(self.dtype, copy=False)
        self._forward(x, self._tree.above(given), None)
        x[self._fixed] = 0
        self._backward(x, self._tree.above(wanted), None)
        return x

    def between(
        self, left: sparse.csr_array, right: sparse.csr_array, transposed: bool = False
    ) -> ComplexArray:
        """See `Factors.between`. Only the rows that the sweeps reach are held."""
        forward, backward = (self._tree.above(m.indices) for m in (right, left))
        held = np.zeros(right.shape[1], dtype=bool)
        for batch, boxes in forward + backward:
            held[batch.entries[boxes, : batch.layout.interior]] = True
        # The entries that are not free share the first row.
        places = np.cumsum(held) * held
        left, right = (
            sparse.csr_array(
                (m.data, places[m.indices], m.indptr), (m.shape[0], held.sum() + 1)
            )
            for m in (left, right)
        )
        x = right.toarray(order="F").T.astype(self.dtype)
        self._forward(x, forward, places)
        x[0] = 0
        self._backward(x, backward, places)
        return left @ x

    @short_buffers()
    def _forward(
        self, x: NDArray, boxes: list[Selection], places: IntArray | None
    ) -> None:
        """Carry each box's right-hand sides to its rim."""
        for layout, panels, rows in self._steps(boxes, places, x.shape[1]):
            inner = layout.interior
            change = panels[..., inner:].swapaxes(1, 2) @ x.take(rows[:, :inner], 0)
            if x.shape[1] == 1:
                np.add.at(x[:, 0], rows[:, inner:].ravel(), change.ravel())
                continue
            for side in layout.sides if len(rows) > 1 else [slice(None)]:
                along = rows[:, inner:][:, side]
                total = x.take(along, 0)
                total += change[:, side]
                x[along] = total

    def _backward(
        self, x: NDArray, boxes: list[Selection], places: IntArray | None
    ) -> None:
        """Find each box's interior from its right-hand sides and its rim."""
        for layout, panels, rows in self._steps(boxes[::-1], places, x.shape[1]):
            x[rows[:, : layout.interior]] = panels @ x.take(rows, 0)

    def _steps(
        self, selections: list[Selection], places: IntArray | None, columns: int
    ) -> Iterator[tuple[Layout, NDArray, IntArray]]:
        """A chunk of boxes at a time: their panels, and the rows of their fronts."""
        for batch, boxes in selections:
            panels, rows = self._panels[batch][boxes], batch.entries[boxes]
            rows = rows if places is None else places[rows]
            for chunk in chunks(len(rows), rows.shape[1] * columns):
                yield batch.layout, panels[chunk], rows[chunk]
