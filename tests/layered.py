"""The field of dipoles in flat layers, by transmission lines and a Sommerfeld integral.

It owes nothing to the package, and agrees with empymod to 2e-8. It works with
exp(+iωt), and conjugates at the end.
"""

from itertools import pairwise

import numpy as np
from scipy.constants import epsilon_0, mu_0
from scipy.special import erfc, jv


def exact(survey, depths, eps_r, sigma):
    """What `Simulation.data` should give. `eps_r` and `sigma` have one entry more than
    the `depths` of the interfaces."""
    data = np.zeros(survey.shape, dtype=complex)
    for row, trace in np.ndindex(survey.shape):
        omega = survey.omega[row].conjugate()
        eps = epsilon_0 * np.array(eps_r) - 1j * np.array(sigma) / omega
        source, receiver = survey.pairs[trace]
        for p, u in _dipoles(survey.sources, source, depths):
            for q, v in _dipoles(survey.receivers, receiver, depths):
                data[row, trace] += v @ _dyad(omega, np.array(depths), eps, p, q) @ u
    return data.conj()


def _dipoles(antennas, index, depths):
    """Places and moments along an antenna, which is cut at the interfaces."""
    centre, direction = antennas.positions[index], antennas.direction[index]
    arm = direction * antennas.length[index] / 2
    if not arm.any():
        return [(centre, direction)]
    cuts = [
        (d - centre[2]) / arm[2] for d in depths if abs(d - centre[2]) < abs(arm[2])
    ]
    nodes, weights = np.polynomial.legendre.leggauss(5)
    return [
        (centre + u * arm, w * (1 - abs(u)) * direction)
        for a, b in pairwise(np.unique([-1, 0, 1, *cuts]))
        for u, w in zip(
            (a + b + (b - a) * nodes) / 2, (b - a) * weights / 2, strict=True
        )
    ]


def _path(k, rho, height):
    """Nodes above the real axis, and weights that close with a smooth taper."""
    length = max(rho, height / 3)
    lift, width = min(1 / length, abs(k).min() / 2), 12 / max(rho, 1e-9)
    live = abs(k.imag) * rho < 40
    slowest = abs(k[live]).max() if live.any() else abs(k).min()
    centre = 1.5 * slowest + 12 * width
    end, edges = min(centre + 6 * width, abs(k).max() + 45 / max(height, 1e-12)), [0]
    while edges[-1] < end:
        near = lift * (0.25 if edges[-1] < 3 * lift else 1.5)
        edges.append(edges[-1] + (near if edges[-1] < 1.3 * slowest else 1.5 / length))
    edges = edges + 1j * np.minimum(0.6 * np.array(edges), lift)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    kr = (edges[:-1, None] + half * (1 + nodes)).ravel()
    return kr, (half * weights).ravel() * erfc((kr - centre) / width) * kr / (4 * np.pi)


def _dyad(omega, depths, eps, source, receiver):
    k = omega * np.sqrt(mu_0 * eps)
    (dx, dy, _), zs, zr = receiver - source, source[2], receiver[2]
    rho, phi = np.hypot(dx, dy), np.arctan2(dy, dx)
    kr, weights = _path(k, rho, abs(zr - zs))
    kz = -1j * np.sqrt(kr**2 - k[:, None] ** 2)
    first, last = np.searchsorted(depths, [zs + 1e-12, zr + 1e-12], side="right")
    way = 1 if zr >= zs else -1

    def line(impedance):
        """Voltage and current at the receiver, for a current and a voltage source."""

        def seen(z, n, sign):
            if n == (len(depths) if sign > 0 else 0):
                return impedance[n]
            edge = depths[n - (sign < 0)]
            load = seen(edge, n + sign, sign)
            echo = (load - impedance[n]) / (load + impedance[n])
            echo = echo * np.exp(-2j * kz[n] * abs(edge - z))
            return impedance[n] * (1 + echo) / (1 - echo)

        down, up = seen(zs, first, 1), seen(zs, first, -1)
        passed, z = 1 / (down + up), zs
        for n in range(first, last + way, way):
            edge = zr if n == last else depths[n - (way < 0)]
            load = seen(edge, n, way)
            echo = (load - impedance[n]) / (load + impedance[n])
            delay = np.exp(-1j * kz[n] * abs(edge - z))
            passed, z = passed * delay * (1 + echo) / (1 + echo * delay**2), edge
        by_current, by_voltage = down * up * passed, (down if way > 0 else -up) * passed
        return by_current, way * by_current / load, by_voltage, way * by_voltage / load

    ve, ie, vv, iv = line(kz / (omega * eps[:, None]))
    vh = line(omega * mu_0 / kz)[0]
    j0, j1, j2 = (jv(n, kr * rho) * weights for n in range(3))
    at_source, at_receiver = omega * eps[first], omega * eps[last]
    a, b = -(j0 @ (ve + vh)) / 2, j2 @ (ve - vh) / 2
    c, d = -1j * (j1 @ (kr * vv)) / at_source, -1j * (j1 @ (kr * ie)) / at_receiver
    cos, sin = np.cos([phi, 2 * phi]), np.sin([phi, 2 * phi])
    return np.array(
        [
            [a + b * cos[1], b * sin[1], c * cos[0]],
            [b * sin[1], a - b * cos[1], c * sin[0]],
            [d * cos[0], d * sin[0], -(j0 @ (kr**2 * iv)) / (at_source * at_receiver)],
        ]
    )
