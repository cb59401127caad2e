"""What a scene shows of a field, where, and on what scale."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.typing import ComplexArray, FloatArray
from ..field import Field

if TYPE_CHECKING:
    import pyvista

__all__ = ["Block", "Quantity"]

# Within this many cells of the source the field is singular, and blurred by the grid.
_NEAR_CELLS = 6
# Percentiles of the amplitude beyond that distance, at which the colour scale ends.
_LINEAR_TOP, _LOG_BOTTOM, _LOG_TOP = 92, 2, 99.5
# The fewest and the most decades on a logarithmic scale.
_DECADES = 2, 5


class Block(NamedTuple):
    """Values, (nx, ny, nz), on rising x, y and z. A plane has one axis of length 1."""

    axes: tuple[FloatArray, ...]
    values: ComplexArray | FloatArray

    def plane(self, axis: int, position: float) -> "Block":
        """The plane across `axis` at `position`, by linear interpolation."""
        along = self.axes[axis]
        index = np.interp(position, along, np.arange(len(along)))
        before, after = (
            self.values.take([int(nearest(index))], axis)
            for nearest in (np.floor, np.ceil)
        )
        axes = (*self.axes[:axis], np.array([position]), *self.axes[axis + 1 :])
        return Block(axes, before + index % 1 * (after - before))

    def mesh(self, phase: float = 0) -> "pyvista.RectilinearGrid":
        """``Re(values·exp(-iωt))`` at a phase ωt, as the point array "values"."""
        import pyvista

        mesh = pyvista.RectilinearGrid(*map(np.array, self.axes))
        mesh["values"] = (self.values * np.exp(-1j * phase)).real.flatten(order="F")
        return mesh

    def distances(self, point: FloatArray) -> FloatArray:
        """How far each value is from `point`, (nx, ny, nz)."""
        x, y, z = np.ix_(*(a - p for a, p in zip(self.axes, point, strict=True)))
        return np.sqrt(x**2 + y**2 + z**2)


class Quantity:
    """The checked arguments of `scene`, and what follows from them.

    Attributes
    ----------
    blocks : list of Block
        The slices, or the one volume that holds the isosurfaces.
    low, high, through, source : ndarray, (3,)
        The corners of the volume, where it is cut, and where the source is.
    limits : (float, float)
        The ends of the colour scale in V/m.
    """

    def __init__(
        self,
        field: Field,
        style: str,
        part: str,
        component: str | None,
        through: ArrayLike | None,
        vmax: float | None,
    ) -> None:
        checks.instance("field", field, Field)
        self.field = field
        self.style = checks.one_of("style", style, ("slices", "isosurfaces"))
        self.part = checks.one_of("part", part, ("real", "imag", "amplitude"))
        if vmax is not None:
            vmax = checks.positive_number("vmax", vmax)
        self.title, volume = _volume(field, part, component)
        self.low, self.high = np.array([axis[[0, -1]] for axis in volume.axes]).T
        self.source = field.survey.sources.positions[field.source]
        self.through = self._crossing(through)

        flat = self.low == self.high
        if flat.sum() > (style == "slices"):
            raise ValueError(
                f"field has {volume.values.shape} distinct points along x, y and z; "
                "slices need two or more along two axes, and isosurfaces along all"
            )
        if style == "isosurfaces" or flat.any():
            self.blocks = [volume]
        else:
            self.blocks = [volume.plane(*cut) for cut in enumerate(self.through)]
        self.limits = self._limits(vmax)

    def _crossing(self, through: ArrayLike | None) -> FloatArray:
        if through is None:
            return np.clip([*self.source[:2], np.inf], self.low, self.high)
        point = checks.real_array("through", through)
        if point.shape != (3,):
            raise ValueError(f"through must be (x, y, z), not of shape {point.shape}")
        # The grid's edges are half a cell beyond the outermost values.
        inside = np.clip(point, self.low, self.high)
        if abs(point - inside).max() > 0.51 * self.field.medium.grid.spacing:
            low, high = (tuple(c.round(6).tolist()) for c in (self.low, self.high))
            raise ValueError(
                f"through is {tuple(point.tolist())}, outside the field, which reaches "
                f"from {low} to {high} m"
            )
        return inside

    def _limits(self, vmax: float | None) -> tuple[float, float]:
        amplitudes = np.concatenate([abs(b.values).ravel() for b in self.blocks])
        distances = np.concatenate([b.distances(self.source).flat for b in self.blocks])
        near = min(_NEAR_CELLS * self.field.medium.grid.spacing, np.median(distances))
        far = amplitudes[(distances >= near) & (amplitudes > 0)]
        if not far.size:
            # A component can vanish by symmetry throughout a plane.
            far = np.ones(1)
        if self.part != "amplitude":
            top = vmax or _two_digits(np.percentile(far, _LINEAR_TOP))
            return -top, top
        top = vmax or _two_digits(np.percentile(far, _LOG_TOP))
        decades = np.ceil(np.log10(top / np.percentile(far, _LOG_BOTTOM)))
        return top / 10 ** np.clip(decades, *_DECADES), top


def _volume(field: Field, part: str, component: str | None) -> tuple[str, Block]:
    """The name and the values of one part of one component."""
    y, order = np.unique(field.y, return_index=True)
    axes = field.x, y, field.z
    if component is None and part == "amplitude":
        amplitude = np.linalg.norm(field.values, axis=0)[:, order]
        return "Amplitude\nof E (V/m)", Block(axes, amplitude)
    if component is None:
        component = "xyz"[abs(field.survey.sources.direction[field.source]).argmax()]
    axis = "xyz".index(checks.one_of("component", component, ("x", "y", "z")))
    values = field.values[axis][:, order]
    if part == "amplitude":
        return f"Amplitude\nof E{component} (V/m)", Block(axes, abs(values))
    if part == "imag":
        return f"Im E{component} (V/m)", Block(axes, -1j * values)
    return f"Re E{component} (V/m)", Block(axes, values)


def _two_digits(value: float | np.floating) -> float:
    return float(f"{value:.2g}")
