"""Find how much of each cell each body fills, and which way its boundary faces."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from .._support import checks
from .._support.typing import BoolArray, FloatArray, IntArray
from ..errors import warn_accuracy
from ..grid import Grid
from ..medium import ColeCole, Medium
from .bodies import Body, Material, outline
from .metal import all_or_nothing, is_metal
from .mixing import check_frequency, flat, mix
from .shares import runs, sampled_shares
from .stacks import NO_STEPS, Stacks, Steps

# In this module lengths are in cells, counted from the grid's origin.

# Boundaries are followed in steps of this length.
_STEP = 1 / 32
# Materials are compared at this distance on either side of a boundary.
_PROBE = 1e-4
# Thinner bodies can slip between the sample points of a cell.
_THINNEST = 0.01


def paint(
    medium: Medium,
    bodies: Iterable[Body] | Body,
    *,
    frequency: float = 100e6,
    average: bool = True,
) -> Medium:
    """Draw layers, polygons and circles on a medium, each over those before it.

    A boundary need not lie on the grid. A cell that it cuts gets the arithmetic
    mean of its materials along the boundary and the harmonic mean across it, which
    makes that cell anisotropic. The medium also remembers where the boundary lies in
    the cell, so that antennas on it, or on either side of it, get their true field.

    Parameters
    ----------
    medium : Medium
        The grid, and what fills it where no body does.
    bodies : sequence of Layer, Polygon or Circle
        In the order of painting.
    frequency : float
        In hertz. Means are taken of the complex permittivity at this frequency, so
        give the centre of the band where lossy or dispersive materials meet.
    average : bool
        False gives each cell the material at its centre: a staircase.

    Returns
    -------
    Medium
        A property is (3, nx, nz) if it depends on direction in any cell.

    Warns
    -----
    AccuracyWarning
        If a body is outside the grid, or thinner than a hundredth of a cell.

    Notes
    -----
    Metal, a conductor in which the field dies within a cell, is not averaged. It
    takes the cells of which it fills half or more. A wire or a sheet that is
    thinner than a cell becomes one cell thick. A lesser conductor such as sea water,
    whose skin depth is over a thirtieth of a cell, keeps its boundary in place.

    Examples
    --------
    >>> from pylops_radar25d.models import Layer
    >>> air = Medium(Grid((1, 3), spacing=0.1), eps_r=1)
    >>> paint(air, [Layer(Material(eps_r=9), top=0.15)]).eps_r[:, 0].round(2)
    array([[1. , 5. , 9. ],
           [1. , 5. , 9. ],
           [1. , 1.8, 9. ]])
    """
    checks.instance("medium", medium, Medium)
    frequency = check_frequency(frequency)
    bodies = list(bodies) if isinstance(bodies, Iterable) else [bodies]
    for body in bodies:
        if not isinstance(body, Body):
            raise TypeError(
                f"bodies must hold Layer, Polygon or Circle, not {body!r:.60}"
            )
    grid = medium.grid
    materials = list(dict.fromkeys(body.material for body in bodies))
    sketch = _Sketch(grid, bodies, materials)
    cells = np.arange(np.prod(grid.shape))
    corners = np.column_stack(np.unravel_index(cells, grid.shape)).astype(float)
    parts = _in_a_row(medium, materials)
    metal = is_metal(parts, frequency, grid.spacing).ravel()
    steps, barred = sketch.boundaries(metal) if average else (NO_STEPS, None)
    walls = np.zeros(corners.T.shape)
    np.add.at(walls.T, steps.cells, np.abs(steps.across))
    whole = walls.sum(axis=0) == 0

    def parts_at(points: FloatArray, at: IntArray) -> IntArray:
        return sketch.parts(sketch.labels(points), at)

    count = cells.size + len(materials)
    found = parts_at(corners[whole] + 0.5, cells[whole])
    shares = csr_array(
        (np.ones(len(found)), (cells[whole], found)), (cells.size, count)
    )
    shares += sampled_shares(cells[~whole], grid.shape, count, parts_at)
    stacks = Stacks.along(steps, grid.shape, parts_at)
    stacks = stacks.without_metal(parts, frequency, grid.spacing)
    settled = all_or_nothing(shares, metal, barred)
    mixed = mix(grid, parts, stacks.restore(settled, shares), walls, frequency)
    older, parts = Stacks.of(medium, parts)
    showing = whole[older.cells] & (sketch.labels(corners[older.cells] + 0.5) == 0)
    return stacks.plus(older.where(showing)).kept_in(mixed, parts, frequency)


class _Sketch:
    """The bodies as polygons, each labelled with its material's number from 1 up."""

    def __init__(
        self, grid: Grid, bodies: list[Body], materials: list[Material]
    ) -> None:
        self.shape = grid.shape
        self.polygons = []
        for body in bodies:
            # Rounding puts a boundary that is meant to be on a grid line exactly there.
            corners = ((outline(body, grid) - grid.origin) / grid.spacing).round(9)
            self.polygons.append((corners, materials.index(body.material) + 1))
            _warn_if_unseen(body, corners, grid)

    def labels(self, points: FloatArray) -> IntArray:
        """The label that shows at each of `points`, (n, 2)."""
        order = np.argsort(points[:, 0])
        x, z = points[order].T
        labels = np.zeros(len(points), dtype=np.intp)
        for corners, label in self.polygons:
            labels[order[_inside(corners, x, z)]] = label
        return labels

    def parts(self, labels: IntArray, cells: IntArray) -> IntArray:
        """Where `_in_a_row` puts what shows with these labels in these cells."""
        return np.where(labels > 0, np.prod(self.shape) + labels - 1, cells)

    def boundaries(self, metal: BoolArray) -> tuple[Steps, BoolArray]:
        """The visible boundaries within cells, and where a face of one of the `metal`
        parts lies between two centres, (2, nx, nz)."""
        found = [NO_STEPS]
        barred = np.zeros((2, *self.shape), dtype=bool)
        for corners, _ in self.polygons:
            points, steps = _follow(corners, self.shape)
            across = steps[:, ::-1] * [1, -1]
            probe = _PROBE * across / np.linalg.norm(across, axis=1, keepdims=True)
            sides = np.concatenate([points + probe, points - probe])
            one, other = self.labels(sides).reshape(2, -1)
            cell, next_cell = np.floor(sides).astype(np.intp).reshape(2, -1, 2)
            within = (cell == next_cell) & (cell >= 0) & (cell < self.shape)
            seen = (one != other) & within.all(axis=1)
            index = np.ravel_multi_index(tuple(cell.T), self.shape, mode="clip")
            parts = self.parts(np.stack([one, other]), index)
            found.append(Steps(index[seen], points[seen], across[seen], parts.T[seen]))
            face = metal[parts[0]] != metal[parts[1]]
            _bar(barred[0], points[face], steps[face])
            _bar(barred[1].T, points[face, ::-1], steps[face, ::-1])
        return Steps.joined(found), barred


def _bar(barred: BoolArray, points: FloatArray, steps: FloatArray) -> None:
    """Mark where steps cross the way from a centre to the next on the first axis."""
    row = np.floor(points[:, 1])
    gap = row + 0.5 - points[:, 1]
    # A little slack, lest a row of centres pass between the ends of two steps.
    crosses = np.abs(gap) < 0.5001 * np.abs(steps[:, 1])
    along, across = steps[crosses].T
    column = np.floor(points[crosses, 0] + gap[crosses] / across * along - 0.5)
    links = np.column_stack([column, row[crosses]]).astype(np.intp)
    inside = (links >= 0) & (links < np.subtract(barred.shape, (1, 0)))
    barred[*links[inside.all(axis=1)].T] = True


def _inside(corners: FloatArray, x: FloatArray, z: FloatArray) -> BoolArray:
    """Which points have an odd number of sides above them. `x` must be sorted."""
    # Sides run left to right, so that two that coincide are rounded alike.
    ends = np.stack([corners.T, np.roll(corners, -1, axis=0).T])
    (x0, z0), (x1, z1) = np.where(ends[0, 0] <= ends[1, 0], ends, ends[::-1])
    first, last = np.searchsorted(x, [x0, x1])
    side, place = runs(last - first)
    point = first[side] + place
    depth = z0[side] + (x[point] - x0[side]) / (x1 - x0)[side] * (z1 - z0)[side]
    return np.bincount(point[depth <= z[point]], minlength=len(x)) % 2 == 1


def _follow(
    corners: FloatArray, shape: tuple[int, int]
) -> tuple[FloatArray, FloatArray]:
    """The middles and the vectors of short steps along an outline, within the grid."""
    sides = np.roll(corners, -1, axis=0) - corners
    # A side that is parallel to an edge of the grid meets it at infinity.
    with np.errstate(divide="ignore", invalid="ignore"):
        meets = np.stack([-corners / sides, (shape - corners) / sides])
    enters = np.fmin(*meets).max(axis=1).clip(0, 1)
    leaves = np.fmax(*meets).min(axis=1).clip(0, 1)
    stretch = (leaves - enters).clip(min=0)
    counts = np.ceil(stretch * np.linalg.norm(sides, axis=1) / _STEP).astype(np.intp)
    side, place = runs(counts)
    steps = sides[side] * (stretch[side] / counts[side])[:, None]
    starts = (corners + enters[:, None] * sides)[side]
    return starts + (place[:, None] + 0.5) * steps, steps


def _warn_if_unseen(body: Body, corners: FloatArray, grid: Grid) -> None:
    points, steps = _follow(corners, grid.shape)
    middle = np.array(grid.shape)[:, None] / 2
    if not len(points) and not _inside(corners, *middle).any():
        left, right, top, bottom = grid.bounds
        warn_accuracy(
            f"{body} is outside the grid, which covers x = {left:g} to {right:g} m "
            f"and z = {top:g} to {bottom:g} m; move it or leave it out"
        )
        return
    x, z = (corners - corners[0]).T
    area = abs(x @ np.roll(z, -1) - z @ np.roll(x, -1)) / 2
    if 2 * area < _THINNEST * np.linalg.norm(steps, axis=1).sum():
        warn_accuracy(
            f"{body} is thinner than {_THINNEST * grid.spacing:g} m, or crosses "
            "itself, and may be missed; make it thicker or the cells smaller"
        )


def _in_a_row(medium: Medium, materials: list[Material]) -> Medium:
    """The cells of `medium`, and then the materials, as a medium one cell deep."""
    cells = np.prod(medium.grid.shape)
    eps_r, sigma, mu_r = (
        np.column_stack(
            [
                flat(getattr(medium, name), medium),
                *(getattr(m, name) for m in materials),
            ]
        )[..., None]
        for name in ("eps_r", "sigma", "mu_r")
    )
    relaxations = []
    for term in medium.relaxations:
        delta_eps, tau, alpha = (flat(v, medium)[0] for v in vars(term).values())
        relaxations.append(
            ColeCole(
                np.pad(delta_eps, (0, len(materials)))[:, None],
                np.pad(tau, (0, len(materials)), "edge")[:, None],
                np.pad(alpha, (0, len(materials)), "edge")[:, None],
            )
        )
    for i, material in enumerate(materials):
        here = np.arange(cells + len(materials))[:, None] == cells + i
        relaxations += [
            ColeCole(here * term.delta_eps, term.tau.item(), term.alpha.item())
            for term in material.relaxations
        ]
    return Medium(Grid(eps_r.shape[1:], 1), eps_r, sigma, mu_r, relaxations)
