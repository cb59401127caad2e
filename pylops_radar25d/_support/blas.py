"""BLAS on one thread, whose rounding then does not depend on the machine's cores."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
# The limit is global, so concurrent users share one, and the last to leave lifts it.
_users = 0
_limit: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """For work that has threads of its own, with which BLAS's would compete."""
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
