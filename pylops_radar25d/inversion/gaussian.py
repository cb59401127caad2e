"""Gaussian priors whose variances are learned from the data.

A prior is a list of beliefs, each that some linear forms of the unknowns are small. How
small is found by maximizing the evidence, with the fixed point of MacKay, and of
Fellner and Schall: a belief's precision is the number of its forms that the data
determine, over their sum of squares. The same rule on a few neighbouring forms loosens
a belief where the data contradict it, as at a water table or a jump of the clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from .._support.typing import FloatArray

# A precision changes by at most this factor in one round.
_FASTEST = 4
# A single form's precision may fall to this share of its belief's.
_LOOSEST = 1e-4
# Rows of a triangle that are mirrored at once.
_STRIP = 64


@dataclass(frozen=True)
class Belief:
    """That each of ``rows @ unknowns - target`` is about `deviation` in size.

    The deviation is learned within a factor of `leeway`, and so is fixed if that is 1.
    `pool` sums over the forms that loosen together, and `firmness` is how many forms'
    worth of evidence that takes: the degrees of freedom of a Student's t.
    """

    rows: sparse.csr_array
    deviation: float
    target: FloatArray | float = 0
    leeway: float = 20
    pool: sparse.csr_array | None = None
    firmness: float = 1


@dataclass(frozen=True)
class Prior:
    """`beliefs`, with a learned factor on the precision of each, and of each form."""

    beliefs: Sequence[Belief]
    levels: FloatArray
    factors: FloatArray
    # Factors on the forms' variances that are given, not learned.
    slack: FloatArray | float = 1

    @classmethod
    def of(cls, beliefs: Sequence[Belief]) -> "Prior":
        kept = [belief for belief in beliefs if belief.rows.shape[0]]
        return cls(
            kept, np.ones(len(kept)), np.ones(sum(b.rows.shape[0] for b in kept))
        )

    def matrix(self) -> sparse.csr_array:
        """The forms, each over its deviation."""
        rows = sparse.vstack([belief.rows for belief in self.beliefs])
        return sparse.csr_array(sparse.diags_array(self._roots()) @ rows)

    def residual(self, unknowns: FloatArray) -> FloatArray:
        """Half its sum of squares is the negative logarithm of the density."""
        forms = [belief.rows @ unknowns - belief.target for belief in self.beliefs]
        return self._roots() * np.concatenate(forms)

    def learned(self, mean: FloatArray, covariance: FloatArray) -> "Prior":
        """After one round, given the posterior that this prior led to."""
        matrix = self.matrix()
        before = inverse(None, matrix.T @ matrix)
        known = np.maximum(variances(matrix, before - covariance), 0)
        squares = self.residual(mean) ** 2
        levels, factors, done = self.levels.copy(), self.factors.copy(), 0
        for index, belief in enumerate(self.beliefs):
            own = slice(done, done := done + belief.rows.shape[0])
            ratio = (known[own].sum() + 0.5) / (squares[own].sum() + 0.5)
            level = levels[index] * np.clip(ratio, 1 / _FASTEST, _FASTEST)
            levels[index] = np.clip(level, belief.leeway**-2.0, belief.leeway**2)
            if belief.pool is not None:
                count = belief.firmness + belief.pool @ known[own]
                size = belief.firmness + belief.pool @ (squares[own] / factors[own])
                factors[own] = np.maximum(count / size, _LOOSEST)
        return replace(self, levels=levels, factors=factors)

    def loosened(self, unknowns: FloatArray) -> "Prior":
        """Where a first guess contradicts it."""
        squares = self.residual(unknowns) ** 2 / self.factors
        factors, done = self.factors.copy(), 0
        for belief in self.beliefs:
            own = slice(done, done := done + belief.rows.shape[0])
            if belief.pool is not None:
                count = belief.firmness + belief.pool.sum(axis=1)
                size = belief.firmness + belief.pool @ squares[own]
                factors[own] = np.clip(count / size, _LOOSEST, 1)
        return replace(self, factors=factors)

    def opened(self, factor: float) -> "Prior":
        """With the forms that may loosen by themselves so many times less precise."""
        sizes = [belief.rows.shape[0] for belief in self.beliefs]
        pooled = np.repeat([belief.pool is not None for belief in self.beliefs], sizes)
        return replace(self, factors=self.factors / float(factor) ** pooled)

    def packed(self) -> FloatArray:
        """All that was learned."""
        return np.append(self.levels, self.factors)

    def unpacked(self, values: FloatArray) -> "Prior":
        levels, factors = np.split(values, [len(self.levels)])
        return replace(self, levels=levels, factors=factors)

    def _roots(self) -> FloatArray:
        roots = np.sqrt(self.levels) / [belief.deviation for belief in self.beliefs]
        sizes = [belief.rows.shape[0] for belief in self.beliefs]
        return np.repeat(roots, sizes) * np.sqrt(self.factors / self.slack)


def alone(rows: sparse.csr_array) -> sparse.csr_array:
    """The `pool` of forms that each loosen by themselves."""
    return sparse.eye_array(rows.shape[0], format="csr")


def inverse(dense: NDArray | None, more: sparse.csr_array) -> FloatArray:
    """Of the sum of symmetric matrices, which is positive definite but for rounding."""
    more = sparse.coo_array(more)
    for ridge in (0, 1e-7, 1e-5, 1e-3):
        total = (
            np.zeros(more.shape) if dense is None else np.array(dense, float, order="C")
        )
        total[more.coords] += more.data
        np.fill_diagonal(total, (1 + ridge) * total.diagonal())
        factor, failed = lapack.dpotrf(total.T, True, clean=False, overwrite_a=True)
        if not failed:
            whole = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
            for start in range(0, len(whole), _STRIP):
                own, rest = slice(start, start + _STRIP), slice(start + _STRIP, None)
                whole[own, own] = (
                    np.triu(whole[own, own]) + np.triu(whole[own, own], 1).T
                )
                whole[rest, own] = whole[own, rest].T
            return whole
    raise np.linalg.LinAlgError("a precision matrix is not positive definite")


def variances(rows: sparse.csr_array, covariance: FloatArray) -> FloatArray:
    """Those of ``rows @ unknowns``."""
    return np.asarray(rows.multiply(rows @ covariance).sum(axis=1)).ravel()


def within(
    mean: FloatArray, covariance: FloatArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """The mean, given that the unknowns that pass a bound lie on it.

    The bounds are those of the last unknowns.
    """
    free = np.full(len(mean) - len(low), np.inf)
    low, high = np.append(-free, low), np.append(free, high)
    held, result = np.zeros(len(mean), bool), mean
    while (beyond := ((result < low) | (result > high)) & ~held).any():
        held |= beyond
        excess = (np.clip(result, low, high) - mean)[held]
        pull = np.linalg.solve(covariance[np.ix_(held, held)], excess)
        result = mean + covariance[:, held] @ pull
    return np.clip(result, low, high)
