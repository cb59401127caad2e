"""A medium as an array of bounded logarithms, which an optimizer may change freely."""

from collections.abc import Mapping, Sequence

import numpy as np
import pylops
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from ..._support import checks
from ..._support.frozen import Frozen
from ..._support.typing import BoolArray, FloatArray
from ...medium import Medium
from ...medium.cells import PARAMETERS

# From air to water; from the driest rock to sea water; up to magnetite-rich ground.
BOUNDS = {"eps_r": (1.0, 90.0), "sigma": (1e-6, 5.0), "mu_r": (0.9, 10.0)}
# The logarithm bends smoothly into a bound, over this distance on either side of it.
_BEND = 0.02


class LogModel(Frozen):
    """The map between media and real arrays of shape (parameters, nx, nz).

    An entry is ``log(value / value in start) / scale``, so zeros give the start. Any
    array gives a medium within the bounds, and entries of fixed cells have no effect.
    In an anisotropic cell the value is that of the lowest axis, and the other axes
    change by the same amount.

    Parameters
    ----------
    start : Medium
        The parameters must lie within their bounds in all active cells.
    parameters : sequence of {"eps_r", "sigma", "mu_r"}
        The properties that change.
    active : array_like of bool, (nx, nz), optional
        The cells that may change. By default all but air and metal, that is, cells
        with `eps_r` of 1 and no conductivity, or with more than 5 S/m.
    bounds : mapping, optional
        (low, high) by name, in the property's unit. The defaults are 1 to 90 for
        `eps_r`, 1e-6 to 5 S/m for `sigma` and 0.9 to 10 for `mu_r`, widened to hold
        the start.
    sigma_scale : float
        How many times more log conductivity is expected to vary than log permittivity.

    Examples
    --------
    >>> from pylops_radar25d import Grid
    >>> model = LogModel(Medium(Grid((1, 1), 0.1), eps_r=9, sigma=1e-3))
    >>> model.to_medium(np.log([[[2]], [[1]]])).eps_r.round(9)
    array([[18.]])
    """

    start: Medium
    parameters: tuple[str, ...]
    active: BoolArray
    bounds: dict[str, tuple[float, float]]
    shape: tuple[int, int, int]
    _values: FloatArray
    _scales: FloatArray
    _limits: FloatArray

    def __init__(
        self,
        start: Medium,
        parameters: Sequence[str] | str = ("eps_r", "sigma"),
        active: ArrayLike | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        sigma_scale: float = 5,
    ) -> None:
        checks.instance("start", start, Medium)
        names = checks.some_of("parameters", parameters, PARAMETERS)
        active = active_cells(start, active)
        sigma_scale = checks.positive_number("sigma_scale", sigma_scale)
        values = np.stack([lowest(start, name) for name in names])
        given = checked_bounds(bounds, names)
        limits = {
            name: _holding(name, value[active], given.get(name))
            for name, value in zip(names, values, strict=True)
        }
        scales = [sigma_scale if name == "sigma" else 1.0 for name in names]
        self._set(
            start=start,
            parameters=names,
            active=active,
            bounds=limits,
            shape=values.shape,
            _values=values[:, active],
            _scales=np.array(scales)[:, None],
            _limits=np.log(
                np.transpose([*limits.values()])[..., None] / values[:, active]
            ),
        )

    def to_medium(self, model: ArrayLike) -> Medium:
        """The medium that an array stands for.

        Parameters
        ----------
        model : array_like, (parameters, nx, nz), or flat

        Returns
        -------
        Medium
        """
        changes = {}
        for name, before, after in zip(
            self.parameters, self._values, self._bounded(model)[0], strict=True
        ):
            changes[name] = values = np.array(getattr(self.start, name))
            values[..., self.active] = values[..., self.active] - before + after
        return self.start.replace(**changes)

    def from_medium(self, medium: Medium) -> FloatArray:
        """The inverse of `to_medium`; values past a bound are moved onto it.

        Parameters
        ----------
        medium : Medium

        Returns
        -------
        ndarray, (parameters, nx, nz)
        """
        checks.instance("medium", medium, Medium)
        if medium.grid != self.start.grid:
            raise ValueError(f"medium is on {medium.grid}, not on {self.start.grid}")
        values = np.stack([lowest(medium, n)[self.active] for n in self.parameters])
        logarithm = np.log(np.maximum(values / self._values, np.exp(self._limits[0])))
        logarithm = np.minimum(logarithm, self._limits[1])
        for sign, limit, bend in self._bends():
            room = sign * (logarithm - limit)
            straight = 2 * np.sqrt(bend * np.maximum(room, 0)) - bend
            logarithm = np.where(room < bend, limit + sign * straight, logarithm)
        return self._filled(logarithm / self._scales)

    def jacobian(self, model: ArrayLike) -> pylops.LinearOperator:
        """From a change of the array to changes of the properties, as `Born` takes.

        Parameters
        ----------
        model : array_like, (parameters, nx, nz), or flat

        Returns
        -------
        pylops.Diagonal
        """
        values, slopes = self._bounded(model)
        return pylops.Diagonal(self._filled(values * slopes * self._scales))

    def gradient(
        self, model: ArrayLike, gradient: Mapping[str, FloatArray]
    ) -> FloatArray:
        """A gradient by the array, from one by the properties.

        Parameters
        ----------
        model : array_like, (parameters, nx, nz), or flat
        gradient : mapping of ndarray
            As from `Misfit.value_and_gradient`.

        Returns
        -------
        ndarray, (parameters, nx, nz)
        """
        shape = -1, *self.shape[1:]
        summed = [gradient[name].reshape(shape).sum(axis=0) for name in self.parameters]
        return self.jacobian(model).H @ np.stack(summed)

    def __repr__(self) -> str:
        return f"LogModel({self.active.sum()} active cells, bounds={self.bounds})"

    def _bounded(self, model: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The active cells' values, and the slopes of their logarithms."""
        logarithm = flattened(self, model).reshape(self.shape)[:, self.active]
        logarithm *= self._scales
        slopes = np.ones_like(logarithm)
        for sign, limit, bend in self._bends():
            room = sign * (logarithm - limit)
            slope = np.clip((room + bend) / np.maximum(2 * bend, 1e-300), 0, 1)
            slopes = np.where(room < bend, slope, slopes)
            logarithm = np.where(room < bend, limit + sign * bend * slope**2, logarithm)
        low, high = np.transpose([*self.bounds.values()])[..., None]
        return np.clip(self._values * np.exp(logarithm), low, high), slopes

    def _bends(self) -> list[tuple[int, FloatArray, FloatArray]]:
        """For each bound: the way in, the bound, and a bend that spares the start."""
        return [
            (sign, limit, np.minimum(_BEND, np.abs(limit)))
            for sign, limit in zip((1, -1), self._limits, strict=True)
        ]

    def _filled(self, values: FloatArray) -> FloatArray:
        array = np.zeros(self.shape)
        array[:, self.active] = values
        return array


def flattened(model: LogModel, values: ArrayLike) -> FloatArray:
    """A checked, flat copy of one of the model's arrays."""
    array = checks.real_array("model", values)
    if array.shape not in (model.shape, (np.prod(model.shape),)):
        raise ValueError(f"model must be {model.shape} or flat, not {array.shape}")
    return array.ravel()


def lowest(medium: Medium, name: str) -> FloatArray:
    """A property's lowest value over the three axes, (nx, nz)."""
    return getattr(medium, name).reshape(-1, *medium.grid.shape).min(axis=0)


def typical_speed(medium: Medium, active: BoolArray) -> float:
    """That of the median active cell, without its loss, in metres per second."""
    squares = (lowest(medium, "eps_r") * lowest(medium, "mu_r"))[active]
    return float(speed_of_light / np.sqrt(np.median(squares)))


def active_cells(medium: Medium, active: ArrayLike | None) -> BoolArray:
    if active is None:
        air = (lowest(medium, "eps_r") <= 1) & (lowest(medium, "sigma") == 0)
        sigma = medium.sigma.reshape(-1, *medium.grid.shape).max(axis=0)
        metal = sigma > BOUNDS["sigma"][1]
        return next(mask for mask in (~air & ~metal, air, metal) if mask.any())
    values = checks.real_array("active", active)
    if values.shape != medium.grid.shape:
        hint = (
            "; it looks transposed" if values.shape == medium.grid.shape[::-1] else ""
        )
        raise ValueError(
            f"active must have shape (nx, nz) = {medium.grid.shape}, not "
            f"{values.shape}{hint}"
        )
    if not values.any() or not np.isin(values, (0, 1)).all():
        raise ValueError("active must hold True or False, and True at least once")
    return values > 0


def checked_bounds(
    bounds: Mapping[str, tuple[float, float]] | None, names: Sequence[str]
) -> dict[str, tuple[float, float]]:
    checks.instance("bounds", bounds or {}, Mapping)
    checked = {}
    for name, pair in (bounds or {}).items():
        checks.one_of("a name in bounds", name, names)
        low, high = checks.pair(f"bounds of {name}", pair, "(low, high)")
        if low >= high:
            raise ValueError(f"bounds of {name} must rise, not go {low:g} to {high:g}")
        checked[name] = low, high
    return checked


def _holding(
    name: str, values: FloatArray, given: tuple[float, float] | None
) -> tuple[float, float]:
    least, most = float(values.min()), float(values.max())
    if least == 0:
        raise ValueError(
            f"{name} is 0 in active cells, and has no logarithm; start from a small "
            "value, or fix those cells"
        )
    low, high = given or (min(BOUNDS[name][0], least), max(BOUNDS[name][1], most))
    low = low or min(BOUNDS[name][0], least / 2)
    if least < low or most > high:
        raise ValueError(
            f"{name} starts from {least:g} to {most:g} in the active cells, outside "
            f"its bounds of {low:g} to {high:g}"
        )
    return low, high
