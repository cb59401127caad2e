"""From datasets and their experiments to a result: what all inversions share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.progress import progress_bar
from .._support.typing import BoolArray
from ..medium import Medium
from ..solver.experiment import Experiment
from .appraisal import diagnostics
from .checkpoints import Checkpoint
from .dataset import Dataset, origin_of, problem_for
from .descent.base import Descent, joined
from .descent.learned import EmpiricalBayes
from .descent.penalized import METHODS, Penalized
from .engine.prior import PriorTerm
from .fit.noise import NoiseModel
from .fit.observations import Observations
from .fit.problem import Problem
from .model.ground import GroundPrior, usual_prior
from .model.logs import Log, log_term
from .model.nodes import NodeModel
from .model.parameters import LogModel, active_cells, checked_bounds
from .model.regularization import Regularization, frequency_bands, log_model
from .pieces import Blended, pieces_of
from .result import InversionResult
from .run import Run


@dataclass(frozen=True)
class Options:
    """The arguments of `invert` that are not of the data, checked when it is made."""

    parameters: tuple[str, ...]
    active: ArrayLike | None
    bounds: Mapping[str, tuple[float, float]] | None
    regularization: Regularization | GroundPrior | str | None
    noise: NoiseModel | None
    bands: ArrayLike | None
    method: str
    iterations: int | None
    callback: Callable[[InversionResult], Any] | None
    checkpoint: str | PathLike[str] | None
    progress: bool
    logs: Sequence[Log] = ()

    def __post_init__(self) -> None:
        if isinstance(self.regularization, str):
            checks.one_of("regularization", self.regularization, ("learned",))
        elif self.regularization is not None and not self.learned:
            checks.instance("regularization", self.regularization, Regularization)
        if self.noise is not None:
            checks.instance("noise", self.noise, NoiseModel)
        checks.one_of("method", self.method, ("auto", *METHODS))
        if self.learned and (self.method == "lbfgs" or "mu_r" in self.parameters):
            raise ValueError(
                "a learned regularization takes Gauss-Newton steps for eps_r and "
                f"sigma; it does not go with method={self.method!r} and "
                f"parameters={self.parameters}"
            )
        if self.logs and not self.learned:
            raise ValueError(
                "logs are weighed against the data by their errors, and so need a "
                "GroundPrior or regularization='learned'"
            )
        if self.iterations is not None:
            checks.positive_integer("iterations", self.iterations)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function, not {self.callback!r:.60}")

    @property
    def learned(self) -> bool:
        return isinstance(self.regularization, str | GroundPrior)

    @property
    def prior(self) -> GroundPrior | None:
        """The user's own, if there is one."""
        given = self.regularization
        return given if isinstance(given, GroundPrior) else None

    @property
    def penalties(self) -> Regularization:
        if isinstance(self.regularization, Regularization):
            return self.regularization
        return Regularization(sigma_scale=1) if self.learned else Regularization()


def model_for(datasets: Sequence[Dataset], start: Medium, options: Options) -> LogModel:
    """The cells that may change, and their bounds."""
    origins, names = [*map(origin_of, datasets)], options.parameters
    # A line knows the surface better than a panel does.
    knowing = [origin for origin in origins if origin.reflections] or origins
    masks = [mask for origin in knowing if (mask := origin.active(start)) is not None]
    given = options.active
    active = active_cells(start, np.all(masks, 0) if given is None and masks else given)
    if options.prior and not options.prior.horizontal:
        start = _flattened(start, active)
    bounds: dict[str, tuple[float, float]] = {}
    for origin in origins:
        own = origin.bounds(start, active)
        bounds |= {n: min(own[n], bounds.get(n, own[n])) for n in names if n in own}
    bounds |= checked_bounds(options.bounds, names)
    survey = joined([dataset.survey for dataset in datasets])
    return log_model(
        start, survey, names, active, bounds, options.penalties.sigma_scale
    )


def _flattened(start: Medium, active: BoolArray) -> Medium:
    """With each row's active cells at their mean."""
    counts, flat = np.maximum(active.sum(axis=0), 1), {}
    for name in "eps_r", "sigma":
        values = getattr(start, name)
        means = (values * active).sum(axis=-2, keepdims=True) / counts
        flat[name] = np.where(active, means, values)
    return start.replace(**flat)


def bands_for(
    observations: Sequence[Observations], bands: ArrayLike | None
) -> list[list[float]]:
    """The highest frequency that each band holds data for, (bands, datasets).

    A dataset that lies above a band takes part with its own first band.
    """
    each = []
    for own in observations:
        live = own.filled.any(axis=1)
        if not isinstance(own.wavelet, str):
            live &= own.wavelet != 0
        each.append(own.survey.frequencies[live])
    if bands is None:
        tops = [frequency_bands(frequencies).tolist() for frequencies in each]
        count = max(map(len, tops))
        return np.transpose(
            [own[:1] * (count - len(own)) + own for own in tops]
        ).tolist()
    given, lowest = (
        np.atleast_1d(checks.real_array("bands", bands)),
        min(map(min, each)),
    )
    rising = given.ndim == 1 and given.size and (np.diff(given) > 0).all()
    if not rising or given[0] < lowest:
        raise ValueError(
            "bands must be rising frequencies in Hz, from the data's lowest, "
            f"{lowest:g}, upwards; not {bands!r:.60}"
        )
    rows = [[float(f[f <= top].max(initial=f.min())) for f in each] for top in given]
    return [*{max(row): row for row in rows}.values()]


def inverted(
    datasets: Sequence[Dataset],
    experiments: Sequence[Experiment],
    model: LogModel,
    options: Options,
    inputs: Mapping[str, Any],
) -> InversionResult:
    """`inputs` are what a checkpoint must agree on, beside the prior and the noise."""
    origins = [origin_of(dataset) for dataset in datasets]
    whole = [
        problem_for(dataset, experiment, model, options.learned)
        for dataset, experiment in zip(datasets, experiments, strict=True)
    ]
    for problem in whole:
        _refuse_blind_start(problem)
    own = (
        origins[0].bands
        if options.bands is None and len(origins) == 1
        else options.bands
    )
    tops = bands_for([problem.observations for problem in whole], own)
    inputs = {**inputs, "prior": options.prior, "noise": options.noise}
    inputs["logs"] = options.logs or None
    inputs["bands"] = None if options.bands is None else [max(own) for own in tops]
    checkpoint = Checkpoint(options.checkpoint, inputs, experiments[0].share.ranks)
    result = checkpoint.load()
    # Predicted traces mark a finished result, whose survey is no longer the run's.
    if result is None or all(part.predicted is None for part in result.parts):
        if len(origins) == 1 and len(origins[0].stretches) > 1 and options.learned:
            run = _in_pieces(datasets[0], whole[0], model, options, inputs, checkpoint)
        else:
            problems = [
                problem if origin.period is None else _of_live_traces(problem)
                for problem, origin in zip(whole, origins, strict=True)
            ]
            descent = _descent(datasets, problems, model, options)
            run = Run(problems, descent, checkpoint, options.callback, options.progress)
            if result:
                run.resume(result)
            run.descend(tops, options.iterations or origins[0].iterations)
        if origins[0].provisional:
            return run.latest()
        result = run.finish(whole, origins, options.bounds or {}, options.logs)
        checkpoint.save(result)
        checkpoint.remove_pieces(len(origins[0].stretches))
    diagnostics.warn(result.diagnostics)
    return result


def _in_pieces(
    dataset: Dataset,
    problem: Problem,
    model: LogModel,
    options: Options,
    inputs: Mapping[str, Any],
    checkpoint: Checkpoint,
) -> Run:
    """A run of the whole line whose steps were those of its pieces."""
    pieces, results = [*pieces_of(dataset, model, options.logs)], []
    show = options.progress and not problem.experiment.share.ranks.rank
    with progress_bar(len(pieces), "Inverting pieces", show) as bar:
        for index, piece in enumerate(pieces):
            experiment = problem.experiment.replanned(
                piece.model.start, piece.dataset.survey
            )
            own = replace(
                options,
                checkpoint=checkpoint.of_piece(index),
                progress=False,
                logs=piece.logs,
            )
            results.append(
                inverted([piece.dataset], [experiment], piece.model, own, inputs)
            )
            bar.update()
    run = Run(
        [problem], Blended(model, problem, pieces, results), checkpoint, None, show
    )
    run.take_over(results)
    return run


def _descent(
    datasets: Sequence[Dataset],
    problems: Sequence[Problem],
    model: LogModel,
    options: Options,
) -> Descent:
    if not options.learned:
        return Penalized(
            model, problems, options.penalties, options.method, options.noise
        )
    origins = [origin_of(dataset) for dataset in datasets]
    usual = (origin_of(d).prior or usual_prior(d.survey) for d in datasets)
    prior = options.prior or max(usual, key=lambda each: each.horizontal)
    if origins[0].baseline and not prior.change:
        raise ValueError(
            "with a baseline the prior is that of the change, so its change must be "
            f"above 0, as in the default {origins[0].prior}"
        )

    def known(nodes: NodeModel) -> list[PriorTerm]:
        terms = [log_term(log, nodes) for log in options.logs]
        return terms + [term for origin in origins for term in origin.known(nodes)]

    return EmpiricalBayes(
        model,
        problems,
        prior,
        options.noise or origins[0].noise,
        lambda nodes: [term for o in origins if (term := o.level(nodes, model))],
        known,
        sum(origin.nbytes for origin in origins),
        tilted=not prior.change and not any(origin.reflections for origin in origins),
    )


def _of_live_traces(problem: Problem) -> Problem:
    """The others are modelled only at the end."""
    keep, placed = problem.observations.traces, problem.experiment.survey
    experiment = problem.experiment.replanned(
        survey=placed.replace(pairs=placed.pairs[keep])
    )
    observations = problem.observations.of_traces(keep)
    return replace(problem, experiment=experiment, observations=observations)


def _refuse_blind_start(problem: Problem) -> None:
    experiment = problem.experiment
    if experiment.background is None or not isinstance(
        problem.observations.wavelet, str
    ):
        return
    frequency, media = (
        experiment.survey.frequencies.max(),
        (experiment.medium, experiment.background),
    )
    first, second = (
        (m.complex_permittivity(frequency, experiment.survey.damping), m.mu_r)
        for m in media
    )
    if all(np.all(a == b) for a, b in zip(first, second, strict=True)):
        raise ValueError(
            "the start equals the background, so it predicts zero, from which no "
            "wavelet can be estimated; give the wavelet, or a start that scatters"
        )
