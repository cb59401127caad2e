"""An experiment against observations: the misfit and its derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pylops
from numpy.typing import NDArray
from scipy import sparse

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...medium import Medium
from ...operators import Born, as_complex, as_real
from ...simulation import simulation_of
from ...solver.experiment import Experiment
from ..gaussian import within
from .calibration import Span
from .corrections import Corrections
from .merging import Sketch
from .observations import Observations

# A draft is further off than this only where the field all but vanishes.
_DRAFT_ERROR = 0.1
# The acquisition is fitted until a round gains less than this share of the misfit.
_SETTLED, _MOST_ROUNDS = 1e-4, 12
# Unless the noise is known, the acquisition's prior only settles what the data leave
# open: a deviation costs this share of the misfit, which counts as no less than the
# second share of the data's energy.
_PULL, _BEST_FIT = 5e-4, 1e-4
# Rows of a dense Jacobian that are worked on at once.
_BLOCK = 256


@dataclass(frozen=True)
class Problem:
    """All that an inversion needs in order to judge a medium by its `parameters`."""

    experiment: Experiment
    observations: Observations
    parameters: tuple[str, ...]
    corrections: Corrections | None = None

    def evaluate(self, medium: Medium, keep_fields: bool) -> "Evaluation":
        """In a trial medium, on the experiment's plans and without its warnings."""
        return Evaluation(self, self.experiment.in_medium(medium), keep_fields)

    def up_to(self, frequency: float) -> "Problem":
        """At the frequencies up to this one, of which there must be some."""
        keep = self.experiment.survey.frequencies <= frequency
        if keep.all():
            return self
        experiment, observations = self.experiment.at(keep), self.observations.at(keep)
        return replace(self, experiment=experiment, observations=observations)

    def moved(self, medium: Medium, vector: FloatArray) -> "Problem":
        """In another medium, with the antennas placed for another acquisition."""
        experiment = self.experiment.in_medium(medium)
        if not self.corrections:
            return replace(self, experiment=experiment)
        corrections = replace(self.corrections, vector=vector)
        experiment = corrections.place(experiment)
        return replace(self, experiment=experiment, corrections=corrections)

    def centred(self, medium: Medium) -> "Problem":
        """In `medium`, and ready to fit the acquisition in media near it."""
        if not self.corrections:
            return self.moved(medium, np.zeros(0))
        problem = self.moved(medium, self.corrections.vector)
        fit = Evaluation(problem, problem.experiment, keep_fields=False)
        energy = fit.value + _BEST_FIT * self.observations.scale
        corrections = replace(
            self.corrections.measured(problem.experiment),
            variance=2 * _PULL * energy,
        )
        return replace(problem, corrections=corrections)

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


class Evaluation:
    """A problem in the medium of `experiment`, with the attributes of a `Fit`.

    `corrections` are the problem's, with the acquisition that fits best as `vector`.
    The misfit and the residual then end with the terms of its prior.
    """

    def __init__(
        self, problem: Problem, experiment: Experiment, keep_fields: bool
    ) -> None:
        self.experiment, self.parameters = experiment, problem.parameters
        self.observations, self._placed = problem.observations, problem.corrections
        self._green = experiment.data(keep_fields)
        self._calibrate(self._placed.vector if self._placed else np.zeros(0))
        if self._placed and self._placed.slopes is not None:
            self._fit_acquisition(self._placed)
        self.corrections = self._placed and self._placed.at(self.vector)

    def gradient(self) -> dict[str, FloatArray]:
        data = self._to_data(self.observations.live, self._slopes, self.residual)
        gradient = self.experiment.gradient(data.view(complex))
        return {name: gradient[name] for name in self.parameters}

    def jacobian(
        self, stored: bool, sketch: Sketch | None = None
    ) -> pylops.LinearOperator:
        """That of `residual`; exact, unless it is taken from a `sketch`."""
        experiment, live, slopes = self.experiment, self.observations.live, self._slopes
        if sketch:
            survey, live = sketch.survey, live[:, sketch.traces]
            experiment = experiment.with_antennas(
                survey.sources, survey.receivers, survey.pairs
            )
            slopes = slopes * sketch.factors[live]
        born = Born(simulation_of(experiment), self.parameters, stored=stored)
        size, remainder = len(self.residual), Span(self._absorbed()).remainder
        weighting = pylops.FunctionOperator(
            partial(self._from_data, live, slopes),
            partial(self._to_data, live, slopes),
            size,
            born.shape[0],
        )
        projector = pylops.FunctionOperator(remainder, remainder, size, size)
        return projector @ weighting @ born

    def normal_equations(
        self, maps: Sequence[sparse.csr_array], excess: FloatArray
    ) -> tuple[NDArray[np.float32], FloatArray, FloatArray]:
        """JᵀJ and Jᵀr of the data alone, for least squares, less the wavelet's part.

        Each parameter's map is (its unknowns, cells). The acquisition's `vector`
        follows those unknowns. Gives also the mean of the traces' `excess` of variance
        as each unknown feels it: by the squares of J, as they would be without that
        excess.
        """
        rows = self._sensitivities(maps)
        wavelet = Span(self._wavelet_basis())
        basis = wavelet.basis.astype(rows.dtype)
        by_datum = np.repeat(excess[np.nonzero(self.observations.live)[1]], 2)
        summands = np.stack([by_datum**2, by_datum], axis=1, dtype=rows.dtype)
        sums = np.empty((len(rows), 2))
        for first in range(0, len(rows), _BLOCK):
            block = rows[first : first + _BLOCK]
            sums[first : first + _BLOCK] = block**2 @ summands
            absorbed = wavelet.solve((block @ basis).T.astype(float))
            block -= (basis @ absorbed.astype(rows.dtype)).T
        residual = self.residual[: rows.shape[1]].astype(rows.dtype)
        means = sums[:, 0] / np.maximum(sums[:, 1], 1e-300)
        return rows @ rows.T, (rows @ residual).astype(float), means

    def _calibrate(self, vector: FloatArray) -> None:
        """Fit the wavelet and the gains, for this acquisition."""
        observations, placed = self.observations, self._placed
        norm, live = observations.norm, observations.live
        known = placed.factors(observations.survey, vector) if placed else 1
        calibration, self.vector = observations.calibration, vector
        self.wavelet, self.gains = calibration.fit((known * self._green)[live], norm)
        factors = known * calibration.factors(self.wavelet, self.gains)
        self.data = self._green * factors
        self.value = norm.value(self.data[live])
        residual, slopes = norm.linearize(self.data[live])
        self.residual = as_real(norm.balanced(residual))
        self._slopes = slopes * factors[live]
        if placed and placed.slopes is not None:
            pull = np.sqrt(placed.variance) * placed.prior.residual(vector)
            self.value += pull @ pull / 2
            self.residual = np.append(self.residual, pull)

    def _fit_acquisition(self, placed: Corrections) -> None:
        # A factor turns the columns and leaves their products, so one span serves.
        count, basis = len(self.vector), self._absorbed()
        span = Span(basis)
        covariance = span.covariance(count)
        for _ in range(_MOST_ROUNDS):
            before, value = self.vector, self.value
            best = before - span.coefficients(basis.T @ self.residual)[-count:]
            best = within(best, covariance, *placed.bounds)
            for share in (1, 0.3, 0.1, 0):
                self._calibrate(before + share * (best - before))
                if self.value <= value:
                    break
            if value - self.value <= _SETTLED * value:
                return
            basis = self._absorbed()

    def _wavelet_basis(self) -> sparse.csr_array:
        observations = self.observations
        slopes = self._slopes * self._green[observations.live]
        return observations.calibration.basis(slopes, observations.norm)

    def _acquisition_basis(self, placed: Corrections) -> sparse.csr_array:
        """The derivative of the data's real residual by the acquisition."""
        observations = self.observations
        slopes = sparse.diags_array(self._slopes * self._green[observations.live])
        columns = slopes @ placed.derivatives(observations.survey, observations.live)
        real, imaginary = observations.norm.balance
        return sparse.csr_array(
            sparse.kron(columns.real, [[real], [0]], "csr")
            + sparse.kron(columns.imag, [[0], [imaginary]], "csr")
        )

    def _absorbed(self) -> sparse.csr_array:
        """The derivative of `residual` by all that is fitted anew to each medium."""
        wavelet, placed = self._wavelet_basis(), self._placed
        if not placed or placed.slopes is None:
            return wavelet
        prior = np.sqrt(placed.variance) * placed.prior.matrix()
        blocks = [[wavelet, self._acquisition_basis(placed)], [None, prior]]
        return sparse.block_array(blocks, format="csr")

    def _sensitivities(self, maps: Sequence[sparse.csr_array]) -> NDArray[np.float32]:
        """The transposed Jacobian of the data's real residual."""
        live, share = self.observations.live, self.experiment.share
        ends = np.cumsum([0, *(part.shape[0] for part in maps)])
        starts = np.append(0, live.sum(axis=1).cumsum())
        indices = share.rows(np.arange(len(live))).ravel()

        def own_columns() -> NDArray[np.float32]:
            rows = np.zeros((ends[-1] + len(self.vector), starts[-1]), np.complex64)
            kernels, ratios = self.experiment.sensitivities()
            for index, kernel, ratio in zip(indices, kernels, ratios, strict=True):
                run = slice(*starts[index : index + 2])
                kernel = kernel if live[index].all() else kernel[:, live[index]]
                kernel = np.ascontiguousarray(kernel).view(np.float32)
                for name, part, end in zip(
                    self.parameters, maps, ends[1:], strict=True
                ):
                    block = (part.astype(np.float32) @ kernel).view(np.complex64)
                    slopes = self._slopes[run] * (ratio if name == "sigma" else 1)
                    rows[end - len(block) : end, run] = block * slopes
            return rows.view(np.float32)

        rows = share.total(own_columns)
        if self._placed:
            rows[ends[-1] :] = self._acquisition_basis(self._placed).T.toarray()
        return rows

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
