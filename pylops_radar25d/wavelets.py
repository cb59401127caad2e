"""Source time functions with a peak of 1, to be scaled to a moment in A·m."""

import numpy as np

from ._support import checks
from ._support.typing import FloatArray

__all__ = ["gaussian_derivative", "ricker"]


def ricker(
    frequency: float, dt: float, samples: int, delay: float | None = None
) -> FloatArray:
    """The Ricker wavelet, ``(1 - 2a²)·exp(-a²)`` with a = π·frequency·(t - delay).

    Parameters
    ----------
    frequency : float
        Where its spectrum peaks, in hertz.
    dt : float
        The sample interval in seconds.
    samples : int
        Its length, which is also that of the traces from `synthesize`.
    delay : float, optional
        The time of its centre in seconds; by default ``sqrt(2) / frequency``.

    Returns
    -------
    ndarray, (samples,)

    Examples
    --------
    >>> ricker(100e6, 1e-9, 40, delay=15e-9).argmax().item()
    15
    """
    a = np.pi * _cycles(frequency, dt, samples, delay, usual_delay=np.sqrt(2))
    return (1 - 2 * a**2) * np.exp(-(a**2))


def gaussian_derivative(
    frequency: float, dt: float, samples: int, delay: float | None = None
) -> FloatArray:
    """A Gaussian's slope, ``-a·exp((1 - a²)/2)`` with a = 2π·frequency·(t - delay).

    Parameters
    ----------
    frequency : float
        Where its spectrum peaks, in hertz.
    dt : float
        The sample interval in seconds.
    samples : int
        Its length, which is also that of the traces from `synthesize`.
    delay : float, optional
        The time of its zero crossing in seconds; by default ``1 / frequency``.

    Returns
    -------
    ndarray, (samples,)
    """
    a = 2 * np.pi * _cycles(frequency, dt, samples, delay, usual_delay=1)
    return -a * np.exp((1 - a**2) / 2)


def _cycles(
    frequency: float, dt: float, samples: int, delay: float | None, usual_delay: float
) -> FloatArray:
    """Each sample's time from the centre, in periods."""
    frequency = checks.positive_number("frequency", frequency)
    step = frequency * checks.positive_number("dt", dt)
    cycles = step * np.arange(checks.positive_integer("samples", samples), dtype=float)
    centre = (
        usual_delay if delay is None else frequency * checks.real_number("delay", delay)
    )
    if step > 1 / 6:
        raise ValueError(
            f"dt is {dt:g} s, too long for a wavelet of {frequency:g} Hz; "
            f"{1 / (8 * frequency):.2g} s would do"
        )
    if not 0 <= centre <= cycles[-1]:
        raise ValueError(
            f"the wavelet's centre, at {centre / frequency:g} s, is outside its "
            f"{samples} samples of {dt:g} s; frequency is in Hz and delay in seconds"
        )
    return cycles - centre
