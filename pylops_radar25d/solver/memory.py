"""What a simulation needs of memory, and what it may keep."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from ..errors import MemoryLimitError
from ..linalg.factorization import estimated_bytes

# By default a simulation takes at most this share of the memory that is free.
_DEFAULT_SHARE = 0.5
# Columns solved at once. More gain nothing, and fewer leave BLAS starved.
_WIDEST_BLOCK, _NARROWEST_BLOCK = 64, 4
# Bytes for each cell: one column of unknowns, and one frequency's coefficients.
_COLUMN, _SYSTEM = 48, 900
# Bytes for each cell while a volume is summed: its weights and a few 2D fields.
_VOLUME_WORK = 5000
# A block of columns is held with its image and its adjoint.
_COPIES = 3
_CGROUP_FILES = (
    ("memory.max", "memory.current", "memory.stat"),
    (
        "memory/memory.limit_in_bytes",
        "memory/memory.usage_in_bytes",
        "memory/memory.stat",
    ),
)


@dataclass(frozen=True)
class Needs:
    """Sizes in bytes on one mesh: of one node's `factors`, the `scratch` memory that
    making them takes, one `column` of unknowns and one frequency's `system`."""

    factors: int
    scratch: int
    column: int
    system: int

    @classmethod
    def on(
        cls, shape: tuple[int, int], method: str, precision: str, symmetric: bool
    ) -> "Needs":
        nodes = (shape[0] + 1) * (shape[1] + 1)
        factors, scratch = estimated_bytes(shape, method, precision, symmetric)
        return cls(factors, scratch, nodes * _COLUMN, nodes * _SYSTEM)

    def working(self, workers: int = 1, block: int = _NARROWEST_BLOCK) -> int:
        """The peak when nothing is kept."""
        solving = max(self.scratch, _COPIES * block * self.column)
        return workers * (self.factors + solving + self.system) + 2 * self.system


class Budget:
    """Memory shared out between `workers` that solve a `block` of columns at once,
    and a reserve for things worth keeping.

    `limit` is in bytes. If it is None it follows from the free memory, which is
    shared with `neighbours` processes.
    """

    def __init__(
        self,
        needs: Needs,
        limit: float | None,
        workers: int,
        columns: int,
        neighbours: int,
    ) -> None:
        least = needs.working()
        most = free_memory() / neighbours if limit is None else limit
        if least > most:
            raise MemoryLimitError(
                f"this simulation needs at least {gigabytes(least)} of memory for one "
                f"factorization, but {_available(most, limit)}; use a coarser or "
                "smaller grid, or precision='complex64'"
            )
        if limit is None:
            limit = max(least, _DEFAULT_SHARE * most)
        block = max(min(columns, _WIDEST_BLOCK), _NARROWEST_BLOCK)
        while block > _NARROWEST_BLOCK and needs.working(workers, block) > limit:
            block = max(block // 2, _NARROWEST_BLOCK)
        while needs.working(workers, block) > limit:
            workers -= 1
        self.needs, self.workers, self.block = needs, workers, block
        # Bytes for nodes to keep, and for `pin`, which goes before them.
        self.spare = limit - needs.working(workers, block)
        self._reserved = 0
        self._lock = threading.RLock()

    def reserve(self, size: int) -> bool:
        """Set `size` bytes aside for a node, if that many are left."""
        with self._lock:
            fits = self._reserved + size <= self.spare
            self._reserved += size * fits
            return fits

    def pin(self, size: int) -> bool:
        """Take bytes from the spare ones, or give them back if negative.

        Returns whether the nodes must now go; their bytes are then taken as free.
        """
        with self._lock:
            self.spare -= size
            crowded = self._reserved > self.spare
            self._reserved *= not crowded
            return crowded


def left_beside_volume(
    shape: tuple[int, int], count: int, limit: float | None
) -> float:
    """Bytes left to the solver beside a field on `count` planes; or an error."""
    size = shape[0] * shape[1] * (_COLUMN * count + _VOLUME_WORK)
    most = free_memory() if limit is None else limit
    if size > most:
        raise MemoryLimitError(
            f"a field on {shape[0]} x {count} x {shape[1]} points needs "
            f"{gigabytes(size)} of memory, but {_available(most, limit)}; ask for "
            "fewer values of y"
        )
    return most - size


def free_memory() -> int:
    """Bytes that this process can still take, within its container's limit."""
    free = psutil.virtual_memory().available
    for names in _CGROUP_FILES:
        with suppress(OSError, ValueError, KeyError):
            limit, used, details = (
                Path("/sys/fs/cgroup", n).read_text() for n in names
            )
            cached = int(dict(map(str.split, details.splitlines()))["inactive_file"])
            free = min(free, int(limit) - int(used) + cached)
    return free


def _available(size: float, limit: float | None) -> str:
    return f"{gigabytes(size)} is {'free' if limit is None else 'allowed by memory='}"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.3g} GB"
