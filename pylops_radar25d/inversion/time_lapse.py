"""A later survey against a baseline, so that the errors that both share cancel.

The later spectra are multiplied by the baseline's predicted over its recorded ones: a
double difference. Where nothing has changed, the baseline's medium then explains them
exactly, whatever it and the model of the antennas get wrong.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from .._support import checks
from .._support.typing import FloatArray, IntArray
from ..errors import AccuracyWarning
from ..processing import clean
from ..simulation import Simulation
from ..survey import Survey
from .dataset import Dataset, origin_of, revised
from .fit.noise import NoiseModel
from .fit.observations import Observations
from .model.ground import GroundPrior
from .recorded.origin import RecordedOrigin
from .result import InversionResult, Part
from .start.choices import Choices
from .windows import cropped

# Most of the ground stays as it was, and what changes is not bedded.
PRIOR_OF_CHANGE = GroundPrior(0.08, 0.11, conductivity=3, steep=0, change=0.003)
# What is left of the model's error is mostly noise, which traces do not share.
_NOISE = NoiseModel(floor=0.003, correlation=2)
# What may differ between dates: the clock, the gains, and where a cable was zeroed.
_CORRECTIONS = "delays", "gains", "receiver_delays", "receiver_gains", "receiver_shift"
# Antennas are the same if they are within this share of the shortest trace.
_SAME_PLACE = 0.02
# At least this share of the later traces must have been recorded before.
_LEAST_REPEATED = 0.5


def refuse_unsuitable(baseline: InversionResult, choices: Sequence[Choices]) -> None:
    checks.instance("baseline", baseline, InversionResult)
    if (
        baseline.observed is None
        or baseline.layers is not None
        or not baseline.acquisition
    ):
        raise ValueError(
            "baseline must be a finished section from invert_traces, which holds its "
            "recorded traces"
        )
    if len(baseline.parts) != len(choices):
        raise ValueError(
            f"baseline is of {len(baseline.parts)} surveys, but {len(choices)} are "
            "given; repeat each of them, in the same order"
        )
    if choices[0].start is not None or choices[0].strike is not None:
        raise ValueError("baseline sets the start and the strike; give neither")


def matches(survey: Survey, part: Part) -> IntArray:
    """For each trace the baseline's with the same antennas, or -1."""
    later, earlier = (
        np.c_[s.sources.positions[s.pairs[:, 0]], s.receivers.positions[s.pairs[:, 1]]]
        for s in (survey, part.survey)
    )
    distances, index = KDTree(earlier).query(later)
    same = distances <= _SAME_PLACE * np.linalg.norm(survey.offsets, axis=1).min()
    if same.mean() < _LEAST_REPEATED:
        raise ValueError(
            f"only {same.sum()} of the {len(same)} traces have the antennas of a trace "
            "of the baseline; a change needs the same positions, in the same frame"
        )
    return np.where(same, index, -1)


def differenced(dataset: Dataset, part: Part, baseline: InversionResult) -> Dataset:
    """From a `dataset` that starts at the medium of the `baseline`, and its `part`."""
    origin, survey, earlier = origin_of(dataset), dataset.survey, part.acquisition
    assert isinstance(origin, RecordedOrigin)
    assert part.observed is not None
    assert part.used is not None
    assert earlier is not None
    recording, index = origin.recording, matches(origin.recording.gathers.stated, part)
    cleaned = clean(part.observed)
    recorded = (
        recording.spectra(cleaned, survey.frequencies)[0][:, index] * recording.turns()
    )
    weights = dataset.weights * ((index >= 0) & part.used[index]) * (recorded != 0)
    live = weights.any(axis=0)

    def by_antenna(values: FloatArray, side: int) -> FloatArray:
        """Medians over the live traces, and 0 for an antenna without any."""
        own, every = (
            survey.pairs[live, side],
            np.arange(survey.pairs[:, side].max() + 1),
        )
        return np.where(
            np.isin(every, own), ndimage.median(values[live], own, every), 0
        )

    own = {}
    for side, prefix in enumerate(("", "receiver_")):
        antennas = part.survey.pairs[index, side]
        own[prefix + "delays"] = by_antenna(
            getattr(earlier, prefix + "delays")[antennas], side
        )
        gains = np.log(getattr(earlier, prefix + "gains"))[antennas]
        own[prefix + "gains"] = np.exp(by_antenna(gains, side))
    expected = earlier.replace(**own)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # The result's grid is judged.
        medium = cropped(baseline.medium, origin.window or baseline.medium.grid)
        green = Simulation(medium, expected.corrected(survey), progress=False).data()
    sizes = np.maximum(np.linalg.norm(recorded, axis=0), 1e-300)
    fit = Observations(survey, recorded, live / sizes)
    ratio = np.divide(
        fit.predicted(green * expected.factors(survey)),
        recorded,
        out=np.ones_like(recorded),
        where=weights > 0,
    )
    later = recording.cleaned.starts - cleaned.starts[index]
    clock = ("delays", "receiver_delays")[recording.gathers.side]
    drift = by_antenna(later - np.median(later[live]), recording.gathers.side)
    origin.expected, origin.baseline, origin.shared = expected, baseline, {}
    origin.prior, origin.noise = PRIOR_OF_CHANGE, _NOISE
    return revised(
        dataset,
        observed=dataset.observed * ratio,
        weights=weights / np.maximum(np.abs(ratio), 1),
        calibrate=[name for name in _CORRECTIONS if name in dataset.calibrate],
        acquisition=expected.replace(**{clock: own[clock] + drift}),
    )
