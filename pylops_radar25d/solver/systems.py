"""The linear systems of one frequency, and of one wavenumber at that frequency."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.constants import mu_0

from .._support.typing import ComplexArray, IntArray
from ..discretization import terms
from ..discretization.bars import Bar, bars_on
from ..discretization.cuts.blocks import CutBlocks
from ..discretization.dipoles import Dipoles
from ..discretization.outside.incident import Incident
from ..discretization.pieces import Pieces
from ..discretization.pipes import Pipe, pipes_on
from ..discretization.plan import Plan
from ..discretization.properties import CellProperties
from ..discretization.round_bodies import low_rank_terms
from ..discretization.sampling import Sampler, Surroundings
from ..linalg.factorization import Factors, Precedent, factorize
from ..linalg.low_rank import LowRankUpdate
from ..linalg.matrices import CellMatrix
from ..medium import Medium
from ..medium.cells import cuts_of


class System:
    """A medium on the mesh of frequency number `index`.

    A unit dipole drives the unknowns with `drive` times its weights. Beyond a bounded
    grid the cells and the antennas are those of the background's system. The matrix
    of the first wavenumber is the `precedent` of the others.
    """

    def __init__(self, index: int, plan: Plan, medium: Medium) -> None:
        self.index, self.plan = index, plan
        pipes = plan.pipes_in(medium)
        ground = pipes.ground if pipes else medium
        outlines = plan.outlines_in(ground)
        ground, fixed = (
            (outlines.resolved, outlines.fixed) if outlines else (ground, None)
        )
        self.properties = CellProperties(
            ground, plan.frequency, plan.damping, plan.corrected, fixed, pipes
        )
        self._outer, beyond = None, self.properties.values
        if plan.mesh.bounded and plan.background not in (None, medium):
            self._outer = System(index, plan, plan.background or medium)
            beyond = self._outer.properties.values
        self.coefficients = terms.coefficients(
            plan.mesh, self.properties.values, beyond
        )
        omega = 2 * np.pi * complex(plan.frequency, plan.damping)
        self.drive, self.round_bodies = 1j * omega * mu_0, list[Bar | Pipe]()
        if outlines is not None and len(outlines.bars):
            self.round_bodies += bars_on(
                plan.mesh, outlines.bars, self.properties, omega
            )
        if pipes is not None:
            self.round_bodies += pipes_on(
                plan.mesh, pipes, plan.frequency, plan.damping
            )
        cuts, table, self._cut_blocks = cuts_of(ground), None, None
        if cuts is not None:
            table = cuts.table(plan.frequency, plan.damping)
            table[:, :3] *= self.properties.rates("eps_r")[:3]
            if plan.corrected:
                self._cut_blocks = CutBlocks(
                    plan.mesh, cuts, table, cuts.walls(self.properties.free)
                )
        self.surroundings = Surroundings(
            plan.mesh, self.properties, plan.corrected / 24, cuts, table
        )
        self._samplers: dict[Pieces, Sampler] = {}
        self.precedent = Precedent(self.matrix(plan.rule.ky[0]))

    def sampler(self, pieces: Pieces) -> Sampler:
        if pieces not in self._samplers:
            self._samplers[pieces] = Sampler(pieces, self.surroundings)
        return self._samplers[pieces]

    def rows(self, dipoles: Dipoles) -> Callable[[complex], sparse.csr_array]:
        """The weights of some columns, as a function of ky."""
        inside = self.sampler(dipoles.pieces).rows
        if not dipoles.outside:
            return inside.at
        outer, distant = self._outer or self, dipoles.distant
        beside = dipoles.beside and outer.sampler(dipoles.beside).rows

        def at(ky: complex) -> sparse.csr_array:
            rows = inside.at(ky) + beside.at(ky) if beside else inside.at(ky)
            if distant is None:
                return rows
            matrix = outer.matrix(ky)
            return rows + outer.incident.rows(distant, len(dipoles), matrix, ky)

        return at

    @cached_property
    def incident(self) -> Incident:
        return Incident(self.surroundings)

    def matrix(self, ky: complex) -> CellMatrix:
        plan, extra = self.plan, self.corrections(ky)
        if self._outer is not None:
            within = plan.mesh.fill(np.ones(plan.mesh.grid.shape, bool)).ravel()
            extra = [(c[within[c]], b[within[c]]) for c, b in extra] + [
                (c[~within[c]], b[~within[c]]) for c, b in self._outer.corrections(ky)
            ]
        if len(extra) > 1:
            cells, blocks = map(np.concatenate, zip(*extra, strict=True))
            extra = [(cells, blocks)]
        return CellMatrix(
            plan.mesh.lattice,
            self.coefficients,
            terms.patterns(ky),
            plan.parts,
            extra[0] if extra else None,
        )

    def corrections(self, ky: complex) -> list[tuple[IntArray, ComplexArray]]:
        """Flat cells of the mesh, and what boundaries add to their blocks."""
        return [(cut.cells, cut.at(ky)) for cut in [self._cut_blocks] if cut]


class Node:
    """The `matrix` of wavenumber number `index`, factorized on first use.

    `reserve` is asked for the bytes of any solutions that the node would keep, and of
    factors beyond their `allowance`. Pivoted factors are made and used within the
    context that `borrow` gives for their bytes.
    """

    def __init__(
        self,
        system: System,
        index: int,
        method: str,
        precision: str,
        allowance: int = 0,
        borrow: Callable[[int], AbstractContextManager] = nullcontext,
        reserve: Callable[[int], bool] = lambda size: False,
    ) -> None:
        self.index, self._allowance, self._reserve = index, allowance, reserve
        self.ky = system.plan.rule.ky[index]
        self._precedent, self._bodies = system.precedent, system.round_bodies
        self.matrix = system.matrix(self.ky) if index else system.precedent.matrix
        self._spacing = system.plan.mesh.grid.spacing
        self._options = method, precision, system.plan.accuracy
        self._borrow, self._loans = borrow, ExitStack()
        self._factors: Factors | None = None
        self._kept: dict[Hashable, ComplexArray] = {}

    @property
    def factors(self) -> Factors:
        if self._factors is None:
            factors = factorize(
                self.matrix, *self._options, self._make_room, self._precedent
            )
            if self._bodies:
                added = low_rank_terms(self._bodies, self.ky * self._spacing)
                factors = LowRankUpdate(factors, *added)
            self._factors = factors
        return self._factors

    def rest(self) -> None:
        """Drop factors that fell back to a larger kind, unless there is room."""
        self._loans.close()
        if self._factors is not None and self._factors.nbytes > self._allowance:
            if self._reserve(self._factors.nbytes - self._allowance):
                self._allowance = self._factors.nbytes
            else:
                self._factors = None

    def _make_room(self, size: int) -> None:
        self._loans.enter_context(self._borrow(size))

    def with_coefficients(self, coefficients: ComplexArray) -> CellMatrix:
        return replace(self.matrix, coefficients=coefficients, extra=None)

    def solve(
        self,
        vectors: ComplexArray,
        transposed: bool = False,
        given: IntArray | None = None,
        wanted: IntArray | None = None,
    ) -> ComplexArray:
        """As `Factors.solve`."""
        return self.factors.solve(vectors, transposed, given, wanted)

    def respond(self, rows: sparse.csr_array, transposed: bool) -> ComplexArray:
        """The solutions, (entries, n), for the right-hand sides in n sparse `rows`."""
        vectors = np.zeros(rows.shape[::-1], dtype=self.factors.dtype)
        columns = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
        vectors[rows.indices, columns] = rows.data
        return self.solve(vectors, transposed, rows.indices)

    def kept(
        self, key: Hashable, rows: sparse.csr_array, transposed: bool, make: bool = True
    ) -> ComplexArray | None:
        """The result of `respond`, kept under `key`; None if there is no room.

        Unless `make` is set, it is also None if it has not been kept before.
        """
        size = self.factors.dtype.itemsize * rows.shape[0] * rows.shape[1]
        if make and key not in self._kept and self._reserve(size):
            self._kept[key] = self.respond(rows, transposed)
        return self._kept.get(key)
