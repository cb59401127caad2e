"""A field in 3D, still or moving. The modules that import VTK are loaded on use."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from .._support import checks
from .._support.progress import progress_bar
from ..field import Field
from .opengl import require_opengl
from .quantity import Quantity

if TYPE_CHECKING:
    import pyvista

__all__ = ["animate", "scene"]

_PERIOD_MS = 2000
# A GIF counts time in hundredths of a second, and viewers slow down frames of one.
_MOST_FRAMES = _PERIOD_MS // 20


def scene(
    field: Field,
    style: str = "slices",
    *,
    part: str = "real",
    component: str | None = None,
    through: ArrayLike | None = None,
    vmax: float | None = None,
    plotter: "pyvista.Plotter | None" = None,
) -> "pyvista.Plotter":
    """Draw a field in 3D, with its medium and antennas, and with depth downward.

    The source is an orange arrow and its receivers are black ones. The permittivity is
    a grey wall at the back, and its contours are traced on the slices.

    Parameters
    ----------
    field : Field
        From `Simulation.field`.
    style : {"slices", "isosurfaces"}
        Three planes, or surfaces that are cut open to show the source. Those are at
        ``±vmax/2``, and for the amplitude at the quarter points of its scale.
    part : {"real", "imag", "amplitude"}
        The field at t = 0 or a quarter period later; or its amplitude, on a logarithmic
        scale.
    component : {"x", "y", "z"}, optional
        By default the one most nearly along the source, and for the amplitude the
        whole vector.
    through : array_like, (3,), optional
        The point (x, y, z) in metres where the slices cross; isosurfaces are cut at its
        y. By default it is below the source, on the floor of the volume.
    vmax : float, optional
        The end of the colour scale in V/m. By default it suits the field away from the
        source, which saturates.
    plotter : pyvista.Plotter, optional
        The scene goes in its active subplot, whose camera is aimed unless its up vector
        already points to -z. By default a new one, off screen if there is no display.

    Returns
    -------
    pyvista.Plotter
        Not yet shown. Add to it in true coordinates, then call ``show()``, or
        ``screenshot(path)`` if it is off screen.

    Raises
    ------
    RuntimeError
        If there is no OpenGL. The message says what to install.
    """
    quantity = Quantity(field, style, part, component, through, vmax)
    require_opengl()
    from .drawing import draw, plotter_or_new

    plotter = plotter_or_new(plotter)
    draw(plotter, quantity)
    return plotter


def animate(
    field: Field,
    path: str | PathLike[str],
    style: str = "slices",
    *,
    frames: int = 25,
    component: str | None = None,
    through: ArrayLike | None = None,
    vmax: float | None = None,
    plotter: "pyvista.Plotter | None" = None,
    progress: bool = True,
) -> None:
    """Write one period of ``Re(E·exp(-2πi·frequency·t))`` as a GIF that loops.

    The period lasts about two seconds. Damping stays in the field as a decay with
    distance; it is not undone.

    Parameters
    ----------
    field : Field
        From `Simulation.field`.
    path : str or path
        The file to write, ending in ".gif".
    style, component, through, vmax
        As in `scene`.
    frames : int
        The number of pictures, from 3 to 100.
    plotter : pyvista.Plotter, optional
        One that is off screen, to set the size or the camera or to add objects. It is
        left open.
    progress : bool
        Whether work that lasts over two seconds shows a bar.

    Raises
    ------
    RuntimeError
        If there is no OpenGL. The message says what to install.
    """
    quantity = Quantity(field, style, "real", component, through, vmax)
    path = _gif_path(path)
    frames = checks.positive_integer("frames", frames)
    if not 3 <= frames <= _MOST_FRAMES:
        raise ValueError(f"frames must be from 3 to {_MOST_FRAMES}, not {frames}")
    require_opengl()
    from .drawing import draw, plotter_or_new

    stage = plotter_or_new(plotter, off_screen=True)
    pictures = []
    try:
        show_phase = draw(stage, quantity)
        with progress_bar(frames, "Rendering", progress) as bar:
            for phase in np.linspace(0, 2 * np.pi, frames, endpoint=False):
                show_phase(phase)
                stage.render()
                pictures.append(Image.fromarray(np.asarray(stage.screenshot())))
                bar.update()
    finally:
        if plotter is None:
            stage.close()
    _write_gif(path, pictures)


def _gif_path(path: str | PathLike[str]) -> Path:
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be a file name, not {path!r:.60}")
    path = Path(path)
    if path.suffix.lower() != ".gif":
        raise ValueError(f'path must end in ".gif", not {path.name!r}')
    if not path.parent.is_dir():
        raise FileNotFoundError(f"path is in {path.parent}, which is not a folder")
    return path


def _write_gif(path: Path, pictures: list[Image.Image]) -> None:
    pictures = [picture.convert("RGB") for picture in pictures]
    # One palette serves all frames, so that what stands still does not flicker.
    palette = pictures[0].quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (
        picture.quantize(palette=palette, dither=Image.Dither.NONE)
        for picture in pictures
    )
    duration = round(_PERIOD_MS / len(pictures), -1)
    first.save(path, save_all=True, append_images=rest, duration=duration, loop=0)
