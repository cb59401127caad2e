"""Fields, media and surveys as PyVista data sets, in true coordinates.

VTK holds no complex numbers and runs fastest along x, so arrays are split and reordered
here. All are copies: a data set is mutable, and the objects behind it are not.
"""

from typing import Any

import numpy as np
import pyvista
from numpy.typing import ArrayLike

from . import _checks
from ._typing import FloatArray
from .field import Field
from .medium import Medium
from .survey import Survey

__all__ = ["field_to_pyvista", "medium_to_pyvista", "survey_to_pyvista"]


def field_to_pyvista(field: Field) -> pyvista.RectilinearGrid:
    """See `Field.to_pyvista`."""
    y, order = np.unique(field.y, return_index=True)
    values = field.values[:, :, order]
    mesh = pyvista.RectilinearGrid(np.array(field.x), y, np.array(field.z))
    mesh.point_data["E_amplitude"] = _flat(np.linalg.norm(values, axis=0))
    mesh.point_data["E_real"] = _flat(values.real)
    mesh.point_data["E_imag"] = _flat(values.imag)
    mesh.point_data.update(_properties(field.medium, len(y)))
    mesh.field_data["frequency"] = [field.frequency]
    mesh.field_data["damping"] = [field.survey.damping]
    mesh.point_data.active_scalars_name = "E_amplitude"
    mesh.point_data.active_vectors_name = "E_real"
    return mesh


def medium_to_pyvista(medium: Medium, y: ArrayLike | None) -> pyvista.RectilinearGrid:
    """See `Medium.to_pyvista`."""
    grid = medium.grid
    if y is None:
        y = np.array([-0.5, 0.5]) * min(grid.shape) * grid.spacing
    y = _checks.real_array("y", y)
    if y.ndim > 1 or not y.size:
        raise ValueError(
            f"y must be the two ends in metres, or a 1D array, not of shape {y.shape}"
        )
    y = np.unique(y)
    x, z = (
        start + grid.spacing * np.arange(count + 1)
        for start, count in zip(grid.origin, grid.shape, strict=True)
    )
    mesh = pyvista.RectilinearGrid(x, y, z)
    mesh.cell_data.update(_properties(medium, max(len(y) - 1, 1)))
    mesh.cell_data.active_scalars_name = "eps_r"
    return mesh


def survey_to_pyvista(survey: Survey) -> pyvista.PolyData:
    """See `Survey.to_pyvista`."""
    sides = survey.sources, survey.receivers
    counts = [len(side) for side in sides]
    mesh = pyvista.PolyData(np.concatenate([side.positions for side in sides]))
    mesh.point_data["is_source"] = np.repeat([1, 0], counts)
    mesh.point_data["index"] = np.concatenate([np.arange(count) for count in counts])
    mesh.point_data["direction"] = np.concatenate([side.direction for side in sides])
    mesh.point_data["length"] = np.concatenate([side.length for side in sides])
    mesh.point_data.active_scalars_name = "is_source"
    mesh.point_data.active_vectors_name = "direction"
    return mesh


def _properties(medium: Medium, ny: int) -> dict[str, Any]:
    """The medium's properties, repeated `ny` times along y."""
    sections: dict[str, FloatArray] = {}
    for name in ("eps_r", "sigma", "mu_r"):
        values = getattr(medium, name)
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
