"""The derivative of every trace by every cell, at one frequency.

A cell acts through its block of the matrix, and, if it is near an antenna, through that
antenna's weights.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from ..discretization import terms
from ..discretization.sampling import Sampler
from ..linalg.forms import Single, add_cell_forms
from ..linalg.matrices import CellMatrix
from .systems import Node, System
from .traces import AtFrequency, Traces

# Nodes whose fields are held, to be multiplied together.
NODES_AT_ONCE = 6

# Of one node: the change of its matrix, the far and the near fields, and what comes
# through each side's weights.
_AtNode = tuple[CellMatrix, Single, Single, list[Single]]


class Sensitivities:
    """By the first of the properties `names`, as a job that fills `kernel`.

    `kernel` is (cells, traces). For the other names only the antennas' part is found.
    """

    def __init__(
        self,
        traces: Traces,
        system: System,
        block: int,
        names: Sequence[str],
        kernel: Single,
    ) -> None:
        self._traces, self._mesh, self._kernel = traces, system.plan.mesh, kernel
        self._at = at = AtFrequency(traces, system, block)
        self._weights = at.weights
        values = system.properties.linearize({names[0]: np.ones(self._mesh.grid.shape)})
        self._coefficients = terms.coefficients(self._mesh, values)
        self._sides = [
            _Side(at.near, names, traces.near_column, traces.far_column),
            _Side(at.far, names, traces.far_column, traces.near_column),
        ]

    def at_node(self, node: Node) -> _AtNode:
        far, near = self._at.both_fields(node)
        weights = self._weights[node.index] * self._traces.links.moment
        through = [
            side.at_node(node.ky, fields, weights)
            for side, fields in zip(self._sides, (far, near), strict=True)
        ]
        return node.with_coefficients(self._coefficients), far, near, through

    def finish(self, nodes: Iterator[_AtNode]) -> list[sparse.csr_array]:
        """Fill the kernel, and give the antennas' part of it for each name."""
        links, order = self._traces.links, self._traces.by_near
        shares, through = self._summed(nodes)
        shares = self._mesh.fold(shares)
        to_traces = sparse.csc_array(
            (-links.moment[order], (np.arange(len(order)), links.trace[order])),
            dtype=shares.dtype,
        )
        if to_traces.nnz == to_traces.shape[1]:
            sized = self._kernel.reshape(shares.shape)
            np.multiply(shares.take(to_traces.indices, 2), to_traces.data, sized)
        else:
            self._kernel[:] = shares.reshape(len(self._kernel), -1) @ to_traces
        near, far = (
            side.matrices(values, links.trace, self._kernel.shape)
            for side, values in zip(self._sides, through, strict=True)
        )
        parts = [a + b for a, b in zip(near, far, strict=True)]
        first = parts[0].tocoo()
        self._kernel[first.coords] += first.data
        return parts

    def _summed(self, nodes: Iterator[_AtNode]) -> tuple[Single, list[Single]]:
        """Each cell's share of each link, in the order `by_near`; and the sides'."""
        traces, order = self._traces, self._traces.by_near
        pairs = np.stack([traces.far_column[order], traces.near_column[order]])
        weights = self._weights[:, order]
        # Links that all have one weight at each node are summed over many in one go.
        alike = (weights == weights[:, :1]).all()
        step = NODES_AT_ONCE if alike else 1
        shares = np.zeros((*self._mesh.shape, len(order)), dtype=np.complex64)
        through: list = [0, 0]
        for start in range(0, len(weights), step):
            some = weights[start : start + step]
            matrices, far, near, sides = zip(*islice(nodes, len(some)), strict=True)
            through = [sum(parts) for parts in zip(through, *sides, strict=True)]
            changes = [
                replace(matrix, patterns=matrix.patterns * weight**alike)
                for matrix, weight in zip(matrices, some[:, 0], strict=True)
            ]
            part = shares if alike else np.zeros_like(shares)
            add_cell_forms(changes, far, near, pairs, traces.swapped, part)
            if not alike:
                part *= some[0].astype(part.dtype)
                shares += part
        return shares, through


class _Side:
    """The part that comes through the weights of one side's antennas.

    `own` and `other` are each link's column on this side and on the other.
    """

    def __init__(
        self, sampler: Sampler, names: Sequence[str], own: IntArray, other: IntArray
    ) -> None:
        self._sampler, self._count = sampler, len(names)
        slopes = [sampler.by_cell(name) for name in names]
        self._slopes = np.concatenate(slopes, axis=1, dtype=np.complex64)
        # The links of each piece, filled up with the first one at no weight.
        counts, order = np.bincount(own), np.argsort(own, kind="stable")
        ranks = np.arange(counts.max())
        real = ranks < counts[:, None]
        links = order[(counts.cumsum() - counts)[:, None] + ranks * real]
        self._links, self._real = (v[sampler.pieces.columns] for v in (links, real))
        self._others = other[self._links]

    def at_node(self, ky: complex, fields: Single, weights: ComplexArray) -> Single:
        """(pieces, names·cross, links of a piece), from the other side's `fields`."""
        slopes = self._sampler.powers(ky).astype(np.complex64) @ self._slopes
        places = self._sampler.entries[..., None] * fields.shape[1]
        values = slopes @ fields.ravel().take(places + self._others[:, None])
        return values * (weights[self._links] * self._real)[:, None]

    def matrices(
        self, values: Single, traces: IntArray, shape: tuple[int, ...]
    ) -> list[sparse.csr_array]:
        places = np.broadcast_arrays(
            self._sampler.cells[..., None], traces[self._links][:, None]
        )
        return [
            sparse.csr_array((part.ravel(), [p.ravel() for p in places]), shape=shape)
            for part in np.split(values, self._count, axis=1)
        ]
