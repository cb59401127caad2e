"""Inverses of stacks of symmetric matrices, which LAPACK is slow to give."""

import numpy as np
from numpy.typing import NDArray

# LAPACK serves while the number of matrices times their size cubed is below this.
_LITTLE_WORK = 40**3
# Matrices are not split below this size, and this many of them are swept together.
_TINY, _MANY = 8, 32


def negated_inverse(matrices: NDArray, out: NDArray) -> None:
    """Write -A⁻¹ for each of (count, n, n) `matrices` to `out`.

    With this sign the formula by halves has only sums and products. Rows are exchanged
    only within the blocks that LAPACK is given.
    """
    count, size = matrices.shape[:2]
    if size <= _TINY and count >= _MANY:
        out[...] = _sweep(matrices.transpose(1, 2, 0).copy()).transpose(2, 0, 1)
    elif size <= _TINY or count * size**3 <= _LITTLE_WORK:
        out[...] = np.linalg.inv(-1 * matrices)
    else:
        a, b = slice(size // 2), slice(size // 2, size)
        negated_inverse(matrices[:, a, a], out[:, a, a])
        multipliers = out[:, a, a] @ matrices[:, a, b]
        complement = matrices[:, b, a] @ multipliers
        complement += matrices[:, b, b]
        negated_inverse(complement, out[:, b, b])
        corner = np.matmul(multipliers, out[:, b, b], out[:, a, b])
        out[:, b, a] = corner.swapaxes(1, 2)
        out[:, a, a] += corner @ multipliers.swapaxes(1, 2)


def _sweep(a: NDArray) -> NDArray:
    """Gauss-Jordan steps on all of (n, n, count) matrices at once, in place."""
    for j, row in enumerate(a):
        reciprocal = -1 / row[j]
        multipliers = row * reciprocal
        a += row[:, None] * multipliers
        multipliers[j] = reciprocal
        a[j] = a[:, j] = multipliers
    return a
