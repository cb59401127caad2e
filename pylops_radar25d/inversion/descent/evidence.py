"""Gauss-Newton steps that learn the noise and the prior on the way.

Each step forms the whole linearized posterior of the medium and the acquisition, with
the wavelet projected out. Its mean is the step, its covariance is the uncertainty, and
the two together say how rough the ground is; see `gaussian`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._support.typing import FloatArray
from ...medium import Medium
from ...survey import Survey
from ..fit import noise
from ..fit.observations import Observations
from ..fit.problem import Evaluation, Problem
from ..gaussian import Belief, inverse, within
from ..model.ground import Ground, Nodes
from ..model.parameters import LogModel, lowest, typical_speed
from ..model.regularization import distances_to_antennas

# Nodes are so many of the shortest wavelength apart, across and down, or further if
# there would be more than so many for a property: the work grows as the cube of that.
_SPACING, _MOST_NODES = (0.55, 0.125), 2500
# No logarithm changes by more in one step.
_LONGEST = {"eps_r": 0.4, "sigma": 1.0}
_SHARES_OF_A_STEP = 1, 0.4, 0.15
# Ground at a hole is no different from that beside it, but could mimic the antennas'
# coupling. Within so many wavelengths of them, steps across are so many times stiffer.
_NEAR, _STIFFER = 0.5, 20
# The prior's variance grows as this power of the excess variance of the traces there.
_SLACK = 0.75


@dataclass(frozen=True)
class Estimate:
    """A flat `array` of the model, its fit, and its misfit under the given weights."""

    array: FloatArray
    fit: Evaluation
    relative_misfit: float


class _Posterior(NamedTuple):
    """Over the nodes and then the acquisition's vector, with a `Ground.tilt`."""

    mean: FloatArray
    covariance: FloatArray
    tilt: FloatArray


class Learner:
    """What is known of the ground and the noise, and kept from band to band.

    `level` may give a belief of the mean of log permittivity.
    """

    def __init__(
        self,
        model: LogModel,
        survey: Survey,
        level: Callable[[Nodes], Belief | None] | None = None,
    ) -> None:
        self._model, names = model, model.parameters
        wavelength = (
            2
            * np.pi
            * typical_speed(model.start, model.active)
            / abs(survey.omega).max()
        )
        cells = wavelength / model.start.grid.spacing
        steps = np.multiply(_SPACING, cells)
        while len(nodes := Nodes(model.active, tuple(steps))) > _MOST_NODES:
            steps *= 1.05
        logarithms = (
            np.log(np.where(model.active, lowest(model.start, n), 1)) for n in names
        )
        self._start = np.concatenate([nodes.nearest(values) for values in logarithms])
        self._values = self._start
        distances = distances_to_antennas(model.start.grid, survey) / wavelength
        stiffness = 1 + _STIFFER * np.exp(-((distances / _NEAR) ** 2))
        self._ground = Ground.around(
            nodes, names, self._start, cells, level and level(nodes), stiffness
        )
        self.uncertainty: dict[str, FloatArray] | None = None
        # Those of the acquisition's vector.
        self.deviations = np.zeros(0)

    def state(self) -> dict[str, NDArray]:
        return {
            "nodes": self._values,
            "ground": self._ground.packed(),
            "deviations": self.deviations,
        }

    def resume(
        self, state: Mapping[str, NDArray], uncertainty: Mapping[str, FloatArray] | None
    ) -> None:
        self._values, self._ground = (
            state["nodes"],
            self._ground.unpacked(state["ground"]),
        )
        self.deviations = state["deviations"]
        self.uncertainty = dict(uncertainty) if uncertainty else None

    def descend(self, problem: Problem, report: Callable[[Estimate], bool]) -> None:
        """As the `optimizers` do, from where the last band ended."""
        given = problem.observations
        problem = problem.centred(self._medium(self._values))
        # The noise is first judged with the acquisition held, which wild traces would
        # bend.
        held = problem.corrections and problem.corrections.at(
            problem.corrections.vector
        )
        fit = Evaluation(replace(problem, corrections=held), problem.experiment, False)
        while True:
            misfit = given.relative_misfit(fit.data)
            if report(Estimate(self._array(self._values), fit, misfit)):
                return
            problem, excess = weighted_by_noise(given, problem, fit)
            fit = Evaluation(problem, fit.experiment, keep_fields=False)
            posterior = self._posterior(problem, fit, excess)
            mean, count = posterior.mean, len(self._values)
            longest = [_LONGEST[name] for name in self._model.parameters]
            step = self._ground.shortened(mean[:count] - self._values, longest)
            value, before = self._value(fit, self._values), fit.vector
            for share in _SHARES_OF_A_STEP:
                del fit  # Its factors go before the next are made.
                values = self._values + share * step
                vector = before + share * (mean[count:] - before)
                problem = problem.moved(self._medium(values), vector)
                fit = Evaluation(problem, problem.experiment, keep_fields=False)
                if self._value(fit, values) + share * posterior.tilt @ step < value:
                    break
            else:
                return
            self._values, problem = values, self._learn(problem, posterior)
            fit.corrections = problem.corrections and problem.corrections.at(fit.vector)
            del posterior

    def _posterior(
        self, problem: Problem, fit: Evaluation, excess: FloatArray
    ) -> _Posterior:
        model, nodes, count = self._model, self._ground.nodes, len(self._values)
        slopes = model.jacobian(self._array(self._values)).diag.reshape(model.shape)
        maps = [nodes.basis.T @ sparse.diags_array(slope.ravel()) for slope in slopes]
        hessian, gradient, felt = fit.normal_equations(maps, excess)
        # Where traces are badly explained, the ground is expected to be as much
        # rougher. Their lower weights would else leave it unexplored, and seemingly
        # well known.
        self._ground = self._ground.slackened(
            np.maximum(felt[: len(nodes)], 1) ** _SLACK
        )
        rows, residual = self._ground.matrix(), self._ground.residual(self._values)
        if corrections := problem.corrections:
            rows = sparse.block_diag([rows, corrections.prior.matrix()], "csr")
            residual = np.append(residual, corrections.prior.residual(fit.vector))
        covariance = inverse(hessian, rows.T @ rows)
        resolution = np.einsum("ij,ij->i", covariance[:count], hessian[:count])
        tilt = self._ground.tilt(self._values, resolution, model.parameters)
        gradient[:count] += tilt
        here = np.append(self._values, fit.vector)
        mean = here - covariance @ (gradient + rows.T @ residual)
        if corrections:
            mean = within(mean, covariance, *corrections.bounds)
        deviations = np.sqrt(covariance.diagonal())
        # As at the nodes, since the ground between them is no better known.
        cells = (nodes.basis @ deviations[:count].reshape(-1, len(nodes)).T).T
        self.uncertainty = dict(
            zip(model.parameters, cells.reshape(model.shape), strict=True)
        )
        self.deviations = deviations[count:]
        return _Posterior(mean, covariance, tilt)

    def _learn(self, problem: Problem, posterior: _Posterior) -> Problem:
        """Adapt the ground's prior, and give `problem` with the acquisition's."""
        (mean, covariance, _), count = posterior, len(self._values)
        self._ground = self._ground.learned(mean[:count], covariance[:count, :count])
        if not (corrections := problem.corrections):
            return problem
        prior = corrections.prior.learned(mean[count:], covariance[count:, count:])
        return replace(problem, corrections=replace(corrections, prior=prior))

    def _array(self, values: FloatArray) -> FloatArray:
        changes = (values - self._start).reshape(len(self._model.parameters), -1)
        return (self._ground.nodes.basis @ changes.T).T.ravel()

    def _medium(self, values: FloatArray) -> Medium:
        return self._model.to_medium(self._array(values))

    def _value(self, fit: Evaluation, values: FloatArray) -> float:
        return fit.value + np.sum(self._ground.residual(values) ** 2) / 2


def weighted_by_noise(
    observations: Observations, problem: Problem, fit: Evaluation
) -> tuple[Problem, FloatArray]:
    """`problem` with the weights of `observations` over the noise that `fit` leaves.

    Gives also each trace's excess of variance; see `noise.deviations`.
    """
    live, residual = observations.live, np.zeros_like(fit.data)
    residual[live] = observations.norm.linearize(fit.data[live])[0]
    size = np.sqrt(2 * observations.scale / live.sum())
    deviations, excess = noise.deviations(observations.survey, residual, live, size)
    factors = np.divide(1, deviations, np.zeros(live.shape), where=live)
    corrections = problem.corrections and replace(problem.corrections, variance=1)
    return replace(
        problem, observations=observations.weighted(factors), corrections=corrections
    ), excess
