"""Plane waves in a stack of layers, as transmission lines.

Lengths are in cells, and K stands for k²h². For a wavenumber q along the layers, the
tangential field a of each polarization obeys ``a' = Z·b`` and ``b' = -Y·a``, and both a
and b are continuous.
"""

import numpy as np
from numpy.typing import NDArray

from ..._support.typing import ComplexArray


def advance(
    a: NDArray, b: NDArray, z: NDArray, y: NDArray, distance: NDArray
) -> tuple[ComplexArray, ComplexArray]:
    """a and b at a `distance` further on in one layer. All arguments broadcast."""
    phase = np.sqrt(z * y) * distance + 1e-30
    cosine, sine = np.cos(phase), np.sin(phase) / phase * distance
    return cosine * a + sine * z * b, cosine * b - sine * y * a
