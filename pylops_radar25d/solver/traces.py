"""A survey's traces as entries of the inverse matrices.

At one node the traces are entries of F·A⁻¹·Nᵀ. N holds the columns of the near side,
which is whichever of the sources and the receivers has fewer, and F those of the far
side. If the receivers are the near side, A stands for the transposed matrix.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from ..discretization.dipoles import Dipoles, Links
from ..discretization.plan import Plan
from ..discretization.probes import Reach
from ..grid import Grid
from ..linalg.forms import Single, add_cell_forms
from ..linalg.matrices import CellMatrix
from ..survey import Survey
from .systems import Node, System

# Up to this many far columns, a product with their solutions is faster than a solve.
_MOST_KEPT_COLUMNS = 192
# Nodes whose fields are held, to be multiplied together.
NODES_AT_ONCE = 6


class Traces:
    """The columns and links of a survey, which serve in any medium on `grid`."""

    def __init__(self, survey: Survey, grid: Grid) -> None:
        self.shape = survey.shape
        sources = Dipoles(survey.sources, grid, survey.pairs[:, 0])
        receivers = Dipoles(survey.receivers, grid, survey.pairs[:, 1])
        self.links = links = Links.between(sources, receivers, survey.pairs)
        self.reach = Reach.between(sources, receivers, links, grid)
        self.swapped = len(receivers) < len(sources)
        sides = [(sources, links.source), (receivers, links.receiver)]
        (self.near, self.near_column), (self.far, self.far_column) = (
            sides[::-1] if self.swapped else sides
        )
        # Antennas that both send and receive are solved for once.
        self.shared = sources.keys.keys() == receivers.keys.keys()
        if self.shared:
            same = np.array([sources.keys[key] for key in receivers.keys])
            self.far, self.far_column = sources, same[links.receiver]
        self.by_near = np.argsort(self.near_column, kind="stable")
        # Tells these columns from other surveys' among the solutions that nodes keep.
        self.key = object()
        self._rows: WeakKeyDictionary = WeakKeyDictionary()

    def __getstate__(self) -> dict:
        return vars(self) | {"_rows": None}

    def __setstate__(self, state: dict) -> None:
        vars(self).update(state, _rows=WeakKeyDictionary())

    def rows(self, plan: Plan) -> tuple[sparse.csr_array, sparse.csr_array]:
        """N and F on the mesh of `plan`."""
        if plan not in self._rows:
            self._rows[plan] = self.near.rows(plan.sampler), self.far.rows(plan.sampler)
        return self._rows[plan]


class AtFrequency:
    """The work at the nodes of one frequency, a `block` of near columns at a time.

    A link is `factor` times the sum over the nodes of its weighted entry.
    """

    def __init__(self, traces: Traces, system: System, block: int) -> None:
        self._traces, self._gain = traces, system.gain
        self._near, self._far = traces.rows(system.plan)
        self._transforms = system.plan.rule.transforms(traces.links.offsets)
        self._sides = [
            (side.hosts, side.hosts @ system.gain, column)
            for side, column in (
                (traces.near, traces.near_column),
                (traces.far, traces.far_column),
            )
        ]
        near, far = (gain[column] for _, gain, column in self._sides)
        self.factor = system.drive * near * far
        count = len(traces.near)
        block = -(-count // -(-count // block))
        self._blocks = [
            (
                self._near[start : start + block] if block < count else self._near,
                start,
                np.flatnonzero(traces.near_column // block == start // block),
            )
            for start in range(0, count, block)
        ]

    def log_factor(self) -> sparse.csr_array:
        """The derivative of log(`factor`) by each cell's log(scale), (links, cells)."""
        near, far = (
            sparse.csr_array(hosts * self._gain / (2 * gain[:, None]))[column]
            for hosts, gain, column in self._sides
        )
        return near + far

    def links(self, node: Node, keep_fields: bool) -> ComplexArray:
        """This node's weighted entries."""
        values = self._weights(node)
        for rows, start, members in self._blocks:
            fields = node.kept(
                (self._traces.key, start), rows, self._traces.swapped, keep_fields
            )
            if fields is None:
                table = node.factors.between(self._far, rows, self._traces.swapped)
            else:
                table = self._far @ fields
            values[members] *= table[self._entries(start, members)]
        return values

    def scattered(self, node: Node, coefficients: ComplexArray) -> ComplexArray:
        """The weighted entries of F·A⁻¹·dA·A⁻¹·Nᵀ, where dA has these coefficients."""
        values, swapped = self._weights(node), self._traces.swapped
        change = node.with_coefficients(coefficients)
        for rows, start, members in self._blocks:
            currents = change.multiply(self._fields(node, rows, start), swapped)
            far_fields = self._far_fields(node, make=True)
            if far_fields is None:
                table = self._far @ node.solve(
                    currents, swapped, None, self._far.indices
                )
            else:
                table = far_fields.T @ currents
            values[members] *= table[self._entries(start, members)]
        return values

    def correlated(
        self, node: Node, weights: ComplexArray, repeated: bool
    ) -> ComplexArray:
        """The transpose of `scattered`, from links to coefficients."""
        weights, swapped = weights * self._weights(node), self._traces.swapped
        results: list[ComplexArray] = []
        for rows, start, members in self._blocks:
            fields = self._fields(node, rows, start)
            far, near = self._entries(start, members)
            shape = self._far.shape[0], rows.shape[0]
            table = sums(far * shape[1] + near, weights[members], shape[0] * shape[1])
            table = table.reshape(shape).astype(fields.dtype)
            far_fields = self._far_fields(node, make=repeated)
            if far_fields is None:
                adjoint = node.solve(
                    self._far.T @ table, not swapped, self._far.indices
                )
            else:
                adjoint = far_fields @ table
            pair = (fields, adjoint) if swapped else (adjoint, fields)
            results = [sum(results, node.matrix.correlate(*pair))]
        return results[0]

    def both_fields(self, node: Node) -> tuple[CellMatrix, Single, Single]:
        """The node's matrix, A⁻ᵀ·Fᵀ and A⁻¹·Nᵀ, as `by_cell` takes them."""
        far = self._far_fields(node, make=False)
        if far is None:
            far = node.respond(self._far, not self._traces.swapped)
        near = [self._fields(node, *block[:2], keep=False) for block in self._blocks]
        single = far.astype(np.complex64, copy=False)
        return node.matrix, single, np.concatenate(near, axis=1, dtype=np.complex64)

    def by_cell(
        self,
        nodes: Iterator[tuple[CellMatrix, Single, Single]],
        coefficients: ComplexArray,
    ) -> Single:
        """Each cell's share of the sum of `scattered` over the nodes, from their
        `both_fields`: (nx, nz, links), in the order `by_near`, without the moments."""
        traces, order = self._traces, self._traces.by_near
        pairs = np.stack([traces.far_column[order], traces.near_column[order]])
        weights = self._transforms[:, traces.links.parity, traces.links.offset][
            :, order
        ]
        # Links that all have one weight at each node are summed over many in one go.
        alike = (weights == weights[:, :1]).all()
        shares = np.zeros((*coefficients.shape[:2], len(order)), dtype=np.complex64)
        step = NODES_AT_ONCE if alike else 1
        for start in range(0, len(weights), step):
            some = weights[start : start + step]
            matrices, far, near = zip(*islice(nodes, len(some)), strict=True)
            changes = [
                replace(matrix, coefficients=coefficients, patterns=matrix.patterns * w)
                for matrix, w in zip(matrices, some[:, 0] ** alike, strict=True)
            ]
            part = shares if alike else np.zeros_like(shares)
            fields = np.stack(far), np.stack(near)
            del far, near
            add_cell_forms(changes, *fields, pairs, traces.swapped, part)
            if not alike:
                part *= some[0].astype(part.dtype)
                shares += part
        return shares

    def _weights(self, node: Node) -> ComplexArray:
        return self._traces.links.weights(self._transforms[node.index])

    def _entries(self, start: int, members: IntArray) -> tuple[IntArray, IntArray]:
        traces = self._traces
        return traces.far_column[members], traces.near_column[members] - start

    def _fields(
        self,
        node: Node,
        rows: sparse.csr_array,
        start: int,
        keep: bool = True,
    ) -> ComplexArray:
        """A⁻¹·Nᵀ for one block."""
        fields = node.kept((self._traces.key, start), rows, self._traces.swapped, keep)
        if fields is None:
            return node.respond(rows, self._traces.swapped)
        return fields

    def _far_fields(self, node: Node, make: bool) -> ComplexArray | None:
        """A⁻ᵀ·Fᵀ, if it is at hand or worth keeping."""
        traces = self._traces
        if traces.shared and node.matrix.symmetric and len(self._blocks) == 1:
            fields = node.kept((traces.key, 0), self._near, traces.swapped, make)
            if fields is not None:
                return fields
        if len(traces.far) > _MOST_KEPT_COLUMNS:
            return None
        return node.kept((traces.key, "far"), self._far, not traces.swapped, make)


def sums(groups: IntArray, values: ComplexArray, count: int) -> ComplexArray:
    """The sum of the values in each of `count` groups."""
    real, imaginary = (
        np.bincount(groups, v, count) for v in (values.real, values.imag)
    )
    return real + 1j * imaginary
