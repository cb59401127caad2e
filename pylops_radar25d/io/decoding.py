"""Amplitudes and positions on their way into and out of narrow number types."""

import numpy as np
import psutil
from numpy.typing import DTypeLike, NDArray

from .._support import checks, limits
from .._support.typing import FloatArray
from ..errors import MemoryLimitError, warn_accuracy
from ..radargram import Radargram
from .files import File

# Of the moving antenna and of the fixed one.
Positions = tuple[FloatArray | None, FloatArray | None]

FOOT = 0.3048
# Peaks in this range leave float32 its full precision for samples 1e-16 of them.
_FLOAT32_PEAKS = (1e-20, 1e30)
# Positions that differ by less than this many metres are the same.
_ROUNDING = 1e-9
# In seconds, far beyond the finest simulation and the slowest radar.
_INTERVALS = (1e-17, 1e-4)
# No place on Earth is so many metres from an origin, and int32 still holds it.
_FURTHEST = 1e9
# While a file is read, a sample is held as stored and twice as float64.
_BYTES_PER_SAMPLE = 20


def interval(seconds: float, source: str) -> float:
    """A sample interval, if a radar could have it."""
    if not _INTERVALS[0] <= seconds <= _INTERVALS[1]:
        raise ValueError(
            f"{source} gives a sample interval of {seconds:g} s, which no radar has; "
            "pass the true one as dt, in seconds"
        )
    return seconds


def check_memory(path: File, samples: int, stored: int = 0) -> None:
    """Refuse to read more samples than this computer, or this job, can hold.

    `stored` is the bytes of the file, if it may hold much besides them.
    """
    needed = max(samples * _BYTES_PER_SAMPLE, stored)
    total = psutil.virtual_memory().total
    total = min(total, limits.left_in_job(), limits.left_in_address_space())
    if needed > total:
        raise MemoryLimitError(
            f"{path} claims {samples} samples, which take {needed / 1e9:.3g} GB of "
            f"memory to read, and this process can have {total / 1e9:.3g} GB"
        )


def choose_channel(path: File, channel: int | None, channels: int) -> int:
    """The index that the user gave or, with a warning if there are others, 0."""
    if channel is not None:
        return checks.index("channel", channel, channels)
    if channels > 1:
        warn_accuracy(
            f"{path} has {channels} channels, and the first was read; pass channel, "
            f"from 0 to {channels - 1}"
        )
    return 0


def positions_to_store(radargram: Radargram) -> tuple[FloatArray, FloatArray]:
    """Zeros in the place of no positions, and the moving ones for no fixed ones."""
    moving, fixed = radargram.positions, radargram.fixed_positions
    moving = np.zeros(len(radargram.traces)) if moving is None else moving
    fixed = moving if fixed is None else fixed
    furthest = np.abs([moving, fixed]).max()
    if furthest > _FURTHEST:
        raise ValueError(
            f"radargram has a position of {furthest:g} m, and a file holds up to "
            f"{_FURTHEST:g} m; measure from a nearer origin"
        )
    return moving, fixed


def are_counts(traces: FloatArray, dtype: DTypeLike) -> bool:
    """Whether the integer type `dtype` holds `traces` as they are."""
    limits = np.iinfo(np.dtype(dtype).name)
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
    return max(peak / np.iinfo(np.dtype(dtype).name).max, smallest)


def to_stored(traces: FloatArray, dtype: DTypeLike) -> NDArray[np.generic]:
    """`traces` in `dtype`, in units of `scale_for`."""
    scaled = traces / scale_for(traces, dtype)
    return (scaled if np.dtype(dtype).kind == "f" else np.rint(scaled)).astype(dtype)


def from_stored(
    path: File, stored: NDArray[np.generic], scale: float = 1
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


def even_positions(start: float, step: float, count: int, header: File) -> FloatArray:
    """Positions from the start and the step in a header, if they are on Earth."""
    if max(abs(start), abs(start + step * (count - 1))) > _FURTHEST:
        raise ValueError(
            f"{header} has its traces start at {start:g} and go in steps of {step:g}, "
            "which no survey does; correct the header"
        )
    return start + step * np.arange(count, dtype=np.float64)


def between_fixes(traces: np.ndarray, values: FloatArray, count: int) -> FloatArray:
    """A value for each of `count` traces, from those at some; NaN stands for none.

    It is linear between them. Past an end it goes on at the mean rate of a stretch as
    long as the one to fill, since two neighbouring fixes differ mostly by their noise.
    """
    sound = ~np.isnan(values)
    known, group = np.unique(traces[sound], return_inverse=True)
    if not known.size:
        return np.full(count, np.nan)
    means = np.bincount(group, values[sound]) / np.bincount(group)
    index = np.arange(count, dtype=np.float64)
    result = np.interp(index, known, means)
    for end, outside in (0, index < known[0]), (-1, index > known[-1]):
        inner = np.clip(2 * known[end] - index[end], known[0], known[-1])
        if outside.any() and inner != known[end]:
            rate = (np.interp(inner, known, means) - means[end]) / (inner - known[end])
            result[outside] += rate * (index[outside] - known[end])
    return result


def even_step(positions: FloatArray) -> float | None:
    """The distance from each position to the next, if it is always the same."""
    even = np.linspace(positions[0], positions[-1], len(positions))
    if np.abs(positions - even).max() > _ROUNDING:
        return None
    return float(positions[-1] - positions[0]) / max(len(positions) - 1, 1)
