"""From a multi-offset line's traces to a dataset.

The start comes in two steps. A flat guess gives the ground's speed and its strongest
interface. The low frequencies are then inverted on large cells, with more damping, so
that early arrivals are explained before late ones.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.constants import speed_of_light

from ..._support.typing import BoolArray, FloatArray, IntArray
from ...errors import AccuracyWarning
from ...medium import Medium
from ...processing import Cleaned, clean
from ...radargram import Radargram
from ...survey import Survey
from ..dataset import Dataset, with_origin
from ..driver import invert_datasets
from ..fit.acquisition import Acquisition, delays_of
from ..model.parameters import lowest, typical_speed
from ..recorded.gathers import Gathers
from ..recorded.recording import refuse_few
from ..start.choices import Choices
from ..start.regridding import logarithms_on, whole_cells
from ..start.stretches import ends_of, shares_of, stretches
from .flat import FlatGuess, depth_reached, logarithms_at
from .origin import Line, LineOrigin
from .record import Record, whitened
from .surface import Surface, on_a_surface

# Offsets that differ by less than this share are one offset.
_ONE_OFFSET = 0.1
# Traces are alike if their offsets round to the same of this many parts of the longest.
_KINDS = 50
# A line has at least this many positions of each kind of antenna.
_FEWEST_POSITIONS = 3
# Cells to the shortest wavelength in nine tenths of the ground.
_PER_WAVELENGTH = 6.8
# The near field is modelled from this many cells on.
_NEAREST_CELLS = 5
# Cells are small enough to keep at least this share of the traces.
_KEPT = 0.7
# The band ends at this multiple of the peak frequency; the work grows as its cube.
_TOP = 1.3
# The start's band ends at this share of the peak frequency, or an octave up.
_START_TOP = 0.7
# Its damping is this many times the last one.
_START_DAMPING = 1.5
# Its offsets end at this many dominant wavelengths, beyond which cycles are skipped.
_START_OFFSET = 6
# Its cells suit this many times the top layer's permittivity, which it may yet find.
_START_ROOM = 2
# The section reaches the depth whose echo comes at this share of the signal's duration.
_DEEPEST = 0.9
# The antennas' first height and length, in dominant wavelengths.
_FIRST_HEIGHT = 0.02
_FIRST_LENGTH = 0.5
# Gathers start with their own delays if these exceed this share of a period.
_STRAY = 1 / 8
# Long waves do not tell the antennas' length, nor the first offset.
_START_CORRECTIONS = "delays", "gains", "height"
_CORRECTIONS = *_START_CORRECTIONS, "length", "offset"


def is_line(survey: Survey, choices: Choices) -> bool:
    """Whether it is a multi-offset line on the ground. One offset alone is refused."""
    if not on_a_surface(survey) or choices.surface is None:
        return False
    distances = np.linalg.norm(survey.offsets, axis=1)
    if np.ptp(distances) < _ONE_OFFSET * distances.max():
        if choices.start is not None:
            return False
        raise ValueError(
            f"every trace has an offset of about {np.median(distances):.3g} m, and a "
            "common-offset profile does not determine permittivity and conductivity; "
            "image_profile gives its section, and fit_pipes its pipes and bars"
        )
    ends = ends_of(survey)
    return bool(
        min(len(np.unique(x.round(3))) for x in ends) >= _FEWEST_POSITIONS
        and np.ptp(ends.sum(axis=0)) > distances.max() / 2
        and Surface.under(survey, choices.surface).height > -0.02 * distances.min()
    )


def prepare_line(
    radargram: Radargram, survey: Survey, choices: Choices, **resources: Any
) -> Dataset:
    """For a `survey` in the section's frame. `resources` are for finding the start."""
    assert choices.surface is not None
    cleaned = clean(radargram)
    refuse_few(cleaned.usable, cleaned, "too short")
    record, surface = Record.of(cleaned), Surface.under(survey, choices.surface)
    distances, along = np.linalg.norm(survey.offsets, axis=1), survey.offsets[:, 0]
    kinds = np.unique(np.rint(along * _KINDS / distances.max()), False, True)[1]
    order = np.lexsort((ends_of(survey)[0], kinds))
    low, period = record.lowest(cleaned, order), cleaned.period
    band = choices.frequencies
    band = record.frequencies(low, _TOP / period, 6) if band is None else band
    stated = survey.replace(frequencies=band, damping=record.damping)
    gathers = Gathers(stated, period, sided=True)
    strong = record.spectra(cleaned, band, record.damping)[1] > 0
    refuse_few(strong, cleaned, "too short")

    near = strong & (distances <= np.quantile(distances[strong], 1 / 3))
    backwards = gathers.reversed(cleaned, near, kinds)
    expected = Acquisition.none(gathers.survey)
    if (firing := gathers.by_source(choices.time_zero)) is not None:
        first = expected = expected.replace(delays=firing - firing.mean())
    else:
        first = _with_delays(expected, cleaned, gathers, near & ~backwards, kinds)

    # Until the ground is known, neither are its speed and the section's size.
    line = Line(
        cleaned, choices, gathers, strong, backwards, np.inf, record, surface, 0, 0
    )
    if (start := choices.start) is None:
        line, start, first = _started(line, low, first, expected, resources)
    else:
        depth = float(surface.depths(start.grid)[:, -1].min())
        line = replace(
            line, speed=typical_speed(start, whole_cells(start)), depth=depth
        )
    length = np.append(survey.sources.length, survey.receivers.length).mean()
    if not survey.sources.direction[:, ::2].any():  # Along y there is always room.
        length = length or min(
            _FIRST_LENGTH * line.speed * period, 0.8 * distances.min()
        )
    dataset, origin = _dataset(
        line, start, first.replace(length=length), expected, _CORRECTIONS
    )
    if choices.start is None:
        origin.bands = np.unique(band[[2 * len(band) // 3, -1]])
    return with_origin(dataset, origin)


def _dataset(
    line: Line,
    start: Medium,
    first: Acquisition,
    expected: Acquisition,
    corrections: tuple[str, ...],
    farthest: float = np.inf,
) -> tuple[Dataset, LineOrigin]:
    distances, survey = line.distances, line.survey
    nearest = min(
        _NEAREST_CELLS * start.grid.spacing, np.quantile(distances, 1 - _KEPT)
    )
    line = replace(line, nearest=float(nearest) - 1e-9)
    observed, weights = line.spectra(line.cleaned, survey.frequencies)
    weights *= ~line.backwards & (distances >= line.nearest) & (distances <= farthest)
    refuse_few(weights > 0, line.cleaned, "too short")
    origin = LineOrigin(line, expected, weights > 0)
    dataset = Dataset(
        survey,
        observed * line.turns(),
        whitened(observed, weights),
        calibrate=corrections,
        acquisition=first,
        start=start,
    )
    return dataset, origin


def _started(
    line: Line,
    low: float,
    first: Acquisition,
    expected: Acquisition,
    resources: dict[str, Any],
) -> tuple[Line, Medium, Acquisition]:
    """With its speed and depth; its start; and the acquisition found on the way."""
    cleaned, record, surface = line.cleaned, line.record, line.surface
    period = record.period
    band = record.frequencies(low, max(_START_TOP / period, 2 * low), 5)
    stated = line.gathers.stated.replace(
        frequencies=band, damping=_START_DAMPING * record.damping
    )
    early = replace(line, gathers=Gathers(stated, period, sided=True))
    wide = stated.replace(
        frequencies=record.frequencies(low, 1 / period, 9), damping=record.damping
    )
    observed, weights = record.spectra(cleaned, wide.frequencies, wide.damping)
    weights = whitened(observed, weights * ~line.backwards)
    observed /= np.exp(1j * np.outer(wide.omega, delays_of(first, line.survey)))
    height = max(surface.height, _FIRST_HEIGHT * speed_of_light * period / 3)
    guess = FlatGuess(wide, height, period, record.duration)
    layers = guess.best(observed, weights)
    speed = speed_of_light / np.sqrt(layers.eps_r[0])
    depth = depth_reached(layers, _DEEPEST * record.duration / 2)
    wavelength = speed * period

    slowest = max(layers.eps_r.max(), _START_ROOM * layers.eps_r[0])
    grid = surface.grid(_spacing(slowest, band[-1], line.distances), wavelength, depth)
    spans = stretches(stated, line.strong, wavelength)
    middles = ends_of(stated).mean(axis=0)
    values = np.zeros((2, *grid.shape))
    for (left, right), share in zip(spans, shares_of(spans, grid.x), strict=True):
        own = guess.best(observed, weights * ((middles >= left) & (middles <= right)))
        values += share[:, None] * logarithms_at(
            own, surface.depths(grid), 2 * grid.spacing
        )
    if surface.height <= 0:
        first = first.replace(height=_FIRST_HEIGHT * wavelength)
    dataset, origin = _dataset(
        replace(early, speed=speed, depth=depth),
        surface.with_air(grid, values, 1 / period),
        first.replace(length=0),
        expected,
        _START_CORRECTIONS,
        max(_START_OFFSET * wavelength, np.quantile(line.distances, 1 - _KEPT / 2)),
    )
    origin.provisional = True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # The last result is judged.
        rough = invert_datasets(
            with_origin(dataset, origin),
            bands=band[[len(band) // 2, -1]],
            iterations=3,
            **resources,
        )

    assert rough.acquisition is not None
    found = lowest(rough.medium, "eps_r")[
        origin.recording.covered(grid, whole_cells(rough.medium))
    ]
    spacing = _spacing(
        np.quantile(found, 0.9), line.survey.frequencies.max(), line.distances
    )
    grid = surface.grid(spacing, wavelength, depth)
    start = surface.with_air(grid, logarithms_on(rough.medium, grid), 1 / period)
    return replace(line, speed=speed, depth=depth), start, rough.acquisition


def _spacing(eps_r: float, frequency: float, distances: FloatArray) -> float:
    wavelength = speed_of_light / (np.sqrt(eps_r) * frequency)
    nearest = np.quantile(distances, 1 - _KEPT)
    return float(f"{min(wavelength / _PER_WAVELENGTH, nearest / _NEAREST_CELLS):.2g}")


def _with_delays(
    acquisition: Acquisition,
    cleaned: Cleaned,
    gathers: Gathers,
    near: BoolArray,
    kinds: IntArray,
) -> Acquisition:
    """Each gather's onsets against the others' at the same offsets, if they stray."""
    onsets, own = cleaned.starts[near], gathers.survey.pairs[near, gathers.side]
    late = onsets - ndimage.median(onsets, kinds[near], kinds[near])
    every = np.arange(gathers.survey.pairs[:, gathers.side].max() + 1)
    present = np.unique(own)
    delays = np.interp(every, present, ndimage.median(late, own, present))
    if np.abs(delays).max() < _STRAY * cleaned.period:
        return acquisition
    return acquisition.replace(**{("delays", "receiver_delays")[gathers.side]: delays})
