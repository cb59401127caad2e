"""What a kernel may call. These are declarations: `simd` gives them instructions."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable)

# The address of an array's item. It is indexed like a flat array, without any check.
Pointer = Any
# (start, down, across), with item [i, p] at ``start + i·down + p·across``.
Strided = tuple[Pointer, int, int]
# (start, rows, stride), with item [p, j] at ``start + rows[p]·stride + j``.
Listed = tuple[Pointer, Pointer, int]

# The rows of the tallest tile. Its sums and operands then fill 16 registers.
TALLEST = 5
# What becomes of a product: it replaces c, or is added to it, or is added on and above
# the diagonal. The last also spoils up to TALLEST - 1 diagonals below.
SET, ADD, ADD_UPPER = range(3)

# Those that the compiler has yet to be told of.
new_helpers: list[Callable] = []


def helper(function: F) -> F:
    """Decorates a function that kernels call. Each of them gets its own copy."""
    new_helpers.append(function)
    return function


def at(items: Pointer, offset: int) -> Any:
    """A pointer `offset` items on; or among records, the record that lies there."""


def add_row(target: Pointer, source: Pointer, count: int) -> None:
    """Add `count` complex numbers to as many others."""


def copy_row(target: Pointer, source: Pointer, count: int) -> None:
    """Copy `count` complex numbers."""


def clear_row(target: Pointer, count: int) -> None:
    """Set `count` complex numbers to zero."""


def product(
    shape: tuple[int, int, int], a: Strided, b: Listed, c: Listed, mode: int
) -> None:
    """c = a·b, or as `mode` says, where `shape` is (rows, depth, columns)."""


def band(
    shape: tuple[int, int, int], a: Strided, b: Listed, c: Listed, add: bool
) -> None:
    """`product` for up to `TALLEST` rows, a tile of sums at a time."""
