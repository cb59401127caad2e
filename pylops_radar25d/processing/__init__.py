"""From recorded traces to the spectra and weights that an inversion fits.

Each step takes a `Radargram` and gives a new one. Times are in seconds from the first
sample.
"""

from .cleaning import Cleaned, clean
from .display import automatic_gain, envelope
from .focusing import focusing_velocity
from .gain import remove_gain
from .picks import time_zero_in_air
from .profiles import band_pass, gain, remove_background, resample
from .semblance import VelocitySpectrum, semblance
from .spectra import choose_frequencies, to_spectra, trace_weights
from .traces import crop, dewow, first_arrivals, select, set_time_zero, taper

__all__ = [
    "Cleaned",
    "VelocitySpectrum",
    "automatic_gain",
    "band_pass",
    "choose_frequencies",
    "clean",
    "crop",
    "dewow",
    "envelope",
    "first_arrivals",
    "focusing_velocity",
    "gain",
    "remove_background",
    "remove_gain",
    "resample",
    "select",
    "semblance",
    "set_time_zero",
    "taper",
    "time_zero_in_air",
    "to_spectra",
    "trace_weights",
]
