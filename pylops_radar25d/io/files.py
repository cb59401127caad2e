"""Find the files of a set, and check their names and sizes."""

import os
from pathlib import Path

from .._support.writing import refuse_unwritable


def find_companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and `suffix`, in any letter case."""
    usual = companion_name(path, suffix)
    found = [
        path.with_name(name)
        for name in sorted(os.listdir(path.parent))
        if name.lower() == usual.name.lower()
    ]
    # Compared as text: on Windows, paths that differ in case are equal.
    found = (
        [file for file in found if file.name == usual.name]
        or [file for file in found if file.stem == path.stem]
        or found
    )
    if len(found) > 1:
        raise ValueError(
            f"{path} could belong with {found[0].name} or {found[1].name}; remove or "
            "rename one"
        )
    return found[0] if found else None


def companion_name(path: Path, suffix: str) -> Path:
    """`path` with `suffix`, in capitals if its own extension is."""
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def companion(path: Path, role: str, *suffixes: str) -> Path:
    """`path` or the first file beside it that has one of `suffixes`."""
    if path.suffix.lower() in suffixes:
        return path
    for suffix in suffixes:
        if found := find_companion(path, suffix):
            return found
    names = " or ".join(companion_name(path, suffix).name for suffix in suffixes)
    raise FileNotFoundError(
        f"the {role} of {path} is missing; put {names} in the same folder"
    )


def count_traces(
    path: Path, trace_bytes: int, start: int = 0, claimed: tuple[str, int] | None = None
) -> int:
    """How many traces follow byte `start`, if they fill the file exactly.

    `claimed` is where a header states their number, and that number. Nothing is read,
    so an absurd claim costs no memory.
    """
    size = path.stat().st_size
    count, rest = divmod(size - start, trace_bytes)
    if claimed and (count, rest) != (claimed[1], 0):
        source, number = claimed
        needed = start + number * trace_bytes
        cause = "is truncated" if size < needed else "is longer than its header says"
        raise ValueError(
            f"{path} {cause}, or the header is wrong: {source} claims {number} traces "
            f"of {trace_bytes} bytes, a size of {needed} bytes, but the file has "
            f"{size}. Copy the file again, or correct the header"
        )
    if count < 1:
        raise ValueError(
            f"{path} is truncated, or its header is wrong: a size of {size} bytes has "
            f"no room for one trace of {trace_bytes} bytes from byte {start} on"
        )
    if rest:
        raise ValueError(
            f"{path} is truncated, or its header is wrong: a size of {size} bytes is "
            f"{count} traces of {trace_bytes} bytes and {rest} bytes more. Copy the "
            f"file again, or cut it to {size - rest} bytes to read the whole traces"
        )
    return count


def destination(path: Path, suffix: str) -> Path:
    """Where the companion of `path` is to be written: over the old one, if any."""
    return find_companion(path, suffix) or companion_name(path, suffix)


def check_destination(path: Path) -> None:
    """Refuse a missing folder, and a name that would take over another header."""
    refuse_unwritable(path)
    for name in os.listdir(path.parent):
        alike = name != path.name and name.lower() == path.name.lower()
        if alike and not (path.exists() and path.samefile(path.with_name(name))):
            raise FileExistsError(
                f"{path} differs from {name} in letter case only; write to that name "
                "to replace it, or choose another"
            )
