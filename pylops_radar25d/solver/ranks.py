"""The processes that share a simulation's frequencies; by default, just this one."""

import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

# An abort discards the output that the launcher has not yet passed on, and with it the
# cause of the error. So it is given this many seconds first.
_GRACE = 1


class Ranks:
    """An mpi4py communicator, or None. `neighbours` ranks share this machine."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank, self.size, self.neighbours = 0, 1, 1
        if comm is not None:
            if not hasattr(comm, "Split_type"):
                raise TypeError(
                    f"comm must be an mpi4py communicator, not {type(comm).__name__}"
                )
            from mpi4py import MPI

            self.rank, self.size = comm.rank, comm.size
            machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
            self.neighbours = machine.size
            machine.Free()
            if self.size > 1:
                _abort_on_uncaught_errors()

    def share(self, count: int, rank: int | None = None) -> range:
        """The run of `count` items that belongs to a rank, by default this one."""
        rank = self.rank if rank is None else rank
        return range(-(-count * rank // self.size), -(-count * (rank + 1) // self.size))

    def together(self, work: Callable[[], T]) -> T:
        """Do `work` on every rank. If it fails on one, it raises on all."""
        if self.size == 1:
            return work()
        try:
            result = work()
        except Exception as error:
            self.comm.allgather(f"rank {self.rank} failed: {error!r}")
            raise
        for failure in filter(None, self.comm.allgather(None)):
            raise RuntimeError(failure)
        return result

    def total(self, values: NDArray) -> NDArray:
        """The sum over the ranks, the same to the last bit on each."""
        if self.size == 1:
            return values
        values = np.ascontiguousarray(values)
        result = np.empty_like(values)
        self.comm.Reduce(values, result)
        self.comm.Bcast(result)
        return result


class Share:
    """The frequencies, of `count` in all, that are this rank's `own`."""

    def __init__(self, ranks: Ranks, count: int) -> None:
        self.ranks, self.count, self.own = ranks, count, ranks.share(count)

    def rows(self, values: NDArray) -> NDArray:
        """This rank's rows of values that hold one for each frequency."""
        return values.reshape(self.count, -1)[self.own.start : self.own.stop]

    def gather(self, work: Callable[[], NDArray]) -> NDArray:
        """Rows for all frequencies, from `work` that gives those of this rank."""
        own = self.ranks.together(work)
        rows = np.zeros((self.count, *own.shape[1:]), own.dtype)
        rows[self.own.start : self.own.stop] = own
        return self.ranks.total(rows)

    def total(self, work: Callable[[], NDArray]) -> NDArray:
        """The sum over the ranks of what `work` gives on each."""
        return self.ranks.total(self.ranks.together(work))


@cache
def _abort_on_uncaught_errors() -> None:
    """A rank that dies of an error would leave the others waiting for ever."""
    from mpi4py import MPI

    report = sys.excepthook

    def abort(*error: Any) -> None:
        report(*error)
        sys.stderr.flush()
        time.sleep(_GRACE)
        MPI.COMM_WORLD.Abort(1)

    sys.excepthook = abort
