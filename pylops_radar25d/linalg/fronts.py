"""Multifrontal factorization of a symmetric cell matrix, as stacked dense products.

With a front split into interior and rim, [[P, C], [Cᵀ, R]], a box keeps the panel
[P⁻¹, -P⁻¹C] and hands R - CᵀP⁻¹C to its parent. Rows are exchanged only within P.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._typing import BoolArray, ComplexArray, IntArray
from .dissection import Batch, dissect
from .matrices import CHUNK, CellMatrix

# Larger pivot blocks are inverted by halves, since products outrun LAPACK's inverse.
_DIRECT_INVERSE = 24


def stored_entries(shape: tuple[int, int]) -> int:
    """How many numbers the factors of a lattice of this shape hold."""
    return sum(batch.entries.size * batch.interior for batch in dissect(shape))


class Fronts:
    """The factors of a symmetric `matrix`, in the precision of `dtype`."""

    def __init__(self, matrix: CellMatrix, dtype: DTypeLike = complex) -> None:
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
        for batch, panels, entries in self._sweep(given, x.shape, backwards=False):
            inner = batch.interior
            change = panels[:, :, inner:].swapaxes(1, 2) @ x.take(entries[:, :inner], 0)
            for side in batch.sides:
                rows = entries[:, inner:][:, side]
                total = x.take(rows, 0)
                total += change[:, side]
                x[rows] = total
        x[self._fixed] = 0
        for batch, panels, entries in self._sweep(wanted, x.shape, backwards=True):
            x[entries[:, : batch.interior]] = panels @ x.take(entries, 0)
        return x

    def _sweep(
        self, rows: IntArray | None, shape: tuple[int, ...], backwards: bool
    ) -> Iterator[tuple[Batch, NDArray, IntArray]]:
        """The boxes that hold `rows` and their ancestors, a chunk at a time."""
        steps: list[tuple[Batch, slice | IntArray]] = []
        reached: BoolArray = np.zeros(shape[0], dtype=bool)
        if rows is not None:
            reached[rows] = True
        for batch in self._panels:
            count, width = batch.entries.shape
            size = width * shape[1]
            if rows is not None:
                active = reached[batch.entries[:, : batch.interior]].any(axis=1)
                boxes = np.flatnonzero(active)
                reached[batch.entries[boxes]] = True
                if len(boxes) < count:
                    steps += [(batch, boxes[c]) for c in _chunks(len(boxes), size)]
                    continue
            steps += [(batch, chunk) for chunk in _chunks(count, size)]
        for batch, chosen in reversed(steps) if backwards else steps:
            yield batch, self._panels[batch][chosen], batch.entries[chosen]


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
    np.matmul(rows[:, :, inner:].swapaxes(1, 2), multipliers, out=update)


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
