"""A cleaned panel, and what was chosen for it."""

from dataclasses import dataclass

import numpy as np

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...grid import Grid
from ...medium import Medium
from ...processing import Cleaned
from ..fit.acquisition import Acquisition, delays_of
from ..recorded.recording import Recording
from ..start.extent import places
from ..start.rays import ray_times
from .angles import angles


@dataclass(frozen=True)
class Panel(Recording):
    """Rays are fitted within `angle` degrees."""

    angle: float

    def spectra(
        self, cleaned: Cleaned, frequencies: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        return cleaned.spectra(frequencies, self.survey.damping)

    def covered(self, grid: Grid, active: BoolArray) -> BoolArray:
        """The ground between the antennas."""
        across, down = (
            (centres > own.min() - grid.spacing) & (centres < own.max() + grid.spacing)
            for centres, own in zip(
                (grid.x, grid.z), places(self.survey).T, strict=True
            )
        )
        inside = np.outer(across, down) & active
        return inside if inside.any() else active

    def rays(
        self, medium: Medium, acquisition: Acquisition, used: BoolArray
    ) -> tuple[FloatArray, float]:
        """Each trace's ray time with its delays, and the time zero of the onsets.

        That comes from the flattest rays, to which the antennas' length adds nothing.
        """
        survey, degrees = self.survey, angles(self.survey)
        times = ray_times(medium, acquisition.corrected(survey), self.cleaned.period)
        times += delays_of(acquisition, survey)
        flattest = used & (degrees <= np.quantile(degrees[used], 0.3))
        return times, float(np.median((self.cleaned.starts - times)[flattest]))
