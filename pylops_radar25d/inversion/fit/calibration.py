"""The wavelet and the receivers' gains, fitted anew to every medium.

At their best values the misfit does not change with them to first order, so its
gradient by the medium needs no term for them (variable projection).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._support.typing import BoolArray, ComplexArray, FloatArray, IntArray
from ...errors import warn_accuracy
from ...survey import Survey
from .norms import LeastSquares

_CONVERGED, _MOST_ROUNDS = 1e-12, 2000
# Makes up for the one scale that the wavelet and the gains share.
_RIDGE = 1e-10


class Calibration:
    """The factors between Green's functions and the data that are `live`.

    `wavelet` is "estimate", "per_source" or one value for each frequency.
    """

    def __init__(
        self, survey: Survey, live: BoolArray, wavelet: str | ComplexArray, gains: bool
    ) -> None:
        self._pairs, self._has_gains = survey.pairs, gains
        self._given = None if isinstance(wavelet, str) else wavelet
        frequency, trace = np.nonzero(live)
        source, receiver = survey.pairs[trace].T
        count = len(survey.frequencies)
        per_source = isinstance(wavelet, str) and wavelet == "per_source"
        self._shape = (count, len(survey.sources)) if per_source else (count,)
        self._frequencies = self._wavelets = _Groups(frequency, count)
        if per_source:
            members = np.ravel_multi_index((frequency, source), self._shape)
            self._wavelets = _Groups(members, count * len(survey.sources))
        self._receivers = _Groups(receiver, len(survey.receivers))
        if self._given is None and self._wavelets.used.sum() == len(trace):
            warn_accuracy(
                "each value of the wavelet is fitted to one datum, and so explains "
                "it in any medium; give the wavelet, or more traces that share it"
            )

    def fit(
        self, green: ComplexArray, norm: LeastSquares
    ) -> tuple[ComplexArray, FloatArray]:
        """The best wavelet and gains for the live values `green`.

        A source without data gets the wavelet of all, and a receiver a gain of 1.
        """
        wavelets, receivers = self._wavelets, self._receivers
        gains = np.ones(len(receivers.used))
        if self._given is None:
            common = (
                norm.first_factors(green, self._frequencies) * self._frequencies.used
            )
            spread = green * common[self._frequencies.members]
            common *= norm.factors(spread, self._frequencies, real=False)
            wavelet = np.repeat(common, len(wavelets.used) // len(common))
            wavelet *= norm.first_factors(green * wavelet[wavelets.members], wavelets)
        else:
            wavelet = self._given.copy()

        def predicted() -> ComplexArray:
            return green * wavelet[wavelets.members] * gains[receivers.members]

        for _ in range(_MOST_ROUNDS):
            change = 0.0
            if self._given is None:
                factors = norm.factors(predicted(), wavelets, real=False)
                wavelet *= factors
                change += np.abs(factors - 1).max()
            if self._has_gains:
                factors = norm.factors(predicted(), receivers, real=True)
                gains *= factors
                change += np.abs(factors - 1).max()
            if change < _CONVERGED:
                break
        if self._given is None and gains[receivers.used].any():
            typical = np.sqrt(np.mean(gains[receivers.used] ** 2))
            gains[receivers.used] /= typical
            wavelet[wavelets.used] *= typical
        return wavelet.reshape(self._shape), gains

    def factors(self, wavelet: ComplexArray, gains: FloatArray) -> ComplexArray:
        """What multiplies every Green's function, live or not."""
        source, receiver = self._pairs.T
        spectra = wavelet[:, source] if wavelet.ndim == 2 else wavelet[:, None]
        return spectra * gains[receiver]

    def basis(self, slopes: ComplexArray, norm: LeastSquares) -> sparse.csr_array:
        """The changes of the real residual that a new fit would absorb, as columns.

        `slopes` are those of the residual by the logarithms of the predictions.
        """
        unknowns = [(self._receivers, 1 + 0j)] * self._has_gains
        if self._given is None:
            unknowns += [(self._wavelets, 1), (self._wavelets, 1j)]
        columns = [
            groups.columns(norm.balanced(slopes * unit)) for groups, unit in unknowns
        ]
        return sparse.hstack([sparse.csr_array((2 * len(slopes), 0)), *columns], "csr")


class Span:
    """Least squares by the columns of a sparse `basis`, which may be dependent."""

    def __init__(self, basis: sparse.csr_array) -> None:
        norms = np.sqrt(basis.power(2).sum(axis=0))
        self._scales = 1 / np.where(norms > 0, norms, 1)
        self.basis = sparse.csr_array(basis @ sparse.diags_array(self._scales))
        normal = self.basis.T @ self.basis + _RIDGE * sparse.eye_array(len(norms))
        self._normal = normal
        self.solve = splu(normal.tocsc()).solve if len(norms) else np.asarray

    def remainder(self, values: FloatArray) -> FloatArray:
        """What the columns cannot explain."""
        return values - self.basis @ self.solve(self.basis.T @ values)

    def coefficients(self, products: FloatArray) -> FloatArray:
        """Those of the values that have these `products` with the columns."""
        return self._scales * self.solve(self._scales * products)

    def covariance(self, count: int) -> FloatArray:
        """Of the last so many `coefficients`, for values of unit variance."""
        scales = self._scales[-count:]
        whole = np.linalg.inv(self._normal.toarray())
        return whole[-count:, -count:] * np.outer(scales, scales)


class _Groups:
    """Sums values over `count` groups, given the group of each."""

    def __init__(self, members: IntArray, count: int) -> None:
        self.members = members
        self.used = np.bincount(members, minlength=count) > 0
        each = np.arange(len(members))
        self._sums = sparse.csr_array(
            (np.ones(len(members)), (members, each)), shape=(count, len(members))
        )

    def __call__(self, values: NDArray) -> NDArray:
        return self._sums @ values

    def columns(self, values: ComplexArray) -> sparse.csr_array:
        """Each group's values as a real column of unit length."""
        norms = np.sqrt(self(np.abs(values) ** 2))
        values = values / np.where(norms > 0, norms, 1)[self.members]
        rows = np.arange(2 * len(values) + 1)
        return sparse.csr_array(
            (values.view(float), np.repeat(self.members, 2), rows),
            shape=(2 * len(values), len(self.used)),
        )
