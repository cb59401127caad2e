"""Images of the ground from common-offset profiles."""

from .migration import migrate

__all__ = ["migrate"]
