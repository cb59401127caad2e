"""How far the ground may be from the layers that were found."""

import numpy as np

from ..._support.typing import FloatArray
from ..appraisal.ensemble import MEMBERS
from ..engine.posterior import DensePosterior
from ..engine.terms import Term
from .candidate import LayerPoint
from .moves import trial_steps
from .search import Outcome
from .stack import Stack

# The deviations of log permittivity and log loss in ground that is not seen at all.
_UNSEEN = np.array([1.0, 2.5])
# Those of ground that varies along the line, at the surface. With this and the
# next, two deviations hold both properties in 96 % of the cells within 1 m of the
# source, on 19 made gathers over lenses and wavy beds.
_LATERAL = np.array([0.25, 0.55])
# The scattered share of the energy at which half of that variance is reached.
_SATURATION = 0.01
# Where the model's own error rules, a misfit that is higher by this share makes a
# candidate less likely by a factor of e; or by the unexplained share, if that is more.
_DECISIVE = 0.03
# A step within so many wavelengths below an interface would only seem to move it.
_NEAR = 0.25
# Two like steps within so many wavelengths are not told from a ramp.
_RAMP = 0.6
# A ramp echoes only where it bends, and shows as steps between these sizes in the log.
_SLIGHT = 0.015, 0.2
# The closed form and the short wavelet are no more exact than this.
_LEAST = np.array([3e-5, 3e-4])


class LayerPosterior:
    """The errors of the best `stack`, in the logarithms of permittivity and loss.

    They are those of its own unknowns, of the other candidates by their `odds`, of
    ground that varies along the line, of ramps, and of steps that would not have shown.
    """

    def __init__(self, outcome: Outcome) -> None:
        window, first = outcome.best.window, outcome.candidates[0]
        self.stack = stack = outcome.best.stack
        random, size = np.random.default_rng(0), len(stack.vector)
        # An interface that the data do not see is anywhere within a wavelength or so.
        loose = Term.of(np.zeros(len(stack) - 1), np.eye(size)[2:-3:3])
        gaussian = DensePosterior([*LayerPoint(window, stack).terms(), loose], size)
        self.draws = [stack.moved(step) for step in gaussian.draws(MEMBERS, random)]

        decisive = max(_DECISIVE * window.unmodelled, window.misfit)
        scale = 2 + decisive * first.window.independent
        self.others = [each.stack for each in outcome.candidates[1:]]
        odds = np.exp([(first.score - c.score) / scale for c in outcome.candidates])
        self.odds = odds[1:] / odds.sum()

        depths, _, precisions = trial_steps(first.window, stack)
        deep = depths > stack.tops[-1] + _NEAR
        self._depths = stack.metres(np.append(stack.tops[-1] + _NEAR, depths[deep]))
        self._hidden = np.maximum.accumulate(np.append(0, precisions[deep] ** -0.5))
        self._scattered = window.scattered

    def lateral(self, z: FloatArray) -> FloatArray:
        """The deviations of ground that is not flat, at `z` metres down, (depths, 2).

        Weak scattering has a share s of the energy in proportion to the ground's
        variance, and errors add up on the way down. So at d wavelengths the variance is
        ``_LATERAL² · (1 + d²) · s / (s + _SATURATION)``.
        """
        tops = np.append(self.stack.tops, self.stack.tops[-1] + 100)
        depths = np.interp(z, self.stack.metres(tops), tops)
        share = self._scattered / (self._scattered + _SATURATION)
        return np.minimum(np.outer(np.sqrt(share * (1 + depths**2)), _LATERAL), _UNSEEN)

    def deviations(self, values: FloatArray, z: FloatArray) -> FloatArray:
        """The RMS error of `values` (depths, 2), at `z` metres below the top."""
        stack = self.stack
        variance = np.mean([(draw.at(z) - values) ** 2 for draw in self.draws], axis=0)
        for odds, other in zip(self.odds, self.others, strict=True):
            variance += odds * (other.at(z) - values) ** 2
        variance += ramps(stack)[stack.index(z)] ** 2 + self.lateral(z) ** 2
        # The data are as sensitive to a loss as to a permittivity of its size.
        ratio = np.exp(stack.table[-1, 0] - stack.table[-1, 1])
        unseen = np.outer(np.interp(z, self._depths, self._hidden, 0, 1e9), [1, ratio])
        if (fading := fades_at(stack)) is not None:
            # The ramp may go on, to unknown ground two wavelengths further down.
            ends = stack.metres(fading + np.array([0, 2]))
            unseen = np.maximum(unseen, np.outer(np.interp(z, ends, [0, 1]), _UNSEEN))
        return np.maximum(np.sqrt(variance), np.clip(unseen, _LEAST, _UNSEEN))

    def departures(self, values: FloatArray, z: FloatArray) -> FloatArray:
        """Draws that have the `deviations` of `values`, (MEMBERS, depths, 2).

        What the stack's own do not account for is taken to move all depths alike.
        """
        seen = np.array([draw.at(z) - values for draw in self.draws])
        rest = np.maximum(self.deviations(values, z) ** 2 - np.mean(seen**2, axis=0), 0)
        return seen + np.sqrt(rest) * np.random.default_rng(1).normal(
            size=(MEMBERS, 1, 2)
        )

    def of_layers(self) -> FloatArray:
        """The `deviations` within each layer, clear of its top, (layers, 2)."""
        stack = self.stack
        within = stack.tops + np.minimum(stack.table[:, 2] / 2, _NEAR)
        return self.deviations(stack.table[:, :2], stack.metres(within))

    def of_tops(self) -> FloatArray:
        """The deviation of each layer's depth in metres."""
        tops = self.stack.metres(self.stack.tops)
        own = np.std([draw.metres(draw.tops) for draw in self.draws], axis=0)
        # A depth errs as the mean velocity above it.
        return np.hypot(own, tops * self.lateral(tops / 2)[:, 0] / 2)


def fades_at(stack: Stack) -> float | None:
    """If the stack ends in a ramp, how many wavelengths down its last layer begins."""
    steps = np.abs(np.diff(stack.table[:, 0]))
    first = np.flatnonzero(steps > _SLIGHT[1]).max(initial=-1) + 1
    slight = steps[first:] > _SLIGHT[0]
    graded = (ramps(stack)[first + 1 : -1, 0] != 0) & slight[1:] & slight[:-1]
    return float(stack.tops[first + 1 : -1][graded][-1]) if graded.any() else None


def ramps(stack: Stack) -> FloatArray:
    """The RMS by which a ramp would depart from each layer, (layers, 2)."""
    steps = np.diff(stack.table[:, :2], axis=0)
    graded = (steps[1:, 0] * steps[:-1, 0] > 0) & (stack.table[1:-1, 2] < _RAMP)
    departures = np.zeros((len(stack), 2))
    departures[1:-1] = (steps[1:] + steps[:-1]) / 2 * graded[:, None] / np.sqrt(12)
    return departures
