"""Read and write the files of radar instruments and of other programs."""

import os
from pathlib import Path

from ..radargram import Radargram
from . import _mala

__all__ = ["read"]


def read(path: str | os.PathLike[str]) -> Radargram:
    """Read a MALÅ recording."""
    return _mala.read(Path(path))
