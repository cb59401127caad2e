"""Arrays as PyVista data sets, in true coordinates. PyVista loads on first use.

VTK holds no complex numbers and runs fastest along x, so arrays are split and reordered
here. All are copies: a data set is mutable, and the objects behind it are not.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .typing import ComplexArray, FloatArray

if TYPE_CHECKING:
    import pyvista

# By name, each (nx, nz) or (3, nx, nz).
Properties = Mapping[str, FloatArray]


def volume(
    axes: Sequence[FloatArray],
    values: ComplexArray,
    properties: Properties,
    numbers: Mapping[str, float],
) -> "pyvista.RectilinearGrid":
    """A field, (3, nx, ny, nz), at the points of three rising `axes`."""
    import pyvista

    mesh = pyvista.RectilinearGrid(*map(np.array, axes))
    mesh.point_data["E_amplitude"] = _flat(np.linalg.norm(values, axis=0))
    mesh.point_data["E_real"] = _flat(values.real)
    mesh.point_data["E_imag"] = _flat(values.imag)
    mesh.point_data.update(_properties(properties, len(axes[1])))
    for name, number in numbers.items():
        mesh.field_data[name] = [number]
    mesh.point_data.active_scalars_name = "E_amplitude"
    mesh.point_data.active_vectors_name = "E_real"
    return mesh


def extrusion(
    x: FloatArray, y: FloatArray, z: FloatArray, properties: Properties
) -> "pyvista.RectilinearGrid":
    """Properties in the cells between these rising edges."""
    import pyvista

    mesh = pyvista.RectilinearGrid(x, y, z)
    mesh.cell_data.update(_properties(properties, max(len(y) - 1, 1)))
    mesh.cell_data.active_scalars_name = "eps_r"
    return mesh


def antennas(positions: FloatArray, **arrays: NDArray) -> "pyvista.PolyData":
    """Points with `arrays`, among them "is_source" and "direction"."""
    import pyvista

    mesh = pyvista.PolyData(positions)
    mesh.point_data.update(arrays)
    mesh.point_data.active_scalars_name = "is_source"
    mesh.point_data.active_vectors_name = "direction"
    return mesh


def _properties(properties: Properties, ny: int) -> dict[str, Any]:
    """A medium's properties, repeated `ny` times along y."""
    sections: dict[str, FloatArray] = {}
    for name, values in properties.items():
        # Viewers colour three components by their norm, which is √3 too large, so the
        # plain name is always a scalar.
        if values.ndim == 3:
            sections |= {name: values.mean(axis=0), f"{name}_xyz": values}
        else:
            sections[name] = values
    return {
        name: _flat(np.repeat(section[..., None, :], ny, axis=-2))
        for name, section in sections.items()
    }


def _flat(volume: FloatArray) -> FloatArray:
    """(nx, ny, nz) as (n,), or (3, nx, ny, nz) as (n, 3), with x running fastest."""
    return volume.T.copy().reshape(-1, *volume.shape[:-3])
