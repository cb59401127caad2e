"""Carry a medium over to another grid."""

import numpy as np
from scipy.sparse import coo_array, csr_array, kron

from .._support import checks
from .._support.typing import BoolArray, FloatArray
from ..grid import Grid
from ..medium import Medium
from .metal import all_or_nothing, is_metal
from .mixing import check_frequency, mix

# Overlaps below this share of a cell come from rounding.
_SLIVER = 1e-9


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
    x, z = (
        (_edges(grid, axis) - medium.grid.origin[axis]) / medium.grid.spacing
        for axis in (0, 1)
    )
    if method == "average":
        return average_between(medium, grid, x, z, frequency)
    nx, nz = medium.grid.shape
    shares = kron(_interpolation(x, nx), _interpolation(z, nz), format="csr")
    metal = is_metal(medium, frequency, grid.spacing)
    shares = all_or_nothing(shares, metal.ravel(), None)
    return mix(grid, medium, shares, np.zeros((2, shares.shape[0])), frequency)


def average_between(
    medium: Medium, grid: Grid, x: FloatArray, z: FloatArray, frequency: float
) -> Medium:
    """`medium` on a `grid` whose lines lie at `x` and `z`, counted in its old cells."""
    over_x, faces_x = _overlaps(x, medium.grid.shape[0])
    over_z, faces_z = _overlaps(z, medium.grid.shape[1])
    permittivity = medium.complex_permittivity(frequency)
    logs = np.log(np.concatenate(np.broadcast_arrays(permittivity, medium.mu_r)))
    jump_x, jump_z = (np.abs(np.diff(logs, axis=axis)).sum(axis=0) for axis in (1, 2))
    walls = np.stack([faces_x @ jump_x @ over_z.T, over_x @ jump_z @ faces_z.T])
    metal = is_metal(medium, frequency, grid.spacing)
    barred = np.stack([_barred(metal, x, z), _barred(metal.T, z, x).T])
    shares = all_or_nothing(kron(over_x, over_z, format="csr"), metal.ravel(), barred)
    return mix(grid, medium, shares, walls.reshape(2, -1), frequency)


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
