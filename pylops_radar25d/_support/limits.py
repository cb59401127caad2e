"""The memory and the cores that this process may use, whoever limits them."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from ..errors import MemoryLimitError

# A need below this many bytes is not worth a look at the limits.
_TRIFLE = 2**24


def free_memory() -> float:
    """Bytes that this process can still take."""
    return min(free_on_machine(), left_in_job(), left_in_address_space())


def free_on_machine() -> float:
    """Bytes that can be had without swapping."""
    return psutil.virtual_memory().available


def left_in_job() -> float:
    """Bytes left to the processes of this container or batch job, all together."""
    left = math.inf
    for group in _control_groups("memory"):
        details = _words(group / "memory.stat")
        stat = dict(zip(details[::2], details[1::2], strict=False))
        limits = _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        if "hierarchical_memory_limit" in stat:
            limits.append(int(stat["hierarchical_memory_limit"]))
        if limits:
            used = sum(_numbers(group, "memory.current", "memory.usage_in_bytes"))
            # The kernel drops these cached files before it kills anything.
            cached = int(stat.get("total_inactive_file", stat.get("inactive_file", 0)))
            left = min(left, min(limits) - max(used - cached, 0))
    return max(left, 0)


def left_in_address_space() -> float:
    """Bytes left to this process under ``ulimit -v`` and ``ulimit -d``."""
    left = math.inf
    if sys.platform == "linux":
        import resource

        for kind, used in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                left = min(left, limit - getattr(psutil.Process().memory_info(), used))
    return max(left, 0)


def available_cores() -> int:
    """The cores on which this process may run, or fewer if it has a quota of time."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    for group in _control_groups("cpu"):
        quota = _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        # Without a quota only its period is a number.
        if len(quota) == 2 and all(quota):
            cores = min(cores, math.ceil(quota[0] / quota[1]))
    return cores


def refuse_beyond_memory(size: float, what: str, remedy: str) -> None:
    """Raise if `size` bytes, which `what` would need, are not free."""
    if size > _TRIFLE and size > (free := free_memory()):
        raise MemoryLimitError(
            f"{what} would need {gigabytes(size)} of memory, but {gigabytes(free)} is "
            f"free; {remedy}"
        )


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.3g} GB"


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it.

    A scheduler limits the job, and runs the process in a group below that. Version 2
    has one tree, which names no controller; version 1 has a tree for each.
    """
    for line in _text(Path("/proc/self/cgroup")).splitlines() or ["0::/"]:
        _, controllers, place = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(place)
            for root, folder in _mounts(controller if controllers else None):
                # A container may see only a part of the tree, under another name.
                inside = own.is_relative_to(root) and ".." not in own.parts
                below = own.relative_to(root) if inside else PurePosixPath()
                yield from (Path(folder, part) for part in (below, *below.parents))


def _mounts(controller: str | None) -> list[tuple[str, str]]:
    """Which group of a controller's tree is mounted, and where; None is version 2."""
    found = []
    for line in _text(Path("/proc/self/mountinfo")).splitlines():
        mount, _, system = line.partition(" - cgroup")
        options = system.rpartition(" ")[2].split(",")
        if controller in options if controller else system.startswith("2 "):
            root, folder = (
                re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), name)
                for name in mount.split()[3:5]
            )
            found.append((root, folder))
    return found or [("/", f"/sys/fs/cgroup/{controller or ''}")]


def _numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in those files that exist. "max" and -1 stand for no limit."""
    return [int(w) for name in names for w in _words(folder / name) if w.isdecimal()]


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape")
    return ""
