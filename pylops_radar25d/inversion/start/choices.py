"""What a user says of a recording, checked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.typing import FloatArray
from ...layouts.surveys import shared_count
from ...medium import Medium
from ...radargram import Radargram
from ...survey import Survey, refuse_touching
from ..placement import Placement
from .tomography import firing_times

# With fewer traces, the wavelet and a uniform ground explain nearly anything.
_FEWEST_TRACES = 8
# Cleaning and predicting hold up to this many copies of the traces at once.
COPIES_OF_TRACES = 12


@dataclass(frozen=True)
class Choices:
    """The arguments of `invert_traces` that every kind of survey takes."""

    surface: float | None
    start: Medium | None
    time_zero: FloatArray | None
    frequencies: FloatArray | None
    strike: float | None
    max_angle: float | None

    @classmethod
    def checked(
        cls,
        radargram: Radargram,
        survey: Survey,
        surface: float | None,
        start: Medium | None,
        time_zero: ArrayLike | None,
        frequencies: ArrayLike | None,
        strike: float | None,
        max_angle: float | None = None,
    ) -> "Choices":
        if (count := shared_count(survey, radargram)) < _FEWEST_TRACES:
            raise ValueError(
                f"radargram has too few traces to invert: {count}, where at least "
                f"{_FEWEST_TRACES} are needed"
            )
        if not np.ptp(radargram.traces, axis=1).any():
            raise ValueError("radargram has no signal: every trace is constant")
        refuse_touching(survey)
        if surface is not None:
            surface = checks.real_number("surface", surface)
        if start is not None:
            checks.instance("start", start, Medium)
        firing = band = None
        if time_zero is not None:
            firing = firing_times(time_zero, radargram.times[-1], survey)
        if frequencies is not None:
            band = np.unique(survey.replace(frequencies=frequencies).frequencies)
        if strike is not None:
            strike = checks.real_number("strike", strike)
        if (
            max_angle is not None
            and not 0 < checks.real_number("max_angle", max_angle) <= 90
        ):
            raise ValueError(
                f"max_angle is in degrees, above 0 and up to 90, not {max_angle:g}"
            )
        return cls(surface, start, firing, band, strike, max_angle)

    def placement(self, survey: Survey) -> Placement:
        """A start's grid is in the antennas' own frame, unless a strike is given."""
        if self.start is not None and self.strike is None:
            return Placement()
        return Placement.through(survey, self.strike)
