"""The velocity that focuses a profile's hyperbolas best."""

import numpy as np
from scipy.constants import speed_of_light

from .._support import checks
from .._support.typing import ComplexArray, FloatArray
from ..errors import warn_accuracy
from ..radargram import Radargram
from .arguments import checked_positions
from .profiles import middle_frequency, resample

# The velocities that are tried, from below water's to above air's, 7 % apart.
_VELOCITIES = speed_of_light * np.geomspace(0.1, 1.1, 36)
# Samples to a period of the middle frequency: of the traces, and of an image.
_FINE, _COARSE = 16, 4
# The widest ray that is summed, as the tangent of its angle from the vertical.
_APERTURE = 2.5
# Hyperbolas are this many times sharper at their velocity than at most others.
_DISTINCT = 1.3


def focusing_velocity(radargram: Radargram, separation: float = 0) -> float:
    """The one velocity at which the hyperbolas of a profile collapse best.

    The traces are summed along the hyperbolas of each velocity in turn, and the
    sharpest image wins: the one whose envelope has the largest kurtosis. The ground is
    taken as uniform and flat, the antennas as lying on it across the line, and the
    scatterers as thin. A thick pipe seems faster.

    Parameters
    ----------
    radargram : Radargram
        With positions, without its background, and with t = 0 at the peak of the
        pulse. The strongest hyperbolas decide; choose others with `select` or `taper`.
    separation : float
        Between the antennas, in metres.

    Returns
    -------
    float
        In m/s. The relative permittivity is ``(299792458 / velocity)**2``.

    Warns
    -----
    AccuracyWarning
        If no velocity stands out.
    """
    from scipy.optimize import minimize_scalar

    checks.instance("radargram", radargram, Radargram)
    half = checks.nonnegative_number("separation", separation) / 2
    usual = np.median(np.diff(np.unique(checked_positions(radargram))))
    period = 1 / middle_frequency(radargram)
    # Closer traces than a quarter of a wavelength in water add nothing.
    step = usual * max(int(_VELOCITIES[0] * period / 4 / usual), 1)
    even = resample(radargram, step)
    traces, dt = _analytic(even.traces, even.dt, period)
    apexes = np.arange(period / _COARSE, radargram.times[-1], period / _COARSE)

    def sharpness(velocity: float) -> float:
        metres, index = velocity * dt, speed_of_light / velocity
        image = _summed(traces, step / metres, half / metres, apexes / dt, index)
        energy = np.abs(image).astype(float) ** 2
        return float(energy.size * np.sum(energy**2) / (np.sum(energy) ** 2 or 1))

    scores = np.array([sharpness(velocity) for velocity in _VELOCITIES])
    best = int(scores.argmax())
    if best in (0, len(scores) - 1) or scores[best] < _DISTINCT * np.median(scores):
        warn_accuracy(
            "no velocity focuses this profile clearly; it needs hyperbolas, with the "
            "background removed, positions in metres and time zero set"
        )
        return float(min(_VELOCITIES[best], speed_of_light))
    found = minimize_scalar(
        lambda velocity: -sharpness(velocity),
        bounds=_VELOCITIES[[best - 1, best + 1]],
        options={"xatol": 2e-3 * _VELOCITIES[best]},
    )
    return float(min(found.x, speed_of_light))


def _analytic(
    traces: FloatArray, dt: float, period: float
) -> tuple[ComplexArray, float]:
    """Complex traces, (samples, traces), at `_FINE` samples a period; and their dt."""
    from scipy import fft

    length = 2 * traces.shape[1]
    count = int(_FINE * length * dt / period)
    spectra = fft.rfft(traces / np.abs(traces).max(), length)[:, : count // 4]
    spectra[:, 0] = 0
    fine = fft.ifft(spectra, count)[:, : count // 2]
    return np.ascontiguousarray(fine.T, np.complex64), length * dt / count


def _summed(
    traces: ComplexArray, step: float, half: float, apexes: FloatArray, index: float
) -> ComplexArray:
    """The sum along the hyperbola of each apex, (apexes, traces).

    All is in samples: distances are the times in which a wave covers them. `step` is
    that between traces, and `half` that from a midpoint to an antenna. `index` is the
    ground's refractive index.
    """
    samples, count = traces.shape
    depths = np.sqrt(apexes[apexes > 2 * half] ** 2 / 4 - half**2)
    image = np.zeros((len(depths), count), dtype=traces.dtype)
    for lag in range(min(int(_APERTURE * depths.max(initial=0) / step) + 1, count)):
        legs = lag * step + np.array([[-half], [half]])
        paths = np.hypot(depths, legs)
        times, width = np.rint(paths.sum(axis=0)), lag * step / (_APERTURE * depths)
        rows = np.flatnonzero((width < 1) & (times < samples))
        # Past the critical angle, an antenna on the ground sends and hears early, by up
        # to a quarter of a period. Left in, the ground would seem 5 to 15 % faster.
        excess = np.sqrt(np.maximum(legs**2 - (paths / index) ** 2, 0))
        lead = np.arctan2(excess, depths).sum(axis=0)
        weights = (np.cos(np.pi / 2 * width) * np.exp(-1j * lead)).astype(traces.dtype)
        values = traces[times[rows].astype(np.intp)] * weights[rows, None]
        image[rows, lag:] += values[:, : count - lag]
        if lag:
            image[rows, :-lag] += values[:, lag:]
    return image
