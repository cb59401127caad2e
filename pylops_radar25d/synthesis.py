"""Traces in time, from Green's functions at evenly spaced complex frequencies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.typing import FloatArray
from .errors import warn_accuracy
from .medium import Medium
from .medium.waves import wavenumber_map
from .radargram import Radargram
from .simulation import Simulation, experiment_of
from .survey import Antennas, Survey

__all__ = ["synthesize"]

# The transform's period in records, and what is left of a wave that wraps around it.
# Undoing the damping magnifies errors at the record's end by _WRAP^(-1/_PERIOD).
_PERIOD, _WRAP = 1.75, 1e-3
# Levels of the radiated spectrum, relative to its peak: the band ends below the first,
# the grid is judged where it falls to the last, and a cut above the middle is reported.
_NEGLIGIBLE, _NOTICEABLE, _STRONG = 1e-3, 0.03, 0.3
_MOST_FREQUENCIES = 4000


def synthesize(
    medium: Medium,
    sources: Antennas,
    receivers: Antennas,
    wavelet: ArrayLike,
    dt: float,
    pairs: ArrayLike | None = None,
    **options: Any,
) -> Radargram:
    """The traces that a survey would record.

    It chooses the frequencies from the wavelet's spectrum, and a damping that keeps
    late arrivals from wrapping around. The cost grows with the length of the record,
    so make the wavelet no longer than the traces need to be.

    Parameters
    ----------
    medium : Medium
    sources, receivers : Antennas
    wavelet : array_like, (samples,)
        The dipole moment in A·m, from t = 0; see `wavelets`.
    dt : float
        Its sample interval in seconds.
    pairs : array_like of int, (traces, 2), optional
        As for a `Survey`.
    **options
        For the `Simulation`, such as `scheme`, `precision` or `progress`.

    Returns
    -------
    Radargram
        In V/m, as long as `wavelet`. Its `positions` are the receivers' x and its
        `fixed_positions` the sources', or their depths if the receivers spread more in
        depth. If every pair has the same offset, `positions` are the midpoints.
    """
    checks.instance("medium", medium, Medium)
    moment = checks.real_array("wavelet", wavelet)
    if moment.ndim != 1 or len(moment) < 4 or not moment.any():
        raise ValueError(
            "wavelet must be a time series of shape (samples,) that is not all zero, "
            f"but has shape {moment.shape}"
        )
    times = Radargram(moment, dt).times
    length = int(np.ceil(_PERIOD * len(moment)))
    damping = np.log(1 / _WRAP) / (2 * np.pi * length * dt)
    decay = np.exp(-2 * np.pi * damping * times)
    # With exp(-iωt), a spectrum is the conjugate of NumPy's.
    spectrum = np.fft.rfft(moment * decay, length).conj()
    frequencies = np.arange(len(spectrum), dtype=np.float64) / (length * dt)
    radiated = np.abs(spectrum * (frequencies + 1j * damping))
    radiated /= radiated.max()
    strong = frequencies[radiated >= _STRONG][-1]
    count = _band(medium, frequencies, damping, radiated)
    survey = Survey(sources, receivers, frequencies[:count], damping, pairs)
    # The faint top of the band need not be accurate, so the grid is judged lower.
    sim = Simulation(medium, survey.replace(frequencies=[0, strong]), **options)
    experiment = experiment_of(sim).replanned(survey=survey)
    green = experiment.streamed(experiment.settings.resources.progress).data()
    traces = np.fft.irfft((green.T * spectrum[:count]).conj(), length)
    positions, fixed_positions = _positions(survey)
    return Radargram(traces[:, : len(moment)] / decay, dt, positions, fixed_positions)


def _band(
    medium: Medium, frequencies: FloatArray, damping: float, radiated: FloatArray
) -> int:
    """How many of the frequencies matter, and can travel in most of the grid."""
    count = np.flatnonzero(radiated >= _NEGLIGIBLE)[-1] + 1
    top = frequencies[count - 1]
    k = np.median(wavenumber_map(medium, top, damping))
    if k * medium.grid.spacing > np.pi:
        limit = top * np.pi / (k * medium.grid.spacing)
        count = max(np.searchsorted(frequencies, limit), 1)
        if radiated[count:].max(initial=0) > _NOTICEABLE:
            warn_accuracy(
                f"the wavelet reaches above {limit / 1e6:.4g} MHz, where a wavelength "
                "spans under two cells, and is cut there; smooth it, or use smaller "
                "cells"
            )
    if count > _MOST_FREQUENCIES:
        raise ValueError(
            f"this wavelet needs {count} frequencies, past the limit of "
            f"{_MOST_FREQUENCIES}; shorten it to the time that the traces need"
        )
    return int(count)


def _positions(survey: Survey) -> tuple[FloatArray, FloatArray | None]:
    source = survey.sources.positions[survey.pairs[:, 0]]
    receiver = survey.receivers.positions[survey.pairs[:, 1]]
    spread = np.ptp(receiver, axis=0)
    axis = 2 if spread[2] > spread[0] else 0
    if len(source) > 1 and np.ptp(survey.offsets, axis=0).max() < 1e-9:
        return (source + receiver)[:, axis] / 2, None
    return receiver[:, axis], source[:, axis]
