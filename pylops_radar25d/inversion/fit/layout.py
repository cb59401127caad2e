"""An acquisition as a vector, with its prior and its bounds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._support.typing import FloatArray, IntArray
from ...grid import Grid
from ...survey import Survey
from ..gaussian import Belief, Prior, alone
from .acquisition import COUPLING_TERMS, PATTERN_SHAPE, Acquisition, dips

PARTS = (
    "delays",
    "gains",
    "receiver_shift",
    "length",
    "lopsidedness",
    "receiver_delays",
    "receiver_gains",
    "pattern",
    "coupling",
)
# The parts that move the antennas. The shift is in wavelengths and the length in their
# square, since the data are even in it.
MOVING = "receiver_shift", "length"
# What is expected before any data. Delays are in periods and gains are logarithms.
_EXPECTED = {
    "receiver_shift": 0.15,
    "length": 0.5,
    "lopsidedness": 0.5,
    "gains": 0.1,
    "receiver_gains": 0.03,
}
# In periods: how far a gather's time zero may be from the others', and from that of the
# gather before; and the delay that a moving antenna has by itself.
_CLOCK, _DRIFT, _BEND, _OWN_DELAY = 2.0, 0.07, 0.01, 0.005
# The pattern's coefficients; and those that are times, even and odd in the dip, in
# radians at the highest frequency. Two antennas that are alike have no odd ones.
_PATTERN, _TIMES = 0.05, (0.1, 0.002)
# A wider leeway would let the pattern take up the mean loss.
_PATTERN_LEEWAY = 1.5
# The coupling is given every so many wavelengths, at no more than so many depths.
_COUPLING_STEP, _MOST_DEPTHS = 0.5, 32
# Its steps from depth to depth, which may loosen by themselves, and its mean.
_COUPLING, _COUPLING_LEEWAY, _MEAN_COUPLING = 0.01, 1.5, 0.01


@dataclass(frozen=True)
class Layout:
    """Where each of the `parts` lies in a vector; the rest stay as in `given`."""

    survey: Survey
    given: Acquisition
    parts: dict[str, slice]
    period: float
    wavelength: float

    @classmethod
    def of(
        cls,
        survey: Survey,
        given: Acquisition,
        names: Sequence[str],
        period: float,
        wavelength: float,
        fitted: Survey | None = None,
    ) -> "Layout":
        """`fitted` has the traces that count, if those are not all."""
        given = _spelled_out(given, survey, names)
        if "pattern" in names and not given.pattern.any():
            steepest = max(np.abs(dips(fitted or survey)).max(), 0.1)
            given = given.replace(pattern_limits=(survey.frequencies.max(), steepest))
        if "coupling" in names and not given.coupling.any():
            given = _with_coupling_nodes(given, survey, wavelength)
        parts, done = {}, 0
        for name in (name for name in PARTS if name in names):
            parts[name] = slice(done, done := done + _real(getattr(given, name)).size)
        return cls(survey, given, parts, period, wavelength)

    @property
    def size(self) -> int:
        return max((part.stop for part in self.parts.values()), default=0)

    def vector(self, acquisition: Acquisition) -> FloatArray:
        vector = np.zeros(self.size)
        acquisition = _spelled_out(acquisition, self.survey, self.parts)
        if not acquisition.coupling.any():
            acquisition = acquisition.replace(coupling=0 * self.given.coupling)
        for name, part in self.parts.items():
            value = _real(getattr(acquisition, name)) / self._unit(name)
            value = value**2 if name == "length" else value
            vector[part] = np.log(value) if name.endswith("gains") else value
        return vector

    def acquisition(self, vector: FloatArray) -> Acquisition:
        changes = {}
        for name, part in self.parts.items():
            value = np.exp(vector[part]) if name.endswith("gains") else vector[part]
            value = np.sqrt(value) if name == "length" else value
            value = value.view(complex) if name in ("pattern", "coupling") else value
            shape = np.shape(getattr(self.given, name))
            changes[name] = self._unit(name) * value.reshape(shape)
        return self.given.replace(**changes)

    def spreads(self, vector: FloatArray, deviations: FloatArray) -> dict[str, float]:
        """The deviations of the parts that are one number, in their own units."""
        here, there = (self.acquisition(vector + step) for step in (0, deviations))
        names = self.parts.keys() & {"lopsidedness", *MOVING}
        return {name: getattr(there, name) - getattr(here, name) for name in names}

    def columns(self, name: str, pairs: IntArray) -> sparse.csr_array:
        """For each of these pairs, 1 at the entry of a part that acts on it."""
        part, side = self.parts[name], int(name.startswith("receiver"))
        antennas = pairs[:, side] % (part.stop - part.start)
        entries = np.ones(len(pairs)), part.start + antennas, np.arange(len(pairs) + 1)
        return sparse.csr_array(entries, shape=(len(pairs), self.size))

    def prior(self, centre: Acquisition) -> Prior:
        """Small faults, and a clock that drifts from gather to gather or jumps."""
        beliefs, middle = [], self.vector(centre)
        every, side = sparse.eye_array(self.size, format="csr"), fixed_side(self.survey)
        for name, part in self.parts.items():
            rows = every[part]
            if name == ("delays", "receiver_delays")[side]:
                antennas = self.survey.pairs[:, side]
                ranked = rows[antennas[np.sort(np.unique(antennas, True)[1])]]
                steps = ranked[1:] - ranked[:-1]
                bends = steps[1:] - steps[:-1]
                beliefs += [
                    Belief(rows, _CLOCK, middle[part], leeway=1),
                    Belief(
                        steps,
                        _DRIFT / np.sqrt(ranked.shape[0]),
                        steps @ middle,
                        1,
                        alone(steps),
                    ),
                    Belief(bends, _BEND, bends @ middle, pool=alone(bends)),
                ]
            elif name == "pattern":
                beliefs += _pattern_beliefs(rows, middle)
            elif name == "coupling":
                beliefs += _coupling_beliefs(rows, self.given.coupling.shape[1])
            elif name.endswith(("delays", "gains")):
                size = _EXPECTED.get(name, _OWN_DELAY)
                beliefs.append(
                    Belief(rows, size, middle[part], pool=alone(rows), firmness=4)
                )
            else:
                beliefs.append(Belief(rows, _EXPECTED[name], middle[part], leeway=1))
        return Prior.of(beliefs)

    def bounds(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """Those that keep the antennas apart and in the grid."""
        low, high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        survey, start = self.given.corrected(self.survey), self.vector(self.given)
        edges = np.reshape(grid.bounds, (2, 2)).T
        if part := self.parts.get("receiver_shift"):
            side = survey.receivers
            reach = np.abs(side.direction[:, 2]) * side.length / 2
            room = np.abs(side.positions[:, 2] - edges[:, 1:]) - reach
            up, down = room.min(axis=1) * (0.33 if "length" in self.parts else 0.99)
            low[part] = start[part] - up / self.wavelength
            high[part] = start[part] + down / self.wavelength
        if part := self.parts.get("length"):
            longest = 0.9 * np.linalg.norm(survey.offsets, axis=1).min()
            for side in (survey.sources, survey.receivers):
                room = np.abs(side.positions[:, ::2] - edges[:, None]).min(axis=0)
                along = np.maximum(np.abs(side.direction[:, ::2]), 1e-12)
                longest = min(longest, 2 * 0.66 * (room / along).min())
            low[part] = 0
            high[part] = np.maximum((longest / self.wavelength) ** 2, start[part])
        return low, high

    def _unit(self, name: str) -> float:
        if name.endswith("delays"):
            return self.period
        return self.wavelength if name in MOVING else 1


def _pattern_beliefs(rows: sparse.csr_array, middle: FloatArray) -> list[Belief]:
    """One for each polynomial, and two for the terms that are times.

    The data cannot tell those from the ground's speed, or from a drift of the clock,
    and so cannot tell their size.
    """
    power, degree, imaginary = np.indices((*PATTERN_SHAPE, 2)).reshape(3, -1)
    times = (power == 0) & (imaginary == 1)
    groups = [
        (~times & (degree == d), _PATTERN, _PATTERN_LEEWAY)
        for d in range(PATTERN_SHAPE[1])
    ]
    groups += [(times & (degree % 2 == odd), _TIMES[odd], 1) for odd in (0, 1)]
    return [
        Belief(chosen := rows[np.flatnonzero(mask)], size, chosen @ middle, leeway)
        for mask, size, leeway in groups
    ]


def _coupling_beliefs(rows: sparse.csr_array, depths: int) -> list[Belief]:
    """That the coupling is the same from depth to depth, but for a few jumps.

    Layers of the ground could also give a gain and a delay, but no other change of the
    pulse. So all terms at one depth loosen together.
    """
    sides, terms = np.eye(2), np.eye(2 * COUPLING_TERMS)
    steps, means = (
        sparse.csr_array(np.kron(sides, np.kron(forms, terms))) @ rows
        for forms in (np.diff(np.eye(depths), axis=0), np.full((1, depths), 1 / depths))
    )
    pool = sparse.csr_array(np.kron(np.eye(2 * depths - 2), np.ones_like(terms)))
    return [
        Belief(steps, _COUPLING, leeway=_COUPLING_LEEWAY, pool=pool),
        Belief(means, _MEAN_COUPLING, leeway=1),
    ]


def _with_coupling_nodes(
    acquisition: Acquisition, survey: Survey, wavelength: float
) -> Acquisition:
    depths = np.append(survey.sources.positions[:, 2], survey.receivers.positions[:, 2])
    step, band = _COUPLING_STEP * wavelength, survey.frequencies
    span = max(np.ptp(depths), step)
    count = min(round(span / step) + 1, _MOST_DEPTHS)
    return acquisition.replace(
        coupling=np.zeros((2, count, COUPLING_TERMS)),
        coupling_limits=[
            (depths.min(), depths.min() + span),
            (band.min(), max(band.max(), 1.5 * band.min(), 1)),
        ],
    )


def _spelled_out(
    acquisition: Acquisition, survey: Survey, names: Collection[str]
) -> Acquisition:
    """With values for each receiver, and with a length if that is to be fitted."""
    gains = acquisition.receiver_gains * np.ones(len(survey.receivers))
    length = acquisition.length
    if "length" in names and length is None:
        length = np.append(survey.sources.length, survey.receivers.length).mean()
    return acquisition.replace(receiver_gains=gains, length=length)


def _real(value: ArrayLike) -> FloatArray:
    """Flat, with the two parts of a complex number side by side."""
    return np.array(value).ravel().view(float)


def fixed_side(survey: Survey) -> int:
    """0 if the source stayed through each gather, and 1 if the receiver did."""
    changes = np.count_nonzero(np.diff(survey.pairs, axis=0), axis=0)
    return int(2 * changes[1] < changes[0])
