"""An experiment against observations: the misfit and its derivatives."""

from dataclasses import dataclass, replace

import numpy as np
import pylops

from ..._support.typing import FloatArray
from ...medium import Medium
from ...operators import Born, as_complex, as_real
from ...simulation import simulation_of
from ...solver.experiment import Experiment
from .observations import Observations

# A draft is further off than this only where the field all but vanishes.
_DRAFT_ERROR = 0.05


@dataclass(frozen=True)
class Problem:
    """All that an inversion needs in order to judge a medium by its `parameters`."""

    experiment: Experiment
    observations: Observations
    parameters: tuple[str, ...]

    def evaluate(self, medium: Medium, keep_fields: bool) -> "Evaluation":
        """In a trial medium, on the experiment's plans and without its warnings."""
        return Evaluation(self, self.experiment.in_medium(medium), keep_fields)

    def up_to(self, frequency: float) -> "Problem":
        """At the frequencies up to this one, of which there must be some."""
        keep = self.experiment.survey.frequencies <= frequency
        if keep.all():
            return self
        return Problem(
            self.experiment.at(keep), self.observations.at(keep), self.parameters
        )

    def can_store(self) -> bool:
        return self.experiment.can_store(self.parameters)

    def draft(self) -> "Problem":
        """On a faster, rougher experiment.

        That one's error changes little with the medium, so the observations are given
        the same error as it has at the start.
        """
        draft = self.experiment.draft()
        rough, exact = (e.streamed(False).data() for e in (draft, self.experiment))
        close = np.abs(rough - exact) < _DRAFT_ERROR * np.abs(exact)
        ratio = np.divide(rough, exact, out=np.ones_like(exact), where=close)
        observations = self.observations.times(ratio)
        return replace(self, experiment=draft, observations=observations)


class Evaluation:
    """A problem in the medium of `experiment`, with the attributes of a `Fit`."""

    def __init__(
        self, problem: Problem, experiment: Experiment, keep_fields: bool
    ) -> None:
        self.experiment, self.parameters = experiment, problem.parameters
        self.observations = observations = problem.observations
        norm, live = observations.norm, observations.live
        green = experiment.data(keep_fields)
        self.wavelet, self.gains = observations.calibration.fit(green[live], norm)
        factors = observations.calibration.factors(self.wavelet, self.gains)
        self.data = green * factors
        self.value = norm.value(self.data[live])
        residual, slopes = norm.linearize(self.data[live])
        self.residual = as_real(norm.balanced(residual))
        self._slopes, self._green = slopes * factors[live], green[live]

    def gradient(self) -> dict[str, FloatArray]:
        gradient = self.experiment.gradient(self._to_data(self.residual).view(complex))
        return {name: gradient[name] for name in self.parameters}

    def jacobian(self, stored: bool) -> pylops.LinearOperator:
        born = Born(simulation_of(self.experiment), self.parameters, stored=stored)
        weighting = pylops.FunctionOperator(
            self._from_data, self._to_data, len(self.residual), born.shape[0]
        )
        projector = self.observations.calibration.projector(
            self._slopes * self._green, self.observations.norm
        )
        return projector @ weighting @ born

    def _from_data(self, change: FloatArray) -> FloatArray:
        live = self.observations.live.ravel()
        values = self._slopes * as_complex(change, -1)[live]
        return as_real(self.observations.norm.balanced(values))

    def _to_data(self, residual: FloatArray) -> FloatArray:
        values = as_complex(residual, -1)
        data = np.zeros_like(self.data)
        data[self.observations.live] = self._slopes.conj() * (
            self.observations.norm.balanced(values)
        )
        return as_real(data)
