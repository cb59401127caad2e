"""The acquisition as unknowns beside the medium.

Every part is a factor on the data. Those of the shift and the length hold to first
order only, so the antennas are moved and lengthened to match, between steps.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...grid import Grid
from ...solver.experiment import Experiment
from ...survey import Survey
from ..gaussian import Prior
from .acquisition import Acquisition, coupling_basis, dips, pattern_basis
from .layout import MOVING, Layout

# The steps of the differences by the parts that move, in the layout's units.
_STEPS = {"receiver_shift": 0.005, "length": 0.02}
# Near a zero of the field its logarithm changes without limit, and is held below this.
_LARGEST_CHANGE = 0.3


@dataclass(frozen=True)
class Corrections:
    """An acquisition, as the `vector` at which an experiment's antennas are placed.

    `variance` is that of a weighted datum, which sets the data against the `prior`.
    `slopes` are those of the data's logarithms by the parts that move antennas. Until
    they are measured, nothing is fitted.
    """

    layout: Layout
    vector: FloatArray
    prior: Prior
    bounds: tuple[FloatArray, FloatArray]
    variance: float = 1
    slopes: dict[str, ComplexArray] | None = None

    @classmethod
    def of(cls, layout: Layout, grid: Grid, centre: Acquisition) -> "Corrections":
        """From the layout's given acquisition, with a prior about `centre`."""
        vector = layout.vector(layout.given)
        prior = layout.prior(centre).loosened(vector)
        return cls(layout, vector, prior, layout.bounds(grid))

    @property
    def acquisition(self) -> Acquisition:
        return self.layout.acquisition(self.vector)

    def at(self, vector: FloatArray) -> "Corrections":
        """For another acquisition, whose antennas are yet to be placed."""
        return replace(self, vector=vector, slopes=None)

    def place(self, experiment: Experiment) -> Experiment:
        """With the antennas of `vector`, on the same factors."""
        if not self.layout.parts.keys() & MOVING:
            return experiment
        survey = self.acquisition.corrected(self.layout.survey)
        return experiment.with_antennas(survey.sources, survey.receivers)

    def measured(self, placed: Experiment) -> "Corrections":
        """With the slopes in this experiment's medium, and at its frequencies."""
        slopes: dict[str, ComplexArray] = {}
        data = placed.data()
        for name in self.layout.parts.keys() & MOVING:
            at, vector = self.layout.parts[name].start, self.vector.copy()
            low, high = (bound[at] - vector[at] for bound in self.bounds)
            step = np.clip(_STEPS[name] * (1 if high > -low else -1), low, high)
            vector[at] += step
            moved = replace(self, vector=vector).place(placed).data()
            known = (data != 0) & (moved != 0)
            change = np.log(np.divide(moved, data, np.ones_like(data), where=known))
            change /= np.hypot(1, np.abs(change) / _LARGEST_CHANGE)
            slopes[name] = change / complex(step or 1)
        return replace(self, slopes=slopes)

    def factors(self, survey: Survey, vector: FloatArray) -> ComplexArray:
        """On the placed experiment's data, for another acquisition nearby."""
        factors = self.layout.acquisition(vector).factors(survey)
        for name, slope in (self.slopes or {}).items():
            factors *= np.exp(slope * (vector - self.vector)[self.layout.parts[name]])
        return factors

    def derivatives(self, survey: Survey, live: BoolArray) -> sparse.csr_array:
        """Of the logarithms of the live `factors`, complex, (live data, vector)."""
        turn = 1j * self.layout.period * survey.omega[:, None]
        slopes = {"delays": turn, "receiver_delays": turn, "lopsidedness": dips(survey)}
        slopes |= self.slopes or {}
        frequency, trace = np.nonzero(live)
        blocks = []
        for name, part in self.layout.parts.items():
            if name == "pattern":
                powers, shapes = pattern_basis(survey, self.layout.given.pattern_limits)
                terms = powers[frequency, :, None] * shapes[trace, None]
                blocks.append(
                    sparse.csr_array(np.kron(terms.reshape(len(trace), -1), [1, 1j]))
                )
            elif name == "coupling":
                spectra, hats = coupling_basis(survey, self.layout.given)
                terms = sparse.vstack(
                    [
                        sparse.kron(hats[kept], np.kron([spectrum], [1, 1j]), "csr")
                        for kept, spectrum in zip(live, spectra, strict=True)
                    ]
                )
                blocks.append(terms)
            else:
                slope = np.broadcast_to(slopes.get(name, 1 + 0j), live.shape)[live]
                columns = self.layout.columns(name, survey.pairs[trace])[:, part]
                blocks.append(sparse.diags_array(slope) @ columns)
        return sparse.hstack(blocks, "csr")
