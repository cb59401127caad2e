"""What the integrals over a cut cell share."""

from functools import cache

import numpy as np

from ..._support.typing import ComplexArray, FloatArray

# Rows that pick Ex, u and Ez from a cell's unknowns.
EX, U, EZ = np.split(np.eye(8), [2, 6])


def products(plain: np.ndarray, by_ky: np.ndarray, weights: np.ndarray) -> ComplexArray:
    """Σ weights·(plain + ky·by_ky)² by power of ky, for (n, points, 8) shapes."""
    both = np.concatenate([plain, by_ky], axis=2)
    table = (both * weights[..., None]).swapaxes(1, 2) @ both
    mixed = table[:, :8, 8:] + table[:, 8:, :8]
    return np.stack([table[:, :8, :8], mixed, table[:, 8:, 8:]], axis=1)


@cache
def gauss(count: int) -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
