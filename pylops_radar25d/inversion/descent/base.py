"""What the loop over bands asks of a parameterization and its regularization."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.typing import FloatArray
from ...medium import Medium
from ...survey import Antennas, Survey
from ..fit.noise import NoiseModel, reweighted
from ..fit.problem import Evaluation, Problem
from ..model.parameters import LogModel


class Iterate(NamedTuple):
    """A flat `array` of the model, each dataset's fit, and the misfit as weighted."""

    array: FloatArray
    fits: Sequence[Evaluation]
    relative_misfit: float


class Schedule(NamedTuple):
    """The most `steps` in a band and in the `last`. A `stride` judges convergence."""

    steps: int
    last: int
    stride: int = 1


class Descent:
    """The unknowns of an inversion, and the objective in which they descend.

    `calibrations` are each dataset's latest acquisition, with what is learned of its
    prior. `findings` are the attributes that it adds to a result. By itself it takes
    no steps.
    """

    def __init__(self, model: LogModel, problems: Sequence[Problem]) -> None:
        self.model, self.array = model, np.zeros(model.shape).ravel()
        self.calibrations = [problem.calibration for problem in problems]
        self.findings: dict[str, Any] = {}

    def prepared(self, problems: Sequence[Problem]) -> list[Problem]:
        """As they are for the steps: drafts, within the memory that is left to them."""
        return list(problems)

    def schedule(self, iterations: int | None) -> Schedule:
        """For so many steps in a band, or else its own number."""
        return Schedule(0, 0)

    def descend(
        self, band: Sequence[Problem], report: Callable[[Iterate], bool]
    ) -> None:
        """Go on from the last estimate until `report` says stop, or no step helps."""

    def appraise(self, band: Sequence[Problem]) -> None:
        """Complete the uncertainty among its `findings`, if it gives one."""

    def reweighted(self, fit: Evaluation) -> Evaluation:
        """A last fit, with its wavelet as the steps would have fitted it."""
        return fit

    def acquisition_errors(self, dataset: int) -> dict[str, float]:
        """The deviations of the corrections that are one number, where known."""
        return {}

    def state(self) -> dict[str, NDArray]:
        """What a checkpoint needs beside the medium and the acquisitions."""
        return {}

    def resume(self, medium: Medium, state: Mapping[str, NDArray]) -> None:
        """A checkpoint of an earlier release has the medium, but not this `state`."""
        self.array = self.model.from_medium(medium).ravel()

    def _reached(self, array: FloatArray, fits: Sequence[Evaluation]) -> None:
        self.array = array
        self.calibrations = [
            own and own.at(fit.unknowns)
            for own, fit in zip(self.calibrations, fits, strict=True)
        ]


def refitted(fit: Evaluation, noise: NoiseModel) -> Evaluation:
    """In the same medium, with the weights that its residuals give."""
    given = fit.observations
    for _ in range(2):
        weighted = reweighted(noise, given, fit.data)[0]
        fit = replace(fit.problem, observations=weighted).evaluate()
    return fit


def joined(surveys: Sequence[Survey]) -> Survey:
    """One with the antennas in use and the frequencies of all, to set scales by."""
    if len(surveys) == 1:
        return surveys[0]
    sources, receivers = (
        Antennas(np.vstack(side))
        for side in (
            [s.sources.positions[s.pairs[:, 0]] for s in surveys],
            [s.receivers.positions[s.pairs[:, 1]] for s in surveys],
        )
    )
    frequencies = np.unique(np.concatenate([s.frequencies for s in surveys]))
    pairs = np.repeat(np.arange(len(sources))[:, None], 2, axis=1)
    return Survey(sources, receivers, frequencies, surveys[0].damping, pairs)
