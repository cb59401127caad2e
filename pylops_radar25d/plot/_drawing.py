"""The actors of a scene: the wave, the medium and the antennas."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from .. import _checks
from .._typing import FloatArray
from ..field import Field
from ._frame import Frame
from ._opengl import has_display
from ._quantity import Block, Quantity
from ._style import DIVERGING, SEQUENTIAL, SOURCE

__all__ = ["draw", "plotter_or_new"]

_WINDOW = [1200, 800]
# Light enough for black arrows and lines to show against it.
_GREYS = ListedColormap(colormaps["gray"](np.linspace(0.94, 0.45, 256)))
# Properties within this share of each other count as the same.
_SAME = 0.01
# Slices must have exactly the colours of their bar; shapes need shading.
_UNLIT: dict[str, Any] = {"lighting": False}
_LIT: dict[str, Any] = {"ambient": 0.35, "diffuse": 0.8, "interpolation": "phong"}


def plotter_or_new(
    plotter: pyvista.Plotter | None, off_screen: bool = False
) -> pyvista.Plotter:
    """`plotter`, or a new one; with `off_screen`, one that can take a screenshot."""
    if plotter is not None:
        _checks.instance("plotter", plotter, pyvista.BasePlotter)
        if plotter.render_window is None:
            raise ValueError("plotter is closed; make a new one")
        if off_screen and not plotter.off_screen:
            raise ValueError("plotter must be made with off_screen=True")
        return plotter
    # VTK warns of the missing display before it turns to EGL.
    with pyvista.vtk_verbosity("error"):
        plotter = pyvista.Plotter(
            off_screen=off_screen or not has_display() or None, window_size=_WINDOW
        )
    plotter.renderer.set_background("white")
    return plotter


def draw(plotter: pyvista.Plotter, quantity: Quantity) -> Callable[[float], None]:
    """Add a scene, and give back a function that moves its wave to a phase ωt."""
    frame = Frame(plotter, quantity.low, quantity.high, quantity.through)
    frame.draw()
    show_phase = _add_wave(frame, quantity)
    _add_medium(frame, quantity)
    _add_antennas(frame, quantity.field)
    return show_phase


def _add_wave(frame: Frame, quantity: Quantity) -> Callable[[float], None]:
    logarithmic = quantity.part == "amplitude"
    low, high = quantity.limits
    if logarithmic:
        levels = np.geomspace(low, high, 5)[1:-1]
        ticks = 10 ** np.arange(np.ceil(np.log10(low)), np.log10(high) + 1e-9)
    else:
        levels, ticks = np.array([low, high]) / 2, np.linspace(low, high, 5)

    def surfaces(phase: float) -> pyvista.DataSet:
        meshes = [
            _mesh(block.axes, (block.values * np.exp(-1j * phase)).real)
            for block in quantity.blocks
        ]
        if quantity.style == "slices":
            return pyvista.merge(meshes, merge_points=False)
        shells = meshes[0].contour(levels, compute_normals=True)
        if not shells.n_points or quantity.through[1] == frame.far[1]:
            return shells
        return shells.clip((0, frame.side[1], 0), origin=quantity.through)

    shown = surfaces(0)
    if not shown.n_points:
        raise ValueError(
            f"the field has no isosurface behind the cut for vmax={high:g} V/m; lower "
            "vmax, or move through"
        )
    actor = frame.plotter.add_mesh(
        shown,
        scalars="values",
        cmap=SEQUENTIAL if logarithmic else DIVERGING,
        clim=(low, high),
        log_scale=logarithmic,
        show_scalar_bar=False,
        **(_UNLIT if quantity.style == "slices" else _LIT),
    )
    _add_bar(frame, actor, quantity.title, ticks, bottom=0.52)

    def show_phase(phase: float) -> None:
        shown.copy_from(surfaces(phase))

    return show_phase


def _add_medium(frame: Frame, quantity: Quantity) -> None:
    """The permittivity as a wall at the back, and its contours on the slices."""
    field = quantity.field
    medium, damping = field.medium, field.survey.damping
    lossless = medium.replace(sigma=0)
    eps_r = lossless.complex_permittivity(field.frequency, damping).real.mean(axis=0)
    low, high = eps_r.min(), eps_r.max()
    if high > (1 + _SAME) * low and quantity.through[1] != frame.far[1]:
        wall = frame.plotter.add_mesh(
            _mesh((field.x, frame.far[[1]], field.z), eps_r),
            cmap=_GREYS,
            **_UNLIT,
            show_scalar_bar=False,
        )
        ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
        _add_bar(frame, wall, "Permittivity", ticks, bottom=0.08)

    # Unlike the real part, the modulus also outlines conductors.
    modulus = abs(medium.complex_permittivity(field.frequency, damping)).mean(axis=0)
    section = np.log(np.minimum(modulus, 2 * high))
    levels = _contour_levels(section)
    if not levels.size:
        return
    ends = np.unique([frame.low[1], frame.high[1]])
    block = Block((field.x, ends, field.z), np.stack([section] * len(ends), axis=1))
    if quantity.style == "slices":
        cuts = [*enumerate(quantity.through), (1, frame.far[1])]
    else:
        cuts = [(0, frame.far[0]), (1, frame.far[1]), (1, quantity.through[1])]
    for cut in set(cuts):
        lines = _mesh(*block.plane(*cut)).contour(levels)
        if lines.n_lines:
            frame.plotter.add_mesh(
                lines, color="#303030", line_width=frame.line_width, **_UNLIT
            )


def _contour_levels(section: FloatArray) -> FloatArray:
    """Levels between the values that fill most of a section, and its extremes."""
    typical = np.quantile(section, [0.02, 0.25, 0.5, 0.75, 0.98], method="nearest")
    # A small body is an extreme far from all that is typical.
    extremes = np.array([section.min(), section.max()])
    bodies = extremes[abs(extremes - typical[[0, -1]]) > np.ptp(typical) / 5]
    values = np.sort([*typical, *bodies])
    return (values[:-1] + np.diff(values) / 2)[np.diff(values) > _SAME]


def _add_antennas(frame: Frame, field: Field) -> None:
    """The field's source, and the receivers that record it."""
    survey = field.survey
    recording = np.unique(survey.pairs[survey.pairs[:, 0] == field.source, 1])
    for antennas, chosen, colour, shortest in (
        (survey.receivers, recording, "black", 0.045),
        (survey.sources, np.array([field.source]), SOURCE, 0.1),
    ):
        if not chosen.size:
            continue
        points = pyvista.PolyData(antennas.positions[chosen])
        points["direction"] = antennas.direction[chosen]
        points["length"] = np.maximum(antennas.length[chosen], shortest * frame.size)
        arrow = pyvista.Arrow(
            start=(-0.5, 0, 0), tip_length=0.35, tip_radius=0.14, shaft_radius=0.055
        )
        arrows = points.glyph(orient="direction", scale="length", geom=arrow)
        frame.plotter.add_mesh(arrows, color=colour, **_LIT)


def _add_bar(
    frame: Frame, actor: pyvista.Actor, title: str, ticks: FloatArray, bottom: float
) -> None:
    bar = frame.plotter.add_scalar_bar(
        title,
        mapper=actor.mapper,
        vertical=True,
        position_x=0.86,
        position_y=bottom,
        width=0.07,
        height=0.36,
        color="black",
        fmt="%.3g",
        title_font_size=frame.font_size,
        label_font_size=frame.font_size,
        unconstrained_font_size=True,
    )
    if bar is not None:
        bar.SetVerticalTitleSeparation(frame.font_size)
        bar.SetCustomLabels(pyvista.convert_array(np.asarray(ticks, float), deep=True))
        bar.UseCustomLabelsOn()


def _mesh(axes: tuple[FloatArray, ...], values: FloatArray) -> pyvista.RectilinearGrid:
    mesh = pyvista.RectilinearGrid(*map(np.array, axes))
    mesh.point_data["values"] = values.flatten(order="F")
    return mesh
