"""A survey's traces in one medium, and their derivatives by the medium."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.typing import ComplexArray, FloatArray
from ..discretization import terms
from .engine import Engine, Job
from .systems import System
from .traces import NODES_AT_ONCE, AtFrequency, Traces, sums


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
                at = AtFrequency(self.traces, system, self.engine.budget.block)
                return (
                    lambda node: at.links(node, keep_fields),
                    lambda values: at.factor * sum(values),
                )

            self._links = list(self.engine.sweep(job, "Modelling"))
        return self._to_traces(self._links)

    def linearized(self, changes: Mapping[str, FloatArray]) -> ComplexArray:
        """The change of `data` for small changes of the named properties."""
        self.data(keep_fields=True)
        size = _size(*changes.values())
        changes = {name: change / size for name, change in changes.items()}

        def job(system: System) -> Job[ComplexArray]:
            at = AtFrequency(self.traces, system, self.engine.budget.block)
            values, log_scale = system.properties.linearize(changes)
            coefficients = terms.coefficients(system.plan.mesh, values)
            direct = self._unperturbed(system) * (at.log_factor() @ log_scale.ravel())
            return (
                lambda node: at.scattered(node, coefficients),
                lambda values: direct - at.factor * sum(values),
            )

        return size * self._to_traces(list(self.engine.sweep(job, "Born")))

    def gradient(self, residual: ComplexArray, repeated: bool) -> FloatArray:
        """The adjoint of `linearized`: (3, 3, nx, nz), by property and by axis.

        Set `repeated` if more products will follow in this medium.
        """
        self.data(keep_fields=True)
        shape, size = self.engine.medium.grid.shape, _size(residual)

        def job(system: System) -> Job[FloatArray]:
            at = AtFrequency(self.traces, system, self.engine.budget.block)
            row = residual[system.index - self.engine.own.start] / size
            weights = row.conj()[self.traces.links.trace]
            log_scale = at.log_factor().T @ (weights * self._unperturbed(system))
            weights = -at.factor * weights

            def finish(results: Iterator[ComplexArray]) -> FloatArray:
                return system.properties.linearize_transpose(
                    terms.coefficients_transpose(system.plan.mesh, _total(results)),
                    log_scale.reshape(shape),
                )

            return lambda node: at.correlated(node, weights, repeated), finish

        return size * sum(self.engine.sweep(job, "Adjoint"), np.zeros((3, 3, *shape)))

    def kernels(self, name: str) -> NDArray[np.complex64]:
        """The derivative of `data` by a property, (frequencies, cells, traces)."""
        self.data()
        traces, (nx, nz) = self.traces, self.engine.medium.grid.shape
        order, count = traces.by_near, traces.shape[1]
        each = np.arange(len(order))
        to_traces = sparse.csr_array((np.ones(len(each)), (each, traces.links.trace)))
        kernels = np.empty((len(self.engine.own), nx * nz, count), dtype=np.complex64)

        def job(system: System) -> Job[None]:
            at = AtFrequency(traces, system, self.engine.budget.block)
            values, log_scale = system.properties.linearize({name: np.ones((nx, nz))})
            coefficients = terms.coefficients(system.plan.mesh, values)
            weights = sparse.csr_array(
                to_traces * -(at.factor * traces.links.moment)[:, None]
            )[order]
            direct = at.log_factor().T @ (
                to_traces * self._unperturbed(system)[:, None]
            )
            direct = sparse.coo_array(direct * log_scale.reshape(-1, 1))

            def finish(nodes: Iterator[tuple]) -> None:
                shares = system.plan.mesh.fold(at.by_cell(nodes, coefficients))
                kernel = kernels[system.index - self.engine.own.start]
                columns = sparse.csc_array(weights, dtype=kernels.dtype)
                if columns.nnz == count:
                    sized = kernel.reshape(nx, nz, count)
                    np.multiply(shares.take(columns.indices, 2), columns.data, sized)
                else:
                    kernel[:] = shares.reshape(nx * nz, -1) @ columns
                kernel[direct.coords] += direct.data

            return at.both_fields, finish

        list(self.engine.sweep(job, "Kernels"))
        return kernels

    def kernel_bytes(self) -> int:
        """The peak memory of `kernels`, on the rank with the most frequencies."""
        engine, traces = self.engine, self.traces
        ranks, cells = engine.resources.ranks, np.prod(engine.medium.grid.shape)
        frequencies = len(ranks.share(traces.shape[0], rank=0))
        workers, column = engine.budget.workers, engine.budget.needs.column
        in_flight = 3 * len(traces.by_near) * column // 6
        held = 2 * (NODES_AT_ONCE + workers) + 1
        fields = held * (len(traces.far) + len(traces.near)) * column // 2
        return int(8 * frequencies * cells * traces.shape[1] + in_flight + fields)

    def _unperturbed(self, system: System) -> ComplexArray:
        assert self._links is not None
        return self._links[system.index - self.engine.own.start]

    def _to_traces(self, links: list[ComplexArray]) -> ComplexArray:
        data = np.empty((len(links), self.traces.shape[1]), dtype=complex)
        for row, values in zip(data, links, strict=True):
            row[:] = sums(self.traces.links.trace, values, len(row))
        return data


def _total(arrays: Iterator[NDArray]) -> NDArray:
    """The sum, formed in the first array."""
    total = next(arrays)
    for array in arrays:
        total += array
    return total


def _size(*arrays: NDArray) -> float:
    """A divisor that keeps any input within the range of single precision."""
    return max(float(np.abs(array).max(initial=0)) for array in arrays) or 1.0
