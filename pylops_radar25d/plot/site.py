"""Put a fence diagram together.

The scene's axes are easting, northing and height. VTK's filters round points to
float32, which is half a metre in UTM. So meshes are built about the middle of the site,
and their actors, whose positions are float64, move them to the map.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyvista
from matplotlib import colormaps
from matplotlib.colors import LogNorm

from .._support.typing import BoolArray, FloatArray
from .contents import Property, Shading, antennas_of, round_ticks, runs_of
from .frame import LIT, Frame
from .style import SOURCE

if TYPE_CHECKING:
    from ..inversion import InversionResult

__all__ = ["draw_site"]

_TITLES = "Easting (m)", "Northing (m)", "Depth (m)"
_DARK = "#202020"
# The camera's possible angles from north or south. Along an axis the box looks flat.
_AZIMUTHS = np.radians([30, 20, 40, 50, 60, 70])
# Its possible sides along easting and northing, in order of preference.
_SIDES = (1, -1), (-1, -1), (1, 1), (-1, 1)
# As shares of the scene's diagonal: the room between the sections and the box,
_PADDING = 0.04
# the least width of the box, which leaves room for its labels,
_NARROWEST = 0.3
# the radius of a hole,
_HOLE_RADIUS = 0.003
# and that of an antenna on the ground.
_ANTENNA_RADIUS = 0.004
# Antennas that span fewer cells along a section do not say where to cut it.
_FEWEST_CELLS = 4


class _Section(NamedTuple):
    """A result in the scene's coordinates."""

    # The corners of each cell to draw, (cells, 4, 3), and its colour, (cells, 3).
    corners: FloatArray
    colours: FloatArray
    # Its two ends on the map, (2, 2).
    ends: FloatArray
    # The sources' and the receivers' `runs_of`.
    runs: list[list[FloatArray]]


def draw_site(
    plotter: pyvista.Plotter,
    results: Sequence["InversionResult"],
    shading: Shading,
    style: Property,
) -> None:
    """Add the sections, their antennas, the colour bar and the box."""
    norm, sections = LogNorm(*shading.limits), []
    for result, values, opacity in zip(
        results, shading.values, shading.opacities, strict=True
    ):
        pure = colormaps[style.colours](norm(np.nan_to_num(values, nan=1)))[..., :3]
        # Sections that were transparent would mix their colours with those behind.
        faded = 1 - opacity[..., None] * (1 - pure)
        sections.append(_placed(result, faded, np.isfinite(values)))
    points = np.vstack(
        [section.corners.reshape(-1, 3) for section in sections]
        + [run for section in sections for side in section.runs for run in side]
    )
    low, high = points.min(axis=0), points.max(axis=0)
    size = np.linalg.norm(high - low)
    padding = np.maximum(_PADDING * size, (_NARROWEST * size - (high - low)) / 2)
    padding[2] = 0
    side, azimuth = _viewpoint(sections)
    frame = Frame(
        plotter, low - padding, high + padding, np.array([*side, 1]), azimuth, _TITLES
    )
    for section in sections:
        _add_section(frame, section, (low + high) / 2)
    _add_bar(frame, shading, style)
    frame.add_caption(shading.caption)
    frame.add_axes()


def _placed(
    result: "InversionResult", colours: FloatArray, shown: BoolArray
) -> _Section:
    grid = result.medium.grid
    (nx, nz), (left, _, top, _) = grid.shape, grid.bounds
    first, last = np.array(result.to_pyvista(y=[0]).points, float)[[0, nx], :2]
    east, north = along = (last - first) / np.linalg.norm(last - first)
    axes = np.array([[east, north, 0], [-north, east, 0], [0, 0, -1]])
    origin = np.append(first - left * along, 0)

    antennas = [side.positions for side in antennas_of(result)]
    x, z = (
        left + grid.spacing * np.arange(nx + 1),
        top + grid.spacing * np.arange(nz + 1),
    )
    # What lies beyond its holes would hide the next section, or cut through it.
    reached = np.vstack(antennas)[:, 0].clip(x[0], x[-1])
    if np.ptp(reached) >= _FEWEST_CELLS * grid.spacing:
        x = x.clip(reached.min(), reached.max())
    i, k = np.nonzero(shown & (np.diff(x) > 0)[:, None])
    xs, zs = x[np.c_[i, i + 1, i + 1, i]], z[np.c_[k, k, k + 1, k + 1]]
    corners = np.stack([xs, 0 * xs, zs], axis=-1) @ axes + origin
    runs = [[run @ axes + origin for run in runs_of(side)] for side in antennas]
    ends = np.outer(x[[0, -1]], along) + origin[:2]
    return _Section(corners, colours[i, k], ends, runs)


def _viewpoint(sections: Sequence[_Section]) -> tuple[tuple[int, int], float]:
    """The side and the azimuth from which the worst seen section is seen best."""
    ends = np.array([section.ends for section in sections])
    shares = np.linspace(0.02, 0.98, 25)[:, None, None]
    points = (1 - shares) * ends[:, 0] + shares * ends[:, 1]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    def merit(view: tuple[tuple[int, int], float]) -> float:
        east, north = np.multiply(view[0], [np.sin(view[1]), np.cos(view[1])])
        across, nearness = (points @ axis for axis in ((-north, east), (east, north)))
        hidden = np.zeros(across.shape, bool)
        for i in range(len(sections)):
            order = np.argsort(across[:, i])
            cover = np.interp(
                across, across[order, i], nearness[order, i], -np.inf, -np.inf
            )
            hidden |= cover > nearness + _PADDING * lengths
        seen = np.ptp(across, axis=0) / lengths * (1 - hidden.mean(axis=0))
        # Rounding leaves near ties to the order of preference.
        return round(seen.min() + seen.mean() / 2, 1)

    return max(((side, angle) for side in _SIDES for angle in _AZIMUTHS), key=merit)


def _add_section(frame: Frame, section: _Section, middle: FloatArray) -> None:
    def add(mesh: Any, **style: Any) -> None:
        frame.plotter.add_mesh(mesh, **style).position = middle

    if count := len(section.corners):
        faces: Any = np.arange(4 * count).reshape(-1, 4)
        points = section.corners.reshape(-1, 3) - middle
        cells = pyvista.PolyData.from_regular_faces(points, faces)
        cells.cell_data["colours"] = np.rint(255 * section.colours).astype(np.uint8)
        add(cells, scalars="colours", rgb=True, lighting=False)
        rim = cells.clean().extract_feature_edges(
            feature_edges=False, manifold_edges=False, non_manifold_edges=False
        )
        add(rim, color="gray", lighting=False)
        # Its outline carried down to the floor shows where it stands.
        base, floor = section.corners[..., 2].min(), frame.far[2]
        legs = np.c_[section.ends[[0, 0, 1, 1]], [base, floor, floor, base]]
        add(pyvista.lines_from_points(legs - middle), color="silver", lighting=False)
    for runs, colour in zip(section.runs, (SOURCE, _DARK), strict=True):
        for hole in (run for run in runs if len(run) > 1):
            line = pyvista.lines_from_points(hole - middle)
            add(line.tube(radius=_HOLE_RADIUS * frame.size), color=_DARK, **LIT)
        if lone := [run[0] - middle for run in runs if len(run) == 1]:
            # A source is the larger, so that it shows where a receiver stood too.
            radius = _ANTENNA_RADIUS * frame.size * (1 if colour == SOURCE else 0.7)
            dots = pyvista.PolyData(np.array(lone)).glyph(
                orient=False, scale=False, geom=pyvista.Sphere(radius=radius)
            )
            add(dots, color=colour, **LIT)


def _add_bar(frame: Frame, shading: Shading, style: Property) -> None:
    mapper = pyvista.DataSetMapper()
    mapper.lookup_table = pyvista.LookupTable(
        style.colours, scalar_range=shading.limits, log_scale=True
    )
    mapper.scalar_range = shading.limits
    title = style.label.replace(" ", "\n")
    # Subplots would share a bar of one title, but their colours are fixed already.
    while title in frame.plotter.scalar_bars:
        title += " "
    ticks = round_ticks(*shading.limits)
    frame.add_bar(pyvista.Actor(mapper), title, ticks, upper=True)
