"""Replace files all together or not at all."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path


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
    single step, so that even a kill leaves the old or the new.
    """
    for path in contents:
        refuse_unwritable(path)
    # Within one disk, a move is atomic.
    folder = Path(tempfile.mkdtemp(".radar25d", dir=next(iter(contents)).parent))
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


def _store(path: Path, data: bytes, like: Path) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if like.exists():
        shutil.copymode(like, path)
