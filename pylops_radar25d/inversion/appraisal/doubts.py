"""Signs that an inversion's result should not be trusted."""

import numpy as np

from ..._support.typing import BoolArray
from ...errors import warn_accuracy
from ...medium import Medium
from ..fit.noise import local_medians
from ..fit.problem import Evaluation
from ..model.parameters import LogModel, lowest

# Shares of the data that are out of phase: too many for a result, and too many for a
# start unless the result leaves almost none. Unrelated phases give a half.
_MOST_AT_THE_END, _MOST_AT_FIRST, _ALMOST_NONE = 0.1, 0.25, 0.02
# A trace is far off if the median cosine of so many neighbours' phase errors is below
# this. Such traces have come right unless they keep so many times more of their energy
# unexplained than the others do, and more than this share.
_PATCH, _OPPOSITE, _WORSE, _WELL = 9, -0.5, 3, 0.01
_REMEDY = (
    "add lower frequencies, or start nearer, as from inversion.tomogram or "
    "inversion.best_uniform"
)


def skipped_share(fit: Evaluation, top: float = np.inf) -> float:
    """The share of the data up to a frequency that is over a quarter cycle off.

    Each trace counts alike, and its data by their weighted energy.
    """
    observations = fit.observations
    observed = observations.filled * (observations.survey.frequencies[:, None] <= top)
    energy = np.abs(observations.weights * observed) ** 2
    skipped = (observed * fit.data.conj()).real < 0
    totals = energy.sum(axis=0)
    return float(
        np.mean((energy * skipped).sum(axis=0)[totals > 0] / totals[totals > 0])
    )


def far_off(fit: Evaluation) -> BoolArray:
    """The traces in patches that are near half a cycle off at the lowest frequency."""
    observations = fit.observations
    observed, frequencies = observations.filled, observations.survey.frequencies
    row = np.where(observed.any(axis=1), frequencies, np.inf).argmin()
    live, cosines = (
        observed[row] != 0,
        np.cos(np.angle(observed[row] * fit.data[row].conj())),
    )
    return local_medians(observations.survey, cosines, live, _PATCH) < _OPPOSITE


def cycle_skipping(
    fit: Evaluation, top: float, share_at_first: float, suspects: BoolArray
) -> str | None:
    """The sign of it in the last fit, in words, if there is one.

    Traces that were `far_off` at first may have been pulled to the nearer, wrong cycle.
    They are then in phase, but the false ground leaves them worse fitted than the rest.
    """
    share = skipped_share(fit, top)
    if share > (_ALMOST_NONE if share_at_first > _MOST_AT_FIRST else _MOST_AT_THE_END):
        return (
            f"{share:.0%} of the data are still over a quarter cycle off, which "
            f"suggests cycle skipping; {_REMEDY}"
        )
    observations = fit.observations
    weights = observations.weights * (observations.survey.frequencies[:, None] <= top)
    energy, residual = (
        np.sum(np.abs(weights * values) ** 2, axis=0)
        for values in (observations.filled, observations.filled - fit.data)
    )
    live = energy > 0
    left, suspects = residual[live] / energy[live], suspects[live]
    if suspects.mean() > _ALMOST_NONE:
        theirs = left[suspects].mean()
        usual = np.median(left[~suspects]) if not suspects.all() else 0
        if theirs > max(_WORSE * usual, _WELL):
            return (
                f"{suspects.mean():.0%} of the traces began near half a cycle off, and "
                f"{theirs:.0%} of their energy is still unexplained, which suggests "
                f"cycle skipping; {_REMEDY}"
            )
    return None


def warn_of_bound(medium: Medium, model: LogModel) -> None:
    if "eps_r" in model.bounds:
        high = model.bounds["eps_r"][1]
        count = np.sum(lowest(medium, "eps_r")[model.active] > 0.99 * high)
        if count:
            warn_accuracy(
                f"eps_r is at its default upper bound of {high:.3g} in {count} cells, "
                "and may be higher there; use smaller cells, which raise that bound, "
                "or set bounds"
            )
