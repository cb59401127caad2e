"""From recorded traces to a section, in one call."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from .._support import checks
from .._support.limits import gigabytes
from ..errors import MemoryLimitError
from ..medium import Medium
from ..radargram import Radargram
from ..survey import Survey
from .driver import invert_datasets
from .fit.noise import NoiseModel
from .layered import invert_layers
from .model.ground import GroundPrior
from .model.logs import Log
from .preparation import listed, prepare
from .result import InversionResult
from .start.choices import COPIES_OF_TRACES, Choices
from .start.extent import spread_in_depth
from .time_lapse import PRIOR_OF_CHANGE


def invert_traces(
    radargram: Radargram | Sequence[Radargram],
    survey: Survey | Sequence[Survey],
    *,
    surface: float | None = 0,
    start: Medium | None = None,
    time_zero: ArrayLike | None = None,
    layered: bool = False,
    frequencies: ArrayLike | None = None,
    max_angle: float | None = None,
    strike: float | None = None,
    logs: Log | Sequence[Log] = (),
    baseline: InversionResult | None = None,
    prior: GroundPrior | None = None,
    noise: NoiseModel | None = None,
    iterations: int | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    workers: int | None = None,
    memory: float | None = None,
    comm: Any = None,
) -> InversionResult:
    """Find the ground from recorded traces, with every setting taken from them.

    It takes crosshole panels, vertical radar profiles and multi-offset lines on the
    surface. It is `inversion.prepare` and then `inversion.invert_datasets`.

    Parameters
    ----------
    radargram : Radargram or list of Radargram
        As it was read. Several are inverted for one medium, and must lie near one
        vertical plane. Each keeps its own band, wavelet, noise and acquisition, but a
        hole that they share has one depth error and one lean.
    survey : Survey or list of Survey
        With the same traces. Only its antennas and pairs are used.
    surface : float or None
        The depth of the ground in metres, with air above; None for no air. Under a line
        whose antennas are not level, the ground runs through them instead.
    start : Medium, optional
        It also sets the grid. By default it comes from the first arrivals, or under a
        line from the ground wave and the strongest echo.
    time_zero : float or array_like, (sources,), optional
        When the source fired, in seconds from the first sample. By default it is
        estimated. For several surveys, a list has one entry for each.
    layered : bool
        Whether the ground varies with depth alone, as for a wide-angle gather. With
        antennas in a hole, it is a prior whose `horizontal` is 0.
    frequencies : array_like, optional
        Those to fit, in hertz. By default they span the band of the traces. For
        several surveys, a list of lists has one entry for each.
    max_angle : float, optional
        The steepest ray to a hole that is fitted, in degrees from horizontal. By
        default it is 50° between holes and 80° from the surface, or less if steep
        traces hold no signal.
    strike : float, optional
        The direction of the section, in degrees from north (y) towards east (x).
        Without it or a `start`, the section runs through the antennas, which may be in
        any level frame, such as (easting, northing, depth). Antennas on y = 0 keep
        their x.
    logs : inversion.Log or list of them
        Measurements of the ground, which the section must also explain.
    baseline : InversionResult, optional
        What this function gave for the same antennas at an earlier date. The result is
        then on its grid, and has a `change` from which the errors that both dates share
        have cancelled.
    prior : inversion.GroundPrior, optional
    noise : inversion.NoiseModel, optional
        What is assumed of the ground and of the data's errors. The result keeps both.
    iterations : int, optional
        The most steps in each band, and twice as many in the last; by default 3 and 4,
        or 2 and 4 for a line. With `layered`, the most steps of the last fit; by
        default 10.
    checkpoint : str or path, optional
        A file to which each step is saved. If it exists, the inversion goes on from it.
    progress : bool
        Whether to show a bar.
    workers : int, optional
        The number of threads; by default one for each core.
    memory : float, optional
        The most bytes to take on each rank. A limit that cannot be kept is refused
        before the first step. By default it follows from the memory that is free.
    comm : mpi4py communicator, optional
        Its ranks share a panel's frequencies. Each gets the whole result.

    Returns
    -------
    InversionResult

    Warns
    -----
    AccuracyWarning
        For each of the result's `diagnostics` that makes its values untrustworthy.
    """
    radargrams, surveys = listed(radargram, survey)
    _refuse_bad_options(radargrams, prior, noise, iterations, workers, memory)
    if layered and not any(map(spread_in_depth, surveys)):
        if checkpoint is not None:
            raise ValueError(
                "layered=True is one short search, and takes no checkpoint; keep its "
                "result with save"
            )
        if len(surveys) > 1 or logs or baseline:
            raise ValueError(
                "layered=True at the surface takes one survey, without logs or a "
                "baseline; invert each apart"
            )
        (radargram,), (survey,) = radargrams, surveys
        choices = Choices.checked(
            radargram, survey, surface, start, time_zero, frequencies, strike
        )
        return invert_layers(
            radargram, survey, choices, prior, noise, iterations, progress, workers
        )
    if layered:
        usual = PRIOR_OF_CHANGE if baseline else GroundPrior()
        prior = GroundPrior(**vars(prior or usual) | {"horizontal": 0})
    dataset = prepare(
        radargram,
        survey,
        surface=surface,
        start=start,
        time_zero=time_zero,
        frequencies=frequencies,
        max_angle=max_angle,
        strike=strike,
        baseline=baseline,
        progress=progress and not (comm is not None and comm.rank),
        workers=workers,
        memory=memory,
    )
    return invert_datasets(
        dataset,
        regularization=prior or "learned",
        noise=noise,
        logs=logs,
        iterations=iterations,
        checkpoint=checkpoint,
        progress=progress,
        workers=workers,
        memory=memory,
        comm=comm,
    )


def _refuse_bad_options(
    radargrams: Sequence[Radargram],
    prior: GroundPrior | None,
    noise: NoiseModel | None,
    iterations: int | None,
    workers: int | None,
    memory: float | None,
) -> None:
    """Before the traces are cleaned, which takes seconds."""
    for name, value, kind in (
        ("prior", prior, GroundPrior),
        ("noise", noise, NoiseModel),
    ):
        if value is not None:
            checks.instance(name, value, kind)
    for name, count in ("iterations", iterations), ("workers", workers):
        if count is not None:
            checks.positive_integer(name, count)
    needed = COPIES_OF_TRACES * sum(each.traces.nbytes for each in radargrams)
    if memory is not None and checks.positive_number("memory", memory) < needed:
        raise MemoryLimitError(
            f"cleaning these traces alone needs {gigabytes(needed)} of memory, but "
            f"{gigabytes(memory)} is allowed by memory=; it is in bytes"
        )
