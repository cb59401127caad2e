"""A cleaned survey, and what was chosen for it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...grid import Grid
from ...medium import Medium
from ...processing import Cleaned
from ...survey import Survey
from ..model.parameters import active_cells
from ..start.choices import Choices
from ..start.tomography import FEWEST_PICKS
from .gathers import Gathers


@dataclass(frozen=True)
class Recording(ABC):
    """`strong` traces have signal, and `backwards` ones a reversed polarity.

    `speed` is the ground's.
    """

    cleaned: Cleaned
    choices: Choices
    gathers: Gathers
    strong: BoolArray
    backwards: BoolArray
    speed: float

    @property
    def survey(self) -> Survey:
        """The gathers', whose traces are later than the stated ones by `lags`."""
        return self.gathers.survey

    @property
    def firing(self) -> FloatArray | None:
        """Any given time zero, for each source of `survey`."""
        return self.gathers.by_source(self.choices.time_zero)

    @property
    def lags(self) -> FloatArray:
        return self.gathers.detours / self.speed

    def turns(self, survey: Survey | None = None) -> ComplexArray:
        """From the stated traces' spectra to the gathers', in a survey's band."""
        return np.exp(1j * np.outer((survey or self.survey).omega, self.lags))

    def ground(self, start: Medium) -> BoolArray:
        """The cells that may change."""
        return ground_of(start, self.choices.surface)

    @abstractmethod
    def spectra(
        self, cleaned: Cleaned, frequencies: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        """Of any traces as they are taken of its own, with a weight for each trace."""

    @abstractmethod
    def covered(self, grid: Grid, active: BoolArray) -> BoolArray:
        """The ground that the survey sees."""


def ground_of(start: Medium, surface: float | None) -> BoolArray:
    """The cells below the surface that are neither air nor metal."""
    ground = active_cells(start, None)
    below = ground & (start.grid.z > (-np.inf if surface is None else surface))
    return below if below.any() else ground


def refuse_few(kept: BoolArray, cleaned: Cleaned, others: str) -> None:
    """`others` says why sound traces were left out."""
    if kept.sum() < FEWEST_PICKS:
        raise ValueError(
            f"too few traces can be fitted: {kept.sum()} of {len(kept)}, where at "
            f"least {FEWEST_PICKS} are needed; {cleaned.dead.sum()} are dead, "
            f"{cleaned.clipped.sum()} are clipped, and the rest are {others} or have "
            "no signal above their noise in the band"
        )
