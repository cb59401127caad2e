"""The box around a scene: its camera, its axes in metres and its colour bars.

VTK's own axes put their ticks at uneven numbers, so these are drawn here.
"""

from itertools import pairwise, product
from typing import Any

import numpy as np
import pyvista
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._support.typing import FloatArray, IntArray

__all__ = ["LIT", "Frame"]

LIT: dict[str, Any] = {"ambient": 0.35, "diffuse": 0.8, "interpolation": "phong"}

_TITLES = "x (m)", "y (m)", "Depth (m)"
# The camera's angles from the y axis and above the horizon.
_AZIMUTH, _ELEVATION = np.radians([30, 22])
# The shares of the picture's width and height that the box may fill, and how far the
# camera looks aside. The rest is for the labels and the colour bars.
_FILL, _SHIFT = np.array([0.68, 0.84]), np.array([0.05, -0.025])


class Frame:
    """A box from `low` to `high`, seen from `side`.

    The camera is above the box, so z is depth if ``side[2]`` is -1 and height if it is
    +1. Its labels are depths in both cases. `azimuth` is the camera's angle from the y
    axis, in radians.

    Attributes
    ----------
    side : ndarray, (3,)
        Along each axis, +1 or -1 for the direction to the camera.
    near, far : ndarray, (3,)
        The corners nearest to the camera and farthest from it.
    size : float
        The diagonal in metres, which sets the size of what is not to scale.
    """

    def __init__(
        self,
        plotter: pyvista.Plotter,
        low: FloatArray,
        high: FloatArray,
        side: IntArray,
        azimuth: float = _AZIMUTH,
        titles: tuple[str, str, str] = _TITLES,
    ) -> None:
        self.plotter, self.size = plotter, float(np.linalg.norm(high - low))
        self.side = side
        self.near, self.far = np.where([side > 0, side < 0], high, low)
        self._low, self._high, self._titles = low, high, titles
        self._up = (0, 0, int(side[2]))

        # A plane of constant y is seen face on.
        azimuth, elevation = (azimuth, _ELEVATION) if high[1] > low[1] else (0, 0)
        level = np.cos(elevation) * np.array([np.sin(azimuth), np.cos(azimuth)])
        self._backward = self.side * np.array([*level, np.sin(elevation)])
        right = np.cross(self._up, self._backward) / np.cos(elevation)
        self._screen = np.array([right, np.cross(self._backward, right)])

        start, end = np.reshape(plotter.renderer.viewport, (2, 2))
        self._pixels = (end - start) * plotter.window_size
        self._font = max(round(min(self._pixels / (54, 40))), 8)
        corners = np.array(list(product(*zip(low, high, strict=True))))
        extent = np.ptp(corners @ self._screen.T, axis=0)
        self._pixel = (extent / (_FILL * self._pixels)).max()
        # The height of a letter in metres, which is the unit of all margins.
        self._em = self._font * self._pixel

    def add_lines(self, lines: pyvista.PolyData, colour: str = "#303030") -> None:
        """Lines that stay visible on the surface they lie in."""
        if lines.n_lines:
            actor = self.plotter.add_mesh(
                lines, color=colour, line_width=self._font / 14, lighting=False
            )
            actor.position = 3 * self._pixel * self._backward

    def add_caption(self, text: str) -> None:
        """A line of text in the upper left corner."""
        label = pyvista.Text(
            text, position=(self._font, self._pixels[1] - 2 * self._font)
        )
        label.prop.color, label.prop.font_size = "black", self._font
        self.plotter.renderer.AddViewProp(label)

    def add_bar(
        self, actor: pyvista.Actor, title: str, ticks: ArrayLike, upper: bool
    ) -> None:
        """The upper or the lower colour bar at the right."""
        bar = self.plotter.add_scalar_bar(
            title,
            mapper=actor.mapper,
            vertical=True,
            position_x=0.88,
            position_y=0.54 if upper else 0.08,
            width=0.055,
            height=0.38,
            color="black",
            fmt="%.4g",
            title_font_size=self._font,
            label_font_size=self._font,
            unconstrained_font_size=True,
        )
        # Subplots that show the same quantity share the first one's bar.
        if bar is not None:
            bar.SetVerticalTitleSeparation(self._font)
            bar.SetTextPad(self._font // 4)
            bar.SetCustomLabels(pyvista.convert_array(np.array(ticks), deep=True))
            bar.UseCustomLabelsOn()

    def add_axes(self) -> None:
        """Add the box and its axes, and aim the camera unless its up is -z already."""
        (x0, y0, z0), (x1, y1, z1) = self.far, self.near
        # Only the three faces behind the scene: edges in front would cross the field.
        rim = [(x0, y0, z1), (x1, y0, z1), (x1, y0, z0), (x1, y1, z0), (x0, y1, z0)]
        rim += [(x0, y1, z1), (x0, y0, z1)]
        lines = [*pairwise(rim), *((self.far, corner) for corner in rim[:6:2])]
        for axis, edge in enumerate([(x0, y1, z0), (x1, y0, z0), (x0, y1, z0)]):
            if self._low[axis] < self._high[axis]:
                lines += self._label_edge(axis, np.array(edge))
        self.plotter.add_mesh(
            pyvista.line_segments_from_points(np.reshape(lines, (-1, 3))),
            color="black",
            line_width=self._font / 14,
            lighting=False,
        )
        if self.plotter.renderer.camera.up[2] >= 0 or self.side[2] > 0:
            self._aim()

    def _label_edge(self, axis: int, corner: FloatArray) -> list[tuple[Any, Any]]:
        """Label the edge along `axis` through `corner`; give back its tick marks."""
        low, high = self._low[axis], self._high[axis]

        def at(value: float) -> FloatArray:
            return np.where(np.arange(3) == axis, value, corner)

        # On the screen, labels stand at right angles to their edge, away from the box.
        across, upward = self._screen[:, axis]
        foreshortening = np.hypot(across, upward)
        normal = np.array([upward, -across]) @ self._screen / foreshortening
        middle = at((low + high) / 2)
        outward = self._em * normal * np.sign(normal @ (middle - self._centre))

        # Map coordinates have so many digits that they need more room along an edge.
        digits = len(f"{max(abs(low), abs(high)):.0f}")
        room = max(3, 0.9 * digits * abs(across / foreshortening)) * self._em
        bins = max(int((high - low) * foreshortening / room), 1)
        locator = MaxNLocator(min(bins, 7), steps=[1, 2, 5, 10], min_n_ticks=2)
        values = np.round(locator.tick_values(low, high), 9)
        values = values[(low - 1e-9 <= values) & (values <= high + 1e-9)]
        if len(values) > 1:
            # Of a short edge the locator may still make ticks whose labels collide.
            values = values[:: int(room / 2 / foreshortening / np.diff(values)[0]) + 1]
        sign = -self.side[2] if axis == 2 else 1
        # Adding zero turns -0 into 0.
        ticks = {f"{sign * v + 0.0:.10g}": at(v) for v in values}
        widest = max(map(len, ticks), default=0)
        half = (0.5 * abs(across) + 0.3 * widest * abs(upward)) / foreshortening
        for text, point in ticks.items():
            self._label(text, point + (0.7 + half) * outward)
        angle = np.degrees(np.arctan(upward / across)) if axis < 2 else 90
        self._label(self._titles[axis], middle + (1.7 + 2 * half) * outward, angle)
        return [(point, point + 0.35 * outward) for point in ticks.values()]

    def _label(self, text: str, position: FloatArray, angle: float = 0) -> None:
        label = pyvista.Label(text, position, size=self._font)
        label.prop.color = "black"
        label.prop.justification_horizontal = "center"
        label.prop.justification_vertical = "center"
        label.prop.orientation = angle
        # Not add_actor: all labels have one name, and would replace each other.
        self.plotter.renderer.AddViewProp(label)

    @property
    def _centre(self) -> FloatArray:
        return (self._low + self._high) / 2

    def _aim(self) -> None:
        focus = self._centre + self._pixel * (_SHIFT * self._pixels) @ self._screen
        eye = focus + 3 * self.size * self._backward
        self.plotter.camera_position = [eye, focus, self._up]
        # Without perspective, a wavelength is as long at the back as at the front.
        self.plotter.camera.enable_parallel_projection()
        self.plotter.camera.parallel_scale = self._pixel * self._pixels[1] / 2
        self.plotter.renderer.reset_camera_clipping_range()
