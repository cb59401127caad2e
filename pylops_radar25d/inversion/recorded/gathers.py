"""A survey as it was recorded: in gathers, each with its own clock."""

import numpy as np
from numpy.typing import NDArray
from scipy.constants import speed_of_light
from scipy.signal import hilbert

from ..._support.typing import BoolArray, FloatArray, IntArray
from ...processing import Cleaned
from ...survey import Antennas, Survey
from ..fit.acquisition import Acquisition
from ..fit.corrections import fixed_side
from ..fit.merging import leaders

# Runs of at least so many traces from one fixed antenna are gathers.
_SHORTEST_SWEEP = 4
# Moving antennas are merged within this share of a wavelength in air, which is 4 % of
# one in wet sand.
_JITTER = 0.01
# The pulses of neighbouring gathers correlate by less than this only if one is
# reversed.
_UPSIDE_DOWN = -0.5


class Gathers:
    """A `stated` survey, with a fixed antenna for each gather and few moving ones.

    A position that is visited twice has two delays. Moving antennas that are very
    near a more frequent one are put on it, since each costs a solve; `detours` are
    the metres by which that lengthens each trace. If `sided`, a receiver on both sides
    of its sources becomes two, so that an error of the first offset can part them.
    """

    def __init__(self, stated: Survey, period: float, sided: bool = False) -> None:
        self.stated, self.side = stated, fixed_side(stated)
        sides, pairs = [stated.sources, stated.receivers], stated.pairs.copy()
        fixed, moving = self.side, 1 - self.side
        runs = np.cumsum(np.diff(pairs[:, fixed], prepend=pairs[0, fixed]) != 0)
        if np.median(np.bincount(runs)) < _SHORTEST_SWEEP:
            runs = pairs[:, fixed]
        tolerance = _JITTER * speed_of_light * period
        merged = leaders(sides[moving], pairs[:, moving], tolerance)[pairs[:, moving]]
        pairs[:, moving] = merged
        for side, groups in ((fixed, runs), (moving, merged)):
            if sided and side:
                groups = 2 * groups + (stated.offsets[:, 0] > 0)
            _, first, index = np.unique(groups, return_index=True, return_inverse=True)
            own, old = pairs[first, side], sides[side]
            sides[side] = Antennas(
                old.positions[own], old.direction[own], old.length[own]
            )
            pairs[:, side] = index
        self.survey = stated.replace(sources=sides[0], receivers=sides[1], pairs=pairs)
        before, after = (
            np.linalg.norm(s.offsets, axis=1) for s in (stated, self.survey)
        )
        self.detours = after - before

    def by_source(self, values: FloatArray | None) -> FloatArray | None:
        """For each source of `survey`, from one for each stated source."""
        if values is None:
            return None
        traces = values[self.stated.pairs[:, 0]]
        return _means(traces, self.survey.pairs[:, 0], len(self.survey.sources))

    def reversed(self, cleaned: Cleaned, live: BoolArray, kinds: IntArray) -> BoolArray:
        """The traces of gathers whose pulse is upside down, as most gathers have it.

        Each `live` trace is compared with the one of the gather before that is of the
        same kind, as by its depth or its offset, since the pulse changes with those.
        """
        gathers = self.survey.pairs[:, self.side]
        # The phase at the envelope's peak, since a pick of the onset follows the sign.
        analytic = hilbert(cleaned.radargram.traces[live])
        peaks = np.take_along_axis(analytic, np.abs(analytic).argmax(1)[:, None], 1)[
            :, 0
        ]
        present, members = np.unique(gathers[live], return_inverse=True)
        moving = kinds[live]
        phasors = np.zeros((len(present), moving.max() + 1), complex)
        phasors[members, moving] = np.exp(1j * np.angle(peaks))
        products = phasors[1:] * phasors[:-1].conj()
        likeness = products.real.sum(axis=1) / (np.count_nonzero(products, axis=1) + 1)
        # A reversed gather has two edges, of which one may be faint.
        sure = np.pad(likeness < _UPSIDE_DOWN, 1)
        edges = sure[1:-1] | ((likeness < 0) & (sure[:-2] | sure[2:]))
        turned = np.append(0, np.cumsum(edges)) % 2 > 0
        return np.isin(
            gathers, present[turned if 2 * turned.sum() <= len(turned) else ~turned]
        )

    def means(self, values: NDArray, side: int) -> NDArray:
        """From (..., antennas of a side) to the mean for each stated antenna there."""
        count = len((self.stated.sources, self.stated.receivers)[side])
        shares = np.zeros(
            (len((self.survey.sources, self.survey.receivers)[side]), count)
        )
        np.add.at(shares, (self.survey.pairs[:, side], self.stated.pairs[:, side]), 1)
        shares[:, ~shares.any(axis=0)] = 1  # One without traces gets the mean of all.
        return (values * np.ones(len(shares))) @ (shares / shares.sum(axis=0))

    def as_stated(self, acquisition: Acquisition) -> Acquisition:
        changes = {}
        for side, prefix in enumerate(("", "receiver_")):
            delays, gains = (
                getattr(acquisition, prefix + n) for n in ("delays", "gains")
            )
            changes[prefix + "delays"] = self.means(delays, side)
            changes[prefix + "gains"] = np.exp(self.means(np.log(gains), side))
        return acquisition.replace(**changes)


def _means(values: FloatArray, groups: IntArray, count: int) -> FloatArray:
    sizes = np.maximum(np.bincount(groups, minlength=count), 1)
    return np.bincount(groups, values, count) / sizes
