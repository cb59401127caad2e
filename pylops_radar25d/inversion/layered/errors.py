"""The likely errors of traces, learned from what a model leaves unexplained."""

from dataclasses import dataclass, replace

import numpy as np

from ..._support.typing import FloatArray

# The most that a trace's gain, and its phase in radians, are taken to scatter. More is
# no longer linear, and is more likely a wrong model.
_MOST_SCATTER = np.array([0.2, 0.2])
# The median of |a - b| for two standard normal values.
_MEDIAN_DIFFERENCE = 0.954
# A trace whose misfit is over so many times the usual one is trusted that much less.
_WILD = 1.5
# Beyond this it is likely broken, and its weight falls faster, until it does not pull.
_BROKEN = 10


@dataclass(frozen=True)
class Errors:
    """The covariance of each trace, (traces, samples), as four kinds of error.

    There is noise. There is the model's error, in proportion to the trace's envelope.
    Each trace has a gain and a clock of its own, since its antennas were put down anew.
    And it drifts by any amount, since the removal of wow takes some signal too. The
    last two change a trace along known `shapes`.
    """

    # One over the standard deviation of the first two kinds; 0 for unknown samples.
    weights: FloatArray
    # Orthonormal, (traces, shapes, samples), and the share of each that is discounted.
    shapes: FloatArray
    shares: FloatArray
    # Each trace's gain less one, and its lag in radians, (traces, 2); their scatter.
    faults: FloatArray
    scatter: FloatArray
    # The residual without gains, lags and drift, and its power over the noise's in the
    # median trace.
    left: FloatArray
    excess: float = np.inf

    @classmethod
    def plain(cls, weights: FloatArray) -> "Errors":
        none = np.zeros((len(weights), 2))
        shapes = np.zeros((*none.shape, weights.shape[1]))
        return cls(weights, shapes, none, none, none[0], weights * 0)

    def whiten(self, weighted: FloatArray) -> FloatArray:
        """Make errors independent in (traces, rows, samples), which has the weights."""
        along = weighted @ self.shapes.swapaxes(1, 2)
        return weighted - (along * self.shares[:, None]) @ self.shapes


def learn(
    weights: FloatArray,
    residual: FloatArray,
    changes: FloatArray,
    drifts: FloatArray,
    noise: FloatArray,
    power: FloatArray,
) -> Errors:
    """The errors that would leave `residual`, for traces in order of offset.

    `weights` are a first guess. `changes` (traces, 2, samples) is what a unit of gain
    and of lag do to the predicted traces, and `drifts` is (samples, slow shapes).
    `noise` is a variance, and `power` the square of the envelope.
    """
    known = weights > 0
    counts = np.maximum(known.sum(axis=1), 1)
    shares = np.geomspace(1e-9, 1, 19)[:, None, None]
    for _ in range(2):
        squares = _with_weights(weights, residual, changes, drifts).left ** 2
        excess = np.median((squares / (noise + shares * power)).sum(axis=2) / counts, 1)
        logs = -np.log(excess + 1e-300), np.log(shares.ravel())
        variance = noise + np.exp(np.interp(0, *logs)) * power
        worse = (squares / variance).sum(axis=1) / counts
        distrust = np.maximum(worse / _WILD, 1) * np.maximum(worse / _BROKEN, 1)
        weights = known / np.sqrt(variance * distrust[:, None])
    return replace(_with_weights(weights, residual, changes, drifts), excess=excess[0])


def _with_weights(
    weights: FloatArray, residual: FloatArray, changes: FloatArray, drifts: FloatArray
) -> Errors:
    slow = np.linalg.qr(drifts * weights[..., None])[0].swapaxes(1, 2)
    both = np.concatenate([residual[:, None], changes], axis=1) * weights[:, None]
    both -= both @ slow.swapaxes(1, 2) @ slow
    residual, changes = both[:, 0], both[:, 1:]
    normal, slopes = changes @ changes.swapaxes(1, 2), changes @ residual[..., None]

    # A wrong model errs alike in neighbouring traces, so only their differences count.
    loose = np.linalg.inv(normal + np.diag(1 / (3 * _MOST_SCATTER) ** 2))
    jumps = np.abs(np.diff((loose @ slopes)[..., 0], axis=0))
    seen = (np.median(jumps, axis=0) / _MEDIAN_DIFFERENCE) ** 2
    expected = np.median(np.diagonal(loose, axis1=1, axis2=2), axis=0)
    scatter = np.sqrt(np.clip(seen - expected, 1e-12, _MOST_SCATTER**2))
    faults = np.linalg.solve(normal + np.diag(1 / scatter**2), slopes)[..., 0]
    left = residual - (faults[:, None] @ changes)[:, 0]

    _, sizes, shapes = np.linalg.svd(changes * scatter[:, None], full_matrices=False)
    return Errors(
        weights,
        np.concatenate([shapes, slow], axis=1),
        np.hstack([1 - 1 / np.hypot(1, sizes), np.ones(slow.shape[:2])]),
        faults,
        scatter,
        np.divide(left, weights, np.zeros_like(left), where=weights > 0),
    )
