"""Signs that an inversion's result should not be trusted."""

import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..._support.frozen import Frozen
from ...errors import AccuracyWarning, warn_accuracy
from ...medium import Medium
from ...solver.experiment import Experiment
from ..fit.noise import local_medians
from ..fit.observations import Observations
from ..fit.problem import Evaluation
from ..model.logs import Log, by_cell
from ..model.parameters import LogModel, lowest

# Shares of the data that are out of phase: too many for a result, and too many for a
# start unless the result leaves almost none. Unrelated phases give a half.
_MOST_AT_THE_END = 0.1
_MOST_AT_FIRST = 0.25
_ALMOST_NONE = 0.02
# A trace is far off if the median cosine of the phase errors of this many neighbours is
# below this value.
_PATCH = 9
_OPPOSITE = -0.5
# Such traces have come right unless they keep this many times more of their energy
# unexplained than the others do, and more than this share.
_WORSE = 3
_WELL = 0.01
# The RMS, in its errors, by which a section may miss a log.
_MOST_MISS_OF_A_LOG = 2.5
_REPORT_WIDTH = 88


class Diagnostic(Frozen):
    """One finding that limits trust in a result.

    Attributes
    ----------
    code : str
        Its kind, such as "cycle_skipping", for programs to test.
    message : str
        What was found, its likely cause, and what to change.
    warns : bool
        Whether values may be wrong beyond their error bars. It then comes with an
        `AccuracyWarning`.
    """

    code: str
    message: str
    warns: bool

    def __init__(self, code: str, message: str, warns: bool = True) -> None:
        self._set(code=code, message=message, warns=warns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diagnostic) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.code, self.message))

    def __repr__(self) -> str:
        return f"Diagnostic({self.code!r}, {self.message!r})"


def warn(found: Iterable[Diagnostic]) -> None:
    for diagnostic in found:
        if diagnostic.warns:
            warn_accuracy(diagnostic.message)


def sections(items: Mapping[str, Iterable[str]]) -> str:
    """A report: each title with its list, if that is not empty."""
    lines = []
    for title, texts in items.items():
        wrapped = [
            textwrap.fill(
                text,
                _REPORT_WIDTH,
                initial_indent="- ",
                subsequent_indent="  ",
                break_on_hyphens=False,
            )
            for text in texts
        ]
        lines += [title, *wrapped] if wrapped else []
    return "\n".join(lines)


class CycleWatch:
    """Tells cycle skipping from the first and the last fit of some `observations`.

    `suspects` are the live traces that began near half a cycle off. They may have been
    pulled to the nearer, wrong cycle. They are then in phase, but the false ground
    leaves them worse fitted than the rest.
    """

    def __init__(self, observations: Observations) -> None:
        self._live = observations.traces
        self.suspects = np.zeros(np.count_nonzero(self._live), bool)
        self._skipped_at_first = 0.0

    def begin(self, fit: Evaluation) -> None:
        self._skipped_at_first = _skipped_share(fit, np.inf)
        survey, observed = fit.observations.survey, fit.observations.filled
        row = np.where(observed.any(axis=1), survey.frequencies, np.inf).argmin()
        cosines = np.cos(np.angle(observed[row] * fit.data[row].conj()))
        medians = local_medians(survey, cosines, observed[row] != 0, _PATCH)
        self.suspects = (medians < _OPPOSITE)[self._live]

    def diagnostics(self, fit: Evaluation, top: float) -> list[Diagnostic]:
        """From the last fit, up to the frequency `top`."""
        sign = self._still_off(fit, top) or self._in_the_wrong_cycle(fit, top)
        message = (
            f"{sign}, which suggests cycle skipping; add lower frequencies, or start "
            "nearer, as from inversion.tomogram or inversion.best_uniform"
        )
        return [Diagnostic("cycle_skipping", message)] if sign else []

    def _still_off(self, fit: Evaluation, top: float) -> str | None:
        share, began_badly = (
            _skipped_share(fit, top),
            self._skipped_at_first > _MOST_AT_FIRST,
        )
        if share > (_ALMOST_NONE if began_badly else _MOST_AT_THE_END):
            return f"{share:.0%} of the data are still over a quarter cycle off"
        return None

    def _in_the_wrong_cycle(self, fit: Evaluation, top: float) -> str | None:
        observations = fit.observations
        weights = observations.weights * (
            observations.survey.frequencies[:, None] <= top
        )
        energy, residual = (
            np.sum(np.abs(weights * values) ** 2, axis=0)[observations.traces]
            for values in (observations.filled, observations.filled - fit.data)
        )
        live = energy > 0
        left, suspects = residual[live] / energy[live], self.suspects[live]
        if suspects.mean() > _ALMOST_NONE:
            theirs = left[suspects].mean()
            usual = np.median(left[~suspects]) if not suspects.all() else 0
            if theirs > max(_WORSE * usual, _WELL):
                return (
                    f"{suspects.mean():.0%} of the traces began near half a cycle off, "
                    f"and {theirs:.0%} of their energy is still unexplained"
                )
        return None


def of_grid(experiment: Experiment) -> list[Diagnostic]:
    """What a simulation of the result would warn of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        experiment.warn_of_doubts()
    return [Diagnostic("grid", str(warning.message)) for warning in caught]


def of_bound(medium: Medium, model: LogModel) -> list[Diagnostic]:
    high = model.bounds.get("eps_r", (0, np.inf))[1]
    count = np.sum(lowest(medium, "eps_r")[model.active] > 0.99 * high)
    message = (
        f"eps_r is at its default upper bound of {high:.3g} in {count} cells, and may "
        "be higher there; use smaller cells, which raise that bound, or set bounds"
    )
    return [Diagnostic("bound", message)] if count else []


def of_logs(medium: Medium, logs: Iterable[Log]) -> Iterator[Diagnostic]:
    for log in logs:
        picks, means, errors = by_cell(log, medium.grid)
        misses = (np.log(picks @ lowest(medium, log.name).ravel()) - means) / errors
        if (size := np.sqrt(np.mean(misses**2))) > _MOST_MISS_OF_A_LOG:
            yield Diagnostic(
                "log",
                f"the section misses {log} by {size:.1f} times its errors, so the log "
                "and the radar disagree; check its depths and unit, or give it errors "
                "that allow for its other scale and frequency",
            )


def _skipped_share(fit: Evaluation, top: float) -> float:
    """The share of the data up to a frequency that is over a quarter cycle off.

    Each trace counts alike, and its data by their weighted energy.
    """
    observations = fit.observations
    observed = observations.filled * (observations.survey.frequencies[:, None] <= top)
    energy = np.abs(observations.weights * observed) ** 2
    skipped = (observed * fit.data.conj()).real < 0
    totals = energy.sum(axis=0)
    shares = (energy * skipped).sum(axis=0)[totals > 0] / totals[totals > 0]
    return float(shares.mean()) if shares.size else 0.0
