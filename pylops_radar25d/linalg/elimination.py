"""The arithmetic of the multifrontal factorization, on stacks of dense fronts.

With a front split into interior and rim, [[P, C], [Cᵀ, R]], a box keeps the panel
[P⁻¹, -P⁻¹C] and hands the update R - CᵀP⁻¹C to its parent. Fronts and updates are
held negated, which saves every pass that would only change a sign.
"""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .boxes import Run
from .dissection import Batch, Dissection
from .inverses import negated_inverse
from .layouts import CELL, Layout
from .matrices import CellMatrix
from .steps import chunks, short_buffers

# Half of a large update is computed, in strips of about so many rows, and mirrored.
_STRIP = 96


@short_buffers()
def eliminate(
    matrix: CellMatrix, tree: Dissection, dtype: DTypeLike
) -> dict[Batch, NDArray]:
    """Each batch's panels, (boxes, interior, front)."""
    nz = matrix.lattice.shape[1]
    # The factors are one allocation, which goes back to the system when it is dropped.
    storage, scratch = (np.empty(n, dtype) for n in (tree.stored, tree.scratch))
    patterns = -matrix.patterns.reshape(-1, 64)[:, CELL.entries]
    coefficients = matrix.coefficients.reshape(-1, len(patterns))

    def updates(batch: Batch) -> NDArray:
        return scratch[batch.updates].reshape(len(batch), batch.layout.update_size)

    factors = {}
    for batch in tree.batches:
        layout, (count, width) = batch.layout, batch.entries.shape
        panels = storage[batch.factors].reshape(count, layout.interior, width)
        # Smaller chunks would suit one thread, but make several wait for each other.
        for boxes in chunks(count, width**2 // 8):
            parts = [updates(child)[start:][boxes] for child, start in batch.children]
            if not parts:
                x, z = (batch.origins[boxes, None] + layout.cells).reshape(-1, 2).T
                blocks = coefficients.take(x * nz + z, 0) @ patterns
                parts = [blocks.reshape(len(panels[boxes]), -1)]
            if layout.small:
                _small(layout, parts, panels[boxes], updates(batch)[boxes])
            else:
                kinds = (child.layout for child, _ in batch.children)
                parts = list(map(_square, kinds, parts))
                _large(layout, parts, panels[boxes], updates(batch)[boxes])
        factors[batch] = panels
    return factors


def _small(layout: Layout, parts: list[NDArray], panels: NDArray, out: NDArray) -> None:
    """Eliminate fronts that are gathered from packed `parts`; pack their updates."""
    terms, to_rows, to_update = layout.gather
    count, zero = len(panels), sum(part.shape[1] for part in parts)
    pool = np.empty((count, zero + 1 + terms.shape[1]), dtype=panels.dtype)
    np.concatenate(parts, axis=1, out=pool[:, :zero])
    pool[:, zero] = 0
    first, *others = (pool.take(term, 1) for term in terms)
    pool[:, zero + 1 :] = sum(others, first)
    coupling, multipliers = _pivot(pool.take(to_rows, 1), panels)
    for rows, held in layout.packing.strips:
        left, right = coupling[:, rows], multipliers[..., rows.start :]
        strip = out[:, held].reshape(count, left.shape[1], right.shape[2])
        np.matmul(left, right, strip)
    out += pool.take(to_update, 1)


def _large(layout: Layout, parts: list[NDArray], panels: NDArray, out: NDArray) -> None:
    """Eliminate fronts that are sums of blocks of square `parts`."""
    rows, update = np.zeros_like(panels), _square(layout, out)
    for part, (to_interior, to_rim) in zip(parts, layout.runs, strict=True):
        _add(rows[..., : layout.interior], part, to_interior, to_interior)
        _add(rows[..., layout.interior :], part, to_interior, to_rim)
    coupling, multipliers = _pivot(rows, panels)
    for start in range(0, layout.rim, _STRIP):
        strip, below = slice(start, start + _STRIP), slice(start + _STRIP, None)
        np.matmul(
            coupling[:, strip], multipliers[..., start:], update[:, strip, start:]
        )
        update[:, below, strip] = update[:, strip, below].swapaxes(1, 2)
    for part, (_, to_rim) in zip(parts, layout.runs, strict=True):
        _add(update, part, to_rim, to_rim)


def _pivot(rows: NDArray, panels: NDArray) -> tuple[NDArray, NDArray]:
    """From `rows` -[P, C] write the `panels`, and return -Cᵀ and -P⁻¹C."""
    inner = rows.shape[1]
    inverse, multipliers = panels[..., :inner], panels[..., inner:]
    negated_inverse(rows[..., :inner], inverse)
    np.matmul(inverse, rows[..., inner:], multipliers)
    return rows[..., inner:].swapaxes(1, 2), multipliers


def _square(layout: Layout, updates: NDArray) -> NDArray:
    if layout.small:
        return updates.take(layout.packing.positions, 1)
    return updates.reshape(len(updates), layout.rim, layout.rim)


def _add(target: NDArray, source: NDArray, rows: list[Run], columns: list[Run]) -> None:
    for from_rows, to_rows in rows:
        for from_columns, to_columns in columns:
            block = target[:, to_rows, to_columns]
            block += source[:, from_rows, from_columns]
