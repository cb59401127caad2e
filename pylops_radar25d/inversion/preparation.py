"""From recorded traces to datasets, for surveys of any kind."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from ..medium import Medium
from ..radargram import Radargram
from ..survey import Survey
from . import site, time_lapse
from .dataset import Dataset, origin_of
from .descent.base import joined
from .line.prepare import is_line, prepare_line
from .panel.prepare import prepare_panel
from .result import InversionResult, placement_of
from .start.choices import Choices


def prepare(
    radargram: Radargram | Sequence[Radargram],
    survey: Survey | Sequence[Survey],
    *,
    surface: float | None = 0,
    start: Medium | None = None,
    time_zero: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    max_angle: float | None = None,
    strike: float | None = None,
    baseline: InversionResult | None = None,
    progress: bool = True,
    workers: int | None = None,
    memory: float | None = None,
) -> Any:
    """Clean a survey's traces, choose their band and weights, and find a start.

    This is the first of the two steps of `invert_traces`; `invert_datasets` is the
    other. Change any choice between them, with `Dataset.replace`.

    Parameters
    ----------
    radargram, survey, surface, start, time_zero, frequencies, max_angle, strike
        As for `invert_traces`.
    baseline, progress, workers, memory
        As for `invert_traces`. The last three matter for a surface line, whose start
        is a rough inversion.

    Returns
    -------
    Dataset, or for lists a list of them with one start
        With the same traces, of which those that are not to be fitted have no weight.
        Its survey has one fixed antenna for each gather, so that each has its own
        delay.
    """
    again = partial(prepare, **locals())
    radargrams, surveys = listed(radargram, survey)
    several = not isinstance(radargram, Radargram)
    zeros = _for_each("time_zero", time_zero, len(surveys), several, depth=0)
    bands = _for_each("frequencies", frequencies, len(surveys), several, depth=1)
    choices = [
        Choices.checked(traces, own, surface, start, zero, band, strike, max_angle)
        for traces, own, zero, band in zip(
            radargrams, surveys, zeros, bands, strict=True
        )
    ]
    site.refuse_far_from_a_plane(surveys)
    placement = choices[0].placement(joined(surveys))
    if baseline is not None:
        time_lapse.refuse_unsuitable(baseline, choices)
        placement, start = placement_of(baseline), baseline.medium
    datasets = []
    for index, (traces, own) in enumerate(zip(radargrams, surveys, strict=True)):
        chosen, placed = replace(choices[index], start=start), placement.in_section(own)
        if baseline is not None:
            time_lapse.matches(placed, baseline.parts[index])  # Refuses other antennas.
        if is_line(placed, chosen):
            resources = {"progress": progress, "workers": workers, "memory": memory}
            datasets.append(prepare_line(traces, placed, chosen, **resources))
        else:
            datasets.append(prepare_panel(traces, placed, chosen))
        origin = origin_of(datasets[-1])
        origin.placement = placement
        origin.prepare = partial(_one_of, again, index) if several else again
        origin.inputs = vars(choices[index]) | {
            "radargram": (traces.traces, traces.dt),
            "survey": (own.sources, own.receivers, own.pairs),
            "baseline": baseline and baseline.medium,
        }
    if len(datasets) > 1:
        datasets = site.in_one_medium(
            datasets, start, surface, choices[0].start is None
        )
    if baseline is not None:
        both = zip(datasets, baseline.parts, strict=True)
        datasets = [time_lapse.differenced(own, part, baseline) for own, part in both]
    return datasets if several else datasets[0]


def listed(radargram: Any, survey: Any) -> tuple[list[Radargram], list[Survey]]:
    """From one of each or from lists, checked."""
    radargrams, surveys = (
        list(each) if isinstance(each, list | tuple) else [each]
        for each in (radargram, survey)
    )
    for name, values, kind in (
        ("survey", surveys, Survey),
        ("radargram", radargrams, Radargram),
    ):
        for value in values:
            checks.instance(name, value, kind)
    if len(radargrams) != len(surveys) or not surveys:
        raise ValueError(
            "radargram and survey must be equally long lists of one or more, not of "
            f"{len(radargrams)} and {len(surveys)}"
        )
    return radargrams, surveys


def _for_each(name: str, value: Any, count: int, several: bool, depth: int) -> list:
    """One value serves all surveys, if it has no more than so many dimensions."""
    if not several or value is None or not np.iterable(value):
        return [value] * count
    if depth and not any(each is None or np.iterable(each) for each in value):
        return [value] * count
    if len(values := list(value)) != count:
        raise ValueError(
            f"{name} must have one entry for each of the {count} surveys, not "
            f"{len(values)}"
        )
    return values


def _one_of(make: Callable[[], list[Dataset]], index: int) -> Dataset:
    return make()[index]
