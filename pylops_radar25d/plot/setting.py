"""What surrounds the wave in a scene: the medium and the antennas."""

import numpy as np
import pyvista
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from .._support.typing import FloatArray
from ..field import Field
from .frame import LIT, Frame
from .quantity import Block, Quantity
from .style import METAL, SOURCE

__all__ = ["add_antennas", "add_medium"]

# Light enough for black arrows and lines to show against it.
_GREYS = ListedColormap(colormaps["gray"](np.linspace(0.94, 0.45, 256)))
# Permittivities within this share of each other count as the same.
_SAME = 0.01
# An outline for each of more materials than this would hide the field.
_MOST_MATERIALS = 8
# The least length of an arrow, as a share of the scene's diagonal.
_SOURCE_ARROW, _RECEIVER_ARROW = 0.13, 0.06


def add_medium(frame: Frame, quantity: Quantity) -> None:
    """The permittivity as a wall at the back, and its contours on the slices."""
    field, medium = quantity.field, quantity.field.medium
    at = field.frequency, field.survey.damping
    eps_r = medium.replace(sigma=0).complex_permittivity(*at).real.mean(axis=0)
    slices = quantity.style == "slices"
    hidden = slices and quantity.through[1] == frame.far[1]
    if eps_r.max() > (1 + _SAME) * eps_r.min() and not hidden:
        _add_wall(frame, field, eps_r)

    # Unlike the real part, the modulus also tells a conductor from its surroundings.
    modulus = abs(medium.complex_permittivity(*at)).mean(axis=0)
    section = np.log(np.minimum(modulus, 2 * eps_r.max()))
    levels = _contour_levels(section)
    if not levels.size:
        return
    ends = np.unique([frame.near[1], frame.far[1]])
    block = Block((field.x, ends, field.z), np.stack([section] * len(ends), axis=1))
    cuts = enumerate(quantity.through if slices else frame.far)
    for cut in {*cuts, (1, frame.far[1])}:
        plane = block.plane(*cut)
        if plane.values.squeeze().ndim == 2:
            frame.add_lines(plane.mesh().contour(levels.tolist()))


def add_antennas(frame: Frame, field: Field) -> None:
    """The field's source and the receivers that record it, as arrows."""
    survey = field.survey
    recording = np.unique(survey.pairs[survey.pairs[:, 0] == field.source, 1])
    arrow = pyvista.Arrow(
        start=(-0.5, 0, 0), tip_length=0.26, tip_radius=0.1, shaft_radius=0.04
    )
    for antennas, chosen, colour, share in (
        (survey.receivers, recording, "#202020", _RECEIVER_ARROW),
        (survey.sources, np.array([field.source]), SOURCE, _SOURCE_ARROW),
    ):
        if not chosen.size:
            continue
        points = pyvista.PolyData(antennas.positions[chosen])
        points["direction"] = antennas.direction[chosen]
        points["length"] = np.maximum(antennas.length[chosen], share * frame.size)
        arrows = points.glyph(orient="direction", scale="length", geom=arrow)
        frame.plotter.add_mesh(arrows, color=colour, **LIT)


def _add_wall(frame: Frame, field: Field, eps_r: FloatArray) -> None:
    sigma = np.broadcast_to(field.medium.sigma, (3, *eps_r.shape)).mean(axis=0)
    section = np.where(sigma < METAL, eps_r, np.nan)
    limits = eps_r.min(), eps_r.max()
    wall = frame.plotter.add_mesh(
        Block((field.x, frame.far[[1]], field.z), section[:, None]).mesh(),
        cmap=_GREYS,
        clim=limits,
        nan_color="black",
        interpolate_before_map=False,
        lighting=False,
        show_scalar_bar=False,
    )
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*limits)
    frame.add_bar(wall, "Relative\npermittivity", ticks, upper=False)


def _contour_levels(section: FloatArray) -> FloatArray:
    """Between the materials; in a smooth medium, halfway up and down its anomalies."""
    # A cell that an interface cuts differs from a neighbour, and is no material.
    inner = section[1:, 1:]
    uniform = np.isclose(inner, section[1:, :-1]) & np.isclose(inner, section[:-1, 1:])
    materials = np.unique(inner[uniform].round(3))
    if not 1 < len(materials) <= _MOST_MATERIALS:
        materials = np.median(section, keepdims=True).ravel()
    values = np.sort([section.min(), *materials, section.max()])
    return (values[:-1] + np.diff(values) / 2)[np.diff(values) > _SAME]
