"""The sections of a site in one scene. The module that imports VTK is loaded on use."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .._support import checks
from .contents import PROPERTIES, shading_of
from .opengl import require_opengl

if TYPE_CHECKING:
    import pyvista

    from ..inversion import InversionResult

__all__ = ["fence"]


def fence(
    results: "InversionResult | Iterable[InversionResult]",
    name: str = "eps_r",
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    plotter: "pyvista.Plotter | None" = None,
) -> "pyvista.Plotter":
    """Draw a fence diagram: sections at their places on the map, with depth downward.

    They share one logarithmic colour scale, and fade to white where they are uncertain.
    Each is cut off at its outermost antennas, and air is left out. A hole is a black
    rod over the depths of its antennas. Other sources are orange dots, and other
    receivers black ones.

    Parameters
    ----------
    results : InversionResult or sequence of them
        With their antennas in one frame of (easting, northing, depth), such as UTM.
    name : {"eps_r", "sigma"}
        The property.
    vmin, vmax : float, optional
        The ends of the colour scale. Conductivity is given in S/m, and shown in mS/m.
        By default they suit the cells that are not faded.
    plotter : pyvista.Plotter, optional
        The scene goes in its active subplot, whose camera is aimed. By default a new
        one, off screen if there is no display.

    Returns
    -------
    pyvista.Plotter
        Not yet shown; call ``show()``, or ``screenshot(path)`` if it is off screen.
        Add to it at (easting, northing, -depth): with depth as the third axis, the map
        would be seen in a mirror.

    Raises
    ------
    RuntimeError
        If there is no OpenGL. The message says what to install.
    """
    from ..inversion import InversionResult

    sections = list(results) if isinstance(results, Iterable) else [results]
    if not sections:
        raise ValueError("results is empty; give one InversionResult or more")
    for section in sections:
        checks.instance("each of results", section, InversionResult)
    style = PROPERTIES[checks.one_of("name", name, PROPERTIES)]
    shading = shading_of(sections, name)
    low, high = shading.limits
    if vmin is not None:
        low = style.scale * checks.positive_number("vmin", vmin)
    if vmax is not None:
        high = style.scale * checks.positive_number("vmax", vmax)
    if low >= high:
        raise ValueError(
            f"vmin must be below vmax, but they are {low / style.scale:g} and "
            f"{high / style.scale:g}"
        )
    require_opengl()
    from .drawing import plotter_or_new
    from .site import draw_site

    plotter = plotter_or_new(plotter)
    draw_site(plotter, sections, shading._replace(limits=(low, high)), style)
    return plotter
