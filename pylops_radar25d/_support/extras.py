"""Packages that come with an extra, and are imported on first use."""

from importlib import import_module
from types import ModuleType


def optional_module(name: str, purpose: str, extra: str) -> ModuleType:
    """The package `name`, or an error that says how to install it for `purpose`."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(missing(name, purpose, extra), name=name) from error


def missing(name: str, purpose: str, extra: str) -> str:
    return (
        f"{purpose} needs {name}, which cannot be imported. It comes with "
        f'pylops-radar25d[{extra}]: in your clone, run pip install ".[{extra}]"'
    )
