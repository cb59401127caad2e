"""From recorded traces to the spectra and weights that an inversion fits."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._typing import ComplexArray
from .radargram import Radargram
from .survey import _hertz

__all__ = ["to_spectra"]


def to_spectra(
    traces: ArrayLike, dt: float, frequencies: ArrayLike, damping: float = 0
) -> ComplexArray:
    """The Fourier transform of each trace, at any frequencies."""
    radargram = Radargram(traces, dt)
    damping = _checks.real_number("damping", damping)
    omega = 2 * np.pi * (_hertz(frequencies, damping) + 1j * damping)
    kernel = radargram.dt * np.exp(1j * np.outer(omega, radargram.times))
    return kernel @ radargram.traces.T
