"""The simulation as pylops operators."""

from .born import Born
from .green import Green
from .vectors import as_complex, as_real

__all__ = ["Born", "Green", "as_complex", "as_real"]
