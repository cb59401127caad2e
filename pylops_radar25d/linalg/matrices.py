"""Matrices that are sums of small dense blocks, one for each cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._support.typing import ComplexArray
from .lattice import CELL_POINTS, Lattice
from .steps import chunks, short_buffers


@dataclass(frozen=True)
class Part:
    """Some of a matrix's terms, and a mixing of their free rows after assembly."""

    terms: slice | Sequence[int]
    mixing: sparse.csr_array | None = None


WHOLE = (Part(slice(None)),)


@dataclass(frozen=True)
class CellMatrix:
    """The sum over cells and terms of ``coefficients[cell, term] · patterns[term]``.

    `coefficients` is (nx, nz, terms) and the symmetric `patterns` are (terms, 8, 8).
    Only free rows and columns count. The matrix is symmetric, and couples only
    unknowns of one cell, unless one of its `parts` mixes rows.
    """

    lattice: Lattice
    coefficients: ComplexArray
    patterns: ComplexArray
    parts: Sequence[Part] = WHOLE

    @property
    def symmetric(self) -> bool:
        return all(part.mixing is None for part in self.parts)

    def multiply(self, vectors: ComplexArray, transposed: bool = False) -> ComplexArray:
        """The product with (size, n) vectors that are zero where not free."""

        def product(part: Part) -> ComplexArray:
            if part.mixing is None:
                return self._product(part, vectors)
            if transposed:
                return self._product(part, part.mixing.T @ vectors)
            return part.mixing @ self._product(part, vectors)

        first, *others = map(product, self.parts)
        total = sum(others, first)
        total[~self.lattice.free] = 0
        return total

    def correlate(self, left: ComplexArray, right: ComplexArray) -> ComplexArray:
        """The derivative of ``trace(leftᵀ · matrix · right)`` by each coefficient."""
        result = np.empty(self.coefficients.shape, dtype=complex)
        for part in self.parts:
            mixed = left if part.mixing is None else part.mixing.T @ left
            patterns = self.patterns[part.terms].reshape(-1, 64).T.astype(right.dtype)
            for strip in self._strips(right.shape[1]):
                entries = self.lattice.cell_entries[strip]
                outer = mixed.take(entries, 0) @ right.take(entries, 0).swapaxes(2, 3)
                result[strip, :, part.terms] = (
                    outer.reshape(*entries.shape[:2], 64) @ patterns
                )
        return result

    def tosparse(self) -> sparse.csr_array:
        """The assembled matrix, (size, size), empty where not free."""
        entries = self.lattice.cell_entries.reshape(-1, 8).astype(np.int32)
        rows, columns = np.repeat(entries, 8, axis=1), np.tile(entries, 8)
        free = sparse.diags_array(self.lattice.free.astype(float))
        total = sparse.csr_array((self.lattice.size,) * 2, dtype=complex)
        for part in self.parts:
            blocks = self._blocks(part, slice(None)).ravel()
            matrix = sparse.csr_array(
                (blocks, (rows.ravel(), columns.ravel())), shape=total.shape
            )
            total = total + (matrix if part.mixing is None else part.mixing @ matrix)
        return free @ total @ free

    def _blocks(self, part: Part, strip: slice) -> ComplexArray:
        coefficients = self.coefficients[strip][..., part.terms]
        blocks = coefficients @ self.patterns[part.terms].reshape(-1, 64)
        return blocks.reshape(*blocks.shape[:2], 8, 8)

    def _strips(self, columns: int) -> list[slice]:
        nx, nz = self.lattice.shape
        return chunks(nx, 8 * nz * max(columns, 8))

    @short_buffers()
    def _product(self, part: Part, vectors: ComplexArray) -> ComplexArray:
        nx, nz = self.lattice.shape
        product = np.zeros((nx + 1, nz + 1, 3, vectors.shape[1]), vectors.dtype)
        targets = [
            product[x // 2 :, z // 2 : z // 2 + nz, 1 - x % 2 + z % 2]
            for x, z in CELL_POINTS.tolist()
        ]
        for strip in self._strips(vectors.shape[1]):
            local = vectors.take(self.lattice.cell_entries[strip], 0)
            local = self._blocks(part, strip).astype(local.dtype, copy=False) @ local
            for corner, target in enumerate(targets):
                target[strip] += local[:, :, corner]
        return product.reshape(vectors.shape)
