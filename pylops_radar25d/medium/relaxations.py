"""Permittivity that changes with frequency."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.frozen import Frozen, span
from .._support.typing import ComplexArray, FloatArray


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
            delta_eps=checks.real_array("delta_eps", delta_eps),
            tau=checks.real_array("tau", tau),
            alpha=checks.real_array("alpha", alpha),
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


def susceptibility(relaxation: ColeCole, omega: complex) -> ComplexArray:
    """What a relaxation adds to `eps_r` at an angular frequency in rad/s."""
    power = (-1j * omega * relaxation.tau) ** (1 - relaxation.alpha)
    return relaxation.delta_eps / (1 + power)
