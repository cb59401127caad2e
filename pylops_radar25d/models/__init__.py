"""Make a `Medium` from a sketch of a site, from another grid, or from a file."""

from ._bodies import Circle, Layer, Material, Polygon
from ._matlab import load_mat
from ._painting import paint
from ._resampling import resample

__all__ = ["Circle", "Layer", "Material", "Polygon", "load_mat", "paint", "resample"]
