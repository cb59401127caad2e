"""Carry a medium over to another grid."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, kron

from .._support import checks
from .._support.typing import BoolArray, FloatArray
from ..grid import Grid
from ..medium import Medium
from ..medium.cells import outlines_of, pipes_of
from .bars import as_circles
from .corners import with_corners
from .metal import all_or_nothing, is_metal, is_perfect
from .mixing import check_frequency, mix, taken
from .overlay import Overlay
from .painting import with_bodies, with_true_metal
from .pipes import without_pipes
from .shares import sampled_shares
from .stacks import Stacks

# Overlaps below this share of a cell come from rounding.
_SLIVER = 1e-9
# A jump between old cells is no boundary if that of the logarithms, summed over the
# six values, is below this: about 1 %.
_FAINT = 0.03


def resample(
    medium: Medium, grid: Grid, method: str = "average", *, frequency: float = 100e6
) -> Medium:
    """The same ground on another grid, finer, coarser, shifted or larger.

    Beyond its own grid a medium continues its edge cells, as in a simulation.

    Parameters
    ----------
    medium : Medium
        What to carry over.
    grid : Grid
        The new cells.
    method : {"average", "linear"}
        "average" keeps boundaries sharp and in their place: a new cell is the mean
        by direction of the old cells under it, as in `paint`. "linear" interpolates
        between cell centres, and keeps a smooth medium smooth and isotropic.
    frequency : float
        In hertz, as for `paint`.

    Returns
    -------
    Medium
    """
    checks.instance("medium", medium, Medium)
    checks.instance("grid", grid, Grid)
    method = checks.one_of("method", method, ("average", "linear"))
    frequency = check_frequency(frequency)
    old, new = medium.grid.bounds, grid.bounds
    if any(new[i] >= old[i + 1] or new[i + 1] <= old[i] for i in (0, 2)):
        raise ValueError(
            f"grid must overlap the medium, but its (xmin, xmax, zmin, zmax) are {new} "
            f"and the medium's are {old}"
        )
    pipes, (ground, circles) = pipes_of(medium), without_pipes(medium)
    if pipes is None or not circles or method != "average":
        return _with_metal(medium, grid, method, frequency)
    ground = _with_metal(ground, grid, method, frequency)
    return with_bodies(ground, circles, pipes.frequency)


def _with_metal(medium: Medium, grid: Grid, method: str, frequency: float) -> Medium:
    result, older = _resampled(medium, grid, method, frequency), outlines_of(medium)
    if older is None or method != "average":
        return result
    ground = _resampled(older.resolved, grid, method, frequency, outlined=True)
    stepped = medium.grid.origin + older.stepped * medium.grid.spacing
    stepped = (stepped - grid.origin) / grid.spacing
    stepped = stepped[((stepped >= 0) & (stepped < grid.shape)).all(axis=1)]
    bars = as_circles(older.bars, medium.grid)
    return with_true_metal(result, ground, bars, stepped, older.frequency)


def _resampled(
    medium: Medium, grid: Grid, method: str, frequency: float, outlined: bool = False
) -> Medium:
    x, z = (
        (_edges(grid, axis) - medium.grid.origin[axis]) / medium.grid.spacing
        for axis in (0, 1)
    )
    if method == "average":
        if all(
            np.allclose(e, round(e[0]) + np.arange(len(e)), 0, _SLIVER) for e in (x, z)
        ):
            return _cropped(medium, grid, round(x[0]), round(z[0]), frequency)
        return average_between(medium, grid, x, z, frequency, outlined)
    nx, nz = medium.grid.shape
    shares = kron(_interpolation(x, nx), _interpolation(z, nz), format="csr")
    metal = is_metal(medium, frequency, grid.spacing)
    shares = all_or_nothing(shares, metal.ravel(), None)
    return mix(grid, medium, shares, np.zeros((2, shares.shape[0])), frequency)


def average_between(
    medium: Medium,
    grid: Grid,
    x: FloatArray,
    z: FloatArray,
    frequency: float,
    outlined: bool = False,
) -> Medium:
    """`medium` on a `grid` whose lines lie at `x` and `z`, counted in its old cells."""
    over_x, faces_x = _overlaps(x, medium.grid.shape[0])
    over_z, faces_z = _overlaps(z, medium.grid.shape[1])
    permittivity = medium.complex_permittivity(frequency)
    logs = np.log(np.concatenate(np.broadcast_arrays(permittivity, medium.mu_r)))
    jump_x, jump_z = (np.abs(np.diff(logs, axis=axis)).sum(axis=0) for axis in (1, 2))
    walls = np.stack([faces_x @ jump_x @ over_z.T, over_x @ jump_z @ faces_z.T])
    overlay = Overlay(medium, x, z)
    parts, walls = overlay.parts, walls.reshape(2, -1)
    areas = coo_array(kron(over_x, over_z))
    size = areas.shape[0], len(overlay.numbers)
    shares = csr_array((areas.data, (areas.row, overlay.numbers[areas.col])), size)
    steps = overlay.steps([jump_x > _FAINT, jump_z > _FAINT])
    # What lies over cut cells is mixed from their layers, and not from their means.
    over_cuts = (over_x @ overlay.cut @ over_z.T).ravel() > 0
    shares = diags_array(1.0 - over_cuts) @ shares + sampled_shares(
        np.flatnonzero(over_cuts), grid.shape, shares.shape[1], overlay.parts_at
    )
    walls[:, over_cuts], chosen = 0, over_cuts[steps.cells]
    np.add.at(walls.T, steps.cells[chosen], np.abs(steps.across[chosen]))

    metal = is_metal(parts, frequency, grid.spacing).ravel()
    solid = metal[: overlay.cut.size].reshape(overlay.cut.shape) & ~overlay.cut
    barred = np.stack([_barred(solid, x, z), _barred(solid.T, z, x).T])
    stacks = Stacks.along(steps, grid.shape, overlay.parts_at)
    if outlined:
        perfect = is_perfect(parts, frequency, grid.spacing).ravel()
        stacks = with_corners(stacks, steps, perfect, grid.shape, overlay.parts_at)
    stacks, shares = stacks.settled(shares, barred, parts, grid, frequency, outlined)
    return stacks.kept_in(mix(grid, parts, shares, walls, frequency), parts, frequency)


def _cropped(medium: Medium, grid: Grid, x: int, z: int, frequency: float) -> Medium:
    """`medium` on a `grid` of the same cells, which starts at its cell (x, z)."""
    places = np.indices(grid.shape).reshape(2, -1).T + np.array([x, z])
    held = np.clip(places, 0, np.subtract(medium.grid.shape, 1))
    cells = np.ravel_multi_index(tuple(held.T), medium.grid.shape)
    stacks, parts = Stacks.of(medium, medium)
    new = np.flatnonzero(np.isin(cells, stacks.cells))
    stacks = replace(stacks.where(np.searchsorted(stacks.cells, cells[new])), cells=new)
    # Only a boundary that runs straight out of the grid goes on beyond it.
    stacks = stacks.where(np.vecdot(np.abs(stacks.normals), (places != held)[new]) == 0)
    return stacks.kept_in(taken(medium, cells, grid), parts, frequency)


def _barred(metal: BoolArray, along: FloatArray, across: FloatArray) -> BoolArray:
    """Where old `metal` lies between a new centre and the next on the first axis."""
    here, rows = (
        np.floor((edges[1:] + edges[:-1]) / 2).clip(0, count - 1).astype(np.intp)
        for edges, count in zip((along, across), metal.shape, strict=True)
    )
    passed = np.pad(metal[:, rows].cumsum(axis=0), ((1, 0), (0, 0)))
    return passed[np.append(here[1:] + 1, 0)] > passed[here]


def _edges(grid: Grid, axis: int) -> FloatArray:
    return grid.origin[axis] + grid.spacing * np.arange(grid.shape[axis] + 1)


def _overlaps(edges: FloatArray, count: int) -> tuple[csr_array, csr_array]:
    """Along one axis: what new cells between `edges` hold of `count` old ones.

    Gives their shares, (new, count), and the faces between old cells that lie
    within each new one, (new, count - 1).
    """
    inner = np.arange(1, count).clip(edges[0], edges[-1])
    cuts = np.union1d(edges, inner)
    share = np.diff(cuts) / (edges[1] - edges[0])
    middle = ((cuts[1:] + cuts[:-1]) / 2)[share > _SLIVER]
    new = np.searchsorted(edges, middle) - 1
    old = np.floor(middle).clip(0, count - 1).astype(np.intp)
    size = len(edges) - 1
    shares = coo_array((share[share > _SLIVER], (new, old)), shape=(size, count))
    face = np.flatnonzero(new[1:] == new[:-1])
    faces = coo_array(
        (np.ones(len(face)), (new[face], old[face])), shape=(size, count - 1)
    )
    return shares.tocsr(), faces.tocsr()


def _interpolation(edges: FloatArray, count: int) -> csr_array:
    """Along one axis: linear weights, (new, count), at the middles of `edges`."""
    place = ((edges[1:] + edges[:-1]) / 2 - 0.5).round(9).clip(0, count - 1)
    old = np.append(np.floor(place), np.ceil(place)).astype(np.intp)
    new = np.tile(np.arange(len(place)), 2)
    weights = np.append(1 - place % 1, place % 1)
    return coo_array((weights, (new, old)), shape=(len(place), count)).tocsr()
