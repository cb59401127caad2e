"""Make a `Medium` from a sketch of a site, from another grid, or from a file."""

from .._support.former import former_module
from .bodies import Circle, Layer, Material, Polygon
from .matlab import load_mat
from .painting import paint
from .resampling import resample

__all__ = ["Circle", "Layer", "Material", "Polygon", "load_mat", "paint", "resample"]

former_module(f"{__name__}._bodies", Circle, Layer, Material, Polygon)
