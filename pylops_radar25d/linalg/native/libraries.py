"""Compiled kernels as shared libraries, which load without Numba and LLVM.

Those two would cost every process a second and 100 MB. It takes Linux and its `ld` to
make a library. A file holds one behind its checksum, so a write that is cut short,
or that meets another, costs only a second compiling.
"""

import ctypes
import hashlib
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path

# The lines of /proc/cpuinfo that tell processors apart, on x86 and on Arm.
_IDENTITY = "model", "flags", "CPU part", "Features"
_SETTINGS = "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT"
_DIGEST = hashlib.sha256().digest_size


def can_make(object_file: bytes) -> bool:
    """Whether there is a place to keep it, and this one can be linked and loaded."""
    library = _folders()[1] and link(object_file)
    return bool(library and _opened(library))


def link(object_file: bytes) -> bytes | None:
    with suppress(OSError), tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.o").write_bytes(object_file)
        command = ["ld", "-shared", "-o", "kernel.so", "kernel.o"]
        if not subprocess.run(command, cwd=folder, capture_output=True).returncode:
            return Path(folder, "kernel.so").read_bytes()
    return None


def keep(name: str, library: bytes) -> None:
    if folder := _folders()[1]:
        with suppress(OSError):
            (folder / name).write_bytes(hashlib.sha256(library).digest() + library)


def read(name: str) -> bytes | None:
    """The library that was kept, unless it is missing or damaged."""
    for folder in _folders()[0]:
        with suppress(OSError):
            content = (folder / name).read_bytes()
            digest, library = content[:_DIGEST], content[_DIGEST:]
            if hashlib.sha256(library).digest() == digest:
                return library
    return None


def load(library: bytes, symbol: str) -> int | None:
    """The address of a function, which later libraries may call; None if refused."""
    opened = _opened(library)
    return ctypes.cast(opened[symbol], ctypes.c_void_p).value if opened else None


def _opened(library: bytes) -> ctypes.CDLL | None:
    # A copy, since a process dies if another machine replaces a file that it runs.
    with suppress(OSError), tempfile.NamedTemporaryFile(suffix=".so") as file:
        Path(file.name).write_bytes(library)
        return ctypes.CDLL(file.name, ctypes.RTLD_GLOBAL)
    return None


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """This processor's, up to the first that may be written to; and that one."""
    folders: list[Path] = []
    if sys.platform != "linux" or not (processor := _processor()):
        return folders, None
    places = (
        os.environ.get("NUMBA_CACHE_DIR"),
        str(Path(__file__).with_name("__pycache__")),
        os.environ.get("XDG_CACHE_HOME") or "~/.cache",
    )
    for place in filter(None, places):
        # A user may have no home.
        with suppress(OSError, RuntimeError):
            folder = Path(place, "pylops_radar25d", processor).expanduser().absolute()
            folders.append(folder)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folders, folder
    return folders, None


def _processor() -> str | None:
    """A tag for the processor and what Numba is told of it, if Linux names it."""
    told = [os.environ.get(name) for name in _SETTINGS]
    with suppress(OSError):
        told.append(Path(".numba_config.yaml").read_text("latin-1"))
    with suppress(OSError), open("/proc/cpuinfo") as file:
        lines = [row for row in takewhile(str.strip, file) if row.startswith(_IDENTITY)]
        if len(lines) > 1:
            return hashlib.sha256(f"{lines}{told}".encode()).hexdigest()[:16]
    return None
