"""The one matrix product of the kernels, on rows that may lie anywhere in memory."""

from typing import Any

from numba.core import cgutils, types

from .compiling import Routine, intrinsic
from .simd import TALLEST, Pointer, at, band

# What becomes of a product: it replaces c, or is added to it, or is added on and above
# the diagonal. The last also spoils up to TALLEST - 1 diagonals below.
SET, ADD, ADD_UPPER = range(3)

# So many rows and columns of b serve all rows of a before the next are read. They take
# 128 kB, which any second-level cache holds.
_DEPTH, _WIDTH = 32, 256


@intrinsic
def product(typing: Any, shape: Any, a: Any, b: Any, c: Any, mode: Any) -> Any:
    """c = a·b, or as `mode` says, where `shape` is (rows, depth, columns).

    `a` is (start, down, across), with a[i, p] at ``start + i·down + p·across``. `b` and
    `c` are (start, rows, stride), with b[p, j] at ``start + rows[p]·stride + j``.
    """
    number = c[0].dtype
    pointer, size = types.CPointer(number), types.intp
    rows = types.Tuple([pointer, types.CPointer(types.int32), size])
    kinds = types.UniTuple(size, 3), types.Tuple([pointer, size, size]), rows, rows

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        flat = [v for each in values[:4] for v in cgutils.unpack_tuple(builder, each)]
        _PRODUCT.emit_call(builder, number, [*flat, values[4]])

    return types.void(*kinds, size), emit


def _product(
    height: int,
    depth: int,
    width: int,
    a: Pointer,
    down: int,
    across: int,
    b: Pointer,
    b_rows: Pointer,
    b_stride: int,
    c: Pointer,
    c_rows: Pointer,
    c_stride: int,
    mode: int,
) -> None:
    p = 0
    while p < max(depth, 1):
        left = 0
        while left < width:
            right = min(left + _WIDTH, width)
            i, bottom = 0, min(height, right) if mode == ADD_UPPER else height
            while i < bottom:
                rows = min(bottom - i, TALLEST)
                j = max(left, i) if mode == ADD_UPPER else left
                band(
                    rows,
                    right - j,
                    min(depth - p, _DEPTH),
                    (at(a, i * down + p * across), down, across),
                    (at(b, j), at(b_rows, p), b_stride),
                    (at(c, j), at(c_rows, i), c_stride),
                    mode + p > SET,
                )
                i += rows
            left = right
        p += _DEPTH


def _signature(number: Any) -> tuple:
    pointer, size = types.CPointer(number), types.intp
    rows = pointer, types.CPointer(types.int32), size
    return size, size, size, pointer, size, size, *rows, *rows, size


_PRODUCT = Routine(_product, _signature)
