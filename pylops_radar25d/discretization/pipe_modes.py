"""The fields of a round, layered body in uniform ground, order by order.

With Ey = i·u, a mode of order n has u = U·cos nφ, Eρ = P·cos nφ and Eφ = Q·sin nφ. In
a uniform layer U, P + Q and P - Q are Bessel functions of κρ, of orders n, n + 1 and
n - 1. Two pairs are continuous between layers: the tangential field e = (U, Q), and

    t = (U' - ky·P, curl_y)/μ,

which is the tangential magnetic field but for a factor. The admittance Y of all that
lies within a circle gives t = Y·e on it. So a body acts on the ground outside it as a
sheet of admittance Y(body) - Y(ground) would: its differential surface admittance.

Where the ground within that sheet resonates, its currents radiate nothing and must be
infinite. So each is paired with a current on an inner circle.

Lengths are in cells, and K stands for k²h² without the permeability.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import hankel1e, jve

from .._support.typing import ComplexArray, FloatArray

# The current on the inner circle over that on the surface. With this phase the two
# cancel only for waves that grow, which no passive ground has.
INNER_CURRENT = -1j
# An unknown stands for the field within this distance of it.
_FADE_CELLS = 0.5
# The rows of a wave's values: the field U, Q and P, and then t.
_FIELD, _E, _T = slice(3), slice(2), slice(3, 5)
# This share of an admittance, about its rounding, keeps a body that equals the ground
# from dividing by zero.
_ROUNDING = 1e-14


class Modes(NamedTuple):
    """`impedance`, (orders, 2, 2), times the mean currents along and around the body is
    minus the incident e that they read. `fields`, (radii, orders, 3, 2), are the U, Q
    and P that those currents add to the incident field, outside the body and within.
    """

    impedance: ComplexArray
    fields: ComplexArray


def modes(
    ky: complex,
    k2: ComplexArray,
    mu: ComplexArray,
    radii: list[FloatArray],
    inner: float,
    top: int,
) -> Modes:
    """Those of orders up to `top`, for the layers outwards and then the ground.

    Each has its K in `k2`, its `mu`, and `radii` that rise from its inner face to its
    outer one. `inner` is the radius of the second currents.
    """
    k2 = k2 * mu
    body = _unit(_waves(ky, k2[0], mu[0], radii[0], top, regular=True), -1)
    for layer in range(1, len(radii) - 1):
        regular, outgoing = (
            _waves(ky, k2[layer], mu[layer], radii[layer], top, kind)
            for kind in (True, False)
        )
        jumps = (
            w[0, :, _T] - body[-1, :, _T] @ w[0, :, _E] for w in (outgoing, regular)
        )
        shell = _unit(regular - outgoing @ np.linalg.solve(*jumps), -1)
        body = np.concatenate([body @ shell[0, :, _E], shell])
    within = np.concatenate([[inner], *radii[:-1]])
    incident = _unit(_waves(ky, k2[-1], mu[-1], within, top, regular=True), -1)
    outgoing = _unit(_waves(ky, k2[-1], mu[-1], radii[-1], top, regular=False), 0)

    ground, length = incident[-1, :, _T], 2 * np.pi * within[-1]
    contrast = body[-1, :, _T] - ground + _ROUNDING * np.abs(ground) * np.eye(2)
    sheet = np.linalg.inv(length * contrast)
    radiated = np.linalg.inv(length * (ground - outgoing[0, :, _T]))
    impedance = sheet + radiated
    body *= _compact_gains(k2, radii)[:, None, None, None]
    fields = np.concatenate(
        [incident[1:] @ impedance - body @ sheet, outgoing @ radiated]
    )
    # The two circles together read this multiple of the incident e on the surface.
    reading = np.eye(2) + INNER_CURRENT * incident[0, :, _E]
    return Modes(reading @ impedance @ reading.mT, fields[:, :, _FIELD] @ reading.mT)


def _compact_gains(k2: ComplexArray, radii: list[FloatArray]) -> ComplexArray:
    """The compact scheme's unknowns are 1 - ∇²/24 times the field, so those of a layer
    are these multiples of the ground's. They fade towards its faces, so that the
    unknowns do not jump as a face crosses them."""
    gains = []
    for value, rho in zip(k2[:-1], radii[:-1], strict=True):
        depth = np.minimum(rho[-1] - rho, rho - rho[0] if rho[0] else np.inf)
        gains.append(1 + (value - k2[-1]) / 24 * (depth / _FADE_CELLS).clip(max=1))
    return np.concatenate(gains)


def _unit(waves: ComplexArray, place: int) -> ComplexArray:
    """The two sums of `waves` whose e is (1, 0) and (0, 1) at one of their radii."""
    return waves @ np.linalg.inv(waves[place, :, _E])


def _waves(
    ky: complex, k2: complex, mu: complex, radii: FloatArray, top: int, regular: bool
) -> ComplexArray:
    """Two waves of each order, (radii, orders, 5, 2), of Bessel or Hankel functions.

    One has no U. The other lacks the order, n - 1 or n + 1, that dominates the first
    where κρ is small, so the two stay distinct there.
    """
    kappa = 1j * np.sqrt(ky**2 - k2)
    orders, rho = np.arange(-1, top + 2), radii[:, None]
    if regular:
        z = jve(orders, kappa * rho) * np.exp(kappa.imag * (rho - rho[-1]))
    else:
        z = hankel1e(orders, kappa * rho) * np.exp(1j * kappa * (rho - rho[0]))
    below, z, above = z[:, :-2], z[:, 1:-1], z[:, 2:]
    sign = 1 if regular else -1
    q = ky / kappa * (above if regular else below)
    p, slope = (above + below) / 2, kappa * (below - above) / 2
    values = [
        (0 * z, z),
        ((above - below) / 2, q),
        (p, sign * q),
        (-ky * p / mu, (slope - sign * ky * q) / mu),
        (kappa * z / mu, sign * ky * z / mu),
    ]
    return np.moveaxis(np.array(values), (0, 1), (2, 3))
