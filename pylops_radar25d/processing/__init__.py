"""From recorded traces to the spectra and weights that an inversion fits.

Each step takes a `Radargram` and gives a new one. Times are in seconds from the first
sample.
"""

from .cleaning import Cleaned, clean
from .picks import time_zero_in_air
from .spectra import choose_frequencies, to_spectra, trace_weights
from .traces import crop, dewow, first_arrivals, select, set_time_zero, taper

__all__ = [
    "Cleaned",
    "choose_frequencies",
    "clean",
    "crop",
    "dewow",
    "first_arrivals",
    "select",
    "set_time_zero",
    "taper",
    "time_zero_in_air",
    "to_spectra",
    "trace_weights",
]
