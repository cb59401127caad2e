"""Antennas of finite length as sums of point dipoles."""

import numpy as np

from .._support.typing import FloatArray, IntArray
from ..survey import Survey

# Traces that are worked on at once, which bounds the memory.
BLOCK = 64
# Gauss points on a piece of an antenna. They give about 1e-12 at the distance from the
# other antenna that is kept below.
_WIRE_POINTS = 8


def point_pairs(
    survey: Survey, pairs: IntArray, k: float
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Pairs of point dipoles whose weighted sums stand for pairs of antennas.

    Gives the row of `pairs` that each belongs to, in rising order, the vector from
    its source to its receiver, and its weight. `k` is the largest wavenumber.
    """
    (source, receiver), sources, receivers = pairs.T, survey.sources, survey.receivers
    centres = receivers.positions[receiver] - sources.positions[source]
    arms = np.stack([sources.length[source], receivers.length[receiver]], axis=1) / 2
    axes = np.stack([-sources.direction[source], receivers.direction[receiver]], axis=1)

    def offsets(trace: IntArray, along: FloatArray) -> FloatArray:
        return centres[trace] + np.einsum("ns,nsi->ni", along, axes[trace])

    # A piece is a stretch of the source and one of the receiver: `middle` ± `reach`
    # metres from their centres. Halve it until the field is smooth across it. The
    # first halving puts the kink of the current on the end of a piece.
    trace, middle, reach = np.arange(len(pairs)), np.zeros_like(arms), arms
    coarse = reach > 0
    while coarse.any():
        for side in (0, 1):
            cut, step = coarse[:, side], reach * (np.arange(2) == side) / 2
            reach = reach - step * cut[:, None]
            middle = np.vstack([middle - step * cut[:, None], (middle + step)[cut]])
            trace, reach, coarse = (
                np.concatenate([old, old[cut]]) for old in (trace, reach, coarse)
            )
        distance = np.linalg.norm(offsets(trace, middle), axis=1)
        coarse = reach > np.minimum(distance / 4, 2 / k)[:, None]

    order = np.argsort(trace, kind="stable")
    trace, middle, reach = trace[order], middle[order], reach[order]
    rules = [
        np.polynomial.legendre.leggauss(_WIRE_POINTS if side.any() else 1)
        for side in arms.T
    ]
    nodes, shares = (
        np.stack(np.meshgrid(*both), axis=-1).reshape(-1, 2)
        for both in zip(*rules, strict=True)
    )
    along = middle[:, None] + reach[:, None] * nodes
    arm = np.where(arms > 0, arms, np.inf)[trace, None]
    current = np.where(arm < np.inf, (1 - abs(along) / arm) * reach[:, None] / arm, 0.5)
    trace = np.repeat(trace, len(nodes))
    weights = np.prod(current * shares, axis=-1).ravel()
    return trace, offsets(trace, along.reshape(-1, 2)), weights
