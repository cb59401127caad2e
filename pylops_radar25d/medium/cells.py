"""Electromagnetic properties, cell by cell."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import epsilon_0

from .._support import checks, vtk
from .._support.frozen import Frozen, span
from .._support.typing import ComplexArray, FloatArray
from ..grid import Grid
from .cuts import Cuts
from .outlines import Outlines
from .pipes import Pipes
from .relaxations import ColeCole, susceptibility

if TYPE_CHECKING:
    import pyvista

PARAMETERS = ("eps_r", "sigma", "mu_r")
# Relative values are near 1 or above; absolute ones, in F/m or H/m, are below 0.01.
_SMALLEST_RELATIVE = 0.01


class Medium(Frozen):
    """Properties that are constant in each cell and do not vary along y.

    Each property is a scalar, an (nx, nz) array, or (3, nx, nz) for its values
    along x, y and z. The attribute of the same name is a read-only array of
    (nx, nz), or of (3, nx, nz) if it was given so.

    Parameters
    ----------
    grid : Grid
        The cells.
    eps_r : float or array_like
        Relative permittivity; with relaxations, its high-frequency limit.
    sigma : float or array_like
        Conductivity in S/m.
    mu_r : float or array_like
        Relative permeability.
    relaxations : sequence of Debye or ColeCole
        Terms added to `eps_r`, alike along all three axes.
    """

    grid: Grid
    eps_r: FloatArray
    sigma: FloatArray
    mu_r: FloatArray
    relaxations: tuple[ColeCole, ...]
    _cuts: Cuts | None = None
    _outlines: "Outlines[Medium] | None" = None
    _pipes: "Pipes[Medium] | None" = None

    def __init__(
        self,
        grid: Grid,
        eps_r: ArrayLike,
        sigma: ArrayLike = 0,
        mu_r: ArrayLike = 1,
        relaxations: Iterable[ColeCole] | ColeCole = (),
    ) -> None:
        checks.instance("grid", grid, Grid)
        if not isinstance(relaxations, Iterable):
            relaxations = [relaxations]
        relaxations = tuple(relaxations)
        for relaxation in relaxations:
            if not isinstance(relaxation, ColeCole):
                raise TypeError(
                    f"relaxations must hold Debye or ColeCole, not {relaxation!r:.60}"
                )
            for name, value in vars(relaxation).items():
                _per_cell(name, value, grid)
        conductivity = checks.real_array("sigma", sigma)
        if np.any(conductivity < 0):
            raise ValueError(
                f"sigma holds a negative conductivity, {conductivity.min():g} S/m; "
                "it must be zero or more"
            )
        self._set(
            grid=grid,
            eps_r=_per_cell("eps_r", _relative("eps_r", eps_r, "F/m", "ε0"), grid),
            sigma=_per_cell("sigma", conductivity, grid),
            mu_r=_per_cell("mu_r", _relative("mu_r", mu_r, "H/m", "μ0"), grid),
            relaxations=relaxations,
        )

    def replace(self, **changes: Any) -> "Medium":
        """A copy with some arguments changed, as in ``medium.replace(sigma=0)``.

        A painted medium keeps the boundaries within its cells, except in cells whose
        new values no longer differ between the axes as those boundaries made them.
        Metal keeps its outline while its cells stay metal, and a pipe while its cells
        change by less than a fifth of the ground's value and of the pipe's contrast.

        Returns
        -------
        Medium
        """
        given = {name: value for name, value in vars(self).items() if name[0] != "_"}
        other = Medium(**(given | changes))
        if other.grid.shape != self.grid.shape:
            return other
        if self._cuts is not None:
            other = with_cuts(other, self._cuts.carried_to(other))
        if self._outlines is not None:
            other = with_outlines(other, _carried(self._outlines, self, other))
        if self._pipes is not None:
            other = with_pipes(other, _carried_pipes(self._pipes, self, other))
        return other

    def complex_permittivity(
        self, frequency: float, damping: float = 0
    ) -> ComplexArray:
        """Relative permittivity with the relaxations and ``i·sigma/(ωε0)`` added.

        Parameters
        ----------
        frequency, damping : float
            In hertz: ω = 2π(frequency + i·damping).

        Returns
        -------
        ndarray, complex, (3, nx, nz)
            Read-only values along x, y and z.
        """
        omega = 2 * np.pi * complex(frequency, damping)
        if omega == 0:
            raise ValueError("frequency and damping cannot both be zero")
        total = self.eps_r + self.sigma * (1j / (omega * epsilon_0))
        for relaxation in self.relaxations:
            total = total + susceptibility(relaxation, omega)
        return np.broadcast_to(total, (3, *self.grid.shape))

    def to_pyvista(self, y: ArrayLike | None = None) -> "pyvista.DataSet":
        """The medium extruded along y, with its properties as cell arrays.

        Parameters
        ----------
        y : array_like, optional
            The two ends of the extrusion in metres. More values cut it into cells,
            and one gives a flat section. By default it is centred on zero and as long
            as the grid's shorter side.

        Returns
        -------
        pyvista.RectilinearGrid
            With "eps_r", "sigma" in S/m and "mu_r". Of a property given along x, y and
            z that is the mean, and the three values are in "eps_r_xyz" and so on.
            Relaxations are left out.
        """
        grid = self.grid
        if y is None:
            y = np.array([-0.5, 0.5]) * min(grid.shape) * grid.spacing
        y = checks.real_array("y", y)
        if y.ndim > 1 or not y.size:
            raise ValueError(
                "y must be the two ends in metres, or a 1D array, not of shape "
                f"{y.shape}"
            )
        x, z = (
            start + grid.spacing * np.arange(count + 1)
            for start, count in zip(grid.origin, grid.shape, strict=True)
        )
        return vtk.extrusion(x, np.unique(y), z, properties(self))

    def __repr__(self) -> str:
        relaxations = f", relaxations={self.relaxations}" if self.relaxations else ""
        return (
            f"Medium({self.grid}, eps_r={span(self.eps_r)}, "
            f"sigma={span(self.sigma)} S/m, mu_r={span(self.mu_r)}{relaxations})"
        )


def cuts_of(medium: Medium) -> Cuts | None:
    """The boundaries within the cells of `medium`, if it knows of any."""
    return medium._cuts  # noqa: SLF001 (its own module)


def with_cuts(medium: Medium, cuts: Cuts | None) -> Medium:
    """A copy of `medium` that has these cuts."""
    other = copy(medium)
    other._set(_cuts=cuts)  # noqa: SLF001 (its own module)
    return other


def outlines_of(medium: Medium) -> Outlines[Medium] | None:
    """The true outlines of the metal in `medium`, if they differ from its cells."""
    return medium._outlines  # noqa: SLF001 (its own module)


def with_outlines(medium: Medium, outlines: Outlines[Medium] | None) -> Medium:
    """A copy of `medium` that has these outlines."""
    other = copy(medium)
    other._set(_outlines=outlines)  # noqa: SLF001 (its own module)
    return other


def pipes_of(medium: Medium) -> Pipes[Medium] | None:
    """The round dielectric bodies of `medium` that have a closed form."""
    return medium._pipes  # noqa: SLF001 (its own module)


def with_pipes(medium: Medium, pipes: Pipes[Medium] | None) -> Medium:
    """A copy of `medium` that has these pipes."""
    other = copy(medium)
    other._set(_pipes=pipes)  # noqa: SLF001 (its own module)
    return other


def ground_of(medium: Medium) -> Medium:
    """`medium` without those pipes."""
    pipes = pipes_of(medium)
    return medium if pipes is None else pipes.ground


def resolved_of(medium: Medium) -> Medium:
    """The cells as the solver takes them."""
    outlines = outlines_of(medium)
    return medium if outlines is None else outlines.resolved


def _carried(
    outlines: Outlines[Medium], old: Medium, new: Medium
) -> Outlines[Medium] | None:
    """The outlines of `old`, as they stand among the values of `new`."""
    lasting = outlines.lasting(old.sigma, new.sigma, old.grid.spacing)
    if not len(lasting.fixed) and not len(lasting.stepped):
        return None
    ground, fixed = outlines.resolved, np.zeros(old.grid.shape, dtype=bool)
    fixed.flat[lasting.fixed] = True
    if (cuts := cuts_of(ground)) is not None:
        freed = np.isin(cuts.cells, np.setdiff1d(outlines.fixed, lasting.fixed))
        ground = with_cuts(ground, replace(cuts, strength=cuts.strength * ~freed))
    values = {
        name: np.where(fixed, getattr(ground, name), given)
        for name, given in properties(new).items()
    }
    terms = (ground if new.relaxations == old.relaxations else new).relaxations
    return replace(
        lasting, resolved=ground.replace(grid=new.grid, relaxations=terms, **values)
    )


def _carried_pipes(
    pipes: Pipes[Medium], old: Medium, new: Medium
) -> Pipes[Medium] | None:
    """The pipes of `old`, as they stand among the values of `new`."""
    if new.relaxations != old.relaxations or new.grid.spacing != old.grid.spacing:
        return None
    within = np.zeros(old.grid.shape, dtype=bool)
    within.flat[pipes.cells] = True
    added = [
        np.broadcast_to(given - getattr(old, name), (3, *within.shape))[:, within]
        for name, given in properties(new).items()
    ]
    if (lasting := pipes.plus(np.array(added))) is None:
        return None
    values = {
        name: np.where(within, getattr(pipes.ground, name), given)
        for name, given in properties(new).items()
    }
    return replace(lasting, ground=pipes.ground.replace(grid=new.grid, **values))


def properties(medium: Medium) -> dict[str, FloatArray]:
    """The arrays of `medium` by name."""
    return {name: getattr(medium, name) for name in PARAMETERS}


def _relative(name: str, value: ArrayLike, unit: str, vacuum: str) -> FloatArray:
    array = checks.real_array(name, value)
    if np.any(array <= 0):
        raise ValueError(f"{name} must be positive (1 in air), not {array.min():g}")
    if np.any(array < _SMALLEST_RELATIVE):
        raise ValueError(
            f"{name} holds {array.min():g}, which looks like a value in {unit}; it "
            f"must be relative (1 in air), so divide by {vacuum}"
        )
    return array


def _per_cell(name: str, array: FloatArray, grid: Grid) -> FloatArray:
    if array.ndim == 0:
        # A view: a grid too large for memory is refused later, with the reason.
        return np.broadcast_to(array, grid.shape)
    if array.shape in (grid.shape, (3, *grid.shape)):
        return array
    transposed = array.shape[-2:] == grid.shape[::-1] or array.shape[:2] == grid.shape
    raise ValueError(
        f"{name} has shape {array.shape}, but must be a scalar, (nx, nz) = "
        f"{grid.shape} or (3, nx, nz)" + ("; it looks transposed" if transposed else "")
    )
