"""The corrections of an acquisition: one class each, with its factor and its prior."""

from .antennas import Coupling, Delays, Gains, Lopsidedness, Pattern, PerAntenna
from .base import Correction, Scales, away, dips, fixed_side
from .moves import Height, Lean, Length, Move, Offset, Shift
from .paths import Anisotropy, Dispersion

__all__ = [
    "CORRECTIONS",
    "USUAL",
    "Coupling",
    "Length",
    "Move",
    "Pattern",
    "PerAntenna",
    "Scales",
    "away",
    "dips",
    "fixed_side",
]

_USUAL = (
    Delays("delays", 0, expected=0.005),
    Gains("gains", 0, expected=0.1),
    Shift("receiver_shift", 1),
    Length(),
    Lopsidedness(),
    Delays("receiver_delays", 1, expected=0.005),
    Gains("receiver_gains", 1, expected=0.03),
    Pattern(),
    Coupling(),
)
_OTHERS = (
    Lean("lean", 1),
    Offset("offset", 1),
    Anisotropy(),
    Dispersion(),
    Height(),
    Shift("source_shift", 0),
    Lean("source_lean", 0),
)
CORRECTIONS: dict[str, Correction] = {each.name: each for each in _USUAL + _OTHERS}
# What `calibrate=True` stands for.
USUAL = tuple(correction.name for correction in _USUAL)
