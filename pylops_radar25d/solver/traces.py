"""A survey's traces and their derivatives by the medium.

At one node the traces are entries of F·A⁻¹·Nᵀ. N holds the columns of the near side,
which is whichever of the sources and the receivers has fewer, and F those of the far
side. If the receivers are the near side, A stands for the transposed matrix.
"""

from collections.abc import Iterator, Mapping
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from .._typing import ComplexArray, FloatArray, IntArray
from ..discretization import terms
from ..discretization.dipoles import Dipoles, Links
from ..discretization.plan import Plan
from ..discretization.probes import Reach
from ..grid import Grid
from ..survey import Survey
from .engine import Engine, Job
from .systems import Node, System

# Up to this many far columns, a product with their solutions is faster than a solve.
_MOST_KEPT_COLUMNS = 192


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


class Response:
    """The `traces` in the medium of `engine`, at this rank's frequencies."""

    def __init__(self, traces: Traces, engine: Engine) -> None:
        self.traces, self.engine = traces, engine
        self._links: list[ComplexArray] | None = None

    def __reduce__(self) -> tuple:
        return Response, (self.traces, self.engine)

    def data(self, keep_fields: bool = False) -> ComplexArray:
        """The traces, (frequencies, traces). Keep the fields if derivatives follow."""
        if self._links is None:

            def job(system: System) -> Job[ComplexArray]:
                at = _AtFrequency(self.traces, system, self.engine.budget.block)
                return (
                    lambda node: at.links(node, keep_fields),
                    lambda values: at.factor * sum(values),
                )

            self._links = list(self.engine.sweep(job, "Modelling"))
        return self._to_traces(self._links)

    def linearized(self, changes: Mapping[str, FloatArray]) -> ComplexArray:
        """The change of `data` for small changes of the named properties."""
        self.data(keep_fields=True)

        def job(system: System) -> Job[ComplexArray]:
            at = _AtFrequency(self.traces, system, self.engine.budget.block)
            values, log_scale = system.properties.linearize(changes)
            coefficients = terms.coefficients(system.plan.mesh, values)
            direct = self._unperturbed(system) * at.log_factor(log_scale.ravel())
            return (
                lambda node: at.scattered(node, coefficients),
                lambda values: direct - at.factor * sum(values),
            )

        return self._to_traces(list(self.engine.sweep(job, "Born")))

    def gradient(self, residual: ComplexArray, repeated: bool) -> FloatArray:
        """The adjoint of `linearized`: (3, 3, nx, nz), by property and by axis.

        Set `repeated` if more products will follow in this medium.
        """
        self.data(keep_fields=True)
        shape = self.engine.medium.grid.shape

        def job(system: System) -> Job[FloatArray]:
            at = _AtFrequency(self.traces, system, self.engine.budget.block)
            row = residual[system.index - self.engine.own.start]
            weights = row.conj()[self.traces.links.trace]
            log_scale = at.log_factor_transpose(weights * self._unperturbed(system))
            weights = -at.factor * weights

            def finish(results: Iterator[ComplexArray]) -> FloatArray:
                total = next(results)
                for result in results:
                    total += result
                return system.properties.linearize_transpose(
                    terms.coefficients_transpose(system.plan.mesh, total),
                    log_scale.reshape(shape),
                )

            return lambda node: at.correlated(node, weights, repeated), finish

        return sum(self.engine.sweep(job, "Adjoint"), np.zeros((3, 3, *shape)))

    def _unperturbed(self, system: System) -> ComplexArray:
        assert self._links is not None
        return self._links[system.index - self.engine.own.start]

    def _to_traces(self, links: list[ComplexArray]) -> ComplexArray:
        data = np.empty((len(links), self.traces.shape[1]), dtype=complex)
        for row, values in zip(data, links, strict=True):
            row[:] = _sums(self.traces.links.trace, values, len(row))
        return data


class _AtFrequency:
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

    def log_factor(self, log_scale: ComplexArray) -> ComplexArray:
        """The change of log(`factor`) for a change of the cells' log(scale)."""
        change = self._gain * log_scale / 2
        near, far = ((h @ change / gain)[column] for h, gain, column in self._sides)
        return near + far

    def log_factor_transpose(self, values: ComplexArray) -> ComplexArray:
        near, far = (
            hosts.T @ (_sums(column, values, len(gain)) / gain)
            for hosts, gain, column in self._sides
        )
        return self._gain * (near + far) / 2

    def links(self, node: Node, keep_fields: bool) -> ComplexArray:
        """This node's weighted entries."""
        values = self._weights(node)
        for rows, start, members in self._blocks:
            fields = self._fields(node, rows, start, keep_fields, self._far.indices)
            values[members] *= (self._far @ fields)[self._entries(start, members)]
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
            table = _sums(far * shape[1] + near, weights[members], shape[0] * shape[1])
            table = table.reshape(shape)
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
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """A⁻¹·Nᵀ for one block; unless it is kept, only the `wanted` rows are right."""
        fields = node.kept(start, rows, self._traces.swapped, keep)
        if fields is None:
            return node.respond(rows, self._traces.swapped, wanted)
        return fields

    def _far_fields(self, node: Node, make: bool) -> ComplexArray | None:
        """A⁻ᵀ·Fᵀ, if it is at hand or worth keeping."""
        traces = self._traces
        if traces.shared and node.matrix.symmetric and len(self._blocks) == 1:
            fields = node.kept(0, self._near, traces.swapped)
            if fields is not None:
                return fields
        if len(traces.far) > _MOST_KEPT_COLUMNS:
            return None
        return node.kept("far", self._far, not traces.swapped, make)


def _sums(groups: IntArray, values: ComplexArray, count: int) -> ComplexArray:
    """The sum of the values in each of `count` groups."""
    real, imaginary = (
        np.bincount(groups, v, count) for v in (values.real, values.imag)
    )
    return real + 1j * imaginary
