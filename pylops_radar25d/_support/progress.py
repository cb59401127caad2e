"""The progress bar of all long work."""

import os

from tqdm import tqdm

# Seconds of work after which a bar appears, so that short calls stay silent.
_DELAY = 2.0


def progress_bar(total: int | None, description: str, show: bool) -> tqdm:
    """A bar on standard error. TQDM_DISABLE in the environment hides every one."""
    return tqdm(
        total=total,
        desc=description,
        disable=not show or bool(os.environ.get("TQDM_DISABLE")),
        delay=_DELAY,
        mininterval=0.5,
        leave=False,
    )
