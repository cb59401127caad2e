"""What an inversion prefers where the data leave a choice."""

import numpy as np
import pylops
from numpy.typing import ArrayLike
from scipy import sparse

from ..._support import checks
from ..._support.frozen import Frozen
from ..._support.typing import BoolArray, FloatArray
from ...medium import Medium
from .parameters import LogModel, flattened

# Total variation is rounded off below this step between cells, to have a gradient.
_SMALLEST_STEP = 0.003


class Penalty(Frozen):
    r"""Smoothing, damping and total variation of a `LogModel`'s array.

    Only changes from the start count, so its own interfaces are free, and no
    difference is taken between an active cell and a fixed one.

    Parameters
    ----------
    model : LogModel
    smoothing : (float, float)
        The horizontal and the vertical length in metres.
    total_variation : (float, float)
        Such lengths for total variation, which allows sharp edges. It is taken over all
        parameters at once, and so favours edges that they share.
    damping : float
        The weight of the distance from `prior`.
    prior : Medium, optional
        By default the start times whichever factor is nearest, for each parameter, so
        that a start at the wrong level costs nothing.
    weights : array_like, (nx, nz), optional
        Positive factors on the cells' shares of the penalty.

    Notes
    -----
    The value, in square metres, is the integral over the active cells of

    .. math:: \tfrac12 |s \circ \nabla m|^2 + |t \circ \nabla m|
              + \tfrac12 d\,|m - m_\text{prior}|^2 .
    """

    model: LogModel
    smoothing: tuple[float, float]
    total_variation: tuple[float, float]
    damping: float
    _prior: FloatArray | None
    _areas: FloatArray
    _slopes: list[sparse.csr_array]

    def __init__(
        self,
        model: LogModel,
        smoothing: tuple[float, float] = (0, 0),
        total_variation: tuple[float, float] = (0, 0),
        damping: float = 0,
        prior: Medium | None = None,
        weights: ArrayLike = 1,
    ) -> None:
        checks.instance("model", model, LogModel)
        lengths = "(horizontal, vertical) in metres"
        if prior is not None:
            checks.instance("prior", prior, Medium)
        spacing, count = model.start.grid.spacing, len(model.parameters)
        weights = checks.real_array("weights", weights)
        if weights.shape not in ((), model.active.shape) or weights.min() <= 0:
            raise ValueError(
                f"weights must be positive, and one number or {model.active.shape}, "
                f"not of shape {weights.shape} down to {weights.min():g}"
            )
        self._set(
            model=model,
            smoothing=checks.pair("smoothing", smoothing, lengths),
            total_variation=checks.pair("total_variation", total_variation, lengths),
            damping=checks.nonnegative_number("damping", damping),
            _prior=None if prior is None else model.from_medium(prior).ravel(),
            _areas=(spacing**2 * weights * model.active).ravel(),
            _slopes=[
                sparse.block_diag([_differences(model.active, axis) / spacing] * count)
                for axis in range(2)
            ],
        )

    def value_and_gradient(self, model: ArrayLike) -> tuple[float, FloatArray]:
        """The penalty of an array.

        Parameters
        ----------
        model : array_like, (parameters, nx, nz), or flat

        Returns
        -------
        value : float
        gradient : ndarray, (parameters, nx, nz)
        """
        matrix, residual, value = self._linearize(model)
        return value, (matrix.T @ residual).reshape(self.model.shape)

    def linearize(self, model: ArrayLike) -> tuple[pylops.LinearOperator, FloatArray]:
        """The least-squares form that has the penalty's gradient at `model`.

        Parameters
        ----------
        model : array_like, (parameters, nx, nz), or flat

        Returns
        -------
        operator : pylops.LinearOperator
        residual : ndarray
            Half of ``|operator @ step + residual|²`` stands for the penalty after a
            step.
        """
        matrix, residual, _ = self._linearize(model)
        operator = pylops.FunctionOperator(
            lambda x: matrix @ self._less_level(x),
            lambda y: self._less_level(matrix.T @ y, transposed=True),
            *matrix.shape,
        )
        return operator, residual

    def __repr__(self) -> str:
        return (
            f"Penalty(smoothing={self.smoothing} m, "
            f"total_variation={self.total_variation} m, damping={self.damping:g})"
        )

    def _linearize(
        self, model: ArrayLike
    ) -> tuple[sparse.csr_array, FloatArray, float]:
        """The matrix, blind to `_less_level`; the residual; and the value."""
        array, count = flattened(self.model, model), self.model.shape[0]
        slopes = np.stack([slope @ array for slope in self._slopes])
        smooth, sharp = np.array([self.smoothing, self.total_variation])[..., None]
        rounding = _SMALLEST_STEP * (sharp.max() or 1) / self.model.start.grid.spacing
        squares = ((sharp * slopes) ** 2).reshape(2 * count, -1).sum(axis=0)
        variation = np.sqrt(squares + rounding**2)
        areas = np.tile(self._areas, count)
        factors = np.sqrt(areas * (smooth**2 + sharp**2 / np.tile(variation, count)))
        pull = np.sqrt(self.damping * areas)
        away = pull * (
            self._less_level(array) if self._prior is None else array - self._prior
        )
        rows = [
            sparse.diags_array(f) @ s
            for f, s in zip(factors, self._slopes, strict=True)
        ]
        matrix = sparse.vstack([*rows, sparse.diags_array(pull)], format="csr")
        quadratic = np.sum(areas * (smooth * slopes) ** 2) + away @ away
        value = quadratic / 2 + self._areas @ (variation - rounding)
        used = np.flatnonzero(abs(matrix).sum(axis=1))
        return matrix[used], np.append(factors * slopes, away)[used], float(value)

    def _less_level(self, array: FloatArray, transposed: bool = False) -> FloatArray:
        """Without a prior, the array less each parameter's mean."""
        if self._prior is not None:
            return array
        rows, shares = (
            array.reshape(-1, len(self._areas)),
            self._areas / self._areas.sum(),
        )
        level = (
            np.outer(rows.sum(axis=1), shares) if transposed else rows @ shares[:, None]
        )
        return (rows - level).ravel()


def sparse_form(penalty: Penalty, array: FloatArray) -> sparse.csr_array:
    """The operator of `Penalty.linearize` as a matrix, which also damps the level."""
    return penalty._linearize(array)[0]  # noqa: SLF001 (its own module)


def _differences(active: BoolArray, axis: int) -> sparse.csr_array:
    """The next cell along `axis` minus each cell, or 0 unless both are active."""
    both = active & np.roll(active, -1, axis)
    np.moveaxis(both, axis, 0)[-1] = False
    rows = np.flatnonzero(both)
    columns = np.append(rows, rows + (1 if axis else active.shape[1]))
    return sparse.csr_array(
        (np.repeat([-1.0, 1.0], len(rows)), (np.tile(rows, 2), columns)),
        shape=(active.size, active.size),
    )
