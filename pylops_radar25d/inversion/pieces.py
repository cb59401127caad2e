"""A long line, inverted in pieces that overlap, so that its cost grows as its length.

A trace tells only of the ground between and near its antennas. Each piece is a whole
inversion of the traces within it, and their sections are blended across the overlaps.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._support.typing import FloatArray, IntArray
from ..survey import Antennas
from .appraisal.ensemble import MEMBERS, Ensemble
from .dataset import Dataset, origin_of, revised, with_origin
from .descent.base import Descent, refitted
from .fit.acquisition import Acquisition
from .fit.problem import Evaluation, Problem
from .model.logs import Log, between
from .model.parameters import LogModel
from .result import InversionResult, ensemble_in
from .start.extent import places
from .start.stretches import ends_of, shares_of
from .windows import cells_of, cropped, window_of

# Below the pieces nothing was modelled, and a logarithm has this deviation.
_UNSEEN = 1.0


class Piece(NamedTuple):
    """`antennas` are the numbers that its sources and receivers have in the line."""

    dataset: Dataset
    model: LogModel
    logs: list[Log]
    antennas: Sequence[IntArray]
    stretch: tuple[float, float]


def pieces_of(
    dataset: Dataset, model: LogModel, logs: Sequence[Log]
) -> Iterator[Piece]:
    """Each has the same margins around its antennas as the line has."""
    origin, survey, grid = origin_of(dataset), dataset.survey, model.start.grid
    margins, ends = grid.bounds - _extent(places(survey)), ends_of(survey)
    for left, right in origin.stretches:
        keep = ((ends > left - 1e-6) & (ends < right + 1e-6)).all(axis=0)
        antennas, pairs = zip(
            *(np.unique(side, return_inverse=True) for side in survey.pairs[keep].T),
            strict=True,
        )
        sources, receivers = (
            Antennas(side.positions[own], side.direction[own], side.length[own])
            for side, own in zip(
                (survey.sources, survey.receivers), antennas, strict=True
            )
        )
        part = survey.replace(
            sources=sources, receivers=receivers, pairs=np.transpose(pairs)
        )
        extent = np.r_[left, right, _extent(places(part))[2:]]
        window = window_of(grid, extent + margins)
        own = copy(origin)
        own.stretches, own.provisional = (), True
        own.expected = origin.expected and _of_antennas(origin.expected, antennas)
        smaller = revised(
            dataset,
            survey=part,
            observed=dataset.observed[:, keep],
            weights=dataset.weights[:, keep],
            acquisition=dataset.acquisition
            and _of_antennas(dataset.acquisition, antennas),
        )
        start, active = (
            cropped(model.start, window),
            model.active[cells_of(window, grid)],
        )
        yield Piece(
            with_origin(smaller, own),
            LogModel(start, model.parameters, active, model.bounds, 1),
            [inside for log in logs if (inside := between(log, left, right))],
            antennas,
            (left, right),
        )


class Blended(Descent):
    """The whole line's estimate, from the `results` of its `pieces`.

    The antennas' height, length and offset are the medians of the pieces'.
    """

    def __init__(
        self,
        model: LogModel,
        problem: Problem,
        pieces: Sequence[Piece],
        results: Sequence[InversionResult],
    ) -> None:
        super().__init__(model, [problem])
        grid = model.start.grid
        shares = shares_of([piece.stretch for piece in pieces], grid.x)
        array, variances = np.zeros((2, *model.shape))
        for piece, result, share in zip(pieces, results, shares, strict=True):
            assert result.uncertainty is not None
            across, down = cells_of(result.medium.grid, grid)
            deviations = np.full(model.shape, _UNSEEN)
            deviations[:, across, down] = [
                result.uncertainty[n] for n in model.parameters
            ]
            variances += share[:, None] * deviations**2
            own = piece.model.from_medium(result.medium)
            array[:, across, down] += share[across, None] * own
        self.array = array.ravel()
        uncertainty = np.sqrt(variances) * model.active
        self.findings = {
            "prior": results[0].prior,
            "noise": results[0].noise,
            "uncertainty": dict(zip(model.parameters, uncertainty, strict=True)),
            "_ensemble": _joined(results, shares, model),
        }
        self._errors: dict[str, float] = {}
        if estimate := problem.calibration:
            found = [r.acquisition for r in results if r.acquisition]
            acquisition = _merged(estimate.acquisition, pieces, found)
            self.calibrations = [estimate.resumed(acquisition, None)]
            for move in estimate.layout.moves:
                values = [getattr(each, move.name) for each in found]
                self._errors[move.name] = float(np.std(values, ddof=1))

    def reweighted(self, fit: Evaluation) -> Evaluation:
        """With the delays and gains fitted to the whole line's one wavelet."""
        if estimate := fit.problem.calibration:
            moves = [move.name for move in estimate.layout.moves]
            free = replace(
                estimate,
                slopes=dict.fromkeys(moves, np.zeros_like(fit.data)),
                shared={name: (name, 1) for name in moves},
            )
            fit = Evaluation(
                replace(fit.problem, calibration=free),
                fit.experiment.data(),
                free.vector,
            )
        return refitted(fit, self.findings["noise"])

    def acquisition_errors(self, dataset: int) -> dict[str, float]:
        """The scatter of the pieces."""
        return self._errors


def _extent(points: FloatArray) -> FloatArray:
    return np.c_[points.min(axis=0), points.max(axis=0)].ravel()


def _of_antennas(acquisition: Acquisition, antennas: Sequence[IntArray]) -> Acquisition:
    changes = {}
    for prefix, own in zip(("", "receiver_"), antennas, strict=True):
        for name in prefix + "delays", prefix + "gains":
            values = getattr(acquisition, name)
            changes[name] = values[own] if values.ndim else values
    return acquisition.replace(**changes)


def _merged(
    first: Acquisition, pieces: Sequence[Piece], found: Sequence[Acquisition]
) -> Acquisition:
    """Each antenna's values are those of the last piece that holds it."""
    changes = {
        name: np.median([getattr(each, name) for each in found])
        for name, value in vars(first).items()
        if isinstance(value, float)
    }
    for side, prefix in enumerate(("", "receiver_")):
        for name in prefix + "delays", prefix + "gains":
            changes[name] = values = np.array(getattr(first, name))
            for piece, each in zip(pieces, found, strict=True):
                values[piece.antennas[side]] = getattr(each, name)
    return first.replace(**changes)


def _joined(
    results: Sequence[InversionResult], shares: FloatArray, model: LogModel
) -> Ensemble:
    """The pieces' draws side by side, in orders that make them independent."""
    grid, random = model.start.grid, np.random.default_rng(0)
    hats, draws = [], []
    for result, share in zip(results, shares, strict=True):
        own, (across, down) = ensemble_in(result), cells_of(result.medium.grid, grid)
        beside, below = (
            np.pad(own[name], ((span.start, count - span.stop), (0, 0)), "edge")
            for name, span, count in zip(
                ("across", "down"), (across, down), grid.shape, strict=True
            )
        )
        hats.append(np.sqrt(share)[:, None] * beside)
        order = random.permutation(MEMBERS)
        draws.append(
            [(own[n][order] @ below.T).astype(np.float16) for n in model.parameters]
        )
    fields = dict(zip(model.parameters, np.concatenate(draws, axis=2), strict=True))
    return fields | {"across": np.hstack(hats), "down": np.eye(grid.shape[1])}
