"""Independent tasks on threads, each with a BLAS of one thread."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_lock = threading.Lock()
# The limit is global, so concurrent users share one, and the last to leave lifts it.
_users = 0
_limit: Any = None


def in_order(
    tasks: Iterable[Callable[[], T]], workers: int
) -> Generator[T, None, None]:
    """The tasks' results, in their order. Few tasks are drawn ahead of need."""
    if workers == 1:
        yield from (task() for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(workers, "radar")
    try:
        for task in tasks:
            pending.append(pool.submit(task))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread; the products here are too small to share out."""
    global _users, _limit
    with _lock:
        if not _users:
            _limit = _controller().limit(limits=1, user_api="blas")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.restore_original_limits()


@cache
def _controller() -> Any:
    # SciPy has a BLAS of its own, which must be loaded to be found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
