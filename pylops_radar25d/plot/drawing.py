"""Put a scene together, and draw its wave."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista

from .._support import checks
from .._support.typing import IntArray
from .frame import LIT, Frame
from .opengl import has_display
from .quantity import Quantity
from .setting import add_antennas, add_medium
from .style import DIVERGING, SEQUENTIAL

__all__ = ["draw", "plotter_or_new"]

_WINDOW = [1200, 800]


def plotter_or_new(
    plotter: pyvista.Plotter | None, off_screen: bool = False
) -> pyvista.Plotter:
    """`plotter`, or a new one; with `off_screen`, one that can take a screenshot."""
    if plotter is not None:
        checks.instance("plotter", plotter, pyvista.BasePlotter)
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
    frame = Frame(plotter, quantity.low, quantity.high, _camera_side(quantity))
    add_wave = _add_slices if quantity.style == "slices" else _add_isosurfaces
    show_phase = add_wave(frame, quantity)
    add_medium(frame, quantity)
    add_antennas(frame, quantity.field)
    frame.add_axes()
    return show_phase


def _camera_side(quantity: Quantity) -> IntArray:
    """Along each axis, +1 or -1 for the direction from which most can be seen."""
    before, after = quantity.through - quantity.low, quantity.high - quantity.through
    # Slices hide what is behind them, but isosurfaces are kept only there.
    if quantity.style == "isosurfaces":
        before[1], after[1] = after[1], before[1]
    # A cut near the middle leaves the camera at +y, from where x runs rightwards.
    return np.array([*np.where(before > 2 * after, -1, 1)[:2], -1])


def _add_slices(frame: Frame, quantity: Quantity) -> Callable[[float], None]:
    def slices(phase: float) -> pyvista.DataSet:
        meshes = [block.mesh(phase) for block in quantity.blocks]
        return pyvista.merge(meshes, merge_points=False)

    shown = slices(0)
    # Unlit, a slice has exactly the colours of its bar. Edges give it its shape.
    _add_coloured(frame, quantity, shown, lighting=False)
    for block in quantity.blocks:
        frame.add_lines(block.mesh().outline(), "gray")
        for cut in enumerate(quantity.through):
            if block.values.shape[cut[0]] > 1 and len(quantity.blocks) > 1:
                frame.add_lines(block.plane(*cut).mesh().outline(), "gray")
    return lambda phase: shown.copy_from(slices(phase))


def _add_isosurfaces(frame: Frame, quantity: Quantity) -> Callable[[float], None]:
    (volume,), (low, high) = quantity.blocks, quantity.limits
    if quantity.part == "amplitude":
        levels = np.geomspace(low, high, 5)[1:-1].tolist()
    else:
        levels = [low / 2, high / 2]
    opening = volume.plane(1, quantity.through[1])

    def shells(phase: float) -> pyvista.DataSet:
        surfaces = volume.mesh(phase).contour(levels, compute_normals=True)
        if not surfaces.n_points:
            return surfaces
        return surfaces.clip((0, frame.side[1], 0), origin=quantity.through)

    shown, rims = shells(0), opening.mesh().contour(levels)
    if not shown.n_points:
        raise ValueError(
            f"the field has no isosurface behind the cut for vmax={high:g} V/m; change "
            "vmax, component or through"
        )
    _add_coloured(frame, quantity, shown, **LIT)
    frame.add_lines(rims)

    def show_phase(phase: float) -> None:
        shown.copy_from(shells(phase))
        rims.copy_from(opening.mesh(phase).contour(levels))

    return show_phase


def _add_coloured(
    frame: Frame, quantity: Quantity, mesh: pyvista.DataSet, **shading: Any
) -> None:
    logarithmic = quantity.part == "amplitude"
    actor = frame.plotter.add_mesh(
        mesh,
        cmap=SEQUENTIAL if logarithmic else DIVERGING,
        clim=quantity.limits,
        log_scale=logarithmic,
        show_scalar_bar=False,
        **shading,
    )
    if logarithmic:
        first, last = np.log10(quantity.limits)
        ticks = 10 ** np.arange(np.ceil(first), np.floor(last) + 1)
    else:
        ticks = np.linspace(*quantity.limits, 5)
    frame.add_bar(actor, quantity.title, ticks, upper=True)
