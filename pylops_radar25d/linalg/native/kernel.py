"""Kernels that are compiled on first use, and kept on disk."""

import ctypes
import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from . import libraries, products
from .arguments import Kind, kind, precision, word

_lock = threading.Lock()


def _sources() -> bytes:
    """A kernel depends on helpers and constants in other modules."""
    files = sorted(Path(__file__).parents[1].rglob("[a-z_]*.py"))
    return b"".join(map(Path.read_bytes, files))


_IMPORTED = _sources()


class Kernel:
    """Decorates a function that Python calls, with what `arguments` describes.

    The function checks no index: its caller answers for the arrays' shapes. It
    allocates nothing, raises nothing, and runs without Python's lock.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function, self.__doc__ = function, function.__doc__
        self._loaded: dict[tuple[Kind, ...], Callable[..., None]] = {}

    def __call__(self, *arguments: Any) -> None:
        kinds = tuple(map(kind, arguments))
        if kinds not in self._loaded:
            prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(kinds))
            symbol = f"radar25d_{self._function.__name__.lstrip('_')}"
            with _lock:
                address = _address(self._function, kinds, symbol)
            self._loaded[kinds] = prototype(address)
        self._loaded[kinds](*map(word, arguments))


@cache
def _address(function: Callable, kinds: tuple[Kind, ...], symbol: str) -> int:
    """From a shared library if the system can make one, and else through Numba."""
    called, number = {}, precision(kinds)
    if number is not None and function is not products.product:
        routine = products.symbol(number)
        called[routine] = _address(products.product, products.kinds(number), routine)
    version = hashlib.sha256(f"{kinds}".encode() + _IMPORTED).hexdigest()[:16]
    name = f"{symbol}_{version}"
    library = libraries.read(name)
    if library and (address := libraries.load(library, symbol)):
        return address

    from . import compiling

    # If the sources are missing, or were replaced meanwhile, `name` proves nothing.
    if not _IMPORTED or _sources() != _IMPORTED:
        return compiling.anew(function, kinds, called).address
    if library or not libraries.can_make(compiling.empty_object_file()):
        return compiling.kept_by_numba(function, kinds, name, called).address
    compiled = compiling.anew(function, kinds, called)
    if library := libraries.link(compiling.object_file(compiled, symbol)):
        libraries.keep(name, library)
    return (library and libraries.load(library, symbol)) or compiled.address
