"""Compiled kernels as shared libraries, which load without Numba and LLVM.

Those two would cost every process a second and 100 MB. It takes Linux and its `ld` to
make a library. An empty one records that the linker failed. A file holds a library
behind its checksum.
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path

from ..._support.writing import replace_files

# The lines of /proc/cpuinfo that tell processors apart, on x86 and on Arm.
_IDENTITY = "model", "flags", "CPU part", "Features"
_SETTINGS = "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT"
_DIGEST = hashlib.sha256().digest_size


def can_keep() -> bool:
    return bool(_folder() and shutil.which("ld"))


def link(object_file: bytes) -> bytes:
    with suppress(OSError), tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.o").write_bytes(object_file)
        command = ["ld", "-shared", "-o", "kernel.so", "kernel.o"]
        if not subprocess.run(command, cwd=folder, capture_output=True).returncode:
            return Path(folder, "kernel.so").read_bytes()
    return b""


def keep(name: str, library: bytes) -> None:
    if folder := _folder():
        with suppress(OSError):
            replace_files({folder / name: hashlib.sha256(library).digest() + library})


def read(name: str) -> bytes | None:
    """The library that was kept, unless it is missing or damaged."""
    if folder := _folder():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            digest, library = content[:_DIGEST], content[_DIGEST:]
            if hashlib.sha256(library).digest() == digest:
                return library
    return None


def load(library: bytes, symbol: str) -> int | None:
    """The address of a function, which later libraries may call; None if refused."""
    # A copy, since a process dies if another machine replaces a file that it runs.
    with suppress(OSError), tempfile.NamedTemporaryFile(suffix=".so") as file:
        Path(file.name).write_bytes(library)
        function = ctypes.CDLL(file.name, ctypes.RTLD_GLOBAL)[symbol]
        return ctypes.cast(function, ctypes.c_void_p).value
    return None


@cache
def _folder() -> Path | None:
    """This processor's, in the first of Numba's places that may be written to."""
    if sys.platform != "linux" or not (processor := _processor()):
        return None
    places = (
        os.environ.get("NUMBA_CACHE_DIR"),
        str(Path(__file__).with_name("__pycache__")),
        os.environ.get("XDG_CACHE_HOME") or "~/.cache",
    )
    for place in filter(None, places):
        # A user may have no home.
        with suppress(OSError, RuntimeError):
            folder = Path(place, "pylops_radar25d", processor).expanduser().absolute()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _processor() -> str | None:
    """A tag for the processor and what Numba is told of it, if Linux names it."""
    with suppress(OSError), open("/proc/cpuinfo") as file:
        lines = [row for row in takewhile(str.strip, file) if row.startswith(_IDENTITY)]
        if len(lines) > 1:
            described = f"{lines}{[os.environ.get(name) for name in _SETTINGS]}"
            return hashlib.sha256(described.encode()).hexdigest()[:16]
    return None
