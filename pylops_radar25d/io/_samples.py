"""Amplitudes and positions on their way into and out of narrow number types."""

from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._typing import FloatArray

FOOT = 0.3048
# Peaks in this range leave float32 its full precision for samples 1e-16 of them.
_FLOAT32_PEAKS = (1e-20, 1e30)
# Positions that differ by less than this many metres are the same.
_ROUNDING = 1e-9


def are_counts(traces: FloatArray, dtype: DTypeLike) -> bool:
    """Whether the integer type `dtype` holds `traces` as they are."""
    limits = np.iinfo(np.dtype(dtype))
    inside = limits.min <= traces.min() and traces.max() <= limits.max
    return bool(inside and np.all(traces == np.rint(traces)))


def scale_for(traces: FloatArray, dtype: DTypeLike) -> float:
    """The amplitude of a stored 1: itself if possible, or what fills the type."""
    peak = float(np.abs(traces).max())
    if np.dtype(dtype).kind == "f":
        low, high = _FLOAT32_PEAKS
        return 1.0 if peak == 0 or low < peak < high else peak
    if are_counts(traces, dtype):
        return 1.0
    # A subnormal scale is so coarse that the peak could overflow the type.
    smallest = float(np.finfo(np.float64).tiny)
    return max(peak / np.iinfo(np.dtype(dtype)).max, smallest)


def to_stored(traces: FloatArray, dtype: DTypeLike) -> NDArray[np.generic]:
    """`traces` in `dtype`, in units of `scale_for`."""
    scaled = traces / scale_for(traces, dtype)
    return (scaled if np.dtype(dtype).kind == "f" else np.rint(scaled)).astype(dtype)


def from_stored(
    path: Path, stored: NDArray[np.generic], scale: float = 1
) -> FloatArray:
    """Stored samples, (traces, samples), as finite amplitudes."""
    with np.errstate(over="ignore", invalid="ignore"):
        traces = stored.astype(np.float64) * scale
    if not np.isfinite(traces).all():
        trace, sample = np.argwhere(~np.isfinite(traces))[0]
        raise ValueError(
            f"{path} holds NaN or infinity at sample {sample} of trace {trace}; the "
            "file is damaged, or the program that made it failed"
        )
    return traces


def even_step(positions: FloatArray) -> float | None:
    """The distance from each position to the next, if it is always the same."""
    even = np.linspace(positions[0], positions[-1], len(positions))
    if np.abs(positions - even).max() > _ROUNDING:
        return None
    return float(positions[-1] - positions[0]) / max(len(positions) - 1, 1)
