"""The progress bar of all long work."""

import os
import sys
from contextlib import suppress
from typing import Any, TextIO

from tqdm import tqdm

# Seconds of work after which a bar appears, so that short calls stay silent.
_DELAY = 2.0


def progress_bar(total: int | None, description: str, show: bool) -> tqdm:
    """A bar on standard error. TQDM_DISABLE in the environment hides every one."""
    return tqdm(
        total=total,
        desc=description,
        file=_Console(sys.stderr),
        disable=not show or sys.stderr is None or bool(os.environ.get("TQDM_DISABLE")),
        delay=_DELAY,
        mininterval=0.5,
        dynamic_ncols=True,
        leave=False,
    )


class _Console:
    """A stream that may be closed, full or without a reader; the work must go on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> None:
        with suppress(OSError, ValueError):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(OSError, ValueError, AttributeError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
