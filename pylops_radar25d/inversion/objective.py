"""What one stage of an inversion minimizes, and the curvature that guides it."""

from dataclasses import dataclass

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import splu

from .._typing import FloatArray
from .appraisal import column_energies
from .misfit import Fit, Misfit
from .penalty import Penalty

# No grid models data better than this share of their energy.
_FLOOR = 1e-4
# The preconditioner's illumination, from so many random products, is smoothed over
# so many cells, and kept above this share of its mean.
_PROBES, _BLUR, _DARKEST = 3, 1.5, 1e-3


@dataclass(frozen=True)
class Objective:
    """``sqrt(relative misfit + floor) + penalty``.

    With the root, the penalty counts in proportion to the size of the residual. So it
    is strong while the fit is poor, and ends at a level that suits the noise, which
    need not be known (the square-root lasso of Belloni, Chernozhukov and Wang, 2011).
    """

    misfit: Misfit
    penalty: Penalty

    def at(self, array: FloatArray, keep_fields: bool) -> "Point":
        medium = self.penalty.model.to_medium(array)
        return Point(
            self, array, Fit(self.misfit, self.misfit.sim._in(medium), keep_fields)
        )


class Point:
    """The objective at one flat `array` of the model. It holds the factors there."""

    def __init__(self, objective: Objective, array: FloatArray, fit: Fit) -> None:
        self.array, self.fit = array, fit
        self.objective, self._model = objective, objective.penalty.model
        penalty, gradient = objective.penalty.value_and_gradient(array)
        self.penalty_gradient = gradient.ravel()
        self.relative_misfit = fit.value / objective.misfit.scale
        root = np.sqrt(self.relative_misfit + _FLOOR)
        self.value = root + penalty
        # The derivative of the root by the misfit.
        self.rate = 1 / (2 * root * objective.misfit.scale)

    def gradient(self) -> FloatArray:
        gradient = self._model.gradient(self.array, self.fit.gradient())
        return self.rate * gradient.ravel() + self.penalty_gradient

    def jacobian(self, stored: bool) -> pylops.LinearOperator:
        return self.fit.jacobian(stored) @ self._model.jacobian(self.array)

    def penalty_root(self) -> pylops.LinearOperator:
        """R, such that RᵀR is the curvature of the penalty's term."""
        return self.objective.penalty.linearize(self.array)[0]


class Preconditioner:
    """The inverse of the penalty's curvature plus the diagonal of the misfit's.

    It evens out the illumination, and smooths a step as the penalty would.
    """

    def __init__(self, point: Point, illumination: FloatArray) -> None:
        diagonal = sparse.diags_array(np.sqrt(point.rate * illumination))
        penalty = point.objective.penalty._linearize(point.array)[0]
        self.root = sparse.vstack([penalty, diagonal], format="csr")
        self.solve = splu(
            (self.root.T @ self.root).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        ).solve


def rough_illumination(
    jacobian: pylops.LinearOperator, shape: tuple[int, int, int]
) -> FloatArray:
    """The diagonal of JᵀJ, flat and positive, well enough to precondition."""
    energies = column_energies(jacobian, shape, _PROBES, _BLUR)
    return (energies + _DARKEST * (energies.mean() or 1)).ravel()
