"""The package's warning and its one error of its own."""

import inspect
import warnings


class AccuracyWarning(UserWarning):
    """A result of doubtful accuracy. The message says what to change."""


class MemoryLimitError(ValueError, MemoryError):
    """A job that cannot fit in memory, refused before it starts."""


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
