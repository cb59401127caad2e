"""An experiment against observations: the misfit and its derivatives."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pylops
from scipy import sparse

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...medium import Medium
from ...operators import Born, as_complex, as_real
from ...simulation import simulation_of
from ...solver.experiment import Experiment
from ..engine.gauss_newton import Step, backtracking, settle
from ..engine.posterior import within
from ..engine.projection import Projection
from ..engine.terms import Term
from ..windows import cropped
from .layout import AcquisitionEstimate
from .merging import Sketch
from .observations import Observations

# A draft is further off than this share only where the field all but vanishes.
_DRAFT_ERROR = 0.1
# The acquisition is fitted until a step gains less than this share of the misfit.
_SETTLED = 1e-4
_MOST_STEPS = 12


@dataclass(frozen=True)
class Problem:
    """All that is needed to judge a medium, by its `parameters`, on one dataset."""

    experiment: Experiment
    observations: Observations
    parameters: tuple[str, ...]
    calibration: AcquisitionEstimate | None = None

    def evaluate(self, keep_fields: bool = False) -> "Evaluation":
        """With the wavelet and the acquisition that fit best in its medium."""
        green, calibration = self.experiment.data(keep_fields), self.calibration
        first = Evaluation(
            self, green, calibration.vector if calibration else np.zeros(0)
        )
        if not calibration or calibration.slopes is None:
            return first
        # A factor turns the columns and leaves their products, so one Hessian serves.
        solve, count = Projection(first.absorbed()).solve, len(first.unknowns)

        def covariance_times(vector: FloatArray) -> FloatArray:
            return solve(np.pad(vector, (first.fitted_count, 0)))[-count:]

        def steps(fit: Evaluation) -> list[Step]:
            (term,) = fit.terms()
            best = fit.unknowns - solve(term.jacobian.rmatvec(term.residual))[-count:]
            best = within(best, covariance_times, *calibration.own_bounds)
            return backtracking(best - fit.unknowns, (1, 0.3, 0.1))

        objective = partial(Evaluation, self, green)
        return settle(
            objective, first, steps, _MOST_STEPS, lambda f: _SETTLED * f.value
        )[0]

    def in_medium(self, medium: Medium) -> "Problem":
        """On the experiment's plans, without its warnings, and with no factors yet.

        The experiment's grid may be a window of the medium's.
        """
        medium = cropped(medium, self.experiment.medium.grid)
        return replace(self, experiment=self.experiment.in_medium(medium))

    def calibrated(self, calibration: AcquisitionEstimate | None) -> "Problem":
        """With the antennas placed for this acquisition."""
        if not calibration:
            return self
        experiment = calibration.place(self.experiment)
        return replace(self, experiment=experiment, calibration=calibration)

    def up_to(self, frequency: float) -> "Problem":
        """At the frequencies up to this one, of which there must be some."""
        keep = self.experiment.survey.frequencies <= frequency
        if keep.all():
            return self
        experiment, observations = self.experiment.at(keep), self.observations.at(keep)
        return replace(self, experiment=experiment, observations=observations)

    def can_store(self) -> bool:
        return self.experiment.can_store(self.parameters)

    def draft(self) -> "Problem":
        """On a faster, rougher experiment.

        That one's error changes little with the medium, so the observations are given
        the same error as it has at the start.
        """
        draft = self.experiment.draft()
        fine = self.experiment.streamed(False)
        if fine.suit_single().all():
            fine = fine.using(precision="complex64")
        rough, exact = draft.streamed(False).data(), fine.data()
        close = np.abs(rough - exact) < _DRAFT_ERROR * np.abs(exact)
        ratio = np.divide(rough, exact, out=np.ones_like(exact), where=close)
        observations = self.observations.times(ratio)
        return replace(self, experiment=draft, observations=observations)

    @cached_property
    def acquisition_jacobian(self) -> sparse.csr_array:
        """Of the logarithms of the live predictions, complex, (live data, vector)."""
        observations = self.observations
        if not self.calibration:
            return sparse.csr_array((int(observations.live.sum()), 0), dtype=complex)
        return self.calibration.jacobian(observations.survey, observations.live)

    @cached_property
    def placed_factors(self) -> ComplexArray:
        """Those of the acquisition at which the antennas are placed."""
        survey, calibration = self.observations.survey, self.calibration
        return (
            calibration.factors(survey)
            if calibration
            else np.ones(survey.shape, complex)
        )


class Evaluation:
    """A problem's Green's functions, with an acquisition's `unknowns` and a wavelet.

    It has the attributes of a `Fit`. While the acquisition is being fitted, the value
    and the residual end with those of its prior. `slopes` are the derivatives of the
    live data's complex residual by their Green's functions.
    """

    def __init__(
        self, problem: Problem, green: ComplexArray, unknowns: FloatArray
    ) -> None:
        self.problem, self.unknowns, self._green = problem, unknowns, green
        self.experiment = problem.experiment
        self.observations = observations = problem.observations
        norm, live, placed = observations.norm, observations.live, problem.calibration
        self._free = placed if placed and placed.slopes is not None else None
        known = problem.placed_factors.copy()
        if self._free:
            change = unknowns - self._free.vector
            known[live] *= np.exp(problem.acquisition_jacobian @ change)
        fit = observations.wavelet_fit
        self.wavelet, self.gains = fit.fit((known * green)[live], norm)
        factors = known * fit.factors(self.wavelet, self.gains)
        self.data = green * factors
        self.value = norm.value(self.data[live])
        residual, slopes = norm.linearize(self.data[live])
        self.residual = as_real(norm.balanced(residual))
        self.slopes = slopes * factors[live]
        if self._free:
            pull = np.sqrt(self._free.variance) * self._free.prior.residual(unknowns)
            self.value += pull @ pull / 2
            self.residual = np.append(self.residual, pull)

    def gradient(self) -> dict[str, FloatArray]:
        data = self._to_data(self.observations.live, self.slopes, self.residual)
        gradient = self.experiment.gradient(data.view(complex))
        return {name: gradient[name] for name in self.problem.parameters}

    def jacobian(
        self, stored: bool, sketch: Sketch | None = None
    ) -> pylops.LinearOperator:
        """That of `residual` by the properties, less all that is fitted anew."""
        return Projection(self.absorbed()).operator() @ self.born(stored, sketch)

    def born(self, stored: bool, sketch: Sketch | None = None) -> pylops.LinearOperator:
        """`Born`, weighted as `residual` is; exact, unless it is from a `sketch`."""
        experiment, live, slopes = self.experiment, self.observations.live, self.slopes
        if sketch:
            survey, live = sketch.survey, live[:, sketch.traces]
            experiment = experiment.with_antennas(
                survey.sources, survey.receivers, survey.pairs
            )
            slopes = slopes * sketch.factors[live]
        born = Born(simulation_of(experiment), self.problem.parameters, stored=stored)
        weighting = pylops.FunctionOperator(
            partial(self._from_data, live, slopes),
            partial(self._to_data, live, slopes),
            len(self.residual),
            born.shape[0],
        )
        return weighting @ born

    def terms(self) -> list[Term]:
        """As a function of the wavelet, the gains and then the acquisition."""
        return [Term.of(self.residual, self.absorbed())]

    @cached_property
    def bases(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """The data's residual's derivatives by the wavelet, gains and acquisition."""
        observations = self.observations
        slopes = self.slopes * self._green[observations.live]
        columns = sparse.diags_array(slopes) @ self.problem.acquisition_jacobian
        real, imaginary = observations.norm.balance
        both = sparse.vstack([real * columns.real, imaginary * columns.imag], "csr")
        in_pairs = np.arange(both.shape[0]).reshape(2, -1).T.ravel()
        return *observations.wavelet_fit.bases(slopes, observations.norm), both[
            in_pairs
        ]

    @property
    def fitted_count(self) -> int:
        """The unknowns of the wavelet and the gains."""
        return sum(basis.shape[1] for basis in self.bases[:2])

    def absorbed(self) -> sparse.csr_array:
        """The derivative of `residual` by all that is fitted anew to each medium."""
        if not self._free:
            return sparse.hstack(self.bases[:2], "csr")
        prior = np.sqrt(self._free.variance) * self._free.prior.matrix()
        none = sparse.csr_array((prior.shape[0], self.fitted_count))
        rows = [sparse.hstack(row, "csr") for row in (self.bases, (none, prior))]
        return sparse.vstack(rows, "csr")

    def _from_data(
        self, live: BoolArray, slopes: ComplexArray, change: FloatArray
    ) -> FloatArray:
        weighted = slopes * as_complex(change, -1)[live.ravel()]
        values = as_real(self.observations.norm.balanced(weighted))
        return np.pad(values, (0, len(self.residual) - len(values)))

    def _to_data(
        self, live: BoolArray, slopes: ComplexArray, residual: FloatArray
    ) -> FloatArray:
        values = as_complex(residual.ravel()[: 2 * len(slopes)], -1)
        data = np.zeros(live.shape, complex)
        data[live] = slopes.conj() * self.observations.norm.balanced(values)
        return as_real(data)
