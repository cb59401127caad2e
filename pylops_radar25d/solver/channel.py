"""How ranks tell each other that they have failed or left, so that none waits for ever.

Before any exchange of data, every rank reports its state. A rank that ends, for
whatever reason, makes one last report, which answers the others' next.
"""

import atexit
import sys
import time
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WELL, _FAILED, _LEFT = range(3)
# An abort discards the output that the launcher has not yet passed on, and with it the
# cause of the error. So it is given this many seconds first.
_GRACE = 1

_open: list["Channel"] = []


class Channel:
    """A private copy of a communicator. `neighbours` ranks share this machine."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self.comm = comm.Dup()
        machine = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.neighbours: int = machine.size
        machine.Free()
        self._states: NDArray = np.zeros(comm.size, np.int8)
        if comm.size > 1:
            _watch_the_end()
            _open.append(self)

    @classmethod
    def of(cls, comm: Any) -> "Channel":
        """The one channel of `comm`, which all its ranks must first ask for at once."""
        if comm.Get_attr(_key()) is None:
            comm.Set_attr(_key(), cls(comm))
        return comm.Get_attr(_key())

    def failures(self, own: Any) -> list[Any]:
        """What each rank that failed says; `own` is None if this one is well."""
        if self in _open:
            self.report(_WELL if own is None else _FAILED).Wait()
        if _LEFT in self._states:
            self.close()
            return [own or (RuntimeError, self._farewell())]
        if _FAILED in self._states:
            return [failure for failure in self.comm.allgather(own) if failure]
        return []

    def report(self, state: int) -> Any:
        """Begin an exchange of states, and give the request to wait for."""
        from mpi4py import MPI

        self._states[self.comm.rank] = state
        return self.comm.Iallgather(MPI.IN_PLACE, self._states)

    def close(self) -> None:
        if self in _open:
            _open.remove(self)

    def _farewell(self) -> str:
        return (
            f"rank {self._states.argmax()} has ended while others still work; all "
            "ranks must make the same calls"
        )


@cache
def _key() -> int:
    """Under this a communicator holds its channel, which is freed with it."""
    from mpi4py import MPI

    def free(comm: Any, key: int, channel: Channel) -> None:
        channel.close()
        channel.comm.Free()

    return MPI.Comm.Create_keyval(delete_fn=free)


@cache
def _watch_the_end() -> None:
    """Abort the job on an uncaught error, and take leave at any other end."""
    from mpi4py import MPI

    show = sys.excepthook

    def abort(*error: Any) -> None:
        try:
            show(*error)
            sys.stderr.flush()
            time.sleep(_GRACE)
        finally:
            MPI.COMM_WORLD.Abort(1)

    def leave(*_: Any) -> None:
        # All at once, since the others may be waiting on any of them.
        MPI.Request.Waitall([channel.report(_LEFT) for channel in _open])
        _open.clear()

    sys.excepthook = abort
    # `python -m mpi4py` aborts after a failing exit, and must not be kept from that.
    if "mpi4py.run" not in sys.modules:
        # MPI.Finalize deletes this attribute first, but at exit it comes too late.
        key = MPI.Comm.Create_keyval(delete_fn=leave)
        MPI.COMM_SELF.Set_attr(key, True)

        @atexit.register
        def delete() -> None:
            if not MPI.Is_finalized():
                MPI.COMM_SELF.Delete_attr(key)
