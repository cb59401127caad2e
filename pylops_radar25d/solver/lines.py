"""The traces of a long line, at a cost that grows only as its length does.

There each antenna is paired with a few neighbours, and a field over the whole line for
each would cost the square of the length. Instead, groups of neighbouring antennas are
solved for along their paths through the factors (`linalg.paths`), and all other cells
enter through one pass that the groups share (`linalg.derivatives`). Nothing is left
out, so the results are those of `AtFrequency` up to rounding.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.typing import ComplexArray, IntArray
from ..discretization.sampling import Rows
from ..linalg.fronts import Fronts
from ..linalg.paths import Paths
from .systems import Node, System
from .traces import GROUP, AtFrequency, Traces, sums


class AlongLine:
    """The work of `AtFrequency`, in no more memory than its `block` of columns takes.

    It leaves to that the nodes whose factors are not fronts.
    """

    def __init__(self, traces: Traces, system: System, block: int) -> None:
        self._whole = whole = AtFrequency(traces, system, block)
        self.near, self.far = whole.near, whole.far
        lattice, order = system.plan.mesh.lattice, traces.along_line
        assert order is not None
        self._stretches = [_Stretch(traces, whole, lattice.shape, order)]
        excess = self._stretches[0].paths.size * GROUP / (block * lattice.size)
        if excess > 1:
            parts = np.array_split(order, int(np.ceil(excess)))
            self._stretches = [_Stretch(traces, whole, lattice.shape, p) for p in parts]

    def links(self, node: Node, keep_fields: bool) -> ComplexArray:
        """See `AtFrequency.links`. No fields are kept."""
        if not isinstance(factors := node.factors, Fronts):
            return self._whole.links(node, keep_fields)
        values = self._whole.weights_at(node)
        near, far = (side.rows.at(node.ky) for side in (self.near, self.far))
        for part in self._stretches:
            sources = part.sources(near, factors.dtype)
            fields = factors.solve_along(part.paths.near, part.paths.far, sources)
            values[part.members] *= (part.copied(far) @ fields)[part.entries]
        return values

    def scattered(
        self, node: Node, coefficients: ComplexArray, changes: Sequence[Rows]
    ) -> ComplexArray:
        """See `AtFrequency.scattered`."""
        if not isinstance(factors := node.factors, Fronts):
            return self._whole.scattered(node, coefficients, changes)
        values = self._whole.weights_at(node)
        change = node.with_coefficients(coefficients)
        near, far, d_near, d_far = (
            rows.at(node.ky) for rows in (self.near.rows, self.far.rows, *changes)
        )
        for part in self._stretches:
            paths, sources = part.paths, part.sources(near, factors.dtype)
            fields = factors.solve_along(paths.near, paths.both, sources)
            currents = factors.scatter_along(paths, change, fields)
            currents += part.sources(d_near, factors.dtype)
            scattered = factors.solve_along(paths.both, paths.far, currents)
            table = part.copied(d_far) @ fields + part.copied(far) @ scattered
            values[part.members] *= table[part.entries]
        return values

    def correlated(
        self, node: Node, weights: ComplexArray, repeated: bool
    ) -> list[ComplexArray]:
        """See `AtFrequency.correlated`."""
        if not isinstance(factors := node.factors, Fronts):
            return self._whole.correlated(node, weights, repeated)
        weights = weights * self._whole.weights_at(node)
        near, far = (side.rows.at(node.ky) for side in (self.near, self.far))
        results: list[ComplexArray] = []
        readings = [np.zeros(s.entries.shape, complex) for s in (self.near, self.far)]
        for part in self._stretches:
            paths, sources = part.paths, part.sources(near, factors.dtype)
            fields = factors.solve_along(paths.near, paths.both, sources)
            table = part.table(weights)
            adjoint = (part.copied(far).T @ table).astype(factors.dtype, copy=False)
            adjoint = factors.solve_along(paths.far, paths.both, adjoint)
            result = factors.correlate_along(paths, node.matrix, fields, adjoint)
            results = [sum(results, result)]
            part.add_readings(fields, adjoint, table, *readings)
        powers = self.near.powers(node.ky)[:, None]
        return [results[0], *(powers * side[:, None] for side in readings)]


class _Stretch:
    """Some near `columns`, in groups, and the links that are their `members`.

    Each group has its own copy of the far columns to which it is linked. `entries` says
    where the members lie in a table of those copies by the columns of a group.
    """

    def __init__(
        self, traces: Traces, at: AtFrequency, shape: tuple[int, int], columns: IntArray
    ) -> None:
        self._columns, numbers = columns, np.full(len(traces.near), -1)
        numbers[columns] = np.arange(len(columns))
        self.members = np.flatnonzero(numbers[traces.near_column] >= 0)
        groups, lanes = np.divmod(numbers[traces.near_column[self.members]], GROUP)
        keys = groups * len(traces.far) + traces.far_column[self.members]
        keys, copies = np.unique(keys, return_inverse=True)
        self.entries = copies, lanes
        self._groups, self._copied = np.divmod(keys, len(traces.far))
        # The paths reach all unknowns around each piece, which the derivatives read.
        owners, self._near_pieces = _pieces(at.near.pieces.columns, columns)
        self._copies, self._far_pieces = _pieces(at.far.pieces.columns, self._copied)
        groups, self._lanes = np.divmod(owners[:, None], GROUP)
        near = groups, at.near.entries[self._near_pieces]
        far = self._groups[self._copies, None], at.far.entries[self._far_pieces]
        self.paths = Paths(shape, near, far)
        self._near_rows, self._far_rows = self.paths.rows(*near), self.paths.rows(*far)

    def sources(self, near: sparse.csr_array, dtype: np.dtype) -> NDArray:
        """The near rows as right-hand sides on the paths."""
        rows = near[self._columns].tocoo()
        groups, lanes = np.divmod(rows.row, GROUP)
        vectors = np.zeros((self.paths.size, GROUP), dtype)
        vectors[self.paths.rows(groups, rows.col), lanes] = rows.data
        return vectors

    def copied(self, far: sparse.csr_array) -> sparse.csr_array:
        """The copies of the far rows, which read from the paths."""
        rows = far[self._copied]
        places = self.paths.rows(
            self._groups.repeat(np.diff(rows.indptr)), rows.indices
        )
        shape = len(self._copied), self.paths.size
        return sparse.csr_array((rows.data, places, rows.indptr), shape=shape)

    def table(self, weights: ComplexArray) -> ComplexArray:
        """The sums of the links' weights at their entries."""
        flat, size = (
            self.entries[0] * GROUP + self.entries[1],
            len(self._copied) * GROUP,
        )
        return sums(flat, weights[self.members], size).reshape(-1, GROUP)

    def add_readings(
        self,
        fields: NDArray,
        adjoint: NDArray,
        table: ComplexArray,
        near: ComplexArray,
        far: ComplexArray,
    ) -> None:
        """Add to each side's readings the weighted fields of the other."""
        near[self._near_pieces] += adjoint[self._near_rows, self._lanes]
        seen = fields[self._far_rows] @ table[self._copies, :, None]
        np.add.at(far, self._far_pieces, seen[..., 0])


def _pieces(owners: IntArray, columns: IntArray) -> tuple[IntArray, IntArray]:
    """All pieces of the `columns`: the place of each one's column, and its number."""
    count = len(owners)
    incidence = sparse.csr_array((np.ones(count), (owners, np.arange(count))))
    return incidence[columns].nonzero()
