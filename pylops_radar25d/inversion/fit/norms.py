"""How far predictions are from observations, as a sum over the data."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._support.typing import ComplexArray, FloatArray

# Sums values, one for each datum, over groups of data.
Total = Callable[[NDArray], NDArray]


class LeastSquares:
    """Half the sum of ``|weights · (predicted - observed)|²``, over flat arrays."""

    # The factors on the real and on the imaginary part of the residual.
    balance = (1.0, 1.0)

    def __init__(self, observed: ComplexArray, weights: FloatArray) -> None:
        self.observed, self.weights = observed, weights

    def value(self, predicted: ComplexArray) -> float:
        residual = self.balanced(self.linearize(predicted)[0])
        return float(np.vdot(residual, residual).real / 2)

    def scale(self) -> float:
        """The value that stands for no fit at all."""
        return self.value(np.zeros_like(self.observed))

    def linearize(self, predicted: ComplexArray) -> tuple[ComplexArray, NDArray]:
        """A residual and its slope, whose least squares have this norm's gradient."""
        return self.weights * (predicted - self.observed), self.weights

    def balanced(self, values: ComplexArray) -> ComplexArray:
        return self.balance[0] * values.real + 1j * self.balance[1] * values.imag

    def first_factors(self, predicted: ComplexArray, total: Total) -> ComplexArray:
        """For each group, a factor on `predicted` from which `factors` can go on."""
        return _projection(predicted, self.observed, self.weights, total)

    def factors(self, predicted: ComplexArray, total: Total, real: bool) -> NDArray:
        """For each group, a factor that lowers the value; 1 at its minimum."""
        slope = self.linearize(predicted)[1]
        factors = _projection(predicted, self.observed, slope, total)
        return factors.real if real else factors


class Huber(LeastSquares):
    """Least squares up to a residual of `threshold`, and linear beyond it."""

    def __init__(
        self, observed: ComplexArray, weights: FloatArray, threshold: float
    ) -> None:
        super().__init__(observed, weights)
        self.threshold = threshold

    def value(self, predicted: ComplexArray) -> float:
        size = self.weights * np.abs(predicted - self.observed)
        inner = np.minimum(size, self.threshold)
        return float(inner @ (size - inner / 2))

    def linearize(self, predicted: ComplexArray) -> tuple[ComplexArray, NDArray]:
        residual, slope = super().linearize(predicted)
        trust = np.sqrt(self.threshold / np.maximum(np.abs(residual), self.threshold))
        return trust * residual, trust * slope


class Logarithmic(LeastSquares):
    """Least squares of log(predicted / observed): log amplitude, and wrapped phase."""

    def __init__(
        self, observed: ComplexArray, weights: FloatArray, balance: tuple[float, float]
    ) -> None:
        super().__init__(observed, weights)
        self.balance = balance

    def scale(self) -> float:
        """The value for errors of one neper and one radian in every datum."""
        return self.value(self.observed * np.exp(1 + 1j))

    def linearize(self, predicted: ComplexArray) -> tuple[ComplexArray, NDArray]:
        return self.weights * self._log(predicted), self.weights / predicted

    def first_factors(self, predicted: ComplexArray, total: Total) -> ComplexArray:
        """The mean on the circle, since a plain mean of phases depends on the wrap."""
        phasors = np.exp(-1j * self._log(predicted).imag)
        return np.exp(1j * np.angle(total(self.weights**2 * phasors)))

    def factors(self, predicted: ComplexArray, total: Total, real: bool) -> NDArray:
        ones = np.ones_like(predicted)
        mean = _projection(ones, self._log(predicted), self.weights, total, empty=0)
        return np.exp(-(mean.real if real else mean))

    def _log(self, predicted: ComplexArray) -> ComplexArray:
        if not predicted.all():
            raise ValueError(
                "norm='log' needs predictions that are not zero, but some are, as for "
                "crossed dipoles; give those traces zero weight"
            )
        return np.log(predicted / self.observed)


def _projection(
    basis: ComplexArray,
    target: ComplexArray,
    weights: NDArray,
    total: Total,
    empty: float = 1,
) -> ComplexArray:
    """The multiple of `basis` that is nearest to `target`, in each group."""
    basis, target = weights * basis, weights * target
    energy = total(basis.real**2 + basis.imag**2).real
    result = np.full(len(energy), empty, dtype=complex)
    return np.divide(total(basis.conj() * target), energy, result, where=energy > 0)
