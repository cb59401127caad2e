"""Turn what users pass into arrays and numbers, or say what is wrong with it."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .typing import ComplexArray, FloatArray, IntArray

# No radar works below 10 kHz, and every radar frequency written in MHz is below it.
LOWEST_FREQUENCY = 1e4


def real_array(name: str, value: ArrayLike, allow_nan: bool = False) -> FloatArray:
    """A float64 copy of `value`, finite but for any NaN that is allowed."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values; fill them first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if array.dtype.kind not in "biuf":
        found = "complex numbers" if array.dtype.kind == "c" else f"{value!r:.60}"
        raise TypeError(f"{name} must hold real numbers, not {found}")
    array = np.array(array, dtype=np.float64, order="C")
    bad = np.isinf(array) if allow_nan else ~np.isfinite(array)
    if bad.any():
        where = f" at index {tuple(np.argwhere(bad)[0].tolist())}" if bad.ndim else ""
        found = "NaN" if np.isnan(array[bad][0]) else "infinity"
        raise ValueError(f"{name} must be finite, but holds {found}{where}")
    return array


def complex_array(name: str, value: ArrayLike) -> ComplexArray:
    """A complex128 copy of `value`, with NaN for what is masked."""
    try:
        array: Any = np.ma.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must hold complex numbers, not {value!r:.60}")
    return np.array(array.astype(complex).filled(np.nan), order="C")


def pair(name: str, value: Any, meaning: str) -> tuple[float, float]:
    """`value` as two finite floats of zero or more."""
    array = real_array(name, value)
    if array.shape != (2,) or array.min() < 0:
        raise ValueError(f"{name} must be {meaning}, zero or more, not {value!r:.60}")
    return float(array[0]), float(array[1])


def real_number(name: str, value: Any) -> float:
    """`value` as one finite float."""
    array = real_array(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of {array.shape}")
    return float(array)


def positive_number(name: str, value: Any) -> float:
    """`value` as one finite float above zero."""
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def nonnegative_number(name: str, value: Any) -> float:
    """`value` as one finite float of zero or more."""
    number = real_number(name, value)
    if number < 0:
        raise ValueError(f"{name} must be zero or more, not {number:g}")
    return number


def positive_integer(name: str, value: Any) -> int:
    """`value` as a whole number of one or more."""
    number = positive_number(name, value)
    if isinstance(value, bool) or not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(number)


def index(name: str, value: Any, count: int) -> int:
    """`value` as an index into `count` things; negative ones count from the end."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(
            f"{name} must be an index from 0 to {count - 1}, not {value!r:.60}"
        )
    if not -count <= value < count:
        raise ValueError(f"{name} must be an index from 0 to {count - 1}, not {value}")
    return int(value) % count


def trace_indices(keep: ArrayLike | slice, count: int) -> IntArray:
    """The rows that a mask, a slice or a list of indices chooses."""
    chosen = np.arange(count)[keep] if isinstance(keep, slice) else np.atleast_1d(keep)
    if chosen.dtype == bool and chosen.shape == (count,):
        chosen = np.flatnonzero(chosen)
    if not chosen.size:
        raise ValueError(f"keep leaves none of the {count} traces")
    if chosen.dtype.kind not in "iu" or chosen.ndim != 1:
        raise ValueError(
            f"keep must be a boolean mask of shape ({count},), a list of indices or a "
            f"slice, not {chosen.dtype} of shape {chosen.shape}"
        )
    for extreme in chosen.min(), chosen.max():
        index("keep", extreme, count)
    return chosen.astype(np.intp) % count


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """`value`, if it is among `options`."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {listed}, not {value!r:.60}")
    return value


def some_of(name: str, values: Any, options: Collection[str]) -> tuple[str, ...]:
    """One or more of `options`, each at most once."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    chosen = tuple(one_of(name, value, options) for value in values)
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} must name one or more, each once, not {chosen}")
    return chosen


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse a `value` that is not a `kind`."""
    if not isinstance(value, kind):
        raise TypeError(
            f"{name} must be of type {kind.__name__}, not {type(value).__name__}"
        )
