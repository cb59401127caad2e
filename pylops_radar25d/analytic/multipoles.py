"""Cylindrical waves between antennas along y, flat ground and the pipes in it.

At a wavenumber h along the pipes, the pair (Ey, Hy·ωμ/k) gives the whole field. Around
a pipe it is a sum of regular waves ``Jn(κρ)·exp(inφ)``, with κ² = k² - h² and φ from z
towards x, which the pipe turns into outgoing waves ``Hn(κρ)·exp(inφ)``. Let a be the
coefficients that an antenna sends down, T the pipes' scattering matrices, and C what
carries outgoing waves to the other pipes and back from the surface. The waves that
excite the pipes are ``e = (I - C·T)⁻¹·a``, and by reciprocity the echo is ::

    -4iY/π ∫ Σ (-1)ⁿ a(receiver)[-n] · (T·e(source))[n] / κ² dh

over h > 0, with Y = sigma - iωε. Through the surface, a and C are sums of plane waves
``exp(i·kx·x - u·z)``, each of which holds the wave n with the factor ((kx - u)/κ)ⁿ.

Coefficients are (h, pipes, 2 polarizations, orders, antennas), in single precision.
"""

from typing import NamedTuple

import numpy as np
from scipy.constants import mu_0, speed_of_light
from scipy.linalg.lapack import cgesv
from scipy.special import hankel1, jv

from .._support.typing import ComplexArray, FloatArray

SINGLE = np.complex64


class Rule(NamedTuple):
    """Nodes and weights along the pipes and across them, and the highest order."""

    h: ComplexArray
    dh: ComplexArray
    kx: ComplexArray
    dkx: ComplexArray
    order: int


def plane_waves(
    omega: ComplexArray | complex, eps: ComplexArray | complex, square: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """For the `square` of a level wavenumber: u, and the TE and TM admittances."""
    k2, impedivity = eps * (omega / speed_of_light) ** 2, -1j * mu_0 * omega
    u = np.sqrt(square - k2)
    return u, np.stack([u / impedivity, -k2 / impedivity / u])


class Multipoles:
    """One frequency, in ground of complex relative permittivity `eps`.

    `weights` sum over h what `paired` gives, for antennas of that `height` and `length`
    in metres. `by_length` is the derivative of their logarithm by the length squared.
    """

    def __init__(
        self, omega: complex, eps: complex, height: float, length: float, rule: Rule
    ) -> None:
        self._eps, self._order, self._kx = eps, rule.order, rule.kx
        self._k = k = omega / speed_of_light * np.sqrt(eps)
        self._h = h = rule.h[:, None]
        self.kappa = kappa = np.sqrt(k**2 - h**2)
        kx, admittance, square = rule.kx, k / (mu_0 * omega), rule.kx**2 + h**2
        # A triangular current has the spectrum sinc², and there are two antennas.
        angle = rule.h * max(length, 1e-3 / abs(k)) / 4
        wires = (np.sin(angle) / angle) ** 4
        self.weights = -4 / np.pi * k * admittance * wires * rule.dh / kappa[:, 0] ** 2
        self.by_length = rule.h**2 / 8 * (angle / np.tan(angle) - 1) / angle**2

        self._u_air, air = plane_waves(omega, 1, square)
        self._u, ground = plane_waves(omega, eps, square)
        (ye, ym), (te, tm) = ground, np.exp(-height * self._u_air) / (air + ground)
        sent = -(te * kx**2 + tm * h**2), kx * h * (ye * te - ym * tm) / admittance
        self._sent = np.stack(sent, 1) * (rule.dkx / (2 * np.pi * square))[:, None]
        te, tm = (ground - air) / (ground + air)
        reflected = (
            te * kx**2 * ym + tm * h**2 * ye,
            (te - tm) * kx * h * admittance,
            -(te * h**2 * ye + tm * kx**2 * ym),
        )
        share = rule.dkx / (1j * np.pi * self._u * (kx**2 * ym + h**2 * ye))
        self._reflected = np.stack(reflected, 1) * share[:, None]
        # Each form is free of cancellation on its own side.
        turn = np.where(kx.real < 0, (kx - self._u) / kappa, kappa / (kx + self._u))
        powers = np.repeat(turn[:, None], 2 * rule.order, axis=1).cumprod(axis=1)
        self._powers = np.hstack([1 / powers[:, ::-1], 1 + 0 * turn[:, None], powers])

    def incident(
        self, depth: float, phases: ComplexArray, by_height: bool = False
    ) -> ComplexArray:
        """a at one axis, or its derivative, without the axis of the pipes.

        `phases` holds exp(i·kx·x) for the x of the axis from each antenna.
        """
        decay = np.exp(-depth * self._u) * (-self._u_air if by_height else 1)
        powers = self._powers[:, None, self._order : -self._order]
        spectra = ((self._sent * decay[:, None])[:, :, None] * powers).astype(SINGLE)
        sums = spectra.reshape(-1, len(phases)) @ phases
        return sums.reshape(*spectra.shape[:3], -1)

    def scattering(self, radius: FloatArray, fillings: ComplexArray) -> ComplexArray:
        """T, (h, pipes, 2, 2, orders), from the continuity that `harmonics` states.

        `fillings` are complex relative permittivities, and NaN for metal.
        """
        metal, n = np.isnan(fillings), np.arange(self._order + 1)
        h, k = self._h[:, :, None], self._k
        contrast = np.where(metal, 2, fillings / self._eps)[:, None]
        outer, inner = self.kappa[:, :, None] ** 2, contrast * k**2 - h**2

        def with_slopes(kind: np.ufunc, square: ComplexArray) -> list[ComplexArray]:
            z = np.sqrt(square) * radius[:, None]
            values = kind(np.arange(self._order + 2), z)
            slopes = n - z * values[..., 1:] / values[..., :-1]
            return [values[..., :-1], 1j * k * slopes / square]

        (bessel, regular), (hankel, outgoing), (_, within) = (
            with_slopes(*each) for each in ((jv, outer), (hankel1, outer), (jv, inner))
        )
        twist = n * h * (1 / inner - 1 / outer)
        upper, lower = within - outgoing, outgoing - contrast * within
        electric = upper * (regular - contrast * within) - twist**2
        magnetic = lower * (within - regular) - twist**2
        cross = twist * (regular - outgoing)
        t = np.array([[electric, cross], [-cross, magnetic]])
        t /= twist**2 - upper * lower
        t[:, :, :, metal] = 0
        t[0, 0][:, metal], t[1, 1][:, metal] = -1, -(regular / outgoing)[:, metal]
        t = np.moveaxis(t * (bessel / hankel), (0, 1), (2, 3))
        return np.concatenate([t[..., :0:-1] * [[[1], [-1]], [[-1], [1]]], t], axis=4)

    def exciting(
        self, a: ComplexArray, t: ComplexArray, axes: ComplexArray, reach: float
    ) -> ComplexArray:
        """e, for pipes at `axes` z + ix that feel each other within `reach` along x."""
        # Waves of high order are huge and scatter little. Scaled, all are of one size.
        sizes = np.sqrt(np.abs(t).sum(axis=(2, 3), keepdims=True) + 1e-60)
        scale = np.repeat(sizes, 2, axis=2).reshape(len(t), 1, -1)
        coupling = self._coupling(axes, reach) * scale[:, None, None]
        loop = scattered(t.swapaxes(2, 3) / sizes, coupling).astype(SINGLE)
        # Subnormal numbers are slow.
        loop[np.abs(loop) < 1e-9] = 0
        unit = np.eye(scale.shape[2], dtype=SINGLE)
        matrices = unit - loop.reshape(len(t), *unit.shape)
        inverses = np.array([cgesv(matrix.T, unit)[2] for matrix in matrices])
        inverses *= (scale / scale.swapaxes(1, 2)).astype(np.float32)
        return (inverses @ a.reshape(len(t), len(unit), -1)).reshape(a.shape)

    def _coupling(self, axes: ComplexArray, reach: float) -> ComplexArray:
        """Cᵀ: from the outgoing waves of its first axes to the regular ones, flat."""
        order, count, x = self._order, len(axes), axes.imag
        n, sums = np.arange(2 * order + 1), np.arange(-2 * order, 2 * order + 1)
        i, j = np.nonzero(np.abs(x[:, None] - x) < reach)
        down = np.exp(-self._u[..., None] * axes.real)
        paths = down[..., i] * down[..., j]
        paths *= np.exp(1j * np.outer(self._kx, x[i] - x[j]))
        spectra = self._reflected[:, :, None] * self._powers[:, None]
        mirror = spectra.reshape(len(down), -1, len(self._kx)) @ paths
        mirror = mirror.reshape(len(down), 3, len(sums), -1).transpose(3, 0, 1, 2)
        # (pairs, h, polarization from, and to, order from, and to)
        blocks = mirror[:, :, [[0, 1], [1, 2]]][..., n[:, None] + n]
        blocks[:, :, 0, 1] *= -1

        # Graf's addition theorem carries waves straight from pipe to pipe.
        apart = i != j
        ray = (axes[i] - axes[j])[apart, None, None]
        z = np.abs(ray) * self.kappa
        waves = [hankel1(0, z), hankel1(1, z)]
        for m in range(1, 2 * order):
            waves.append(2 * m / z * waves[-1] - waves[-2])
        straight = np.concatenate(waves, axis=2)[..., np.abs(sums)]
        straight *= (ray / np.abs(ray)) ** sums * (-1.0) ** np.minimum(sums, 0)
        for side in 0, 1:
            blocks[apart, :, side, side] += straight[..., n[:, None] - n + 2 * order]
        whole = np.zeros((len(down), count, 2, len(n), count, 2, len(n)), complex)
        whole[:, j, :, :, i] = blocks.swapaxes(3, 4)
        return whole.reshape(*whole.shape[:4], -1)


def scattered(t: ComplexArray, e: ComplexArray) -> ComplexArray:
    """T·e."""
    t = t[..., None].astype(e.dtype)
    return t[:, :, :, 0] * e[:, :, :1] + t[:, :, :, 1] * e[:, :, 1:]


def mirrored(a: ComplexArray) -> ComplexArray:
    """(-1)ⁿ·a[-n]."""
    n = np.arange(a.shape[-2]) - a.shape[-2] // 2
    return a[..., ::-1, :] * ((-1.0) ** n[:, None]).astype(a.dtype)


def paired(a: ComplexArray, b: ComplexArray) -> ComplexArray:
    """Σ (-1)ⁿ a[-n]·b[n] over both polarizations, (h, pipes, traces)."""
    return (mirrored(a) * b).sum(axis=(2, 3))
