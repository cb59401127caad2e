"""Materials, and the shapes that they fill. Every shape is drawn as a polygon."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.frozen import Frozen, span
from .._support.typing import FloatArray
from ..grid import Grid
from ..medium import ColeCole, Medium

_Interface = ArrayLike | Callable[[FloatArray], ArrayLike]

# Samples to a cell of an interface that is given as a function.
_CURVE_SAMPLES = 16
# How far, in cells, the polygon of a circle may stray from it.
_SAGITTA = 1e-4


class Material(Frozen):
    """The properties of one kind of ground, named as in a `Medium`.

    Parameters
    ----------
    eps_r, sigma, mu_r : float or array_like, (3,)
        Relative permittivity, conductivity in S/m and relative permeability; three
        values are those along x, y and z. They are given back as (3,).
    relaxations : sequence of Debye or ColeCole
        Terms added to `eps_r`, made of scalars.

    Examples
    --------
    >>> Material(eps_r=1, sigma=1e7)  # steel
    Material(eps_r=1, sigma=1e+07 S/m, mu_r=1)
    """

    eps_r: FloatArray
    sigma: FloatArray
    mu_r: FloatArray
    relaxations: tuple[ColeCole, ...]

    def __init__(
        self,
        eps_r: ArrayLike,
        sigma: ArrayLike = 0,
        mu_r: ArrayLike = 1,
        relaxations: Iterable[ColeCole] | ColeCole = (),
    ) -> None:
        properties = {}
        for name, value in {"eps_r": eps_r, "sigma": sigma, "mu_r": mu_r}.items():
            array = checks.real_array(name, value)
            if array.shape not in ((), (3,)):
                raise ValueError(
                    f"{name} of a material must be one number, or three for x, y and "
                    f"z, not an array of {array.shape}"
                )
            properties[name] = np.broadcast_to(array, 3)
        in_one_cell = {name: value[:, None, None] for name, value in properties.items()}
        cell = Medium(Grid((1, 1), 1), **in_one_cell, relaxations=relaxations)
        self._set(**properties, relaxations=cell.relaxations)

    def __repr__(self) -> str:
        relaxations = f", relaxations={self.relaxations}" if self.relaxations else ""
        return (
            f"Material(eps_r={span(self.eps_r)}, sigma={span(self.sigma)} S/m, "
            f"mu_r={span(self.mu_r)}{relaxations})"
        )


class Body(Frozen, ABC):
    """A region of the x-z plane that one material fills."""

    material: Material

    def __init__(self, material: Material) -> None:
        checks.instance("material", material, Material)
        self._set(material=material)

    @abstractmethod
    def _outline(self, grid: Grid) -> FloatArray:
        """The (x, z) of the corners, (n, 2), of a polygon that is it on `grid`."""


def outline(body: Body, grid: Grid) -> FloatArray:
    """The corners of `body` on `grid`, (n, 2)."""
    return body._outline(grid)  # noqa: SLF001 (its own module)


class Layer(Body):
    """The ground between two interfaces, across the whole grid.

    Parameters
    ----------
    material : Material
        What fills it.
    top : float, array_like (n, 2) or callable
        In metres: a depth; points (x, z) in order of x, joined by straight lines
        and continued level beyond the ends; or a function from an array of x to
        their depths.
    bottom : float, array_like (n, 2) or callable, optional
        Likewise. By default there is none. The layer pinches out where `bottom` is
        above `top`.
    """

    top: FloatArray | Callable[[FloatArray], ArrayLike]
    bottom: FloatArray | Callable[[FloatArray], ArrayLike] | None

    def __init__(
        self, material: Material, top: _Interface, bottom: _Interface | None = None
    ) -> None:
        super().__init__(material)
        self._set(
            top=_interface("top", top),
            bottom=None if bottom is None else _interface("bottom", bottom),
        )

    def _outline(self, grid: Grid) -> FloatArray:
        left, right, _, floor = grid.bounds
        x = np.array([left, right])
        for interface in (self.top, self.bottom):
            if callable(interface):
                count = _CURVE_SAMPLES * grid.shape[0] + 1
                x = np.union1d(x, np.linspace(left, right, count))
            elif interface is not None and interface.ndim:
                x = np.union1d(x, interface[:, 0].clip(left, right))
        top = _depths("top", self.top, x)
        if self.bottom is None:
            bottom = np.full_like(x, max(floor, top.max()) + grid.spacing)
        else:
            bottom = _depths("bottom", self.bottom, x)
        thickness = bottom - top
        if thickness.max() <= 0:
            raise ValueError(
                f"bottom must lie below top, with z as depth, but in {self} it does "
                "so nowhere on the grid"
            )
        # Where the interfaces cross, the outline needs a corner of its own.
        i = np.flatnonzero(thickness[:-1] * thickness[1:] < 0)
        share = thickness[i] / (thickness[i] - thickness[i + 1])
        corners = np.union1d(x, x[i] + share * (x[i + 1] - x[i]))
        top, bottom = np.interp(corners, x, top), np.interp(corners, x, bottom)
        upper = np.column_stack([corners, top])
        lower = np.column_stack([corners, np.maximum(top, bottom)])
        return np.vstack([upper, lower[::-1]])

    def __repr__(self) -> str:
        bottom = "" if self.bottom is None else f", bottom={_describe(self.bottom)}"
        return f"Layer({self.material}, top={_describe(self.top)}{bottom})"


class Polygon(Body):
    """A body with straight sides.

    Parameters
    ----------
    material : Material
        What fills it.
    vertices : array_like, (n, 2)
        Three or more corners (x, z) in metres, in order around it either way. They
        may lie outside the grid.
    """

    vertices: FloatArray

    def __init__(self, material: Material, vertices: ArrayLike) -> None:
        super().__init__(material)
        corners = checks.real_array("vertices", vertices)
        if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
            raise ValueError(
                "vertices must have shape (n, 2), a row of (x, z) for each of three "
                f"or more corners, not {corners.shape}"
            )
        self._set(vertices=corners)

    def _outline(self, grid: Grid) -> FloatArray:
        return self.vertices

    def __repr__(self) -> str:
        x, z = (span(column) for column in self.vertices.T)
        return f"Polygon({self.material}, {len(self.vertices)} corners, x={x}, z={z} m)"


class Circle(Body):
    """The section of a cylinder along y, such as a pipe.

    Parameters
    ----------
    material : Material
        What fills it. For a hollow pipe, paint a smaller circle over it.
    center : (float, float)
        The (x, z) of the axis, in metres.
    radius : float
        In metres.
    """

    center: tuple[float, float]
    radius: float

    def __init__(self, material: Material, center: ArrayLike, radius: float) -> None:
        super().__init__(material)
        point = checks.real_array("center", center)
        if point.shape != (2,):
            raise ValueError(f"center must be (x, z) in metres, not {center!r:.60}")
        self._set(
            center=tuple(point.tolist()),
            radius=checks.positive_number("radius", radius),
        )

    def _outline(self, grid: Grid) -> FloatArray:
        sides = np.pi * np.sqrt(max(self.radius / grid.spacing, 1) / (2 * _SAGITTA))
        # A multiple of four keeps the symmetries of the grid.
        angle = np.linspace(0, 2 * np.pi, 4 * int(sides / 4 + 1), endpoint=False)
        ring = np.column_stack([np.cos(angle), np.sin(angle)])
        return np.array(self.center) + self.radius * ring

    def __repr__(self) -> str:
        return f"Circle({self.material}, center={self.center}, radius={self.radius} m)"


def _interface(name: str, value: _Interface) -> _Interface:
    if callable(value):
        return value
    points = checks.real_array(name, value)
    if points.ndim and (points.shape[1:] != (2,) or not len(points)):
        raise ValueError(
            f"{name} must be a depth, points (x, z) of shape (n, 2) or a function of "
            f"x, not an array of {points.shape}"
        )
    if points.ndim and np.any(np.diff(points[:, 0]) <= 0):
        i = np.argmax(np.diff(points[:, 0]) <= 0)
        raise ValueError(
            f"{name} must hold points in order of rising x, but x = "
            f"{points[i + 1, 0]:g} follows {points[i, 0]:g}; for a step or an "
            "overhang use a Polygon"
        )
    return points


def _depths(name: str, interface: _Interface, x: FloatArray) -> FloatArray:
    if callable(interface):
        depths = checks.real_array(f"{name}(x)", interface(x.copy()))
        if depths.shape not in ((), x.shape):
            raise ValueError(
                f"{name}(x) must give a depth for each x, {x.shape}, not {depths.shape}"
            )
        return np.broadcast_to(depths, x.shape)
    points = np.asarray(interface)
    return np.interp(x, *points.T) if points.ndim else np.full_like(x, points)


def _describe(interface: _Interface) -> str:
    if callable(interface):
        return getattr(interface, "__name__", "a function")
    points = np.asarray(interface)
    return f"{span(points[:, 1] if points.ndim else points)} m"
