"""The one loop over frequencies and wavenumbers, through which all results come."""

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

from .._support.blas import serial_blas
from .._support.limits import available_cores
from .._support.progress import progress_bar
from ..discretization.plan import Design
from ..discretization.round_bodies import bytes_of_round_bodies
from ..discretization.schemes import Scheme
from ..grid import Grid
from ..linalg.native import load_numba
from ..medium import Medium
from ..medium.cells import with_pipes
from ..survey import Survey
from .memory import Budget, Needs, bytes_per_frequency, refuse_many_traces
from .ranks import Ranks
from .systems import Node, System
from .threads import OrderedPool

T = TypeVar("T")
# For one frequency: what to do at each node, and how to finish from those results.
Job = tuple[Callable[[Node], Any], Callable[[Iterator[Any]], T]]

# The fewest cells that a mesh has beyond the grid along an axis.
_LEAST_PADDING = 6


@dataclass(frozen=True)
class Resources:
    """How the work is done. None of it changes a result by more than rounding."""

    factorization: str
    precision: str
    memory: float | None
    workers: int | None
    progress: bool
    ranks: Ranks

    def budget(
        self,
        shape: Iterable[int],
        symmetric: bool,
        columns: int,
        *held: int,
        more: tuple[int, int] = (0, 0),
    ) -> Budget:
        """A budget for meshes of this shape, or an error if there can be none.

        `held` is the number of frequencies, and the bytes that a survey adds to each.
        `more` bytes are added to the factors, and to the work of making them.
        """
        nx, nz = shape
        method = self.method(symmetric)
        needs = Needs.on((nx, nz), method, self.precision, symmetric, *held)
        needs = replace(
            needs, factors=needs.factors + more[0], scratch=needs.scratch + more[1]
        )
        neighbours = self.ranks.neighbours
        workers = self.workers or max(available_cores() // neighbours, 1)
        return Budget(needs, self.memory, workers, columns, neighbours)

    def method(self, symmetric: bool) -> str:
        return self.factorization if symmetric else "superlu"


def refuse_if_too_large(
    grid: Grid, survey: Survey, scheme: Scheme, resources: Resources
) -> None:
    """Raise, without touching any cell or trace, if the work cannot fit."""
    shape = [n + _LEAST_PADDING for n in grid.shape]
    held = len(survey.frequencies), bytes_per_frequency(survey, grid)
    resources.budget(shape, scheme.averaging is None, 1, *held)
    refuse_many_traces(survey)


@dataclass(eq=False)
class Engine:
    """The systems of `medium` on the plans of `design`, for up to `columns` sources.

    It keeps as many nodes as its budget allows, or none unless `keep` is set, and
    makes the others anew whenever they are needed. The survey holds `per_frequency`
    bytes beside each plan.
    """

    design: Design
    medium: Medium
    resources: Resources
    columns: int
    keep: bool = True
    per_frequency: int = 0

    def __post_init__(self) -> None:
        self.own = self.resources.ranks.share(len(self.design.frequencies))
        self._symmetric = self.design.scheme.averaging is None
        self._budget: Budget | None = None
        self._systems: dict[int, System] = {}
        self._nodes: dict[tuple[int, int], Node] = {}
        self._pool: OrderedPool | None = None
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple:
        return Engine, (
            self.design,
            self.medium,
            self.resources,
            self.columns,
            self.keep,
            self.per_frequency,
        )

    @property
    def budget(self) -> Budget:
        """Made on first use, with the plans, when the free memory is known."""
        if self._budget is None:
            # It takes 100 MB, and twice that of address space, which are then not free.
            load_numba()
            shapes = [self.design.plan(i).mesh.shape for i in self.own] or [(1, 1)]
            held = len(self.design.frequencies), self.per_frequency
            top = self.design.frequencies.max(), self.design.damping
            closed = self.design.closed_pipes
            medium = self.medium if closed else with_pipes(self.medium, None)
            more = bytes_of_round_bodies(medium, *top)
            self._budget = self.resources.budget(
                max(shapes), self._symmetric, self.columns, *held, more=more
            )
        return self._budget

    def in_background(self) -> "Engine | None":
        """One for the design's background, if there is any, which keeps no nodes."""
        background = self.design.background
        return replace(self, medium=background, keep=False) if background else None

    def memory_needed(self) -> tuple[int, int]:
        """Bytes with which a sweep can run, and with which it keeps every node."""
        budget, needs = self.budget, self.budget.needs
        kept = self._count(self.own) * needs.factors + len(self.own) * needs.system
        return needs.working(), needs.working(budget.workers, budget.block) + kept

    def make_room(self, owner: object, size: int) -> None:
        """Set bytes aside while `owner` lives, at the cost of kept nodes if need be."""
        with self._lock:
            if self.budget.pin(size):
                self._drop_nodes()
            weakref.finalize(owner, self.budget.pin, -size)

    def sweep(
        self,
        job: Callable[[System], Job[T]],
        description: str,
        only: range | None = None,
    ) -> Iterator[T]:
        """Do a job at each of this rank's frequencies, or at `only` some of them."""
        indices = self.own if only is None else only
        total = self._count(indices)
        with self._at_work(total) as pool:
            show = self.resources.progress and self.resources.ranks.rank == 0
            with progress_bar(total, description, show) as bar:

                def counted(group: Iterator[tuple]) -> Iterator:
                    for _, value in group:
                        bar.update()
                        yield value

                groups = groupby(
                    pool.in_order(self._tasks(job, indices)), itemgetter(0)
                )
                for index, (finish, group) in zip(indices, groups, strict=True):
                    result = finish(counted(group))
                    if index not in self._systems:
                        self.design.plan(index).rest()
                    yield result

    def share(self, tasks: Sequence[Callable[[], T]], brief: bool = False) -> list[T]:
        """The results of tasks, from the workers. A job's finish may ask for them.

        `brief` ones are not worth starting threads for.
        """
        with self._at_work(1 if brief else len(tasks)) as pool:
            return list(pool.in_order(tasks))

    @contextmanager
    def _at_work(self, tasks: int) -> Iterator[OrderedPool]:
        """The pool that is at work, or else a new one for so many tasks."""
        with self._lock:
            if self._pool is not None:
                yield self._pool
                return
            workers = max(min(self.budget.workers, tasks), 1)
            try:
                with serial_blas(), OrderedPool(workers) as self._pool:
                    yield self._pool
            finally:
                self._pool = None

    def _count(self, indices: range) -> int:
        return sum(len(self.design.plan(index).rule.ky) for index in indices)

    def _tasks(
        self, job: Callable[[System], Job], indices: range
    ) -> Iterator[Callable[[], tuple]]:
        for index in indices:
            system = self._systems.get(index)
            system = system or System(index, self.design.plan(index), self.medium)
            at_node, finish = job(system)
            # Results are grouped by it, so it must differ between frequencies.
            finish = partial(finish)
            for number in range(len(system.plan.rule.ky)):
                yield partial(self._do, at_node, finish, self._node(system, number))

    def _node(self, system: System, number: int) -> Callable[[], Node]:
        """A node that is kept, or else a way to make one that will not be."""
        key, budget = (system.index, number), self.budget
        method = self.resources.method(self._symmetric)
        options = method, self.resources.precision, budget.needs.factors
        # Not a bound method: kept nodes would hold the engine in a cycle.
        borrow = partial(
            budget.borrowed, drop=partial(Engine._drop_nodes, weakref.proxy(self))
        )
        make = partial(Node, system, number, *options, borrow)
        if (node := self._nodes.get(key)) is None:
            size = budget.needs.factors
            size += budget.needs.system * (system.index not in self._systems)
            if not (self.keep and budget.reserve(size)):
                return make
            self._systems[system.index] = system
            self._nodes[key] = node = make(reserve=budget.reserve)
        return lambda: node

    def _drop_nodes(self) -> None:
        self._nodes.clear()
        self._systems.clear()

    @staticmethod
    def _do(at_node: Callable, finish: Callable, make: Callable[[], Node]) -> tuple:
        node = make()
        try:
            return finish, at_node(node)
        finally:
            node.rest()
