"""An acquisition as unknowns: a vector, with its prior and its bounds.

Every correction is a factor on the data. Those of the moves hold to first order only,
so the antennas are moved and lengthened to match, between steps.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...grid import Grid
from ...solver.experiment import Experiment
from ...survey import Survey
from ..engine.prior import Prior
from ..engine.terms import Term, consecutive, selection
from .acquisition import Acquisition
from .corrections import CORRECTIONS, Move, Scales

# Near a zero of the field its logarithm changes without limit, and is held below this.
_LARGEST_CHANGE = 0.3
# A shared number may differ between surveys by this share of its expected size.
_TIED = 1e-3

# By correction: a key that those of other surveys share, and the sign that it has here.
Shared = Mapping[str, tuple[Hashable, float]]


@dataclass(frozen=True)
class Layout:
    """Where the `spans` of some corrections lie; the others stay as in `given`."""

    scales: Scales
    given: Acquisition
    spans: dict[str, slice]

    @classmethod
    def of(cls, names: Collection[str], given: Acquisition, scales: Scales) -> "Layout":
        chosen = [each for name, each in CORRECTIONS.items() if name in names]
        for correction in CORRECTIONS["receiver_gains"], *chosen:
            given = given.replace(**correction.prepared(vars(given), scales))
        sizes = [len(c.coefficients(getattr(given, c.name))) for c in chosen]
        spans = zip(chosen, consecutive(sizes), strict=True)
        return cls(scales, given, {c.name: span for c, span in spans})

    @property
    def size(self) -> int:
        return max(span.stop for span in self.spans.values())

    @property
    def moves(self) -> list[Move]:
        chosen = (CORRECTIONS[name] for name in self.spans)
        return [correction for correction in chosen if isinstance(correction, Move)]

    def vector(self, acquisition: Acquisition) -> FloatArray:
        vector, faults = np.zeros(self.size), vars(acquisition)
        for name, span in self.spans.items():
            correction = CORRECTIONS[name]
            value = {**faults, **correction.prepared(faults, self.scales)}[name]
            if (coefficients := correction.coefficients(value)).any():
                vector[span] = coefficients / correction.unit(self.scales)
        return vector

    def acquisition(self, vector: FloatArray) -> Acquisition:
        changes = {}
        for name, span in self.spans.items():
            correction = CORRECTIONS[name]
            changes[name] = correction.value(
                correction.unit(self.scales) * vector[span]
            )
        return self.given.replace(**changes)

    def errors(self, vector: FloatArray, deviations: FloatArray) -> dict[str, float]:
        """The `deviations` of the corrections that are one number, in their units."""
        here, there = (vars(self.acquisition(vector + s)) for s in (0, deviations))
        return {n: there[n] - here[n] for n in self.spans if np.ndim(here[n]) == 0}

    def prior(self, expected: Acquisition) -> Prior:
        terms, centre = [], self.vector(expected)
        for name, span in self.spans.items():
            rows = selection(span, self.size)
            terms += CORRECTIONS[name].prior(rows, centre, self.scales)
        return Prior.of(terms)

    def bounds(self, grid: Grid) -> tuple[FloatArray, FloatArray]:
        """Those that keep the antennas apart and in the grid."""
        bounds = np.full((2, self.size), [[-np.inf], [np.inf]])
        placed = self.given.corrected(self.scales.survey)
        for name, span in self.spans.items():
            own = CORRECTIONS[name]
            share = own.claim if isinstance(own, Move) and len(self.moves) > 1 else 0.99
            if limits := own.bounds(placed, grid, getattr(self.given, name), share):
                bounds[:, span] = [own.coefficients(limit) for limit in limits]
                bounds[:, span] /= own.unit(self.scales)
        return bounds[0], bounds[1]


@dataclass(frozen=True)
class AcquisitionEstimate:
    """An acquisition, as the `vector` at which an experiment's antennas are placed.

    `variance` is that of a weighted datum, which sets the data against the `prior`.
    `slopes` are those of the data's logarithms by the corrections that move antennas.
    Until they are measured, nothing is fitted. What is `shared` with other surveys is
    fitted only together with them; see `ties`.
    """

    layout: Layout
    vector: FloatArray
    prior: Prior
    bounds: tuple[FloatArray, FloatArray]
    variance: float = 1
    slopes: dict[str, ComplexArray] | None = None
    shared: Shared = field(default_factory=dict)

    @classmethod
    def of(
        cls, layout: Layout, grid: Grid, expected: Acquisition
    ) -> "AcquisitionEstimate":
        """From the layout's given acquisition, with a prior about the `expected`."""
        vector = layout.vector(layout.given)
        prior = layout.prior(expected).loosened(vector)
        return cls(layout, vector, prior, layout.bounds(grid))

    @property
    def acquisition(self) -> Acquisition:
        return self.layout.acquisition(self.vector)

    @property
    def own_bounds(self) -> tuple[FloatArray, FloatArray]:
        """For a fit to this survey alone, which holds what is shared."""
        low, high = np.array(self.bounds)
        for span in map(self.layout.spans.__getitem__, self.shared):
            low[span] = high[span] = self.vector[span]
        return low, high

    def at(self, vector: FloatArray) -> "AcquisitionEstimate":
        """For another acquisition, whose antennas are yet to be placed."""
        return replace(self, vector=vector, slopes=None)

    def resumed(
        self, found: Acquisition, learned: FloatArray | None
    ) -> "AcquisitionEstimate":
        """From a checkpoint, which may hold what was `learned` of the prior."""
        if found.coupling.shape != self.layout.given.coupling.shape:
            found = found.replace(coupling=None)  # An earlier release chose its depths.
        vector = np.clip(self.layout.vector(found), *self.bounds)
        prior = (
            self.prior.loosened(vector)
            if learned is None
            else self.prior.unpacked(learned)
        )
        return replace(self, vector=vector, prior=prior)

    def place(self, experiment: Experiment) -> Experiment:
        """With the antennas of `vector`, on the same factors."""
        given = vars(self.layout.given)
        moved = (given[name] for name, c in CORRECTIONS.items() if isinstance(c, Move))
        if not self.layout.moves and not any(moved):
            return experiment
        survey = self.acquisition.corrected(self.layout.scales.survey)
        return experiment.with_antennas(survey.sources, survey.receivers)

    def measured(self, placed: Experiment) -> "AcquisitionEstimate":
        """With the slopes in this experiment's medium, and at its frequencies."""
        slopes: dict[str, ComplexArray] = {}
        data = placed.data()
        for move in self.layout.moves:
            at, vector = self.layout.spans[move.name].start, self.vector.copy()
            low, high = (bound[at] - vector[at] for bound in self.bounds)
            step = np.clip(move.step * (1 if high > -low else -1), low, high)
            vector[at] += step
            moved = replace(self, vector=vector).place(placed).data()
            known = (data != 0) & (moved != 0)
            change = np.log(np.divide(moved, data, np.ones_like(data), where=known))
            change /= np.hypot(1, np.abs(change) / _LARGEST_CHANGE)
            slopes[move.name] = change / complex(step or 1)
        return replace(self, slopes=slopes)

    def factors(self, survey: Survey) -> ComplexArray:
        """On the placed experiment's data."""
        return self.acquisition.factors(survey)

    def jacobian(self, survey: Survey, live: BoolArray) -> sparse.csr_array:
        """Of the logarithms of the live `factors`, complex, (live data, vector)."""
        layout, blocks = self.layout, []
        for name in layout.spans:
            if self.slopes and name in self.slopes:
                blocks.append(sparse.csr_array(self.slopes[name][live][:, None]))
                continue
            own = CORRECTIONS[name]
            blocks.append(
                own.jacobian(vars(self.acquisition), survey, live)
                * own.unit(layout.scales)
            )
        return sparse.hstack(blocks, "csr")


def ties(
    estimates: Sequence[AcquisitionEstimate | None],
    spans: Sequence[slice],
    unknowns: FloatArray,
) -> list[Term]:
    """That what surveys share is one number; each has a span of the `unknowns`."""
    first: dict[Hashable, FloatArray] = {}
    rows = []
    for estimate, span in zip(estimates, spans, strict=True):
        for name, (key, sign) in estimate.shared.items() if estimate else ():
            assert estimate is not None
            own, layout = CORRECTIONS[name], estimate.layout
            unit = own.unit(layout.scales)
            row = np.zeros(len(unknowns))
            row[span][layout.spans[name]] = sign * unit
            if first.setdefault(key, row) is not row:
                rows.append((row - first[key]) / (_TIED * own.expected * unit))
    return (
        [Term.of(np.dot(rows, unknowns), sparse.csr_array(np.array(rows)))]
        if rows
        else []
    )
