"""From recorded traces to a section, in one call."""

from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from ..layouts.surveys import shared_count
from ..medium import Medium
from ..radargram import Radargram
from ..survey import Survey
from .layered import invert_layers
from .panel.setup import Choices
from .panel.workflow import invert_panel
from .result import InversionResult
from .start.tomography import firing_times

# With fewer traces, the wavelet and a uniform ground explain nearly anything.
FEWEST_TRACES = 8


def invert_traces(
    radargram: Radargram,
    survey: Survey,
    *,
    surface: float | None = 0,
    start: Medium | None = None,
    time_zero: ArrayLike | None = None,
    layered: bool = False,
    frequencies: ArrayLike | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    workers: int | None = None,
) -> InversionResult:
    """Find the ground from recorded traces, with every setting taken from them.

    Parameters
    ----------
    radargram : Radargram
        As it was read.
    survey : Survey
        With the same traces. Only its antennas and pairs are used.
    surface : float or None
        The depth of the ground in metres, with air above; None for no air.
    start : Medium, optional
        It also sets the grid. By default it comes from the first arrivals.
    time_zero : float or array_like, (sources,), optional
        When the source fired, in seconds from the first sample. By default it is
        estimated.
    layered : bool
        Whether the ground varies with depth alone, as for a wide-angle gather.
    frequencies : array_like, optional
        Those to fit, in hertz. By default they span the band of the traces.
    checkpoint : str or path, optional
        A file to which each step is saved. If it exists, the inversion goes on from it.
    progress : bool
        Whether to show a bar.
    workers : int, optional
        The number of threads; by default one for each core.

    Returns
    -------
    InversionResult
    """
    _refuse_mismatch(radargram, survey)
    if surface is not None:
        surface = checks.real_number("surface", surface)
    if start is not None:
        checks.instance("start", start, Medium)
    if time_zero is not None:
        time_zero = firing_times(time_zero, radargram.times[-1], survey)
    if frequencies is not None:
        frequencies = np.unique(survey.replace(frequencies=frequencies).frequencies)
    if workers is not None:
        workers = checks.positive_integer("workers", workers)
    if layered:
        if checkpoint is not None:
            raise ValueError(
                "layered=True is one short search, and takes no checkpoint; keep its "
                "result with save"
            )
        return invert_layers(
            radargram, survey, surface, start, time_zero, frequencies, progress
        )
    choices = Choices(surface, start, time_zero, frequencies)
    return invert_panel(radargram, survey, choices, checkpoint, progress, workers)


def _refuse_mismatch(radargram: Radargram, survey: Survey) -> None:
    count = shared_count(survey, radargram)
    if count < FEWEST_TRACES:
        raise ValueError(
            f"radargram has too few traces to invert: {count}, where at least "
            f"{FEWEST_TRACES} are needed"
        )
    if not np.ptp(radargram.traces, axis=1).any():
        raise ValueError("radargram has no signal: every trace is constant")
