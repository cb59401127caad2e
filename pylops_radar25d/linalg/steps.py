"""Array operations in steps that suit the processor's cache."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

# Entries in the temporary arrays of one step.
CHUNK = 2**15
# NumPy copies the rows of a sliced operand to a buffer if they are shorter than it.
_BUFFER = 128


def chunks(count: int, size: int) -> list[slice]:
    """Even slices over `count` items of `size` entries, of about CHUNK entries each."""
    number = min(1 + count * size // CHUNK, count)
    if number == 1:
        return [slice(0, count)]
    return [
        slice(count * i // number, count * (i + 1) // number) for i in range(number)
    ]


@contextmanager
def short_buffers() -> Iterator[None]:
    """Have this thread add blocks where they lie, which is twice as fast."""
    usual = np.setbufsize(_BUFFER)
    try:
        yield
    finally:
        np.setbufsize(usual)
