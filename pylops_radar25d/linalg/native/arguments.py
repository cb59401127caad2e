"""What a kernel is given: one machine word for each argument.

An integer is itself, and an array is a pointer to its first item. A tuple of those is
a pointer to their words. If it is a named tuple, the kernel reads them by name.
"""

import ctypes
import operator
from typing import Any

import numpy as np

# `int`; the dtype of an array; or of a tuple, its fields' names and kinds. A tuple
# without names holds arrays of one dtype, and has the one field "".
Kind = Any


def kind(argument: Any) -> Kind:
    if isinstance(argument, np.ndarray):
        return argument.dtype
    if not isinstance(argument, tuple):
        return int
    if names := getattr(argument, "_fields", None):
        return tuple(zip(names, map(kind, argument), strict=True))
    [dtype] = set(map(kind, argument))
    return (("", dtype),)


def word(argument: Any) -> Any:
    """It is sound for as long as the argument lives."""
    if isinstance(argument, np.ndarray):
        if not (argument.flags.c_contiguous and argument.flags.aligned):
            raise ValueError("a kernel takes only contiguous, aligned arrays")
        return argument.ctypes.data
    if isinstance(argument, tuple):
        return (ctypes.c_void_p * len(argument))(*map(word, argument))
    return operator.index(argument)


def precision(kinds: tuple[Kind, ...]) -> np.dtype | None:
    """That of the first complex array, in which the kernel takes its products."""
    return next((k for k in kinds if isinstance(k, np.dtype) and k.kind == "c"), None)
