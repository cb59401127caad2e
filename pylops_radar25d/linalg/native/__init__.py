"""Kernels: plain Python that runs as machine code, and the words that it may use.

Only `compiling` and what it imports need Numba. A process that finds its kernels on
disk never loads them.
"""

from .kernel import Kernel
from .language import (
    ADD,
    ADD_UPPER,
    SET,
    TALLEST,
    Pointer,
    add_row,
    at,
    clear_row,
    copy_row,
    helper,
    product,
)

__all__ = [
    "ADD",
    "ADD_UPPER",
    "SET",
    "TALLEST",
    "Kernel",
    "Pointer",
    "add_row",
    "at",
    "clear_row",
    "copy_row",
    "helper",
    "product",
]
