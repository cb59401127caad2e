"""From a Python function to machine code, by Numba."""

import hashlib
import logging
from collections.abc import Callable, Mapping
from functools import cache
from pickle import UnpicklingError
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding
from numba import extending
from numba.core import event, types

from .arguments import Kind
from .language import new_helpers
from .simd import processor
from .tables import typed

# Division as in NumPy, fused products and sums, and no counting of references.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_rewrites": True,
}
# Their code is called by its address, so they must live on.
_compiled: list[Any] = []


def anew(
    function: Callable,
    kinds: tuple[Kind, ...],
    called: Mapping[str, int],
    kept: bool = False,
) -> Any:
    """A C function. `called` gives the addresses of those that it calls by name."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "pylops_radar25d needs Numba's compiler, which NUMBA_DISABLE_JIT turns off"
        )
    while new_helpers:
        extending.register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(new_helpers.pop())
    for symbol, address in called.items():
        binding.add_symbol(symbol, address)
    signature = types.void(*map(typed, kinds))
    with event.install_listener("numba:run_pass", _Notice()):
        _compiled.append(numba.cfunc(signature, cache=kept, **_OPTIONS)(function))
    return _compiled[-1]


def kept_by_numba(
    function: Callable, kinds: tuple[Kind, ...], name: str, called: Mapping[str, int]
) -> Any:
    """As `anew`, unless Numba has it on disk under this name."""
    # Numba names a file after the function. One for each name and processor keeps two
    # processes from claiming the same slot in it.
    copy = FunctionType(function.__code__, function.__globals__)
    machine = hashlib.sha256(f"{processor()}".encode()).hexdigest()[:16]
    copy.__qualname__ = f"{name}_{machine}"
    try:
        return anew(copy, kinds, called, kept=True)
    except (OSError, EOFError, UnpicklingError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "cannot cache" not in str(error):
            raise
    _say(
        "has no sound place on disk for its kernels, so each run compiles them "
        "again; set NUMBA_CACHE_DIR to a new folder that it may write to"
    )
    return anew(copy, kinds, called)


def object_file(compiled: Any, symbol: str) -> bytes:
    """Code for a shared library that offers the function as `symbol`."""
    module = binding.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = symbol
        elif not function.is_declaration:
            function.linkage = "internal"
        elif function.name.startswith("numba_"):
            # These would report an exception, and a kernel has none.
            function.linkage = "external_weak"
    for variable in module.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    return _emit(module)


def empty_object_file() -> bytes:
    return _emit(binding.parse_assembly(""))


def _emit(module: Any) -> bytes:
    triple, name, features = processor()
    machine = binding.Target.from_triple(triple).create_target_machine(
        name, features, opt=3, reloc="pic", codemodel="small"
    )
    return machine.emit_object(module)


@cache
def _say(message: str) -> None:
    """Once, on standard error, unless the program has set up logging otherwise."""
    logging.getLogger("pylops_radar25d").warning("pylops_radar25d %s.", message)


class _Notice(event.Listener):
    def on_start(self, event: Any) -> None:
        _say("is compiling its kernels for this machine, which takes some seconds")

    def on_end(self, event: Any) -> None:
        pass
