"""Nodes and acquisitions as unknowns, under a prior and a noise that are learned.

The objective is minus the logarithm of the posterior. Each step forms the whole
linearized posterior, with the wavelet projected out. Its mean is the step, its
covariance is the uncertainty, and the two together say how rough the ground is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._support.typing import FloatArray
from ...medium import Medium
from ..appraisal.ensemble import MEMBERS, ensemble_of
from ..engine.gauss_newton import Step, backtracking, gauss_newton
from ..engine.posterior import DensePosterior, Posterior, within
from ..engine.prior import Prior, PriorTerm
from ..engine.terms import Term, consecutive, selection
from ..fit.layout import ties
from ..fit.noise import NoiseModel, reweighted
from ..fit.normal import SpectraTerm
from ..fit.problem import Evaluation, Problem
from ..model.ground import GroundPrior, RandomField
from ..model.nodes import NodeModel, Nodes
from ..model.parameters import LogModel, typical_speed
from ..model.steep import steep_zones
from ..windows import cells_of
from .base import Descent, Iterate, Schedule, joined, refitted
from .budget import within_memory

# No logarithm changes by more in one step.
_LONGEST = {"eps_r": 0.4, "sigma": 1.0}
# The prior's variance grows as this power of the excess variance of the traces there.
_SLACK = 0.75


@dataclass(frozen=True)
class LearnedPoint:
    """The nodes' `values`, each dataset's fit, and the prior of the ground.

    The unknowns are those values and then each acquisition's, at its `spans`. `data`
    are the fits' terms, once their noise is known. `known` is what logs and time zeros
    say of the values.
    """

    values: FloatArray
    fits: Sequence[Evaluation]
    field: RandomField
    spans: Sequence[slice]
    known: Sequence[Prior]
    data: Sequence[SpectraTerm] = ()

    @property
    def unknowns(self) -> FloatArray:
        return np.concatenate([self.values, *(fit.unknowns for fit in self.fits)])

    @property
    def value(self) -> float:
        priors = sum(np.sum(term.residual**2) for term in self._of_ground()) / 2
        return priors + sum(fit.value for fit in self.fits)

    def terms(self) -> list[Term]:
        terms = [*self.data, *self._of_ground()]
        calibrations = [fit.problem.calibration for fit in self.fits]
        for calibration, span in zip(calibrations, self.spans, strict=True):
            if calibration:
                terms.append(calibration.prior.at(self.unknowns, span))
        return terms + ties(calibrations, self.spans, self.unknowns)

    def _of_ground(self) -> list[Term]:
        every = slice(0, len(self.values))
        return [
            self.field.at(self.values),
            *(p.at(self.values, every) for p in self.known),
        ]


class EmpiricalBayes(Descent):
    """`levels` and `known` give what else is known of the values at the nodes.

    The first is of the mean of log permittivity, for each dataset that tells it.
    `held` is the bytes that the datasets' recorded traces take. If `tilted`, steps
    allow for the pull that `RandomField.tilt` describes.
    """

    def __init__(
        self,
        model: LogModel,
        problems: Sequence[Problem],
        prior: GroundPrior,
        noise: NoiseModel,
        levels: Callable[[Nodes], list[PriorTerm]],
        known: Callable[[NodeModel], list[PriorTerm]],
        held: int,
        tilted: bool,
    ) -> None:
        super().__init__(model, problems)
        survey = joined([problem.observations.survey for problem in problems])
        speed, grid = typical_speed(model.start, model.active), model.start.grid
        wavelength = 2 * np.pi * speed / abs(survey.omega).max()
        self._prior, self._cells = prior, (cells := wavelength / grid.spacing)
        aspect = prior.vertical / prior.horizontal if prior.horizontal else np.inf
        self._nodes = NodeModel(model, cells, aspect, relative=prior.change > 0)
        self._values, nodes = self._nodes.start, self._nodes.nodes
        means = [] if prior.change else levels(nodes)
        self._field = RandomField.around(
            prior, model.parameters, nodes, self._values, cells, next(iter(means), None)
        )
        first = selection(slice(0, len(nodes)), len(self._values))
        others = [replace(term, rows=term.rows @ first) for term in means[1:]]
        self._known = [Prior.of([term]) for term in others + known(self._nodes)]
        sizes = [len(own.vector) if own else 0 for own in self.calibrations]
        self._spans = list(consecutive(sizes, len(self._values)))
        self._size, self._noise, self._held = self._spans[-1].stop, noise, held
        self._deviations, self._tilted = np.zeros(self._size), tilted
        # The last step's mean and posterior, and the prior that led to them.
        self._last: tuple[FloatArray, Posterior, RandomField] | None = None
        self.findings = {"prior": prior, "noise": noise}

    def prepared(self, problems: Sequence[Problem]) -> list[Problem]:
        problems, self._room = within_memory(problems, self._size, self._held)
        return [problem.draft() for problem in problems]

    def schedule(self, iterations: int | None) -> Schedule:
        return Schedule(iterations, 2 * iterations) if iterations else Schedule(3, 4)

    def descend(
        self, band: Sequence[Problem], report: Callable[[Iterate], bool]
    ) -> None:
        def tell(point: LearnedPoint) -> bool:
            self._values = point.values
            self._reached(self._nodes.array(point.values), point.fits)
            fits = zip(self._given, point.fits, strict=True)
            value = sum(given.value(fit.data) for given, fit in fits)
            scale = sum(given.scale for given in self._given)
            return report(Iterate(self.array, point.fits, value / scale))

        gauss_newton(
            self._point,
            self._begin(band),
            self._steps,
            tell,
            before=[self._learn_noise, self._loosen_where_unexplained],
            after=[self._learn_priors],
        )

    def appraise(self, band: Sequence[Problem]) -> None:
        """From the last step's posterior, and the steep zones that it would miss."""
        if self._last is None:
            point = self._learn_noise(self._point(self._begin(band)))
            self._steps(self._loosen_where_unexplained(point))
        assert self._last is not None
        (_, posterior, field), self._last = self._last, None
        names, nodes, count = (
            self.model.parameters,
            self._nodes.nodes,
            len(self._values),
        )
        first = slice(len(nodes))
        known = (nodes.basis.sum(axis=0) > 0) / self._deviations[first] ** 4
        seen = float(np.sqrt(np.cov(self._values[first], aweights=known, ddof=0)))
        size = self._prior.steep * bool(self._prior.horizontal)
        zones = steep_zones(nodes, names, self._cells, MEMBERS, size, seen)
        rows = field.at(self._values).jacobian.A
        pulls = np.pad(rows.T @ (rows @ zones.T), ((0, self._size - count), (0, 0)))
        missed = posterior.solve(pulls).T
        self._set_deviations(np.sqrt(self._deviations**2 + np.mean(missed**2, axis=0)))
        draws = (posterior.draws(MEMBERS, np.random.default_rng(0)) + missed)[:, :count]
        draws = draws.reshape(MEMBERS, len(names), *nodes.shape).swapaxes(0, 1)
        hats = [each.toarray() for each in nodes.hats]
        self.findings["_ensemble"] = ensemble_of(
            dict(zip(names, draws, strict=True)), hats
        )

    def reweighted(self, fit: Evaluation) -> Evaluation:
        return refitted(fit, self._noise)

    def acquisition_errors(self, dataset: int) -> dict[str, float]:
        own, deviations = (
            self.calibrations[dataset],
            self._deviations[self._spans[dataset]],
        )
        return own.layout.errors(own.vector, deviations) if own else {}

    def state(self) -> dict[str, NDArray]:
        return {"values": self._values, "field": self._field.packed()}

    def resume(self, medium: Medium, state: Mapping[str, NDArray]) -> None:
        if "field" in state:
            self._values = state["values"]
            self._field = self._field.unpacked(state["field"])
        else:
            self._values = self._nodes.from_medium(medium)
            self._field = self._field.loosened(self._values)
        self.array = self._nodes.array(self._values)

    # The objective

    def _begin(self, band: Sequence[Problem]) -> FloatArray:
        """With the acquisitions held until wild traces have been weighted down."""
        both = zip(band, self.calibrations, strict=True)
        self._problems = [replace(problem, calibration=own) for problem, own in both]
        self._given = [problem.observations for problem in band]
        vectors = (own.vector for own in self.calibrations if own)
        return np.concatenate([self._values, *vectors])

    def _point(self, unknowns: FloatArray) -> LearnedPoint:
        values, fits = unknowns[: len(self._values)], []
        medium = self.model.to_medium(self._nodes.array(values))
        for problem, span in zip(self._problems, self._spans, strict=True):
            own = problem.calibration and replace(
                problem.calibration, vector=unknowns[span]
            )
            fits.append(problem.in_medium(medium).calibrated(own).evaluate())
        return LearnedPoint(values, fits, self._field, self._spans, self._known)

    def _steps(self, point: LearnedPoint) -> list[Step]:
        posterior, count = DensePosterior(point.terms(), self._size), len(point.values)
        tilt = np.zeros(self._size)
        if self._tilted:
            tilt[:count] = self._field.tilt(point.values, posterior)
        mean = point.unknowns - posterior.solve(posterior.gradient + tilt)
        bounds = np.hstack(
            [np.zeros((2, 0)), *(c.bounds for c in self.calibrations if c)]
        )
        mean = within(mean, posterior.solve, *bounds)
        self._last = mean, posterior, self._field
        every = sparse.eye_array(self._size, format="csr")
        self._set_deviations(np.sqrt(posterior.variances(every)))
        step = mean - point.unknowns
        longest = [_LONGEST[name] for name in self.model.parameters]
        step[:count] = self._field.shortened(step[:count], longest)
        return backtracking(step, (1, 0.4, 0.15), margin=float(tilt @ step))

    def _set_deviations(self, deviations: FloatArray) -> None:
        """Cells get those of the nodes, since they are no better known."""
        self._deviations = deviations
        cells = self._nodes.to_cells(deviations[: len(self._values)])
        self.findings["uncertainty"] = dict(
            zip(self.model.parameters, cells, strict=True)
        )

    # Hooks between the steps

    def _learn_noise(self, point: LearnedPoint) -> LearnedPoint:
        """Weight each dataset by its residuals, and set its acquisition free."""
        self._last = None  # It goes before the next is made.
        fits, data = [], []
        for index, fit in enumerate(point.fits):
            own, latest = fit.problem.calibration, self.calibrations[index]
            if own and latest:
                own = own if own.slopes is not None else own.measured(fit.experiment)
                own = replace(own, prior=latest.prior)
            weighted, excess = reweighted(self._noise, self._given[index], fit.data)
            problem = replace(fit.problem, observations=weighted, calibration=own)
            fits.append(problem.evaluate())
            self._problems[index] = replace(
                problem, experiment=self._problems[index].experiment
            )
            columns, _ = cells_of(fit.experiment.medium.grid, self.model.start.grid)
            maps, spans = self._nodes.jacobians(point.values, columns)
            spans.append(self._spans[index])
            data.append(SpectraTerm(fits[-1], maps, spans, self._room, excess))
        return LearnedPoint(
            point.values, fits, self._field, self._spans, self._known, data
        )

    def _loosen_where_unexplained(self, point: LearnedPoint) -> LearnedPoint:
        """Where traces are badly explained, expect the ground to be as much rougher.

        Their lower weights would else leave it unexplored, and seemingly well known.
        """
        sums = np.zeros((len(self._nodes.nodes), 2))
        for term in point.data:
            own = sums[term.spans[0]]
            own += term.felt[: len(own)]
        felt = sums[:, 0] / np.maximum(sums[:, 1], 1e-300)
        self._field = self._field.slackened(np.maximum(felt, 1) ** _SLACK)
        return replace(point, field=self._field)

    def _learn_priors(self, point: LearnedPoint) -> None:
        assert self._last is not None
        mean, posterior, _ = self._last
        self._field = self._field.learned(mean, posterior)
        for index, span in enumerate(self._spans):
            if own := self.calibrations[index]:
                prior = own.prior.learned(
                    mean[span], posterior, selection(span, self._size)
                )
                self.calibrations[index] = replace(own, prior=prior)
