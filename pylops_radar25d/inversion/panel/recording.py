"""A cleaned panel, and what was chosen for it."""

from dataclasses import dataclass

import numpy as np

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...grid import Grid
from ...medium import Medium
from ...processing import Cleaned
from ...survey import Survey
from ..fit.acquisition import Acquisition
from ..model.parameters import active_cells
from ..start.choices import Choices
from ..start.extent import places
from ..start.rays import ray_times
from .gathers import Gathers, angles


@dataclass(frozen=True)
class Panel:
    """`strong` traces have signal, and `backwards` ones a reversed polarity.

    Rays are fitted within `angle` degrees. `firing` is any given time zero of the
    gathers' sources, and `speed` is the ground's.
    """

    cleaned: Cleaned
    choices: Choices
    gathers: Gathers
    strong: BoolArray
    backwards: BoolArray
    angle: float
    firing: FloatArray | None
    speed: float

    @property
    def survey(self) -> Survey:
        """The gathers', whose traces are later than the stated ones by `lags`."""
        return self.gathers.survey

    @property
    def lags(self) -> FloatArray:
        return self.gathers.detours / self.speed

    @property
    def turns(self) -> ComplexArray:
        """From the spectra of the stated traces to those of `survey`."""
        return np.exp(1j * np.outer(self.survey.omega, self.lags))

    def spectra_of(self, cleaned: Cleaned) -> tuple[ComplexArray, FloatArray]:
        """Of any traces as they are taken of its own, with their weights."""
        return cleaned.spectra(self.survey.frequencies, self.survey.damping)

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

    def timing(
        self, medium: Medium, acquisition: Acquisition, used: BoolArray
    ) -> tuple[FloatArray, float]:
        """Each trace's ray time with its delays, and the time zero of the onsets.

        That comes from the flattest rays, to which the antennas' length adds nothing.
        """
        survey, degrees = self.survey, angles(self.survey)
        times = ray_times(medium, acquisition.corrected(survey), self.cleaned.period)
        times += acquisition.delays[survey.pairs[:, 0]]
        late = np.broadcast_to(acquisition.receiver_delays, len(survey.receivers))
        times += late[survey.pairs[:, 1]]
        flattest = used & (degrees <= np.quantile(degrees[used], 0.3))
        return times, float(np.median((self.cleaned.starts - times)[flattest]))


def ground_of(start: Medium, surface: float | None) -> BoolArray:
    """The cells below the surface that are neither air nor metal."""
    ground = active_cells(start, None)
    below = ground & (start.grid.z > (-np.inf if surface is None else surface))
    return below if below.any() else ground
