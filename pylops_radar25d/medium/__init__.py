"""The ground: its properties cell by cell, and the waves that it carries."""

from .cells import Medium
from .relaxations import ColeCole, Debye

__all__ = ["ColeCole", "Debye", "Medium"]
