"""The one value, along each axis, that stands for several materials in a cell."""

from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.constants import epsilon_0
from scipy.sparse import csr_array

from .._support import checks
from .._support.typing import ComplexArray, FloatArray, IntArray
from ..grid import Grid
from ..medium import ColeCole, Debye, Medium
from ..medium.cells import PARAMETERS, properties
from ..medium.relaxations import susceptibility

# Values that differ by less than this, relatively, differ by rounding alone.
_ROUNDING = 1e-9


def check_frequency(frequency: Any) -> float:
    """The frequency at which an average is exact, in hertz."""
    hertz = checks.positive_number("frequency", frequency)
    if hertz < checks.LOWEST_FREQUENCY:
        raise ValueError(
            f"frequency is in Hz, and {hertz:g} is below the limit of 10 kHz; if it "
            f"is in MHz, write {hertz:g}e6"
        )
    return hertz


def flat(values: np.ndarray, medium: Medium) -> np.ndarray:
    """A property of `medium` as (3, cells)."""
    return np.broadcast_to(values, (3, *medium.grid.shape)).reshape(3, -1)


def taken(medium: Medium, cells: IntArray, grid: Grid | None = None) -> Medium:
    """These flat cells of `medium`, on `grid` or else as a medium one cell deep."""
    grid = grid or Grid((len(cells), 1), 1)

    def pick(values: FloatArray) -> FloatArray:
        axes = 3 if values.ndim == 3 else 1
        picked = flat(values, medium)[:axes, cells].reshape(-1, *grid.shape)
        return values if not values.ndim else picked if axes == 3 else picked[0]

    relaxations = [
        _weakened(ColeCole(*map(pick, vars(term).values())), np.ones(()))
        for term in medium.relaxations
    ]
    eps_r, sigma, mu_r = map(pick, properties(medium).values())
    return Medium(grid, eps_r, sigma, mu_r, relaxations)


def joined(first: Medium, second: Medium) -> Medium:
    """The cells of two media one after the other, as a medium one cell deep."""
    both = first, second
    relaxations = []
    for terms in zip_longest(
        first.relaxations, second.relaxations, fillvalue=Debye(0, 1)
    ):
        sides = (
            [flat(v, m)[0] for v in vars(t).values()]
            for t, m in zip(terms, both, strict=True)
        )
        relaxations.append(ColeCole(*np.hstack([*sides])[..., None]))
    eps_r, sigma, mu_r = (
        np.hstack([flat(getattr(m, name), m) for m in both])[..., None]
        for name in PARAMETERS
    )
    return Medium(Grid(eps_r.shape[1:], 1), eps_r, sigma, mu_r, relaxations)


def mix(
    grid: Grid, parts: Medium, shares: csr_array, walls: FloatArray, frequency: float
) -> Medium:
    """A medium on `grid`, each cell of which is a mixture of the cells of `parts`.

    `shares`, (cells, parts), holds fractions of a cell's area. `walls`, (2, cells),
    is in proportion to the boundaries within a cell that a path along x, and one
    along z, has to cross. A field that crosses them meets the materials in series,
    and one that runs along them meets them side by side.
    """
    omega = 2 * np.pi * frequency
    permittivity = flat(parts.complex_permittivity(frequency), parts)
    eps_r, sigma, mu_r = (
        flat(p, parts) for p in (parts.eps_r, parts.sigma, parts.mu_r)
    )

    # A cell of one material gets its values to the last digit.
    cut = np.diff(shares.indptr) > 1
    new_eps, new_sigma, new_mu = (
        p[:, shares.indices[shares.indptr[:-1]]] for p in (eps_r, sigma, mu_r)
    )
    # The squared components of the boundary's normal.
    normal = np.insert(walls[:, cut] ** 2, 1, 0, axis=0)
    normal /= np.maximum(normal.sum(axis=0), np.finfo(float).tiny)

    def by_direction(values: np.ndarray) -> np.ndarray:
        side_by_side = (shares[cut] @ values.T).T
        series = 1 / (shares[cut] @ (1 / values.T)).T
        return side_by_side * (series / side_by_side) ** normal

    new_mu[:, cut] = by_direction(mu_r)
    target = by_direction(permittivity)
    # Relaxations are alike along all axes, so eps_r and sigma make up the difference
    # between the axes. Where that would take too much from them, less is relaxed.
    terms = [_mean_relaxation(term, parts, shares, grid) for term in parts.relaxations]
    relaxed = np.zeros(grid.shape, dtype=np.complex128)
    for term in terms:
        relaxed += susceptibility(term, omega)
    kept = np.ones(cut.size)
    kept[cut] = _share_that_fits(relaxed.ravel()[cut], target - eps_r.min())
    rest = target - (kept * relaxed.ravel())[cut]
    new_eps[:, cut] = rest.real
    new_sigma[:, cut] = np.maximum(rest.imag, 0) * omega * epsilon_0
    return Medium(
        grid,
        _simplest(new_eps, grid),
        _simplest(new_sigma, grid),
        _simplest(new_mu, grid),
        [_weakened(term, kept.reshape(grid.shape)) for term in terms],
    )


def _mean_relaxation(
    relaxation: ColeCole, parts: Medium, shares: csr_array, grid: Grid
) -> ColeCole:
    """The mean strength in each cell, and tau and alpha weighted by strength."""
    delta_eps, tau, alpha = (flat(v, parts)[0] for v in vars(relaxation).values())
    strength = shares @ delta_eps

    def weighted(values: FloatArray) -> FloatArray:
        total = shares @ (delta_eps * values)
        mean = np.divide(total, strength, shares @ values, where=strength > 0)
        return _simplest(mean, grid)

    return ColeCole(strength.reshape(grid.shape), weighted(tau), weighted(alpha))


def _weakened(term: ColeCole, factor: FloatArray) -> ColeCole:
    if term.alpha.any():
        return ColeCole(factor * term.delta_eps, term.tau, term.alpha)
    return Debye(factor * term.delta_eps, term.tau)


def _share_that_fits(relaxed: ComplexArray, room: ComplexArray) -> FloatArray:
    """How much of `relaxed`, (n,), fits in both parts of `room`, (3, n): 0 to 1."""
    need = np.stack([relaxed.real, relaxed.imag])
    have = np.stack([room.real.min(axis=0), room.imag.min(axis=0)]).clip(min=0)
    return np.divide(have, need, np.ones_like(need), where=need > have).min(axis=0)


def _simplest(values: FloatArray, grid: Grid) -> FloatArray:
    """(3, cells) or (cells,) as a scalar, (nx, nz) or (3, nx, nz), as they need."""
    values = values.reshape(-1, *grid.shape)
    for simple in (values[0, 0, 0], values[0]):
        if np.allclose(values, simple, rtol=_ROUNDING, atol=0):
            return simple
    return values
