"""Multifrontal factorization of a symmetric cell matrix, as stacked dense products.

With a front split into interior and rim, [[P, C], [Cᵀ, R]], a box keeps the panel
[P⁻¹, -P⁻¹C] and hands R - CᵀP⁻¹C to its parent. Rows are exchanged only within P.
"""

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from .._typing import BoolArray, ComplexArray, IntArray
from .dissection import Batch, dissect
from .matrices import CHUNK, CellMatrix

# Some boxes of a batch.
Step = tuple[Batch, slice | IntArray]

# Larger pivot blocks are inverted by halves, since products outrun LAPACK's inverse.
_DIRECT_INVERSE = 24
# From this size of pivot block on, half of an update is computed, in strips of so many
# rows, and mirrored.
_MIRRORED, _STRIP = 48, 96


def stored_entries(shape: tuple[int, int]) -> int:
    """How many numbers the factors of a lattice of this shape hold."""
    return sum(batch.entries.size * batch.interior for batch in dissect(shape))


class Fronts:
    """The factors of a symmetric `matrix`, in the precision of `dtype`."""

    def __init__(self, matrix: CellMatrix, dtype: DTypeLike = complex) -> None:
        self._size = matrix.lattice.size
        self._fixed = np.flatnonzero(~matrix.lattice.free)
        # One allocation, which goes back to the system as soon as it is dropped.
        storage = np.empty(stored_entries(matrix.lattice.shape), dtype=dtype)
        self.dtype, self.nbytes = storage.dtype, storage.nbytes
        self._panels: dict[Batch, NDArray] = {}
        updates: dict[Batch, NDArray] = {}
        waiting: dict[Batch, int] = {}
        for batch in dissect(matrix.lattice.shape):
            count, width = batch.entries.shape
            size = batch.entries.size * batch.interior
            panels = storage[:size].reshape(count, batch.interior, width)
            storage = storage[size:]
            rim = width - batch.interior
            update = np.empty((count, rim, rim), dtype=dtype)
            for boxes in _chunks(count, width**2):
                if batch.children:
                    _merge(batch, boxes, updates, panels[boxes], update[boxes])
                else:
                    _assemble(batch, boxes, matrix, panels[boxes], update[boxes])
            self._panels[batch], updates[batch] = panels, update
            waiting[batch] = batch.parents
            for child in batch.children:
                waiting[child.batch] -= 1
                if not waiting[child.batch]:
                    del updates[child.batch]

    def solve(
        self,
        vectors: ComplexArray,
        transposed: bool = False,
        given: IntArray | None = None,
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """See `Factors.solve`. The transposed matrix is the matrix itself."""
        x = vectors.astype(self.dtype, copy=False)
        forward, backward = (self._steps(rows, x.shape[1]) for rows in (given, wanted))
        self._substitute(x, forward, backward, np.arange(len(x)), self._fixed)
        return x

    def between(
        self, left: sparse.csr_array, right: sparse.csr_array, transposed: bool = False
    ) -> ComplexArray:
        """See `Factors.between`. Only the rows that the sweeps reach are held."""
        count = right.shape[0]
        forward, backward = (self._steps(m.indices, count) for m in (right, left))
        held = np.zeros(right.shape[1], dtype=bool)
        for batch, boxes in forward + backward:
            held[batch.entries[boxes]] = True
        x = right[:, held].T.astype(self.dtype).toarray(order="C")
        places = np.cumsum(held) - 1
        self._substitute(x, forward, backward, places, self._fixed[held[self._fixed]])
        return left[:, held] @ x

    def _substitute(
        self,
        x: NDArray,
        forward: list[Step],
        backward: list[Step],
        places: IntArray,
        fixed: IntArray,
    ) -> None:
        """Solve in `x`, which holds each entry in the row that `places` gives."""
        for batch, boxes in forward:
            panels, rows = self._panels[batch][boxes], places[batch.entries[boxes]]
            inner = batch.interior
            change = panels[:, :, inner:].swapaxes(1, 2) @ x.take(rows[:, :inner], 0)
            for side in batch.sides:
                along = rows[:, inner:][:, side]
                total = x.take(along, 0)
                total += change[:, side]
                x[along] = total
        x[places[fixed]] = 0
        for batch, boxes in reversed(backward):
            panels, rows = self._panels[batch][boxes], places[batch.entries[boxes]]
            x[rows[:, : batch.interior]] = panels @ x.take(rows, 0)

    def _steps(self, rows: IntArray | None, columns: int) -> list[Step]:
        """The boxes that hold `rows` and their ancestors, a chunk at a time."""
        steps: list[Step] = []
        reached: BoolArray = np.zeros(self._size, dtype=bool)
        if rows is not None:
            reached[rows] = True
        for batch in self._panels:
            count, width = batch.entries.shape
            size = width * columns
            if rows is not None:
                active = reached[batch.entries[:, : batch.interior]].any(axis=1)
                boxes = np.flatnonzero(active)
                reached[batch.entries[boxes]] = True
                if len(boxes) < count:
                    steps += [(batch, boxes[c]) for c in _chunks(len(boxes), size)]
                    continue
            steps += [(batch, chunk) for chunk in _chunks(count, size)]
        return steps


def _chunks(count: int, size: int) -> list[slice]:
    """Slices over `count` items of `size` entries, each about CHUNK entries long."""
    step = max(1, CHUNK // max(size, 1))
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _assemble(
    batch: Batch, boxes: slice, matrix: CellMatrix, panels: NDArray, update: NDArray
) -> None:
    """Eliminate leaves, whose fronts are sums of their cells' blocks."""
    count, inner, width = panels.shape
    terms = len(matrix.patterns)
    coefficients = matrix.coefficients.reshape(-1, terms).take(batch.cells[boxes].T, 0)
    blocks = matrix.patterns.reshape(terms, 64).T @ coefficients.swapaxes(1, 2)
    front = (batch.summation @ blocks.reshape(-1, count).view(float)).view(complex)
    front = front.T.astype(panels.dtype, order="C").reshape(count, width, width)
    _eliminate(front[:, :inner], panels, update)
    update += front[:, inner:, inner:]


def _merge(
    batch: Batch,
    boxes: slice,
    updates: dict[Batch, NDArray],
    panels: NDArray,
    update: NDArray,
) -> None:
    """Eliminate the line between two halves, whose updates make up the front."""
    rows = np.zeros_like(panels)
    pivot, coupling = rows[:, :, : batch.interior], rows[:, :, batch.interior :]
    halves = [updates[child.batch][child.start :][boxes] for child in batch.children]
    for child, half in zip(batch.children, halves, strict=True):
        _add(pivot, half, child.to_interior, child.to_interior)
        _add(coupling, half, child.to_interior, child.to_rim)
    _eliminate(rows, panels, update)
    for child, half in zip(batch.children, halves, strict=True):
        _add(update, half, child.to_rim, child.to_rim)


def _add(target: NDArray, source: NDArray, rows: list, columns: list) -> None:
    for from_rows, to_rows in rows:
        for from_columns, to_columns in columns:
            block = target[:, to_rows, to_columns]
            block += source[:, from_rows, from_columns]


def _eliminate(rows: NDArray, panels: NDArray, update: NDArray) -> None:
    """From rows [P, C], write [P⁻¹, -P⁻¹C] to `panels` and -CᵀP⁻¹C to `update`."""
    inner = rows.shape[1]
    inverse, multipliers = panels[:, :, :inner], panels[:, :, inner:]
    _invert(rows[:, :, :inner], inverse)
    np.matmul(-inverse, rows[:, :, inner:], out=multipliers)
    coupling, rim = rows[:, :, inner:].swapaxes(1, 2), update.shape[1]
    height = _STRIP if inner >= _MIRRORED else max(rim, 1)
    for start in range(0, rim, height):
        strip, below = slice(start, start + height), slice(start + height, None)
        np.matmul(
            coupling[:, strip], multipliers[..., start:], update[:, strip, start:]
        )
        update[:, below, strip] = update[:, strip, below].swapaxes(1, 2)


def _invert(pivot: NDArray, out: NDArray) -> None:
    """Write the inverses of a stack of symmetric matrices to `out`."""
    size = pivot.shape[1]
    if size <= _DIRECT_INVERSE:
        out[...] = np.linalg.inv(pivot)
        return
    a, b = slice(size // 2), slice(size // 2, size)
    _invert(pivot[:, a, a], out[:, a, a])
    multipliers = -out[:, a, a] @ pivot[:, a, b]
    _invert(pivot[:, b, b] + pivot[:, b, a] @ multipliers, out[:, b, b])
    corner = multipliers @ out[:, b, b]
    out[:, a, b], out[:, b, a] = corner, corner.swapaxes(1, 2)
    out[:, a, a] += corner @ multipliers.swapaxes(1, 2)
