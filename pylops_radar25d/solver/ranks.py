"""The processes that share a simulation's frequencies; by default, just this one."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import MemoryLimitError
from .channel import Channel

T = TypeVar("T")

# Values on two ranks are alike within this share of each, plus the second share of the
# largest: unlike processors round differently.
_ROUNDING = 1e-6, 1e-10
# Errors that keep their kind on the other ranks, so that one `except` serves all.
_KINDS = MemoryLimitError, MemoryError, ValueError, TypeError, OSError, RuntimeError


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
            self.rank, self.size = comm.rank, comm.size
            self.neighbours = Channel.of(comm).neighbours

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.comm is not None:  # It may have been pickled on another rank.
            self.rank, self.size = self.comm.rank, self.comm.size

    def share(self, count: int, rank: int | None = None) -> range:
        """The run of `count` items that belongs to a rank, by default this one."""
        rank = self.rank if rank is None else rank
        return range(-(-count * rank // self.size), -(-count * (rank + 1) // self.size))

    def together(self, work: Callable[[], T]) -> T:
        """Do `work` on every rank. If it fails on one, it raises on all."""
        if self.size == 1:
            return work()
        channel = Channel.of(self.comm)
        try:
            result = work()
        except Exception as error:
            # One that comes from an inner call is known to all already.
            if not getattr(error, "on_all_ranks", False):
                kind = next((k for k in _KINDS if isinstance(error, k)), RuntimeError)
                channel.failures((kind, f"rank {self.rank} failed: {error!r}"))
                vars(error)["on_all_ranks"] = True
            raise
        for kind, message in channel.failures(None):
            raise _echo(kind)(message)
        return result

    def from_first(self, work: Callable[[], T]) -> T:
        """What `work` gives on rank 0, which alone does it."""
        if self.size == 1:
            return work()
        result = self.together(lambda: None if self.rank else work())
        return Channel.of(self.comm).comm.bcast(result)

    def alike(self, name: str, make: Callable[[], NDArray]) -> NDArray:
        """The values that `make` gives on rank 0; an error if another's differ."""
        if self.size == 1:
            return make()
        own = self.together(make)
        first = Channel.of(self.comm).comm.bcast(own)

        def compare() -> None:
            share, floor = _ROUNDING[0], _ROUNDING[1] * np.abs(first).max(initial=0)
            if own.shape != first.shape or not np.allclose(own, first, share, floor):
                raise ValueError(
                    f"{name} on rank {self.rank} differs from that on rank 0; give "
                    "every rank the same, and seed random numbers alike, as with "
                    "np.random.seed(0) before dottest"
                )

        self.together(compare)
        return first

    def total(self, values: NDArray) -> NDArray:
        """The sum over the ranks, the same to the last bit on each."""
        if self.size == 1:
            return values
        parts = np.ascontiguousarray(values)
        result = self.together(lambda: np.empty_like(parts))
        comm = Channel.of(self.comm).comm
        comm.Reduce(parts, result)
        comm.Bcast(result)
        return result


class Share:
    """The frequencies, of `count` in all, that are this rank's `own`.

    `inputs` are named arrays that must be alike on all ranks, if their results are to
    be joined. They are compared before the first work.
    """

    def __init__(
        self, ranks: Ranks, count: int, inputs: Iterable[tuple[str, NDArray]] = ()
    ) -> None:
        self.ranks, self.count, self.own = ranks, count, ranks.share(count)
        self._unchecked = list(inputs) if ranks.size > 1 else []

    def rows(self, values: NDArray) -> NDArray:
        """This rank's rows of values that hold one for each frequency."""
        return values.reshape(self.count, -1)[self.own.start : self.own.stop]

    def together(self, work: Callable[[], T]) -> T:
        """As `Ranks.together`, for work on the inputs."""
        for name, values in self._unchecked:
            self.ranks.alike(name, values.view)
        self._unchecked = []
        return self.ranks.together(work)

    def gather(self, work: Callable[[], NDArray]) -> NDArray:
        """Rows for all frequencies, from `work` that gives those of this rank."""

        def among_zeros() -> NDArray:
            own = work()
            rows = np.zeros((self.count, *own.shape[1:]), own.dtype)
            rows[self.own.start : self.own.stop] = own
            return rows

        return self.total(among_zeros)

    def total(self, work: Callable[[], NDArray]) -> NDArray:
        """The sum over the ranks of what `work` gives on each."""
        return self.ranks.total(self.together(work))


@cache
def _echo(kind: type[Exception]) -> type[Exception]:
    """The error for another rank's failure: a RuntimeError that is of its kind too."""
    bases = tuple(dict.fromkeys([kind, RuntimeError]))
    return type("RankError", bases, {"on_all_ranks": True, "__module__": __name__})
