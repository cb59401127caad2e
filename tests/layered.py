"""The field of dipoles in flat layers, which shares no code with the package.

For each horizontal wavenumber, one linear system gives the waves that go up and down in
every layer. The Hankel transform runs below the real axis, and ends on two rays along
which its outgoing and incoming halves decay.
"""

from itertools import pairwise

import numpy as np
from scipy.constants import epsilon_0, mu_0
from scipy.special import hankel1, hankel2, jv, roots_laguerre, roots_legendre

ORDERS = np.arange(3)[:, None]


def exact(survey, depths, eps_r, sigma):
    """Like `Simulation.data`, for one layer more than there are `depths`."""
    data, depths = np.zeros(survey.shape, dtype=complex), np.array(depths, float)
    for row, omega in enumerate(survey.omega):
        eps = epsilon_0 * np.array(eps_r) + 1j * np.array(sigma) / omega
        for trace, (source, receiver) in enumerate(survey.pairs):
            data[row, trace] = sum(
                along @ dyadic(omega, depths, eps, start, end) @ moment
                for start, moment in elements(survey.sources, source, depths)
                for end, along in elements(survey.receivers, receiver, depths)
            )
    return data


def panels(ends, count):
    """Gauss's nodes and weights on each stretch between the `ends`."""
    nodes, weights = roots_legendre(count)
    halves = np.diff(ends)[:, None] / 2
    return (ends[1:, None] + halves * (nodes - 1)).ravel(), (halves * weights).ravel()


def elements(antennas, index, depths):
    """The places and the moments of point dipoles that add up to an antenna."""
    centre, unit = antennas.positions[index], antennas.direction[index]
    half = antennas.length[index] / 2
    if half == 0:
        return [(centre, unit)]
    crossings = (depths - centre[2]) / unit[2] if unit[2] else []
    metres, weights = panels(
        np.unique(np.clip([-half, 0, half, *crossings], -half, half)), 5
    )
    moments = weights * (half - np.abs(metres)) / half**2
    return zip(centre + np.outer(metres, unit), np.outer(moments, unit), strict=True)


def hankel_rule(k, across, down):
    """Wavenumbers, and their weights with the Bessel functions of the three orders."""
    distance = np.hypot(across, down)
    dip = min(1 / distance, np.abs(k).min() / 2)
    turn = 1.3 * np.abs(k).max() + 8 / distance
    corners = 0, dip * (1 - 1j), turn - 1j * dip, turn
    counts = 3, int(turn / dip) + 1, 1
    legs = zip(pairwise(corners), counts, strict=True)
    ends = [np.linspace(a, b, count, endpoint=False) for (a, b), count in legs]
    kr, weights = panels(np.concatenate([*ends, [turn]]), 7)
    rules = [(kr, weights * jv(ORDERS, kr * across))]
    angle = min(np.arctan2(across, down), np.pi / 3)
    nodes, weights = roots_laguerre(40)
    for sign, function in (1, hankel1), (-1, hankel2):
        ray = np.exp(1j * sign * angle) / distance
        kr = turn + ray * nodes
        values = (function if across else jv)(ORDERS, kr * across)
        rules.append((kr, ray / 2 * weights * np.exp(nodes) * values))
    return (np.concatenate(part, axis=-1) for part in zip(*rules, strict=True))


def line_response(kz, p, depths, start, end):
    """g of (g'/p)' + kz²·g/p = -δ at `end`, and its derivatives by the two depths.

    `kz` is (wavenumbers, layers). The result is (wavenumbers, by end, by start).
    """
    count = len(p)
    source, receiver = np.searchsorted(depths, np.add([start, end], 1e-12), "right")

    def state(layer, z, origin, sign):
        """The value and the slope of a wave from `origin`, which goes down or up."""
        rate = 1j * sign * kz[:, layer]
        return np.exp(rate * (z - origin))[:, None] * np.c_[np.ones(len(kz)), rate]

    def direct(z, sign):
        sizes = (
            0.5j * p[source] * np.c_[1 / kz[:, source], np.full(len(kz), -1j * sign)]
        )
        return state(source, z, start, sign)[:, :, None] * sizes[:, None]

    def scattered(layer, z):
        """By the unknowns: the waves that leave each interface, up and down."""
        rows = np.zeros((len(kz), 2, 2 * count - 2), complex)
        if layer > 0:
            rows[..., 2 * layer - 1] = state(layer, z, depths[layer - 1], 1)
        if layer < count - 1:
            rows[..., 2 * layer] = state(layer, z, depths[layer], -1)
        return rows

    matrix = np.zeros((len(kz), 2 * count - 2, 2 * count - 2), complex)
    known = np.zeros((len(kz), 2 * count - 2, 2), complex)
    for face, z in enumerate(depths):
        for layer, side in (face, 1), (face + 1, -1):
            continuous = side * np.array([[1], [1 / p[layer]]])
            matrix[:, 2 * face : 2 * face + 2] += continuous * scattered(layer, z)
            if layer == source:
                known[:, 2 * face : 2 * face + 2] -= continuous * direct(z, side)
    total = scattered(receiver, end) @ np.linalg.solve(matrix, known)
    return total + (direct(end, 1 if end >= start else -1) if source == receiver else 0)


def dyadic(omega, depths, eps, start, end):
    x, y, z = end - start
    k = omega * np.sqrt(mu_0 * eps)
    kr, weights = hankel_rule(k, np.hypot(x, y), abs(z))
    kz = 1j * np.sqrt(kr[:, None] ** 2 - k**2)
    electric, magnetic = (
        line_response(kz, p, depths, start[2], end[2])
        for p in (np.ones(len(k)), eps / epsilon_0)
    )
    ends = np.searchsorted(depths, np.add([start[2], end[2]], 1e-12), "right")
    magnetic *= 1j * epsilon_0 / (omega * eps[ends].prod())
    # Along the wavenumber, across it, and down; then averaged over its directions.
    along, across = magnetic[:, 1, 1], 1j * omega * mu_0 * electric[:, 0, 0]
    zero, one, two = weights * kr / (2 * np.pi)
    mean, skew = zero @ (along + across) / 2, two @ (along - across) / 2
    local = [
        [mean - skew, 0, -one @ (kr * magnetic[:, 1, 0])],
        [0, mean + skew, 0],
        [one @ (kr * magnetic[:, 0, 1]), 0, zero @ (kr**2 * magnetic[:, 0, 0])],
    ]
    cos, sin = np.cos(np.arctan2(y, x)), np.sin(np.arctan2(y, x))
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return turn @ local @ turn.T
