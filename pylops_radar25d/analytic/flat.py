"""The field of level antennas over flat layers, and its derivatives by the layers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, mu_0, speed_of_light

from .._support.typing import ComplexArray, FloatArray
from ..survey import Survey, refuse_touching
from .hankel import hankel_rule

# Antennas are level if they depart from it by under this share of the least offset.
_LEVEL = 1e-3
# Rules are made for refractive indices that are powers of this, and kept.
_INDEX_STEP = 1.3
# Values of a layer that are worked on at once, so that they stay in the cache.
_BLOCK = 8192
# Waves are not followed below exp(-30), since subnormal numbers are slow.
_FAINTEST = -30


class Layers(NamedTuple):
    """Flat ground, from the top down. The last layer has no bottom.

    `eps_r` and `sigma`, in S/m, are (layers,), and `thickness`, in metres, is one
    shorter. The same tuple holds derivatives by these, with further axes.
    """

    eps_r: np.ndarray
    sigma: np.ndarray
    thickness: np.ndarray


class FlatGround:
    """The Green's functions of one survey over any flat layers.

    Parameters
    ----------
    survey : Survey
        Horizontal antennas of any length, all at one depth.
    surface : float or None
        The depth of the ground in metres, with air above. With None the first layer
        has no top. Antennas below the surface are in the first layer, whose thickness
        then counts from them down; see `top`.
    single : bool
        Whether to work in single precision, which is twice as fast and errs by
        about 1e-4 of a trace.

    Attributes
    ----------
    top : float
        The depth from which thicknesses count: the surface, or antennas below it.

    Notes
    -----
    For a horizontal wavenumber λ, the layers are two transmission lines with the
    admittances u/ζ (TE) and η/u (TM), where ζ = -iωμ, η = σ - iωε and u² = λ² + ζη.
    A unit current drives the voltage 1 / (Y_up + Y_down), with Y what the line shows
    from the antennas' depth. `hankel_rule` sums those voltages to the field.
    """

    def __init__(
        self, survey: Survey, surface: float | None, single: bool = False
    ) -> None:
        self._type: type = np.complex64 if single else np.complex128
        level = level_of(survey)
        self.survey = survey
        self.top = level if surface is None else max(level, float(surface))
        self._height = self.top - level
        self._cover = None if surface is None else self.top - float(surface)
        self._rules: dict[int, tuple[ComplexArray, ComplexArray]] = {}

    def data(self, layers: Layers) -> ComplexArray:
        """The field in V/m for a moment of 1 A·m, (frequencies, traces)."""
        nodes, weights = self._rule(layers)
        voltages = [
            1 / (up.admittance + down.admittance)
            for up, down in self._lines(layers, nodes, derivatives=False)
        ]
        return (np.concatenate(voltages, axis=1) @ weights).sum(axis=0)

    def derivatives(self, layers: Layers) -> tuple[ComplexArray, Layers]:
        """The data, and their derivatives by each entry of `layers`.

        Each of those is (entries, frequencies, traces).
        """
        nodes, weights = self._rule(layers)
        count = len(layers.eps_r)
        blocks = []
        for up, down in self._lines(layers, nodes, derivatives=True):
            voltage = 1 / (up.admittance + down.admittance)
            rows = np.empty((2, 2 * count, *voltage.shape[1:]), dtype=self._type)
            rows[:, 0] = voltage
            by_material, by_thickness = down.derivatives(-(voltage**2))
            if self._cover != 0:
                by_material[-count] += up.derivatives(-(voltage**2))[0][0]
            changes = by_material[-count:] + by_thickness[bool(self._height) :]
            np.stack(changes, axis=1, out=rows[:, 1:])
            sums = (rows.reshape(2, -1, len(nodes)) @ weights).sum(axis=0)
            blocks.append(sums.reshape(2 * count, -1, weights.shape[-1]))
        (data,), by_sigma, by_depth = np.split(np.hstack(blocks), [1, 1 + count])
        by_eps_r = by_sigma * (-1j * epsilon_0 * self.survey.omega[:, None])
        return data, Layers(by_eps_r, by_sigma, by_depth)

    def _rule(self, layers: Layers) -> tuple[ComplexArray, ComplexArray]:
        power = int(np.log(layers.eps_r.max()) / (2 * np.log(_INDEX_STEP))) + 1
        if power not in self._rules:
            in_air = np.abs(self.survey.omega) / speed_of_light
            nodes, weights = hankel_rule(
                self.survey, in_air.min(), in_air.max() * _INDEX_STEP**power
            )
            self._rules[power] = nodes.astype(self._type), weights.astype(self._type)
        return self._rules[power]

    def _lines(
        self, layers: Layers, nodes: ComplexArray, derivatives: bool
    ) -> Iterator[tuple["_Line", "_Line"]]:
        """The lines above and below the antennas, for a few frequencies at a time."""
        air = 1.0, 0.0
        ground = list(zip(layers.eps_r.tolist(), layers.sigma.tolist(), strict=True))
        above: tuple[list[tuple[float, float]], list[float]] = [air], []
        if self._cover is None:
            above = ground[:1], []
        elif self._cover:
            above = [ground[0], air], [self._cover]
        below = ground, layers.thickness.tolist()
        if self._height:
            above, below = ([air], []), ([air, *ground], [self._height, *below[1]])
        step = max(_BLOCK // len(nodes), 1)
        column: ComplexArray = self.survey.omega.astype(self._type)[:, None]
        for omega in np.split(column, range(step, len(column), step)):
            yield (
                _Line(omega, nodes, *above, derivatives),
                _Line(omega, nodes, *below, derivatives),
            )


class _Line:
    """What layers show from one end: the TE and TM admittance, (2, omega, nodes)."""

    def __init__(
        self,
        omega: ComplexArray,
        nodes: ComplexArray,
        materials: list[tuple[float, float]],
        thicknesses: list[float],
        derivatives: bool,
    ) -> None:
        zeta = -1j * mu_0 * omega
        # For each layer, the derivatives of what it shows by the admittance behind it,
        # by its own η and by its thickness.
        self._partials: list[tuple[ComplexArray, ...]] = []
        for i in reversed(range(len(materials))):
            if materials[i : i + 1] != materials[i + 1 : i + 2]:
                eta = materials[i][1] - 1j * epsilon_0 * materials[i][0] * omega
                u = _root(nodes**2 + zeta * eta)
                inverse = 1 / u
                own = np.stack([u * (1 / zeta), eta * inverse])
                if derivatives:
                    u_by_eta = zeta / 2 * inverse
                    rate = u_by_eta * inverse
                    log_own_by_eta = np.stack([rate, 1 / eta - rate])
            if i == len(thicknesses):
                shown = own
                if derivatives:
                    self._partials.append((own * log_own_by_eta,))
                continue
            behind, round_trip = shown, _decay(2 * thicknesses[i], u)
            total, echo = own + behind, (own - behind) * round_trip
            ratio = own / (total + echo)
            shown = ratio * (total - echo)
            if derivatives:
                by_behind = ratio**2 * (4 * round_trip)
                by_decay = 4 * ratio * echo * total / (total + echo)
                # Scaling both admittances scales what is shown, which gives its
                # derivative by the layer's own.
                by_eta = (shown - behind * by_behind) * log_own_by_eta
                by_eta += by_decay * (thicknesses[i] * u_by_eta)
                self._partials.append((by_eta, by_decay * u, by_behind))
        self.admittance = shown

    def derivatives(
        self, factor: ComplexArray
    ) -> tuple[list[ComplexArray], list[ComplexArray]]:
        """`factor` times the derivatives by each layer's η, and by its thickness."""
        by_material, by_thickness = [], []
        for by_eta, *more in reversed(self._partials):
            by_material.append(factor * by_eta)
            if more:
                by_thickness.append(factor * more[0])
                factor = factor * more[1]
        return by_material, by_thickness


def _root(z: ComplexArray) -> ComplexArray:
    """The principal square root. Real arithmetic is vectorized, and complex is not."""
    larger = np.sqrt((np.abs(z) + np.abs(z.real)) / 2)
    smaller, right = z.imag / (2 * larger), z.real > 0
    root = np.empty_like(z)
    root.real = np.where(right, larger, np.abs(smaller))
    root.imag = np.where(right, smaller, np.copysign(larger, smaller))
    return root


def _decay(distance: float, u: ComplexArray) -> ComplexArray:
    """exp(-distance·u), in real arithmetic too."""
    exponent, phase = -distance * u.real, -distance * u.imag
    size = np.exp(np.maximum(exponent, _FAINTEST)) * (exponent > _FAINTEST)
    decay = np.empty_like(u)
    decay.real, decay.imag = size * np.cos(phase), size * np.sin(phase)
    return decay


def level_of(survey: Survey) -> float:
    """The one depth of a survey's horizontal antennas, or an error."""
    refuse_touching(survey)
    depths: list[FloatArray] = []
    for role, antennas, used in zip(
        ("source", "receiver"),
        (survey.sources, survey.receivers),
        survey.pairs.T,
        strict=True,
    ):
        tilted = np.abs(antennas.direction[used, 2]) > _LEVEL
        if tilted.any():
            i = used[tilted.argmax()]
            raise ValueError(
                f"flat layers need horizontal antennas, but {role} {i} points along "
                f"{tuple(antennas.direction[i].round(4).tolist())}; antennas that lie "
                'across the line have the direction "y"'
            )
        depths.append(antennas.positions[used, 2])
    z = np.concatenate(depths)
    if np.ptp(z) > _LEVEL * np.linalg.norm(survey.offsets, axis=1).min():
        raise ValueError(
            f"flat layers need all antennas at one depth, not from z = {z.min():g} to "
            f"{z.max():g} m; on an even slope, measure along it and across it"
        )
    return float(np.median(z))
