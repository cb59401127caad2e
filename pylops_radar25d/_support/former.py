"""Names that pickles of earlier releases hold, and that have since moved or gone."""

import sys
from types import ModuleType
from typing import Any


class Discarded:
    """Stands for an internal object that its owner now builds anew when it loads."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        pass


def former_module(name: str, *classes: type, gone: tuple[str, ...] = ()) -> None:
    """Let pickles find `classes`, and the internal ones that are `gone`, in `name`."""
    module = sys.modules.setdefault(name, ModuleType(name))
    vars(module).update({kind.__name__: kind for kind in classes})
    vars(module).update(dict.fromkeys(gone, Discarded))
