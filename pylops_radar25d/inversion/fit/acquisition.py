"""How a recording differs from its description."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.frozen import Frozen, span
from ..._support.typing import ComplexArray, FloatArray
from ...survey import Antennas, Survey
from .corrections import CORRECTIONS, Coupling, Pattern, away


class Acquisition(Frozen):
    """The faults of a recording: of its clock, its depths and its antennas.

    Parameters
    ----------
    delays : array_like, (sources,)
        In seconds, positive for later. What all share is part of the wavelet.
    gains : float or array_like, (sources,)
        A positive factor on each source's traces.
    receiver_shift : float
        The metres to add to the receivers' stated depths.
    length : float, optional
        The effective length of every antenna in metres. None keeps the survey's.
    lopsidedness : float
        Traces are stronger by ``exp(lopsidedness · sin(dip))``, where the dip of the
        line from source to receiver is positive downwards.
    receiver_delays, receiver_gains : float or array_like, (receivers,)
        The same for each receiver: its coupling, or the clock if it was the fixed one.
    pattern : array_like, complex, (3, 4), optional
        What is left of the antennas' pattern: coefficients of the logarithm of a
        factor, by the powers 1 to 3 of the frequency and the Legendre polynomials 2 to
        5 of the dip's sine, less their value at no dip.
    pattern_limits : (float, float)
        The frequency in hertz and the sine by which those two are divided. Beyond them
        the factor stays as it is there.
    coupling : array_like, complex, (2, depths, 3), optional
        How the pulse of the source and of the receiver changes with depth, as where a
        hole's water ends: coefficients of the logarithm of a factor, at two or more
        even depths, by the Legendre polynomials 0 to 2 of the frequency.
    coupling_limits : array_like, (2, 2)
        The first and the last of those depths in metres, and the frequencies in hertz
        that the polynomials span. Beyond them the factor stays as it is there.
    offset, lean : float
        The receivers are further from their sources, along x, by `offset` metres plus
        `lean` times their depth below the highest of them.
    anisotropy : float
        The logarithm of the ground's horizontal over its vertical permittivity, for
        dipoles in the section's plane. The medium has the vertical one.
    dispersion : float
        The strength of a Debye relaxation at the dominant frequency, as a share of the
        permittivity. The medium has the permittivity and conductivity at that
        frequency.
    dominant_wave : (float, float)
        That frequency in hertz, and the ground's typical speed in m/s. The last two
        corrections are factors on the data, to first order along straight rays.
    height : float
        The metres by which every antenna was above its stated place, as on a sledge.
    source_shift, source_lean : float
        As `receiver_shift` and `lean`, for the sources. They are fitted where several
        panels share holes, since one panel tells only the difference.
    """

    delays: FloatArray
    gains: FloatArray
    receiver_shift: float
    length: float | None
    lopsidedness: float
    receiver_delays: FloatArray
    receiver_gains: FloatArray
    pattern: ComplexArray
    pattern_limits: tuple[float, float]
    coupling: ComplexArray
    coupling_limits: FloatArray
    offset: float
    lean: float
    anisotropy: float
    dispersion: float
    dominant_wave: tuple[float, float]
    height: float
    source_shift: float
    source_lean: float

    def __init__(
        self,
        delays: ArrayLike,
        gains: ArrayLike = 1,
        receiver_shift: float = 0,
        length: float | None = None,
        lopsidedness: float = 0,
        receiver_delays: ArrayLike = 0,
        receiver_gains: ArrayLike = 1,
        pattern: ArrayLike | None = None,
        pattern_limits: tuple[float, float] = (1, 1),
        coupling: ArrayLike | None = None,
        coupling_limits: ArrayLike = ((0, 1), (0, 1)),
        offset: float = 0,
        lean: float = 0,
        anisotropy: float = 0,
        dispersion: float = 0,
        dominant_wave: tuple[float, float] = (1e8, 1e8),
        height: float = 0,
        source_shift: float = 0,
        source_lean: float = 0,
    ) -> None:
        zeros = np.zeros(Pattern.SHAPE)
        pattern = checks.complex_array("pattern", zeros if pattern is None else pattern)
        limits = checks.pair("pattern_limits", pattern_limits, "(frequency, sine)")
        if (
            pattern.shape != Pattern.SHAPE
            or not np.isfinite(pattern).all()
            or not all(limits)
        ):
            raise ValueError(
                f"pattern must be finite and {Pattern.SHAPE}, with pattern_limits "
                f"above zero, not {pattern.shape} with {limits}"
            )
        delays, gains = _per_antenna("", delays, gains)
        if delays.ndim != 1:
            raise ValueError("delays must have shape (sources,), not be one number")
        receivers = _per_antenna("receiver_", receiver_delays, receiver_gains)
        if length is not None:
            length = checks.nonnegative_number("length", length)
        coupling, spans = _checked_coupling(coupling, coupling_limits)
        self._set(
            delays=delays,
            gains=gains,
            receiver_shift=checks.real_number("receiver_shift", receiver_shift),
            length=length,
            lopsidedness=checks.real_number("lopsidedness", lopsidedness),
            receiver_delays=receivers[0],
            receiver_gains=receivers[1],
            pattern=pattern,
            pattern_limits=limits,
            coupling=coupling,
            coupling_limits=spans,
            offset=checks.real_number("offset", offset),
            lean=checks.real_number("lean", lean),
            anisotropy=checks.real_number("anisotropy", anisotropy),
            dispersion=checks.real_number("dispersion", dispersion),
            dominant_wave=tuple(
                checks.positive_number("dominant_wave", value)
                for value in checks.pair("dominant_wave", dominant_wave, "(hertz, m/s)")
            ),
            height=checks.real_number("height", height),
            source_shift=checks.real_number("source_shift", source_shift),
            source_lean=checks.real_number("source_lean", source_lean),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        Acquisition.__init__(self, **state)

    @classmethod
    def none(cls, survey: Survey) -> "Acquisition":
        """That of a survey which was recorded just as it is stated.

        Returns
        -------
        Acquisition
        """
        return cls(np.zeros(len(survey.sources)))

    def replace(self, **changes: Any) -> "Acquisition":
        """A copy with some arguments changed.

        Returns
        -------
        Acquisition
        """
        return Acquisition(**(vars(self) | changes))

    def corrected(self, survey: Survey) -> Survey:
        """The stated `survey`, with the antennas moved and at their length.

        Returns
        -------
        Survey
        """
        sides = []
        for index, (side, shift, offset, lean) in enumerate(
            [
                (survey.sources, self.source_shift, 0, self.source_lean),
                (survey.receivers, self.receiver_shift, self.offset, self.lean),
            ]
        ):
            depths = side.positions[:, 2]
            moves = np.outer(np.ones(len(side)), (0, 0, shift - self.height))
            moves[:, 0] = away(survey, index) * (
                offset + lean * (depths - depths.min())
            )
            length = side.length if self.length is None else self.length
            sides.append(Antennas(side.positions + moves, side.direction, length))
        return survey.replace(sources=sides[0], receivers=sides[1])

    def factors(self, survey: Survey) -> ComplexArray:
        """What multiplies the data of the `corrected` survey, given the stated one.

        Returns
        -------
        ndarray, complex, (frequencies, traces)
        """
        counts = len(survey.sources), len(survey.receivers)
        if len(self.delays) != counts[0] or self.receiver_gains.size not in (
            1,
            counts[1],
        ):
            raise ValueError(
                f"survey has {counts[0]} sources and {counts[1]} receivers, but the "
                f"acquisition is of {len(self.delays)} and {self.receiver_gains.size}"
            )
        logarithms = (c.log_factor(vars(self), survey) for c in CORRECTIONS.values())
        return np.exp(sum(logarithms, np.zeros(survey.shape, complex)))

    def __repr__(self) -> str:
        length = "" if self.length is None else f"length={self.length:.3g} m, "
        return (
            f"Acquisition(delays={span(self.delays * 1e9)} ns, "
            f"gains={span(self.gains)}, receiver_shift={self.receiver_shift:.3g} m, "
            f"{length}lopsidedness={self.lopsidedness:.3g})"
        )


def delays_of(acquisition: Acquisition, survey: Survey) -> FloatArray:
    """For each trace, that of its source plus that of its receiver."""
    late = np.broadcast_to(acquisition.receiver_delays, len(survey.receivers))
    return acquisition.delays[survey.pairs[:, 0]] + late[survey.pairs[:, 1]]


def _checked_coupling(
    coupling: ArrayLike | None, limits: ArrayLike
) -> tuple[ComplexArray, FloatArray]:
    none = np.zeros((2, 2, Coupling.TERMS))
    values = checks.complex_array("coupling", none if coupling is None else coupling)
    spans = checks.real_array("coupling_limits", limits)
    if (
        values.ndim != 3
        or values.shape != (2, max(values.shape[1], 2), Coupling.TERMS)
        or not np.isfinite(values).all()
    ):
        raise ValueError(
            f"coupling must be finite and (2, depths, {Coupling.TERMS}) for two or "
            f"more depths, not {values.shape}"
        )
    if spans.shape != (2, 2) or (np.diff(spans) <= 0).any():
        raise ValueError(
            f"coupling_limits must be two rising pairs, not {spans.tolist()!r:.60}"
        )
    return values, spans


def _per_antenna(
    prefix: str, delays: ArrayLike, gains: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    late = checks.real_array(f"{prefix}delays", delays)
    strong = checks.real_array(f"{prefix}gains", gains)
    shapes = {late.shape, strong.shape} - {()}
    if len(shapes) > 1 or max(late.ndim, strong.ndim) > 1:
        raise ValueError(
            f"{prefix}delays and {prefix}gains must each hold one number for each "
            f"antenna, not have shapes {late.shape} and {strong.shape}"
        )
    if (strong <= 0).any():
        raise ValueError(f"{prefix}gains must be positive, not {strong.min():g}")
    late, strong = np.broadcast_arrays(late, strong)
    return late.copy(), strong.copy()
