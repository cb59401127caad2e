"""Which dielectric circles are solved for as pipes, apart from the cells."""

from collections.abc import Callable

import numpy as np

from .._support.typing import ComplexArray, FloatArray, IntArray
from ..grid import Grid
from ..medium import ColeCole, Medium
from ..medium.cells import outlines_of, pipes_of, properties, resolved_of, with_pipes
from ..medium.outlines import cells_within, distances
from ..medium.pipes import REACH_CELLS, Pipes, spread
from .bodies import Body, Circle, Material
from .metal import is_metal, wall_cells
from .mixing import flat
from .parts import row_of
from .sketch import in_cells, inside

# Beyond this radius in cells, cut cells serve a pipe as well, and cost less.
_LARGEST_RADIUS_CELLS = 12
# The same for a filling that is slower than the ground. There cost alone sets it.
_LARGEST_SLOW_RADIUS_CELLS = 32
# A filling is slow from this ratio of its permittivity to the ground's.
_SLOW_RATIO = 1.5
# Between nearer pipes or bars, the mesh cannot carry the field from one to the other.
# Echoes are 0.3 % off at one cell, and 4 % at 0.3.
_LEAST_GAP_CELLS = 0.5
# The ground in a pipe's cells may stray so far from its mean, as a logarithm. An
# interface of half as much through a pipe costs 3 %, and cut cells 15 % or more.
_MOST_CONTRAST = 0.3
# A pipe holds while its cells change by less than this share of the ground's value,
# and of its own contrast. Beyond that the cells serve about as well.
_MOST_CHANGE = 0.2
# Places in cells, and values, that differ by less than this are equal.
_ROUNDING = 1e-9


def without_pipes(medium: Medium) -> tuple[Medium, list[Body]]:
    """The ground of `medium`, and the bodies to paint on it to have `medium` again."""
    pipes = pipes_of(medium)
    if pipes is None or np.abs(pipes.changes).max() > _ROUNDING:
        return medium, []
    grid, bodies = medium.grid, list[Body]()
    for layers in pipes.layers:
        for row in layers[-2::-1]:
            *centre, radius = grid.spacing * pipes.circles[row]
            material = _material(pipes.materials, np.array([row]), np.ones(1))
            bodies.append(Circle(material, np.add(grid.origin, centre), radius))
    return pipes.ground, bodies


def with_true_pipes(
    bodies: list[Body], painted: Callable[[list[Body]], Medium], frequency: float
) -> Medium:
    """``painted(bodies)``, with the pipes among those bodies."""
    medium = painted(bodies)
    grid = medium.grid
    groups = _whole_circles(bodies, grid, frequency)
    while groups:
        apart = {number for group in groups for number in group}
        ground = painted([body for i, body in enumerate(bodies) if i not in apart])
        layers = [_showing([bodies[number] for number in group]) for group in groups]
        hosts = _hosts(ground, layers, frequency)
        if None not in hosts:
            break
        groups = [group for group, host in zip(groups, hosts, strict=True) if host]
    else:
        return medium

    circles, materials, plugs, cells = [], list[Material](), {}, []
    values = _values(ground, frequency)
    for group, some, host in zip(groups, layers, filter(None, hosts), strict=True):
        rows = [_circle(layer, grid) for layer in some]
        circles += [*rows, [*rows[0][:2], np.inf]]
        materials += [*(layer.material for layer in some), host]
        cells.append(cells_within(rows[-1], grid.shape, REACH_CELLS))
        # A pipe's closed form replaces uniform ground.
        if spread(values[..., cells[-1]]) > _ROUNDING:
            plugs[group[0]] = Circle(host, some[-1].center, some[-1].radius)
    if plugs:
        kept = (i for i in range(len(bodies)) if i in plugs or i not in apart)
        ground = painted([plugs.get(i, bodies[i]) for i in kept])

    reached, contrasts = np.concatenate(cells), _values(medium, frequency) / values - 1
    shares = [np.full(len(c), min(np.abs(contrasts[..., c]).max(), 1)) for c in cells]
    limits = _MOST_CHANGE * np.concatenate(shares) * np.abs(values[:, 1, reached])
    reached, first = np.unique(reached, return_index=True)
    pipes = Pipes(
        ground,
        np.array(circles),
        row_of(materials),
        reached,
        np.zeros((3, 3, len(reached))),
        limits[:, first],
        frequency,
    )
    return with_pipes(medium, pipes)


def _whole_circles(bodies: list[Body], grid: Grid, frequency: float) -> list[list[int]]:
    """The numbers of each dielectric circle and of the later ones that share its
    centre, if it lies within the grid and nothing else is painted over it."""
    circles = {
        number: _circle(body, grid)
        for number, body in enumerate(bodies)
        if isinstance(body, Circle) and _is_dielectric(body.material, grid, frequency)
    }
    if not circles:
        return []
    shapes = [in_cells(body, grid) for body in bodies]
    boxes = np.reshape([(s.min(axis=0), s.max(axis=0)) for s in shapes], (-1, 2, 2))
    groups: list[list[int]] = []
    for number, circle in circles.items():
        centre, radius = circle[:2], circle[2]
        room = min(*centre, *(grid.shape - centre))
        if radius > min(room, _LARGEST_SLOW_RADIUS_CELLS):
            continue
        near = (boxes[:, 0] < centre + radius) & (boxes[:, 1] > centre - radius)
        later = number + 1 + np.flatnonzero(near[number + 1 :].all(axis=1))
        over = [int(i) for i in later if _overlaps(shapes[i], centre, radius)]
        if not any(number in group for group in groups) and all(
            i in circles
            and np.abs(circles[i][:2] - centre).max() < _ROUNDING
            and circles[i][2] < radius
            for i in over
        ):
            groups.append([number, *over])
    return groups


def _overlaps(corners: FloatArray, centre: FloatArray, radius: float) -> bool:
    """Whether a polygon covers any of a circle."""
    start, side = corners - centre, np.roll(corners, -1, axis=0) - corners
    along = -np.vecdot(start, side) / np.vecdot(side, side).clip(_ROUNDING**2)
    nearest = np.linalg.norm(start + along.clip(0, 1)[:, None] * side, axis=1).min()
    return bool(nearest < radius or inside(corners, centre[:1], centre[1:])[0])


def _showing(bodies: list[Body]) -> list[Circle]:
    """Those of some circles about one centre that show, from the inside out."""
    layers: list[Circle] = []
    for body in reversed(bodies):
        if isinstance(body, Circle) and (not layers or body.radius > layers[-1].radius):
            layers.append(body)
    return layers


def _hosts(
    ground: Medium, pipes: list[list[Circle]], frequency: float
) -> list[Material | None]:
    """The mean material where each pipe lies, or None if the cells must hold it."""
    grid, outlines = ground.grid, outlines_of(ground)
    resolved = resolved_of(ground)
    metal = is_metal(ground, frequency, grid.spacing) | wall_cells(resolved, frequency)
    outer = np.array([_circle(layers[-1], grid) for layers in pipes])
    others = outer if outlines is None else np.vstack([outer, outlines.bars[:, :3]])
    gaps = distances(others, outer[:, :2]) - outer[:, 2:]
    np.fill_diagonal(gaps, np.inf)
    values, hosts = _values(ground, frequency), list[Material | None]()
    for layers, circle, gap in zip(pipes, outer, gaps.min(axis=1), strict=True):
        cells = cells_within(circle, grid.shape, REACH_CELLS)
        centres: FloatArray = np.column_stack(np.divmod(cells, grid.shape[1])) + 0.5
        # Weights that vanish at the reach keep the mean smooth as the circle moves.
        weights = (REACH_CELLS - distances(circle[None], centres)[:, 0]) ** 2
        host = _material(ground, cells, weights)
        row = row_of([*(c.material for c in layers), host])
        squares = np.abs(_values(row, frequency)[:, 0].prod(axis=0))
        slow = squares.max() > _SLOW_RATIO * squares[-1]
        fits = gap >= _LEAST_GAP_CELLS and (slow or circle[2] <= _LARGEST_RADIUS_CELLS)
        fits &= spread(values[..., cells]) <= _MOST_CONTRAST
        hosts.append(host if fits and not metal.flat[cells].any() else None)
    return hosts


def _material(medium: Medium, cells: IntArray, weights: FloatArray) -> Material:
    """The weighted mean of some flat cells, over all axes."""

    def mean(values: FloatArray, weights: FloatArray = weights) -> float:
        some = flat(values, medium)[:, cells].mean(axis=0)
        return float(np.average(some, weights=weights))

    terms = []
    for term in medium.relaxations:
        if (strengths := weights * flat(term.delta_eps, medium)[0, cells]).any():
            shape = (mean(v, strengths) for v in (term.tau, term.alpha))
            terms.append(ColeCole(mean(term.delta_eps), *shape))
    eps_r, sigma, mu_r = map(mean, properties(medium).values())
    return Material(eps_r, sigma, mu_r, terms)


def _values(medium: Medium, frequency: float) -> ComplexArray:
    """Complex permittivity and mu_r along x, y and z, (2, 3, cells)."""
    both = np.broadcast_arrays(medium.complex_permittivity(frequency), medium.mu_r)
    return np.reshape(both, (2, 3, -1))


def _circle(circle: Circle, grid: Grid) -> FloatArray:
    place = np.subtract(circle.center, grid.origin)
    return np.append(place, circle.radius) / grid.spacing


def _is_dielectric(material: Material, grid: Grid, frequency: float) -> bool:
    """Whether it is no metal, and alike along all axes."""
    if np.ptp([material.eps_r, material.sigma, material.mu_r], axis=1).any():
        return False
    return not is_metal(row_of([material]), frequency, grid.spacing).any()
