"""The field of vertical dipoles inside a layer."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.typing import ComplexArray, FloatArray, IntArray
from ..errors import warn_accuracy
from ..survey import Antennas, Survey
from .uniform import full_space, material
from .wires import BLOCK

# Gauss points on a panel of the Hankel integral. They give about 1e-12 at the distance
# from singularities that is kept below.
_PANEL_POINTS = 16
# exp(-45) is lost in rounding, even after the integrand's growth as the cube.
_NEGLIGIBLE = 45.0
# Rounding error of the Hankel integral, relative to the integral of the modulus.
_ROUNDING = 1e-15


def three_layer(
    survey: Survey, thickness: float, eps_r: ArrayLike, sigma: ArrayLike
) -> ComplexArray:
    """The Green's functions of z dipoles in a layer between two like half-spaces.

    Parameters
    ----------
    survey : Survey
        Antennas along z or -z, wholly inside the layer.
    thickness : float
        In metres. The layer is 0 < z < thickness.
    eps_r : (float, float)
        Relative permittivity of the layer and of its surroundings.
    sigma : (float, float)
        Conductivity of the layer and of its surroundings, in S/m.

    Returns
    -------
    ndarray, complex, (frequencies, traces)
        The field along each receiver in V/m, for a moment of 1 A·m.

    Warns
    -----
    AccuracyWarning
        If a trace is so attenuated, by some 200 dB, that rounding errors show.

    Notes
    -----
    For a source at depth h and a receiver at depth z, a horizontal distance ρ
    away, the interfaces add to the field of `full_space` ::

        i/(4πY) ∫ [R·e(z + h) + R·e(2t - z - h) + R²·e(2t + z - h) + R²·e(2t - z + h)]
                  / (1 - R²·e(2t)) · J0(λρ) λ³/kz dλ

    from λ = 0 to infinity. Here t is the thickness, e(s) = exp(i·kz·s),
    kz² = k² - λ², and R = (Y'·kz - Y·kz') / (Y'·kz + Y·kz'), with primes for the
    surroundings. The path runs below the poles of the guided waves, so neither
    loss nor damping is needed.
    """
    checks.instance("survey", survey, Survey)
    thickness = checks.positive_number("thickness", thickness)
    inner, outer = zip(_two("eps_r", eps_r), _two("sigma", sigma), strict=True)
    layer = material(survey.omega, *inner)
    surroundings = material(survey.omega, *outer)
    source, receiver = survey.pairs.T
    ends = np.stack(
        [
            _place_in_layer("source", survey.sources, source, thickness),
            _place_in_layer("receiver", survey.receivers, receiver, thickness),
        ]
    )
    sign = survey.sources.direction[source, 2] * survey.receivers.direction[receiver, 2]
    data = full_space(survey, *inner)
    noise = np.empty(survey.shape)
    distances = np.hypot(*survey.offsets[:, :2].T)
    for distance in np.unique(distances):
        traces = np.flatnonzero(distances == distance)
        for block in np.split(traces, range(BLOCK, len(traces), BLOCK)):
            echoes, noise[:, block] = _echoes(
                distance, ends[:, block], thickness, layer, surroundings
            )
            data[:, block] += sign[block] * echoes
    lost = noise > 1e-4 * np.abs(data)
    if lost.any():
        frequency, trace = np.argwhere(lost)[0]
        warn_accuracy(
            f"{lost.sum()} values, the first in trace {trace} at "
            f"{survey.frequencies[frequency] / 1e6:g} MHz, are so attenuated that "
            "rounding errors exceed 1e-4 of them; use shorter offsets or less damping"
        )
    return data


def _two(name: str, value: ArrayLike) -> list[float]:
    array = checks.real_array(name, value)
    if array.shape != (2,):
        raise ValueError(
            f"{name} must be two numbers, (layer, surroundings), not {value!r:.60}"
        )
    return array.tolist()


def _place_in_layer(
    role: str, antennas: Antennas, used: IntArray, thickness: float
) -> FloatArray:
    """Room above, room below and half the length of the `used` antennas, (n, 3)."""
    tilted = np.abs(antennas.direction[used, :2]).max(axis=1) > 1e-12
    if tilted.any():
        i = used[tilted.argmax()]
        raise ValueError(
            f"survey must hold dipoles with the direction z or -z, but {role} {i} "
            f"points along {tuple(antennas.direction[i].round(4).tolist())}"
        )
    z, arm = antennas.positions[used, 2], antennas.length[used] / 2
    room = np.stack([z - arm, thickness - z - arm], axis=1)
    # A tip may reach an interface, to within rounding; a point dipole may not.
    outside = room.min(axis=1) <= -1e-12 * arm
    if outside.any():
        i = outside.argmax()
        extent = f" ± {arm[i]:g}" if arm[i] else ""
        raise ValueError(
            f"survey must lie inside the layer, 0 < z < thickness = {thickness:g} m, "
            f"but {role} {used[i]} is at z = {z[i]:g}{extent} m"
        )
    return np.column_stack([np.maximum(room, 0), arm])


def _echoes(
    distance: float,
    ends: FloatArray,
    thickness: float,
    layer: tuple[ComplexArray, ComplexArray],
    surroundings: tuple[ComplexArray, ComplexArray],
) -> tuple[ComplexArray, FloatArray]:
    """What the interfaces add at one horizontal distance, and its rounding error.

    `ends` is (2, traces, 3), from `_place_in_layer` for sources and receivers.
    """
    from scipy.special import jv

    shortest_echo = ends[..., :2].sum(axis=0).min()
    radial, weights = _hankel_path(distance, shortest_echo, layer[0], surroundings[0])
    weights = weights * jv(0, radial * distance) * radial**3
    places, which = np.unique(ends.reshape(-1, 3), axis=0, return_inverse=True)
    source, receiver = which.reshape(2, -1)
    above, below, arm = places.T[..., None]
    echoes, noise = [], []
    for k, y, k_out, y_out in zip(*layer, *surroundings, strict=True):
        kz, kz_out = (1j * np.sqrt(radial**2 - each**2) for each in (k, k_out))
        reflection = (y_out * kz - y * kz_out) / (y_out * kz + y * kz_out)
        crossing = reflection * np.exp(1j * kz * thickness)
        # The mean of exp(i·kz·s) under a triangle, with s counted from its tip.
        phase = 1j * kz * arm
        mean = np.divide(np.expm1(phase), phase, np.ones_like(phase), where=arm > 0)
        up, down = (mean**2 * np.exp(1j * kz * room) for room in (above, below))
        terms = (
            up[source] * (up + crossing * down)[receiver]
            + down[source] * (down + crossing * up)[receiver]
        ) * (1j * weights * reflection / (4 * np.pi * y * kz * (1 - crossing**2)))
        echoes.append(terms.sum(axis=1))
        noise.append(_ROUNDING * np.abs(terms).sum(axis=1))
    return np.array(echoes), np.array(noise)


def _hankel_path(
    distance: float, shortest_echo: float, k: ComplexArray, k_out: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Nodes λ and weights for the integral in `three_layer`, at all frequencies.

    No pole or branch point lies within 45° below the positive real axis. The path
    leaves the origin at -30°, in panels that double, and levels out at a depth of
    1/distance, before J0 grows. It ends where the echoes have decayed. Next to an
    interface they hardly do, and a smooth taper beyond the last wave that reaches
    the receiver lets the oscillations of J0 cancel instead.
    """
    from scipy.special import erfc

    depth = 1 / distance if distance else np.inf
    decayed = _NEGLIGIBLE / shortest_echo if shortest_echo else np.inf
    waves = np.concatenate([k, k_out[k_out.imag * distance < _NEGLIGIBLE]])
    # A taper of this width errs by exp(-(12/2)²), and is flat six widths away.
    width = 12 * depth
    centre = 1.5 * np.abs(waves).max() + 12 * width
    end = min(np.abs(k).max() + decayed, centre + 6 * width)

    slope = np.exp(-1j * np.pi / 6)
    corner = min(end / slope.real, depth / -slope.imag)
    first = min(np.abs(k).min(), np.abs(k_out).min(), corner) / 64
    ray = slope * np.geomspace(first, corner, int(np.log2(corner / first)) + 2)
    steps = np.arange(1, (end - ray[-1].real) / (2 * depth) + 1)
    edges = np.concatenate([[0], ray, ray[-1] + 2 * depth * steps])

    nodes, weights = np.polynomial.legendre.leggauss(_PANEL_POINTS)
    half = np.diff(edges)[:, None] / 2
    radial = (edges[:-1, None] + half * (1 + nodes)).ravel()
    taper = erfc((radial - centre) / width) / 2 if distance else 1
    return radial, (half * weights).ravel() * taper
