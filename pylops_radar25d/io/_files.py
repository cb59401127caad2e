"""Find the files of a set, check their sizes, and replace them all or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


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


@contextmanager
def staging(path: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `path`, from where a move is atomic."""
    with tempfile.TemporaryDirectory(prefix=".radar25d-", dir=path.parent) as folder:
        yield Path(folder)


def replace_files(contents: Mapping[Path, bytes | None]) -> None:
    """Give files of one folder new contents, or with None remove them.

    Nothing is touched until everything is on the disk, and if a file then cannot be
    replaced, the others are put back.
    """
    for path in contents:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder; choose another name")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(f"{path} is read-only; choose another name")
    with staging(next(iter(contents))) as folder:
        for path, content in contents.items():
            if content is not None:
                (folder / path.name).write_bytes(content)
                if path.exists():
                    shutil.copymode(path, folder / path.name)
        moves = [(path, folder / f"{path.name}~") for path in contents if path.exists()]
        moves += [(folder / p.name, p) for p in contents if contents[p] is not None]
        done = []
        try:
            for source, target in moves:
                os.replace(source, target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                os.replace(target, source)
            raise
