"""Electromagnetic properties, cell by cell."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import epsilon_0

from . import _checks
from ._frozen import Frozen, span
from ._typing import ComplexArray, FloatArray
from .grid import Grid

if TYPE_CHECKING:
    import pyvista

# Relative values are near 1 or above; absolute ones, in F/m or H/m, are below 0.01.
_SMALLEST_RELATIVE = 0.01


class ColeCole(Frozen):
    """A relaxation that adds ``delta_eps / (1 + (-iωτ)^(1 - alpha))`` to `eps_r`.

    Parameters
    ----------
    delta_eps : float or array_like, (nx, nz)
        Static minus high-frequency relative permittivity; zero or more.
    tau : float or array_like, (nx, nz)
        Relaxation time in seconds.
    alpha : float or array_like, (nx, nz)
        Broadening, from 0 (Debye) up to but excluding 1.
    """

    delta_eps: FloatArray
    tau: FloatArray
    alpha: FloatArray

    def __init__(self, delta_eps: ArrayLike, tau: ArrayLike, alpha: ArrayLike) -> None:
        self._set(
            delta_eps=_checks.real_array("delta_eps", delta_eps),
            tau=_checks.real_array("tau", tau),
            alpha=_checks.real_array("alpha", alpha),
        )
        shapes = {name: value.shape for name, value in vars(self).items() if value.ndim}
        if len(set(shapes.values())) > 1 or any(len(s) != 2 for s in shapes.values()):
            raise ValueError(f"a relaxation takes scalars or (nx, nz), not {shapes}")
        if self.delta_eps.min() < 0:
            raise ValueError(
                f"delta_eps must be zero or more, not {self.delta_eps.min():g}"
            )
        if np.any((self.tau < 0) | ((self.tau == 0) & (self.delta_eps > 0))):
            raise ValueError(f"tau must be positive seconds, not {self.tau.min():g}")
        if self.alpha.min() < 0 or self.alpha.max() >= 1:
            raise ValueError(
                f"alpha must be at least 0 and below 1, not {span(self.alpha)}"
            )

    def _susceptibility(self, omega: complex) -> ComplexArray:
        return self.delta_eps / (1 + (-1j * omega * self.tau) ** (1 - self.alpha))

    def __repr__(self) -> str:
        alpha = "" if isinstance(self, Debye) else f", alpha={span(self.alpha)}"
        return (
            f"{type(self).__name__}(delta_eps={span(self.delta_eps)}, "
            f"tau={span(self.tau)} s{alpha})"
        )


class Debye(ColeCole):
    """A relaxation that adds ``delta_eps / (1 - iωτ)`` to `eps_r`.

    Parameters
    ----------
    delta_eps : float or array_like, (nx, nz)
        Static minus high-frequency relative permittivity; zero or more.
    tau : float or array_like, (nx, nz)
        Relaxation time in seconds.
    """

    def __init__(self, delta_eps: ArrayLike, tau: ArrayLike) -> None:
        super().__init__(delta_eps, tau, 0)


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

    def __init__(
        self,
        grid: Grid,
        eps_r: ArrayLike,
        sigma: ArrayLike = 0,
        mu_r: ArrayLike = 1,
        relaxations: Iterable[ColeCole] | ColeCole = (),
    ) -> None:
        _checks.instance("grid", grid, Grid)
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
        conductivity = _checks.real_array("sigma", sigma)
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

        Returns
        -------
        Medium
        """
        return Medium(**(vars(self) | changes))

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
            total = total + relaxation._susceptibility(omega)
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
        from ._vtk import medium_to_pyvista

        return medium_to_pyvista(self, y)

    def __repr__(self) -> str:
        relaxations = f", relaxations={self.relaxations}" if self.relaxations else ""
        return (
            f"Medium({self.grid}, eps_r={span(self.eps_r)}, "
            f"sigma={span(self.sigma)} S/m, mu_r={span(self.mu_r)}{relaxations})"
        )


def _relative(name: str, value: ArrayLike, unit: str, vacuum: str) -> FloatArray:
    array = _checks.real_array(name, value)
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
