"""Signs that an inversion's result should not be trusted."""

import numpy as np

from ...errors import warn_accuracy
from ...medium import Medium
from ..fit.problem import Evaluation
from ..model.parameters import LogModel, lowest

# Shares of the data that are out of phase: too many for a result, and too many for a
# start unless the result leaves almost none. Unrelated phases give a half.
_MOST_AT_THE_END, _MOST_AT_FIRST, _ALMOST_NONE = 0.1, 0.25, 0.02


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


def warn_of_cycle_skipping(fit: Evaluation, top: float, share_at_first: float) -> None:
    share = skipped_share(fit, top)
    if share > (_ALMOST_NONE if share_at_first > _MOST_AT_FIRST else _MOST_AT_THE_END):
        warn_accuracy(
            f"{share:.0%} of the data are still over a quarter cycle off, which "
            "suggests cycle skipping; add lower frequencies, or start nearer, as from "
            "inversion.best_uniform"
        )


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
