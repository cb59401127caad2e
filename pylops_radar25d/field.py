"""The electric field of one source throughout a volume."""

from typing import TYPE_CHECKING

import numpy as np

from ._support import vtk
from ._support.frozen import Frozen, span
from ._support.typing import ComplexArray, FloatArray
from .medium import Medium
from .medium.cells import properties
from .survey import Survey

if TYPE_CHECKING:
    import pyvista

__all__ = ["Field"]


class Field(Frozen):
    """What `Simulation.field` returns; it is not built by hand.

    Attributes
    ----------
    values : ndarray, complex, (3, nx, ny, nz)
        Ex, Ey and Ez in V/m for a moment of 1 A·m.
    x, y, z : ndarray
        Where the values are, in metres; x and z are the cell centres.
    medium : Medium
    survey : Survey
    source : int
        The index of the source in `survey`.
    frequency : float
        In hertz.
    """

    values: ComplexArray
    x: FloatArray
    y: FloatArray
    z: FloatArray
    medium: Medium
    survey: Survey
    source: int
    frequency: float

    def __init__(
        self,
        values: ComplexArray,
        y: FloatArray,
        medium: Medium,
        survey: Survey,
        source: int,
        frequency: int,
    ) -> None:
        self._set(
            values=values,
            x=medium.grid.x,
            y=y,
            z=medium.grid.z,
            medium=medium,
            survey=survey,
            source=source,
            frequency=float(survey.frequencies[frequency]),
        )

    def to_pyvista(self) -> "pyvista.DataSet":
        """The field and the medium as point arrays, in true coordinates.

        The points are the cell centres, at each distinct y in rising order. Save the
        result as ".vtr" for ParaView.

        Returns
        -------
        pyvista.RectilinearGrid
            With "E_real" and "E_imag", (points, 3), and the vector's "E_amplitude", in
            V/m; the arrays of `Medium.to_pyvista`; and "frequency" and "damping" in
            hertz as field data.
        """
        y, order = np.unique(self.y, return_index=True)
        return vtk.volume(
            (self.x, y, self.z),
            self.values[:, :, order],
            properties(self.medium),
            {"frequency": self.frequency, "damping": self.survey.damping},
        )

    def __repr__(self) -> str:
        nx, ny, nz = np.shape(self.values)[1:]
        return (
            f"Field(source {self.source} at {self.frequency / 1e6:.4g} MHz, "
            f"{nx} x {ny} x {nz} points, y={span(self.y)} m)"
        )
