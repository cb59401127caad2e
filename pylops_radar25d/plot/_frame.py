"""The box around a scene: its camera, and its axes in metres.

VTK's own axes put ticks at uneven numbers and lose their labels when up is -z.
"""

from itertools import product

import numpy as np
import pyvista
from matplotlib.ticker import MaxNLocator

from .._typing import FloatArray

__all__ = ["Frame"]

_TITLES = "x (m)", "y (m)", "Depth (m)"
# The camera's angles from the y axis and above the horizon.
_AZIMUTH, _ELEVATION = np.radians([30, 22])
# The shares of the picture's width and height that the box and its labels may fill, and
# how far left of the middle they sit. The rest is for the colour bars.
_FILL, _SHIFT = np.array([0.76, 0.92]), 0.08


class Frame:
    """A box from `low` to `high`, seen from the side with more room beside `cut`.

    Attributes
    ----------
    near, far : ndarray, (3,)
        The corners nearest to the camera and farthest from it.
    size : float
        The diagonal in metres, which sets the size of all that is not to scale.
    font_size, line_width : float
        In pixels, to suit the picture's size.
    """

    def __init__(
        self,
        plotter: pyvista.Plotter,
        low: FloatArray,
        high: FloatArray,
        cut: FloatArray,
    ) -> None:
        self.plotter, self.low, self.high = plotter, low, high
        self.size = float(np.linalg.norm(high - low))
        # Slices near the middle leave the camera at +x and +y, where x runs rightwards.
        self.side = np.where(cut - low > 2 * (high - cut), -1, 1)
        self.side[2] = -1
        self.near, self.far = np.where([self.side > 0, self.side < 0], high, low)
        left, bottom, right, top = plotter.renderer.viewport
        self.pixels = np.multiply(plotter.window_size, (right - left, top - bottom))
        self.font_size = max(round(min(self.pixels / (54, 40))), 8)
        self.line_width = self.font_size / 14

    def draw(self) -> None:
        """Add the box and its axes, and aim a camera that has not yet got depth down."""
        (x0, y0, z0), (x1, y1, z1) = self.far, self.near
        # The three faces behind the scene; edges in front would cross the field.
        rim = [(x0, y0, z1), (x1, y0, z1), (x1, y0, z0), (x1, y1, z0), (x0, y1, z0)]
        rim += [(x0, y1, z1), (x0, y0, z1)]
        lines = [point for edge in zip(rim, rim[1:], strict=False) for point in edge]
        lines += [point for corner in rim[:6:2] for point in (self.far, corner)]

        outward = np.diag(self.side) * self.size
        labelled = [np.array(list(product(*zip(self.low, self.high, strict=True))))]
        for axis, corner, direction in (
            (0, (x0, y1, z0), outward[1] * 1.0 - outward[2] * 0.4),
            (1, (x1, y0, z0), outward[0]),
            (2, (x0, y1, z0), -outward[0] * 0.87 + outward[1] * 0.5),
        ):
            if self.low[axis] == self.high[axis]:
                continue
            ticks = self._ticks(axis)
            points = np.tile(corner, (len(ticks) + 1, 1))
            points[:, axis] = [*ticks, (self.low[axis] + self.high[axis]) / 2]
            for tick, point in zip(ticks, points, strict=False):
                lines += [point, point + 0.012 * direction]
                self._label(f"{tick:.10g}", point + 0.04 * direction)
            title = points[-1] + (0.085 if axis == 2 else 0.11) * direction
            self._label(_TITLES[axis], title, turned=axis == 2)
            labelled += [points + 0.06 * direction, title[None] + 0.02 * direction]

        aimed = self.plotter.renderer.camera.up[2] < 0
        self.plotter.add_mesh(
            pyvista.line_segments_from_points(np.array(lines)),
            color="black",
            line_width=self.line_width,
            lighting=False,
        )
        if not aimed:
            self._aim(np.concatenate(labelled))

    def _ticks(self, axis: int) -> FloatArray:
        low, high = self.low[axis], self.high[axis]
        bins = max(
            round(10 * (high - low) / self.size * (0.8 if axis == 1 else 1.2)), 1
        )
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=1)
        ticks = np.round(locator.tick_values(low, high), 9) + 0.0
        return ticks[(ticks >= low - 1e-9) & (ticks <= high + 1e-9)]

    def _label(self, text: str, position: FloatArray, turned: bool = False) -> None:
        label = pyvista.Label(text, position, size=self.font_size)
        label.prop.color = "black"
        label.prop.justification_horizontal = "center"
        label.prop.justification_vertical = "center"
        label.prop.orientation = 90 if turned else 0
        # Actors with the same name replace one another, and every label has one.
        self.plotter.renderer.AddViewProp(label)

    def _aim(self, points: FloatArray) -> None:
        """Look from above and aside, so that `points` fill the picture."""
        level = np.cos(_ELEVATION) * np.array([np.sin(_AZIMUTH), np.cos(_AZIMUTH)])
        backward = self.side * np.array([*level, np.sin(_ELEVATION)])
        right = np.cross((0, 0, -1), backward) / np.cos(_ELEVATION)
        screen = np.array([right, np.cross(backward, right)])
        centre = (self.low + self.high) / 2
        seen = (points - centre) @ screen.T
        pixel = (np.ptp(seen, axis=0) / (_FILL * self.pixels)).max()
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
        focus = centre + middle @ screen + _SHIFT * self.pixels[0] * pixel * right
        self.plotter.camera_position = [
            focus + 3 * self.size * backward,
            focus,
            (0, 0, -1),
        ]
        # Without perspective, a wavelength is as long at the back as at the front.
        self.plotter.camera.enable_parallel_projection()
        self.plotter.camera.parallel_scale = pixel * self.pixels[1] / 2
        self.plotter.renderer.reset_camera_clipping_range()
