"""Flat layers from one wide-angle or common-midpoint gather."""

from .driver import invert_layers

__all__ = ["invert_layers"]
