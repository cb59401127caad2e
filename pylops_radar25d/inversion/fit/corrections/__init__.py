"""The corrections of an acquisition: one class each, with its factor and its prior."""

from .antennas import Coupling, Delays, Gains, Lopsidedness, Pattern, PerAntenna
from .base import Correction, Scales, dips, fixed_side
from .moves import Height, Lean, Length, Move, Offset, ReceiverShift
from .paths import Anisotropy, Dispersion

__all__ = [
    "CORRECTIONS",
    "USUAL",
    "Coupling",
    "Move",
    "Pattern",
    "PerAntenna",
    "Scales",
    "dips",
    "fixed_side",
]

_USUAL = (
    Delays("delays", 0, expected=0.005),
    Gains("gains", 0, expected=0.1),
    ReceiverShift(),
    Length(),
    Lopsidedness(),
    Delays("receiver_delays", 1, expected=0.005),
    Gains("receiver_gains", 1, expected=0.03),
    Pattern(),
    Coupling(),
)
CORRECTIONS: dict[str, Correction] = {
    correction.name: correction
    for correction in (*_USUAL, Lean(), Offset(), Anisotropy(), Dispersion(), Height())
}
# What `calibrate=True` stands for.
USUAL = tuple(correction.name for correction in _USUAL)
