"""What limits trust in a section from recorded traces."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Generic, TypeVar

import numpy as np
from scipy import ndimage
from scipy.constants import speed_of_light

from ..._support.typing import BoolArray, FloatArray
from ...discretization.diagnostics import CELLS_PER_WAVELENGTH
from ..appraisal.diagnostics import Diagnostic
from ..dataset import Outcome
from ..fit.acquisition import Acquisition
from ..model.parameters import lowest
from ..result import InversionResult
from ..start.arrivals import FIRING
from .recording import Recording

# A place is doubtful if its traces keep this share of their energy unexplained, and
# this many times more than those of the best third of the places.
_POOR = 0.08
_WORSE = 3
# It is doubtful in any case from this share on.
_BAD = 0.25

R = TypeVar("R", bound=Recording, covariant=True)


@dataclass(frozen=True)
class Findings(ABC, Generic[R]):
    """A `result` for the stated survey, and the `outcome` that it was made from."""

    # The axis along which the antennas move, its name, and what its values are called.
    along: ClassVar[tuple[int, str, str]]

    recording: R
    result: InversionResult
    outcome: Outcome
    time_zero: float

    @abstractmethod
    def traces(self) -> str:
        """Which traces were fitted, and which part of them."""

    @abstractmethod
    def left_out(self) -> tuple[BoolArray, str]:
        """The sound traces that this kind of survey does not fit, and why."""

    def errors(self) -> dict[str, float]:
        """The deviations of the acquisition's single numbers."""
        return dict(self.outcome.errors)

    @cached_property
    def covered(self) -> BoolArray:
        return self.recording.covered(
            self.result.medium.grid, self.outcome.model.active
        )

    @property
    def acquisition(self) -> Acquisition:
        assert self.result.acquisition is not None
        return self.result.acquisition

    @property
    def used(self) -> BoolArray:
        assert self.result.used is not None
        return self.result.used

    @cached_property
    def unexplained(self) -> FloatArray:
        """The share of each used trace's energy."""
        own, frequencies = self.recording, self.result.survey.frequencies
        observed = own.spectra(own.cleaned, frequencies)[0][:, self.used]
        residual = np.linalg.norm(self.result.data[:, self.used] - observed, axis=0)
        return (residual / np.linalg.norm(observed, axis=0)) ** 2

    def diagnostics(self) -> Iterator[Diagnostic]:
        yield from self._polarity()
        yield from self._poor_places()
        yield from self._time_zero()
        yield from self._grid()

    def _polarity(self) -> Iterator[Diagnostic]:
        own, survey = self.recording, self.recording.survey
        axis, name, _ = self.along
        fixed = (survey.sources, survey.receivers)[own.gathers.side]
        gathers = np.unique(survey.pairs[own.backwards, own.gathers.side])
        if gathers.size:
            where = ", ".join(f"{each:.2f}" for each in fixed.positions[gathers, axis])
            yield Diagnostic(
                "reversed_gather",
                f"the gathers at {name} = {where} m have a reversed polarity, as if an "
                "antenna was turned or its leads swapped; they were left out, so "
                "change their sign and invert again",
            )

    def _poor_places(self) -> Iterator[Diagnostic]:
        survey, used, (axis, _, label) = self.recording.survey, self.used, self.along
        reach = self.recording.speed * self.recording.cleaned.period / 4
        sources = survey.sources.positions[survey.pairs[used, 0], axis]
        ends = np.stack([sources, sources + survey.offsets[used, axis]])
        places = np.unique(ends.round(6))
        # A trace speaks for the places of its two antennas, and a body is near the
        # worst.
        near = ((np.abs(ends - place) <= reach).any(axis=0) for place in places)
        shares = np.array([np.median(self.unexplained[traces]) for traces in near])
        poor = shares > np.clip(_WORSE * np.quantile(shares, 1 / 3), _POOR, _BAD)
        for (run,) in ndimage.find_objects(ndimage.label(poor)[0]):
            first, last = places[run][[0, -1]]
            yield Diagnostic(
                "unexplained",
                f"{label} from {first - reach:.1f} to {last + reach:.1f} m, where "
                f"{shares[run].mean():.0%} of the energy is unexplained: the ground "
                "there may not be 2D, and its values are not measurements",
            )

    def _time_zero(self) -> Iterator[Diagnostic]:
        firing, period = self.recording.firing, self.recording.cleaned.period
        gap = 0 if firing is None else self.time_zero - firing.mean()
        if abs(gap) > 3 * FIRING * period:
            yield Diagnostic(
                "time_zero",
                f"the given time_zero, which the traces would move {gap * 1e9:+.2g} ns",
                warns=False,
            )

    def _grid(self) -> Iterator[Diagnostic]:
        medium, top = self.result.medium, self.recording.survey.frequencies.max()
        most = (
            speed_of_light / (top * CELLS_PER_WAVELENGTH * medium.grid.spacing)
        ) ** 2
        if (share := np.mean(lowest(medium, "eps_r")[self.covered] > most)) > 0.01:
            yield Diagnostic(
                "grid",
                f"{share:.0%} of the cells, whose permittivity is above the {most:.3g} "
                "that the grid resolves; give lower frequencies, or a start on smaller "
                "cells",
            )
