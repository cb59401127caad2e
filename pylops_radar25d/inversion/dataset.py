"""One survey's data, as an inversion takes them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.frozen import Frozen
from .._support.typing import BoolArray, ComplexArray, FloatArray
from ..grid import Grid
from ..medium import Medium
from ..solver.experiment import Experiment
from ..survey import Survey
from .appraisal import diagnostics
from .engine.prior import PriorTerm
from .fit.acquisition import Acquisition
from .fit.corrections import CORRECTIONS, USUAL, Length, Scales
from .fit.layout import AcquisitionEstimate, Layout, Shared
from .fit.noise import NoiseModel
from .fit.observations import Observations
from .fit.problem import Evaluation, Problem
from .model.ground import GroundPrior
from .model.logs import Log
from .model.nodes import NodeModel, Nodes
from .model.parameters import LogModel, typical_speed
from .placement import Placement
from .result import InversionResult, with_parts


class Outcome(NamedTuple):
    """What a run has found for one dataset.

    `bounded` are the properties whose bounds the user gave, and `errors` the deviations
    of the acquisition's single numbers. `logs` are in the section's frame.
    """

    result: InversionResult
    fit: Evaluation
    model: LogModel
    bounded: Collection[str]
    errors: Mapping[str, float]
    logs: Sequence[Log]
    show_progress: bool


class Origin:
    """What is known of a dataset beyond its spectra; here, nothing.

    Each kind of survey has a subclass, which its `prepare` attaches to the dataset.
    """

    # The dominant period in seconds, and the acquisition that is expected.
    period: float | None = None
    expected: Acquisition | None = None
    # What it was prepared from, by name, and the bytes that it takes to finish.
    inputs: Mapping[str, Any] | None = None
    nbytes = 0
    placement = Placement()
    # Echoes tell ratios of the properties, where transmitted waves tell differences.
    reflections = False
    # What is assumed unless the user says otherwise.
    prior: GroundPrior | None = None
    noise = NoiseModel()
    bands: FloatArray | None = None
    iterations: int | None = None
    # The first and last x of the pieces in which a long line is inverted.
    stretches: Sequence[tuple[float, float]] = ()
    # Whether only the last step's medium is wanted, as a start or a piece of another.
    provisional = False
    # Among several surveys: its own part of the start's grid, and what they share.
    window: Grid | None = None
    shared: Shared = MappingProxyType({})
    # The result for an earlier date, whose residuals have been taken out of the data.
    baseline: InversionResult | None = None
    # The call that makes it again.
    prepare: Callable[[], "Dataset"] | None = None

    def active(self, start: Medium) -> BoolArray | None:
        """The cells that may change, if not the default ones."""
        return None

    def bounds(
        self, start: Medium, active: BoolArray
    ) -> dict[str, tuple[float, float]]:
        return {}

    def level(self, nodes: Nodes, model: LogModel) -> PriorTerm | None:
        """What is known of the mean of log permittivity."""
        return None

    def with_air(self, grid: Grid, logarithms: FloatArray) -> Medium | None:
        """From those of eps_r and sigma in all cells, if it knows a sloping surface."""
        return None

    def known(self, model: NodeModel) -> list[PriorTerm]:
        """What else is assumed of the values at the nodes."""
        return []

    def completed(self, outcome: Outcome) -> InversionResult:
        """The result with its diagnostics and its report."""
        result = outcome.result
        found = [*diagnostics.of_grid(outcome.fit.experiment), *result.diagnostics]
        if "eps_r" not in outcome.bounded:
            found += diagnostics.of_bound(result.medium, outcome.model)
        text = diagnostics.sections({"Doubtful": [each.message for each in found]})
        return with_parts(result, diagnostics=tuple(found), report=text)


class Dataset(Frozen):
    """One survey's spectra, their weights, and what may be wrong with its acquisition.

    `prepare` makes one from a radargram, and `invert_datasets` inverts one or more.

    Parameters
    ----------
    survey : Survey
        As it was stated.
    observed, weights, wavelet, norm
        As for `Misfit`.
    calibrate, acquisition
        As for `invert`: the corrections to fit, and where they start.
    start : Medium, optional
        A medium from which these data can be inverted.
    **misfit_options
        `gains`, `threshold` and `balance` of `Misfit`.
    """

    survey: Survey
    observed: ComplexArray
    weights: FloatArray
    wavelet: str | ComplexArray
    norm: str
    calibrate: tuple[str, ...]
    acquisition: Acquisition | None
    start: Medium | None
    _options: Mapping[str, Any]
    _origin: Origin
    # What `replace` has changed since it was prepared.
    _changes: Mapping[str, Any]

    def __init__(
        self,
        survey: Survey,
        observed: ArrayLike,
        weights: ArrayLike | None = None,
        wavelet: str | ArrayLike = "estimate",
        norm: str = "l2",
        *,
        calibrate: bool | str | Sequence[str] = False,
        acquisition: Acquisition | None = None,
        start: Medium | None = None,
        **misfit_options: Any,
    ) -> None:
        checks.instance("survey", survey, Survey)
        checked = Observations(
            survey, observed, weights, wavelet, norm, **misfit_options
        )
        if start is not None:
            checks.instance("start", start, Medium)
        self._set(
            survey=survey,
            observed=checked.values,
            weights=checked.weights,
            wavelet=checked.wavelet,
            norm=norm,
            calibrate=_corrections(calibrate, acquisition, survey),
            acquisition=acquisition,
            start=start,
            _options=misfit_options,
            _origin=Origin(),
            _changes={},
        )

    def replace(self, **changes: Any) -> "Dataset":
        """A copy with some arguments changed, as in ``dataset.replace(norm="huber")``.

        One from `prepare` keeps its recorded traces, and so must keep its survey.

        Returns
        -------
        Dataset
        """
        if "survey" in changes and self._origin.inputs is not None:
            raise ValueError(
                "a prepared dataset keeps its survey; give traces zero weight, or "
                "prepare it again with another survey or other frequencies"
            )
        other = revised(self, **changes)
        other._set(_changes={**self._changes, **changes})
        return other

    def __reduce__(self) -> tuple:
        """As what a user gave, and nothing of what is built from that."""
        if self._origin.prepare:
            return _replaced, (self._origin.prepare, self._changes)
        return partial(Dataset, **self._arguments()), ()

    def _arguments(self) -> dict[str, Any]:
        given = {k: v for k, v in vars(self).items() if not k.startswith("_")}
        return {**given, **self._options}

    def __repr__(self) -> str:
        live = np.count_nonzero(self.weights)
        return (
            f"Dataset({live} of {self.observed.size} data, norm={self.norm!r}, "
            f"calibrate={self.calibrate})"
        )


def _replaced(prepare: Callable[[], Dataset], changes: Mapping[str, Any]) -> Dataset:
    return prepare().replace(**changes)


def with_origin(dataset: Dataset, origin: Origin) -> Dataset:
    dataset._set(_origin=origin)
    return dataset


def revised(dataset: Dataset, **changes: Any) -> Dataset:
    """A changed copy with the same origin, as a step of its preparation."""
    return with_origin(Dataset(**dataset._arguments() | changes), dataset._origin)


def origin_of(dataset: Dataset) -> Origin:
    return dataset._origin


def observations_of(dataset: Dataset) -> Observations:
    given = dataset.observed, dataset.weights, dataset.wavelet, dataset.norm
    return Observations(dataset.survey, *given, **dataset._options)


def inputs_of(dataset: Dataset, parameters: Sequence[str]) -> dict[str, Any]:
    """What a checkpoint must agree on, by name."""
    if (inputs := dataset._origin.inputs) is not None:
        return {**inputs, "dataset": dataset._changes or None}
    observations = observations_of(dataset)
    return {
        "survey": dataset.survey,
        "observed": observations.filled,
        "weights": dataset.weights,
        "misfit": observations.options | {"parameters": parameters},
        "calibrate": " ".join(dataset.calibrate) or None,
        "acquisition": dataset.acquisition,
    }


def problem_for(
    dataset: Dataset, experiment: Experiment, model: LogModel, learned: bool
) -> Problem:
    """For every trace, with the corrections that it names as unknowns."""
    problem = Problem(experiment, observations_of(dataset), model.parameters)
    if not dataset.calibrate:
        return problem
    survey, origin = dataset.survey, dataset._origin
    period = origin.period or 2 * np.pi / np.median(np.abs(survey.omega))
    wavelength = period * typical_speed(model.start, model.active)
    fitted = survey.replace(pairs=survey.pairs[dataset.weights.any(axis=0)])
    expected = origin.expected or Acquisition.none(survey)
    scales = Scales(survey, fitted, period, wavelength)
    layout = Layout.of(dataset.calibrate, dataset.acquisition or expected, scales)
    calibration = AcquisitionEstimate.of(layout, experiment.medium.grid, expected)
    shared = {name: key for name, key in origin.shared.items() if name in layout.spans}
    calibration = replace(calibration, shared=shared)
    if learned and dataset.acquisition is None:
        # With no first guess to show the clock's jumps, the first step must find them.
        calibration = replace(calibration, prior=calibration.prior.opened(100))
    if ("length" in layout.spans or layout.given.length) and any(
        side.direction[:, 1].any() for side in (survey.sources, survey.receivers)
    ):
        # Wavenumbers for points do not serve wires along y. Those for wires serve
        # any shorter ones, and up to four times their length.
        least = Length.MOST_CELLS_ALONG_Y / 4 * model.start.grid.spacing
        wires = layout.given.replace(length=max(layout.given.length or 0, least))
        experiment = experiment.replanned(survey=wires.corrected(survey))
    return replace(problem, experiment=experiment).calibrated(calibration)


def _corrections(
    calibrate: bool | str | Sequence[str],
    acquisition: Acquisition | None,
    survey: Survey,
) -> tuple[str, ...]:
    if acquisition is not None:
        if not calibrate:
            raise ValueError(
                "acquisition is a start for calibrate, which names nothing; to hold it "
                "fixed, model its corrected survey and divide the data by its factors"
            )
        checks.instance("acquisition", acquisition, Acquisition)
        acquisition.factors(survey)  # Refuses one of another survey.
    if not calibrate or calibrate is True:
        return USUAL if calibrate else ()
    names = checks.some_of("calibrate", calibrate, CORRECTIONS)
    return tuple(name for name in CORRECTIONS if name in names)
