"""Kernels that Numba compiles on first use, and keeps on disk.

A kernel is given contiguous arrays, and named tuples of them. It checks no index: its
caller answers for their shapes. It allocates nothing, and runs without Python's lock.
"""

import hashlib
import logging
import threading
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from pickle import UnpicklingError
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, event, types
from numba.core.registry import cpu_target

# Division as in NumPy, fused products and sums, and no counting of references.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_rewrites": True,
}

# A function that kernels call. Each of them gets its own copy.
helper = extending.register_jitable(**_OPTIONS)
# A function that writes LLVM's instructions in the place of its call.
intrinsic: Callable[[Callable], Any] = extending.intrinsic

_lock = threading.RLock()


class Kernel:
    """Decorates a function that Python calls."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function, self.__doc__ = function, function.__doc__
        self._compiled: dict[tuple, Callable[..., None]] = {}

    def __call__(self, *arguments: Any) -> None:
        key = tuple(map(_kind, arguments))
        if key not in self._compiled:
            signature = tuple(map(numba.typeof, arguments))
            with _lock:
                for routine, number in product(Routine.every, _numbers(signature)):
                    routine.link(number)
                if key not in self._compiled:
                    jit = partial(numba.njit, nogil=True, no_cfunc_wrapper=True)
                    self._compiled[key] = _compile(jit, self._function, signature)
        self._compiled[key](*arguments)


class Routine:
    """A long function that kernels call by its symbol, so that it is compiled once.

    `signature` gives the types of its arguments, from a type of complex number.
    """

    every: list["Routine"] = []  # noqa: RUF012

    def __init__(self, function: Callable, signature: Callable[[Any], tuple]) -> None:
        self._function, self._signature = function, signature
        self._linked: dict[Any, Any] = {}
        self.every.append(self)

    def link(self, number: Any) -> None:
        if number not in self._linked:
            signature = types.void(*self._signature(number))
            self._linked[number] = _compile(numba.cfunc, self._function, signature)
            binding.add_symbol(self._symbol(number), self._linked[number].address)

    def emit_call(self, builder: Any, number: Any, values: list) -> None:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        name = self._symbol(number)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    def _symbol(self, number: Any) -> str:
        return f"radar25d{self._function.__name__}_{number}"


def processor() -> tuple[str, str, str]:
    """The system, the name and the features for which Numba compiles."""
    return cpu_target.target_context.codegen().magic_tuple()


def _kind(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return argument.dtype, argument.ndim, flags.c_contiguous, flags.writeable
    return tuple(map(_kind, argument))


def _numbers(signature: tuple) -> set:
    """The types of complex number in a kernel's own arrays."""
    arrays = (kind for kind in signature if isinstance(kind, types.Array))
    return {kind.dtype for kind in arrays if isinstance(kind.dtype, types.Complex)}


def _compile(jit: Callable, function: Any, signature: Any) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "pylops_radar25d needs Numba's compiler, which NUMBA_DISABLE_JIT turns off"
        )
    # Numba names a file after the function. One for each signature and processor keeps
    # two processes from claiming the same slot in it. And Numba would not notice a
    # change to a helper in another module.
    version = hashlib.sha256(f"{signature}{processor()}{_sources()}".encode())
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{version.hexdigest()[:16]}"
    with event.install_listener("numba:run_pass", _Notice()):
        try:
            return jit(signature, cache=True, **_OPTIONS)(copy)
        except (OSError, EOFError, UnpicklingError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "cannot cache" not in str(error):
                raise
        _say(
            "has no sound place on disk for its kernels, so each run compiles them "
            "again; set NUMBA_CACHE_DIR to a new folder that it may write to"
        )
        return jit(signature, **_OPTIONS)(copy)


@cache
def _sources() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()


@cache
def _say(message: str) -> None:
    """Once, on standard error, unless the program has set up logging otherwise."""
    logging.getLogger("pylops_radar25d").warning("pylops_radar25d %s.", message)


class _Notice(event.Listener):
    def on_start(self, event: Any) -> None:
        _say("is compiling its kernels for this machine, which takes some seconds")

    def on_end(self, event: Any) -> None:
        pass
