"""From recorded traces to the spectra and weights that an inversion fits.

Each step takes a `Radargram` and gives a new one. Times are in seconds from the first
sample.
"""

from .spectra import choose_frequencies, to_spectra, trace_weights
from .traces import crop, dewow, first_arrivals, select, set_time_zero, taper

__all__ = [
    "choose_frequencies",
    "crop",
    "dewow",
    "first_arrivals",
    "select",
    "set_time_zero",
    "taper",
    "to_spectra",
    "trace_weights",
]
