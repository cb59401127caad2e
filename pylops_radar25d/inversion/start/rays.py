"""Bent rays, as the shortest paths through a graph."""

import numpy as np
from scipy import sparse
from scipy.constants import speed_of_light
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..._support.typing import FloatArray
from ...grid import Grid
from ...medium import Medium
from ...survey import Survey
from ..model.parameters import active_cells, lowest, typical_speed
from .extent import grid_around, places

# Points are joined to those within so many cells. No direction is then over 6° from
# that of an edge, and each edge is sampled at so many points.
_REACH, _SAMPLES = 5.2, 7
# The cells to a dominant wavelength or to the shortest trace, and the most in all.
_RAY_CELLS, _MOST_RAY_CELLS = 6, 3000


class Rays:
    """The first arrivals of a survey, through the centres of a grid's cells."""

    def __init__(self, grid: Grid, survey: Survey) -> None:
        centres = _centres(grid)
        antennas = [
            side.positions[:, ::2] for side in (survey.sources, survey.receivers)
        ]
        self._points = points = np.vstack([centres, *antennas])
        starts = len(centres), len(centres) + len(survey.sources)
        self._sources, self._receivers = (survey.pairs + starts).T
        edges = KDTree(points).query_pairs(_REACH * grid.spacing, output_type="ndarray")
        self._at_ends = _interpolation(grid, points[self._receivers])
        # Older SciPy finds paths only in graphs with such indices.
        self._edges = tuple(edges.T.astype(np.int32))
        self._lengths = _lengths_in_cells(grid, *points[edges.T])
        numbers = self._graph(np.arange(1.0, len(edges) + 1))
        self._numbers = numbers + numbers.T
        # In a uniform medium a ray is straight, which takes out the graph's own
        # detours.
        self._scales = np.ones(len(survey.pairs))
        detoured = self.trace(np.ones(len(centres)))[0].sum(axis=1)
        self._scales = np.linalg.norm(survey.offsets, axis=1) / detoured

    def trace(self, slowness: FloatArray) -> tuple[sparse.csr_array, FloatArray]:
        """Each ray's metres in each cell, and its slowness downwards at its end."""
        sources, row = np.unique(self._sources, return_inverse=True)
        graph = self._graph(self._lengths @ slowness.ravel())
        previous = dijkstra(graph, False, sources, return_predecessors=True)[1]
        rays, here = np.arange(len(row)), self._receivers
        walked, ends = [], self._points[here].copy()
        while rays.size:
            back = previous[row[rays], here]
            walked.append((rays, self._numbers[here, back].astype(int) - 1))
            if len(walked) <= 2:  # The last edge alone may be very short.
                ends[rays] = self._points[back]
            going = back != self._sources[rays]
            rays, here = rays[going], back[going]
        ray, edge = map(np.concatenate, zip(*walked, strict=True))
        shape = len(row), self._lengths.shape[0]
        paths = sparse.csr_array((self._scales[ray], (ray, edge)), shape=shape)
        across, down = (self._points[self._receivers] - ends).T
        sines = down / np.maximum(np.hypot(across, down), 1e-9)
        return paths @ self._lengths, sines * (self._at_ends @ slowness)

    def _graph(self, weights: FloatArray) -> sparse.csr_array:
        return sparse.csr_array((weights, self._edges), shape=(len(self._points),) * 2)


def ray_grid(survey: Survey, wavelength: float) -> Grid:
    """Coarse cells around the antennas."""
    area = np.prod(np.ptp(places(survey), axis=0) + wavelength)
    shortest = np.linalg.norm(survey.offsets, axis=1).min()
    spacing = min(wavelength / _RAY_CELLS, shortest / _RAY_CELLS)
    spacing = max(spacing, np.sqrt(area / _MOST_RAY_CELLS))
    return grid_around(survey, spacing, wavelength / 2, None)


def ray_times(medium: Medium, survey: Survey, period: float) -> FloatArray:
    """Each trace's seconds through the ground, without the faint wave through air."""
    ground = active_cells(medium, None)
    speed = typical_speed(medium, ground)
    slowness = (
        np.sqrt(lowest(medium, "eps_r") * lowest(medium, "mu_r")) / speed_of_light
    )
    grid = ray_grid(survey, speed * period)
    coarse = resampled(np.where(ground, slowness, 1 / speed), medium.grid, grid).ravel()
    return Rays(grid, survey).trace(coarse)[0] @ coarse


def resampled(values: FloatArray, grid: Grid, other: Grid) -> FloatArray:
    """From the cells of `grid` to those of `other`, (nx, nz)."""
    return (_interpolation(grid, _centres(other)) @ values.ravel()).reshape(other.shape)


def _centres(grid: Grid) -> FloatArray:
    return np.stack(np.meshgrid(grid.x, grid.z, indexing="ij"), axis=2).reshape(-1, 2)


def _interpolation(grid: Grid, points: FloatArray) -> sparse.csr_array:
    """From the cells to (n, 2) points: bilinear, and constant beyond the centres."""
    last = np.subtract(grid.shape, 1)
    places = np.clip((points - grid.origin) / grid.spacing - 0.5, 0, last)
    corners = places.astype(int)[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    weights = (1 - np.abs(places[:, None] - corners)).prod(axis=2)
    cells = np.minimum(corners, last) @ [grid.shape[1], 1]
    entries = weights.ravel(), cells.ravel(), 4 * np.arange(len(points) + 1)
    return sparse.csr_array(entries, shape=(len(points), int(np.prod(grid.shape))))


def _lengths_in_cells(
    grid: Grid, first: FloatArray, last: FloatArray
) -> sparse.csr_array:
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    total = sum(
        _interpolation(grid, first + share * (last - first)) for share in shares
    )
    lengths = np.maximum(np.linalg.norm(last - first, axis=1), 1e-9)
    return sparse.csr_array(sparse.diags_array(lengths / _SAMPLES) @ total)
