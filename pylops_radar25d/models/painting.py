"""Find how much of each cell each body fills, and which way its boundary faces."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from .._support import checks
from .._support.typing import FloatArray, IntArray
from ..grid import Grid
from ..medium import Medium
from ..medium.cells import outlines_of, with_outlines, with_pipes
from ..medium.contrast import differing
from ..medium.outlines import NO_POINTS, Outlines, cells_within
from .bars import as_circles, round_metal, with_a_cell_each
from .bodies import Body
from .corners import lost_outlines, with_corners
from .metal import is_metal, is_perfect, wall_cells
from .mixing import check_frequency, mix
from .parts import in_a_row
from .pipes import with_true_pipes, without_pipes
from .shares import sampled_shares
from .sketch import Sketch, warn_if_unseen
from .stacks import NO_STEPS, Stacks, Steps

# Values that differ by less than this share differ by rounding in their means alone.
_ROUNDING = 1e-7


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
    Metal, a conductor in which the field dies within a cell, is not averaged. In the
    arrays it takes the cells of which it fills half or more, and at least one across.
    But the medium remembers the true outline of a circle of any size, and of a flat
    face or sheet, and a simulation uses that. It remembers a dielectric circle too,
    with any smaller ones about its centre, if that lies in nearly uniform ground.

    Examples
    --------
    >>> from pylops_radar25d.models import Layer, Material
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
    for body in bodies:
        warn_if_unseen(body, medium.grid)
    if not average:
        return _painted(medium, bodies, frequency, average=False)
    ground, older = without_pipes(medium)
    return with_bodies(ground, older + bodies, frequency)


def with_bodies(ground: Medium, bodies: list[Body], frequency: float) -> Medium:
    """`ground` with `bodies` in its cells, and with their pipes and metal outlined."""
    painted = partial(_with_metal, ground, frequency=frequency)
    return with_true_pipes(bodies, painted, frequency)


def _with_metal(medium: Medium, bodies: list[Body], frequency: float) -> Medium:
    """With the bodies as cut cells, and the outlines of all metal."""
    grid, older = medium.grid, outlines_of(medium)
    if not bodies:
        return with_pipes(medium, None)
    painted = _painted(medium, bodies, frequency)
    materials = in_a_row(Medium(Grid((1, 1), 1), 1), [b.material for b in bodies])
    if not (older or is_metal(materials, frequency, grid.spacing).any()):
        return painted
    if older is None:
        return with_true_metal(painted, medium, bodies, NO_POINTS, frequency)
    bodies = as_circles(older.bars, grid) + bodies
    return with_true_metal(painted, older.resolved, bodies, older.stepped, frequency)


def _painted(
    medium: Medium,
    bodies: list[Body],
    frequency: float,
    average: bool = True,
    outlined: bool = False,
) -> Medium:
    """Metal takes whole cells, unless its flat faces are to be `outlined`."""
    grid = medium.grid
    materials = list(dict.fromkeys(body.material for body in bodies))
    sketch = Sketch(grid, bodies, materials)
    cells = np.arange(np.prod(grid.shape))
    corners = np.column_stack(np.unravel_index(cells, grid.shape)).astype(float)
    parts = in_a_row(medium, materials)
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
    if outlined:
        perfect = is_perfect(parts, frequency, grid.spacing).ravel()
        stacks = with_corners(stacks, steps, perfect, grid.shape, parts_at)
    stacks, shares = stacks.settled(shares, barred, parts, grid, frequency, outlined)
    mixed = mix(grid, parts, shares, walls, frequency)
    older, parts = Stacks.of(medium, parts)
    showing = whole[older.cells] & (sketch.labels(corners[older.cells] + 0.5) == 0)
    return stacks.plus(older.where(showing)).kept_in(mixed, parts, frequency)


def with_true_metal(
    medium: Medium,
    ground: Medium,
    bodies: list[Body],
    stepped: FloatArray,
    frequency: float,
) -> Medium:
    """`medium`, whose metal takes whole cells, with the outlines of `bodies` on
    a `ground` whose own metal has its outlines already, but at the `stepped` points."""
    grid = medium.grid
    circles, whole, members = round_metal(bodies, grid, frequency)
    while True:
        apart = {number for i in np.flatnonzero(whole) for number in members[i]}
        others = [body for number, body in enumerate(bodies) if number not in apart]
        resolved = _painted(ground, others, frequency, outlined=True)
        # A bar that meets other metal is a part of that.
        walls = wall_cells(resolved, frequency).ravel()
        metal = walls | is_metal(resolved, frequency, grid.spacing).ravel()
        meets = np.array(
            [metal[cells_within(c, grid.shape)].any() for c in circles], bool
        )
        if not (whole & meets).any():
            break
        whole &= ~meets
    medium = with_a_cell_each(medium, circles[whole], frequency)
    fixed = walls | differing(medium, resolved, _ROUNDING).ravel()
    for bar in circles[whole]:
        fixed[cells_within(bar, grid.shape)] = True
    lost = lost_outlines(resolved, _faces(ground, others, frequency), walls)
    stepped = np.vstack([stepped, lost])
    if not fixed.any() and not len(stepped):
        return medium
    outlines = Outlines(
        resolved, np.flatnonzero(fixed), circles[whole], stepped, frequency
    )
    return with_outlines(medium, outlines)


def _faces(ground: Medium, bodies: list[Body], frequency: float) -> Steps:
    """Along the visible faces of metal that the `bodies` draw within cells."""
    grid, materials = ground.grid, list(dict.fromkeys(b.material for b in bodies))
    metal = is_perfect(in_a_row(ground, materials), frequency, grid.spacing).ravel()
    if not metal[np.prod(grid.shape) :].any():
        return NO_STEPS
    steps = Sketch(grid, bodies, materials).boundaries(metal)[0]
    faces = metal[steps.sides].sum(axis=1) == 1
    return Steps(*(values[faces] for values in vars(steps).values()))
