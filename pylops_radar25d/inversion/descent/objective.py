"""What one stage of an inversion minimizes, and the curvature that guides it."""

from dataclasses import dataclass

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._support.typing import FloatArray
from ..appraisal.resolution import column_energies
from ..fit.merging import Sketch
from ..fit.problem import Evaluation, Problem
from ..model.parameters import LogModel, typical_speed
from ..model.penalty import Penalty, sparse_form

# No grid models data better than this share of their energy.
_FLOOR = 1e-4
# The preconditioner's illumination, from so many random products, is smoothed over
# so many cells, and kept above this share of its mean.
_PROBES, _BLUR, _DARKEST = 3, 1.5, 1e-3


@dataclass(frozen=True)
class Objective:
    """``sqrt(relative misfit + floor) · (1 + gentle) + sharp``, for two penalties.

    Against the misfit, `sharp` counts as the size of the residual, as in the
    square-root lasso, and `gentle` as its square, as a Gaussian prior does if the noise
    is unknown. So both are strong while the fit is poor, and end at a level that suits
    the noise.
    """

    problem: Problem
    gentle: Penalty
    sharp: Penalty

    @property
    def model(self) -> LogModel:
        return self.gentle.model

    def at(self, array: FloatArray, keep_fields: bool) -> "Point":
        medium = self.model.to_medium(array)
        return Point(self, array, self.problem.evaluate(medium, keep_fields))


class Point:
    """The objective at one flat `array` of the model. It holds the factors there.

    Its gradient is that of the misfit times `rate`, plus those of the `penalties`, each
    times its own rate.
    """

    def __init__(
        self, objective: Objective, array: FloatArray, fit: Evaluation
    ) -> None:
        self.array, self.fit, self._model = array, fit, objective.model
        self.relative_misfit = fit.value / fit.observations.scale
        root = np.sqrt(self.relative_misfit + _FLOOR)
        gentle, gentle_gradient = objective.gentle.value_and_gradient(array)
        sharp, sharp_gradient = objective.sharp.value_and_gradient(array)
        self.value = root * (1 + gentle) + sharp
        self.rate = (1 + gentle) / (2 * root * fit.observations.scale)
        self.penalties = [(root, objective.gentle), (1.0, objective.sharp)]
        self._penalty_gradient = root * gentle_gradient + sharp_gradient

    def gradient(self) -> FloatArray:
        gradient = self._model.gradient(self.array, self.fit.gradient())
        return (self.rate * gradient + self._penalty_gradient).ravel()

    def jacobian(self, stored: bool) -> pylops.LinearOperator:
        # The free memory may have shrunk since `stored` was chosen.
        fit, model, sketch = self.fit, self._model, None
        if stored := stored and fit.experiment.can_store(model.parameters):
            speed = typical_speed(fit.experiment.medium, model.active)
            traces = fit.observations.live.sum(axis=0) > 0
            sketch = Sketch.of(fit.experiment.survey, traces, speed)
        return fit.jacobian(stored, sketch) @ model.jacobian(self.array)


class Preconditioner:
    """The inverse of the penalties' curvature plus the diagonal of the misfit's.

    It evens out the illumination, and smooths a step as the penalties would.
    """

    def __init__(self, point: Point, illumination: FloatArray) -> None:
        blocks = [np.sqrt(r) * sparse_form(p, point.array) for r, p in point.penalties]
        diagonal = sparse.diags_array(np.sqrt(point.rate * illumination))
        self.root = sparse.vstack([*blocks, diagonal], format="csr")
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
