"""What each trace of a gather has of its own: a gain, a delay and a drift."""

from dataclasses import dataclass

import numpy as np

from ..._support.typing import FloatArray

# The most that a trace's gain, and its phase in radians, are taken to scatter. More is
# no longer linear, and is more likely a wrong model.
_MOST_SCATTER = np.array([0.2, 0.2])
# The median of |a - b| for two standard normal values.
_MEDIAN_DIFFERENCE = 0.954


@dataclass(frozen=True)
class Statics:
    """Weights for the samples of each trace, (traces, samples), and its free shapes.

    Each trace has a gain and a clock of its own, since its antennas were put down anew.
    And it drifts by any amount, since the removal of wow takes some signal too. These
    change a trace along known `shapes`, and are marginalized there.
    """

    # One over the standard deviation of a sample; 0 for unknown samples.
    weights: FloatArray
    # Orthonormal, (traces, shapes, samples), and the share of each that is discounted.
    shapes: FloatArray
    shares: FloatArray
    # Each trace's gain less one, and its lag in radians, (traces, 2); their scatter.
    faults: FloatArray
    scatter: FloatArray
    # The residual without gains, lags and drift.
    left: FloatArray

    def whiten(self, weighted: FloatArray) -> FloatArray:
        """Make errors independent in (traces, rows, samples), which has the weights."""
        along = weighted @ self.shapes.swapaxes(1, 2)
        return weighted - (along * self.shares[:, None]) @ self.shapes


def fitted_statics(
    weights: FloatArray, residual: FloatArray, changes: FloatArray, drifts: FloatArray
) -> Statics:
    """Those that would leave `residual`, for traces in order of offset.

    `changes` (traces, 2, samples) is what a unit of gain and of lag do to the predicted
    traces, and `drifts` is (samples, slow shapes).
    """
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
    return Statics(
        weights,
        np.concatenate([shapes, slow], axis=1),
        np.hstack([1 - 1 / np.hypot(1, sizes), np.ones(slow.shape[:2])]),
        faults,
        scatter,
        np.divide(left, weights, np.zeros_like(left), where=weights > 0),
    )
