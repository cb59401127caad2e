"""From a crosshole panel's traces to a dataset."""

import numpy as np

from ..._support.blas import serial_blas
from ..._support.typing import BoolArray, FloatArray
from ...medium import Medium
from ...processing import Cleaned, clean
from ...radargram import Radargram
from ...survey import Survey
from ..dataset import Dataset, with_origin
from ..fit.acquisition import Acquisition
from ..fit.corrections import USUAL
from ..model.parameters import typical_speed
from ..recorded.gathers import Gathers
from ..recorded.recording import ground_of, refuse_few
from ..start.choices import Choices
from ..start.extent import places, spread_in_depth
from ..start.tomography import Tomogram, tomogram
from .angles import angles, steepest
from .origin import PanelOrigin
from .recording import Panel

# The damping, over the dominant frequency: a wave that is two and a half periods late
# counts by 1/e.
_DAMPING = 1 / 16
# Onsets that miss their rays by this share of a period belong to other antennas.
_MISMATCH = 0.2
# The antennas start with a length of this many cells or more; see `Length`.
_FIRST_LENGTH = 2
# Traces must differ in length by this share, or time zero could be anything.
_LEAST_MOVEOUT = 0.02
_CORRECTIONS = *USUAL, "lean", "anisotropy", "dispersion"


def prepare_panel(radargram: Radargram, survey: Survey, choices: Choices) -> Dataset:
    """For a `survey` in the section's frame."""
    _refuse_antennas_in_air(survey, choices)
    cleaned = clean(radargram)
    band, damping = cleaned.frequencies(), _DAMPING / cleaned.period
    band = band if choices.frequencies is None else choices.frequencies
    stated = survey.replace(frequencies=band, damping=damping)
    observed, weights = cleaned.spectra(band, damping)

    strong = weights > 0
    refuse_few(strong, cleaned, "steep")
    angle = choices.max_angle or steepest(survey, strong, ~cleaned.dead)
    flat = angles(survey) <= angle + 1e-6
    refuse_few(strong & flat, cleaned, "steep")
    _refuse_one_distance(survey, strong & flat, choices)

    gathers = Gathers(stated, cleaned.period)
    firing = gathers.by_source(choices.time_zero)
    expected = Acquisition.none(gathers.survey)
    if firing is not None:
        expected = expected.replace(delays=firing - firing.mean())
    moving = gathers.survey.pairs[:, 1 - gathers.side]
    backwards = gathers.reversed(cleaned, strong & flat, moving)
    flat &= ~backwards
    rays = _first_arrivals(cleaned, gathers.survey, flat, choices, firing)
    start = choices.start or _needed(rays).medium

    speed = typical_speed(start, ground_of(start, choices.surface))
    panel = Panel(cleaned, choices, gathers, strong, backwards, speed, angle)
    dataset = Dataset(
        gathers.survey,
        observed * panel.turns(),
        weights * flat,
        # At the surface the antennas' depths are known, and all rays are flat.
        calibrate=_CORRECTIONS if rays else ("delays", "gains"),
        acquisition=_with_length(rays.acquisition, survey, start) if rays else expected,
        start=start,
    )
    return with_origin(dataset, PanelOrigin(panel, dataset, expected))


def _first_arrivals(
    cleaned: Cleaned,
    survey: Survey,
    flat: BoolArray,
    choices: Choices,
    firing: FloatArray | None,
) -> Tomogram | None:
    """None if the antennas are not spread in depth."""
    if not spread_in_depth(survey):
        return None
    with serial_blas():  # Its systems are too small to share among threads.
        rays = tomogram(
            cleaned, survey, flat, surface=choices.surface, time_zero=firing
        )
    miss = np.nanmedian(np.abs(rays.residuals))
    if miss > _MISMATCH * cleaned.period:
        raise ValueError(
            "survey does not match radargram: in the best ground, the first arrivals "
            f"still miss their rays by {miss * 1e9:.2g} ns, of a period of "
            f"{cleaned.period * 1e9:.3g} ns; check the positions, their unit and the "
            "order of the traces"
        )
    return rays


def _with_length(first: Acquisition, survey: Survey, start: Medium) -> Acquisition:
    stated = np.append(survey.sources.length, survey.receivers.length).mean()
    edges = np.reshape(start.grid.bounds, (2, 2)).T
    room = np.abs(places(survey) - edges[:, None]).min()
    return first.replace(
        length=max(stated, min(_FIRST_LENGTH * start.grid.spacing, room))
    )


def _needed(rays: Tomogram | None) -> Tomogram:
    if rays is None:
        raise ValueError(
            "the antennas lie at about one depth, where first arrivals give no "
            "section; set layered=True for a surface gather, or give a start"
        )
    return rays


def _refuse_antennas_in_air(survey: Survey, choices: Choices) -> None:
    surface, deepest = choices.surface, places(survey)[:, 1].max()
    if surface is not None and choices.start is None and deepest < surface:
        raise ValueError(
            f"every antenna is above the surface at z = {surface:g} m, and z is depth; "
            "correct surface, or set it to None for no air"
        )


def _refuse_one_distance(survey: Survey, kept: BoolArray, choices: Choices) -> None:
    distances = np.linalg.norm(survey.offsets[kept], axis=1)
    known = choices.time_zero is not None or choices.start is not None
    if not known and np.ptp(distances) < _LEAST_MOVEOUT * distances.min():
        raise ValueError(
            f"the traces are all {distances.min():.3g} to {distances.max():.3g} m "
            "long, as in a zero-offset profile, so no moveout tells the velocity; "
            "give time_zero, as from processing.time_zero_in_air"
        )
