"""Two ways down an objective, made of the solvers of pylops and SciPy.

Each goes on from `start`, tells `report` of every better point, and stops when that
returns True. If it can find no better point, it returns.
"""

from collections.abc import Callable

import numpy as np
from pylops import FunctionOperator, LinearOperator
from pylops.optimization.cls_leastsquares import NormalEquationsInversion
from scipy.optimize import minimize

from ..._support.typing import FloatArray
from .objective import Objective, Point, Preconditioner, rough_illumination

Report = Callable[[Point], bool]

# Conjugate gradients stop at this relative residual, or after so many products with
# a stored Jacobian or with one that solves anew.
_INNER_TOLERANCE, _INNER_STORED, _INNER_SOLVING = 0.01, 25, 8
# No entry of the model changes by more in a Gauss-Newton step, or in the first trial
# of L-BFGS.
_LONGEST_STEP, _FIRST_TRIAL = 0.5, 0.05
_SHARES_OF_A_STEP = 1, 0.4, 0.15, 0.05


def gauss_newton(
    objective: Objective, start: FloatArray, report: Report, stored: bool
) -> None:
    point, illumination = objective.at(start, not stored), None
    while not report(point):
        jacobian = point.jacobian(stored)
        if illumination is None:
            illumination = rough_illumination(jacobian, objective.model.shape)
        step = _newton_step(
            point, jacobian, illumination, _INNER_STORED if stored else _INNER_SOLVING
        )
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        array, value = point.array, point.value
        del jacobian
        for share in _SHARES_OF_A_STEP:
            del point  # Its factors go before the next are made.
            point = objective.at(array + share * step, not stored)
            if point.value < value:
                break
        else:
            return


def _newton_step(
    point: Point, jacobian: LinearOperator, illumination: FloatArray, products: int
) -> FloatArray:
    forms = [penalty.linearize(point.array) for _, penalty in point.penalties]
    metric, size = Preconditioner(point, illumination), len(point.array)
    weight = np.sqrt(point.rate)
    solver = NormalEquationsInversion(weight * jacobian)
    step = solver.solve(
        -weight * point.fit.residual,
        [operator for operator, _ in forms],
        dataregs=[-residual for _, residual in forms],
        epsRs=[np.sqrt(rate) for rate, _ in point.penalties],
        rtol=_INNER_TOLERANCE,
        maxiter=products,
        M=FunctionOperator(metric.solve, size, size),
    )[0]
    # It refers to itself, and would hold the factors until the next collection.
    vars(solver).clear()
    return step.ravel()


def lbfgs(objective: Objective, start: FloatArray, report: Report) -> None:
    """L-BFGS on x, where the model is start + M⁻¹·Bᵀ·x and M = BᵀB preconditions."""
    held = [objective.at(start, True)]
    if report(held[0]):
        return
    illumination = rough_illumination(
        held[0].jacobian(stored=False), objective.model.shape
    )
    metric = Preconditioner(held[0], illumination)
    gradient = held[0].gradient()
    direction = metric.solve(gradient)
    if not direction.any():
        return
    # SciPy's first trial has unit length.
    scale = _FIRST_TRIAL * np.sqrt(gradient @ direction) / np.abs(direction).max()

    def evaluate(x: FloatArray) -> tuple[float, FloatArray]:
        if x.any() or held[0].array is not start:
            held.clear()
            held.append(
                objective.at(start + scale * metric.solve(metric.root.T @ x), True)
            )
        slope = gradient if held[0].array is start else held[0].gradient()
        return held[0].value, scale * (metric.root @ metric.solve(slope))

    def accept(x: FloatArray) -> None:
        if report(held[0]):
            raise StopIteration

    minimize(
        evaluate,
        np.zeros(metric.root.shape[0]),
        jac=True,
        method="L-BFGS-B",
        callback=accept,
        options={"maxcor": 20, "ftol": 0, "gtol": 0, "maxls": 8},
    )
    # Older SciPy keeps `evaluate` in a cycle, and the last factors would stay with it.
    held.clear()
