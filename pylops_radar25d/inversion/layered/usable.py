"""Which traces of a gather can be fitted, and whether they are enough."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._support.typing import FloatArray
from ...processing import Cleaned, clean
from ...radargram import Radargram

# Fewer offsets do not tell the ground from the wavelet. Those within this share of the
# largest are one.
_FEWEST_OFFSETS, _SAME_OFFSET = 5, 0.01
# Two traces of noise, smoothed over this share of a period, correlate by about 0.5 at
# their best lag if they are only five periods long.
_SMOOTHING, _ALIKE = 0.05, 0.7


def clean_gather(radargram: Radargram, offsets: FloatArray) -> Cleaned:
    """As `clean`, but a trace that is like its neighbour is not taken for noise.

    One that echoes to its end has no quiet part for its peak to stand out from.
    """
    cleaned = clean(radargram)
    order = np.argsort(offsets, kind="stable")
    order = order[~cleaned.dead[order]]
    period = cleaned.period / radargram.dt
    traces = gaussian_filter1d(cleaned.radargram.traces[order], _SMOOTHING * period)
    traces /= np.linalg.norm(traces, axis=1, keepdims=True) + 1e-300
    spectra = np.fft.rfft(traces, 2 * traces.shape[1])
    lags = np.arange(-int(period), int(period) + 1)
    likeness = np.fft.irfft(spectra[1:] * spectra[:-1].conj())[:, lags].max(axis=1)
    silent = cleaned.silent.copy()
    silent[order[1:][likeness > _ALIKE]] = silent[order[:-1][likeness > _ALIKE]] = False
    cleaned = Cleaned(**vars(cleaned) | {"silent": silent})
    if not cleaned.usable.any():
        raise ValueError(
            "radargram has no usable trace: each is dead, clipped or noise alone"
        )
    refuse_few_offsets(offsets[cleaned.usable], "the traces that hold signal have")
    return cleaned


def refuse_few_offsets(offsets: FloatArray, subject: str) -> None:
    step = _SAME_OFFSET * offsets.max()
    count = len(np.unique(np.rint((offsets - offsets.min()) / step)))
    if count < _FEWEST_OFFSETS:
        found = f"one offset, {offsets[0]:.3g} m" if count == 1 else f"{count} offsets"
        raise ValueError(
            f"layered=True needs a wide-angle or common-midpoint gather with at least "
            f"{_FEWEST_OFFSETS} different offsets, but {subject} {found}; for a "
            "common-offset profile use migrate"
        )
