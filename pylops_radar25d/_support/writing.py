"""Replace files all together or not at all."""

import os
import re
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import psutil

# A folder of drafts names its writer's machine and process; version 1 named neither.
_DRAFTS = re.compile(r"tmp(?:-([0-9a-f]{8})-(\d{1,9})-)?\w{8}\.radar25d")
# Seconds after which a write on another machine is taken to have been killed.
_ABANDONED = 24 * 3600


def refuse_unwritable(path: Path) -> None:
    """Raise if no file can be put at `path`."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the name of a file")
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"cannot write {path}: there is no folder {path.parent}; if that "
            "folder does not exist yet, create it"
        )
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: its folder is read-only")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"{path} is read-only; choose another name")


def replace_files(contents: Mapping[Path, bytes | None]) -> None:
    """Give files of one folder new contents, or with None remove them.

    Nothing is touched until everything is on the disk, and if a file then cannot be
    replaced, the others are put back. One file alone is moved over the old one in a
    single step, so that even a kill leaves the old or the new. What killed writes have
    left in the folder is cleared away.
    """
    for path in contents:
        refuse_unwritable(path)
    # Within one disk, a move is atomic.
    parent = next(iter(contents)).parent
    prefix = f"tmp-{_machine()}-{os.getpid()}-"
    folder = Path(tempfile.mkdtemp(".radar25d", prefix, parent))
    new = {path: data for path, data in contents.items() if data is not None}
    alone = len(contents) == len(new) == 1
    old = [path for path in contents if path.exists() and not alone]
    moves = [(path, folder / f"{path.name}~") for path in old]
    moves += [(folder / path.name, path) for path in new]
    done = []
    try:
        for path, data in new.items():
            _store(folder / path.name, data, like=path)
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        # Should this fail too, the folder stays, with the old files in it.
        for source, target in reversed(done):
            os.replace(target, source)
        shutil.rmtree(folder)
        raise
    shutil.rmtree(folder)
    with suppress(OSError):
        _clear_drafts(parent, [path.name for path in contents])


def _clear_drafts(parent: Path, replaced: Collection[str]) -> None:
    """Remove the drafts of writers that are gone.

    One that was killed between its moves holds the only copies of old files, named
    with a tilde. Those stay until the files have been `replaced` after all.
    """
    for match in filter(None, map(_DRAFTS.fullmatch, os.listdir(parent))):
        folder = parent / match[0]
        with suppress(OSError):  # It is another user's, or was cleared meanwhile.
            dead = match[1] == _machine() and not psutil.pid_exists(int(match[2]))
            if dead or time.time() - folder.stat().st_mtime > _ABANDONED:
                names = os.listdir(folder)
                old = {name[:-1] for name in names if name.endswith("~")}
                if len(old) == len(names) or old.issubset(replaced):
                    shutil.rmtree(folder)


def _machine() -> str:
    """A tag for the processes that see each other's numbers."""
    name = socket.gethostname()
    with suppress(OSError):
        name += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _store(path: Path, data: bytes, like: Path) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if like.exists():
        shutil.copymode(like, path)
