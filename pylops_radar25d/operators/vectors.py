"""Complex data as real vectors, and back."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.typing import ComplexArray, FloatArray


def as_real(data: ArrayLike) -> FloatArray:
    """The flat view of complex data: re, im, re, im, ...

    Parameters
    ----------
    data : array_like, complex
        It is copied only if it is not contiguous complex128.

    Returns
    -------
    ndarray, float64, (2·data.size,)

    Examples
    --------
    >>> as_real([[1 + 2j, 3j]])
    array([1., 2., 0., 3.])
    """
    return np.ascontiguousarray(data, dtype=complex).reshape(-1).view(float)


def as_complex(vector: ArrayLike, shape: int | tuple[int, ...]) -> ComplexArray:
    """Undo `as_real`.

    Parameters
    ----------
    vector : array_like, real
        Real and imaginary parts in turn.
    shape : tuple of int
        Of the result, usually ``survey.shape``.

    Returns
    -------
    ndarray, complex128
    """
    if np.iscomplexobj(vector):
        raise TypeError("vector must be real, as from as_real, but is already complex")
    values = np.ascontiguousarray(vector, dtype=float).reshape(-1)
    try:
        return values.view(complex).reshape(shape)
    except ValueError:
        raise ValueError(
            f"vector has {values.size} numbers, but shape {shape} needs two for each "
            "of its entries"
        ) from None
