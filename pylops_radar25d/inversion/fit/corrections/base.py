"""What every correction has. `faults` are the attributes of an `Acquisition`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...._support.typing import BoolArray, ComplexArray, FloatArray
from ....grid import Grid
from ....survey import Survey
from ...engine.prior import PriorTerm

Faults = Mapping[str, Any]
Basis = tuple[ComplexArray, sparse.csr_array]


class Scales(NamedTuple):
    """A stated `survey`, its `fitted` traces, and their period and wavelength."""

    survey: Survey
    fitted: Survey
    period: float
    wavelength: float


class Correction:
    """The attribute `name` of an acquisition, as real coefficients in some `unit`.

    By default it is one number, `expected` to be about so many units in size, and it
    multiplies the data by exp(number · `slope`).
    """

    name: str
    expected: float

    def slope(self, faults: Faults, survey: Survey) -> ComplexArray:
        """(frequencies, traces)."""
        raise NotImplementedError

    def log_factor(self, faults: Faults, survey: Survey) -> ComplexArray | float:
        value = faults[self.name]
        return value and value * self.slope(faults, survey)

    def jacobian(
        self, faults: Faults, survey: Survey, live: BoolArray
    ) -> sparse.csr_array:
        """Of `log_factor` by the coefficients, (live data, coefficients)."""
        return sparse.csr_array(self.slope(faults, survey)[live][:, None])

    def coefficients(self, value: Any) -> FloatArray:
        return np.array(value, float).ravel()

    def value(self, coefficients: FloatArray) -> Any:
        return coefficients[0]

    def unit(self, scales: Scales) -> float:
        return 1

    def prepared(self, faults: Faults, scales: Scales) -> Faults:
        """The attributes that must change before it can be fitted."""
        return {}

    def prior(
        self, rows: sparse.csr_array, centre: FloatArray, scales: Scales
    ) -> list[PriorTerm]:
        """`rows` pick its unknowns from a vector, whose expected value is `centre`."""
        return [PriorTerm(rows, self.expected, rows @ centre, scale_bounds=1)]

    def bounds(
        self, placed: Survey, grid: Grid, value: float, share: float
    ) -> tuple[float, float] | None:
        """Its least and greatest value, for antennas that are `placed` with `value`.

        It may take this `share` of the room that they have in the grid.
        """
        return None


class Separable(Correction):
    """Coefficients c whose factor is exp(Σ shares[trace, j]·c[j, k]·spectra[f, k])."""

    def basis(self, faults: Faults, survey: Survey) -> Basis:
        """The spectra, (frequencies, k), and the shares, (traces, j)."""
        raise NotImplementedError

    def log_factor(self, faults: Faults, survey: Survey) -> ComplexArray:
        spectra, shares = self.basis(faults, survey)
        table = self.coefficients(faults[self.name]).reshape(-1, spectra.shape[1])
        shape = shares.shape[1], spectra.shape[1]
        return spectra @ (shares @ np.broadcast_to(table, shape)).T

    def jacobian(
        self, faults: Faults, survey: Survey, live: BoolArray
    ) -> sparse.csr_array:
        spectra, shares = self.basis(faults, survey)
        rows = zip(live, spectra[:, None], strict=True)
        return sparse.vstack([sparse.kron(shares[k], s, "csr") for k, s in rows], "csr")


def dips(survey: Survey) -> FloatArray:
    """The sine of each trace's angle below the horizontal."""
    return survey.offsets[:, 2] / np.linalg.norm(survey.offsets, axis=1).clip(1e-300)


def away(survey: Survey, side: int) -> FloatArray:
    """For each source (`side` 0) or receiver, the sign of x away from its partners."""
    count = len((survey.sources, survey.receivers)[side])
    sums = np.bincount(survey.pairs[:, side], survey.offsets[:, 0], count)
    return np.sign(sums if side else -sums)


def fixed_side(survey: Survey) -> int:
    """0 if the source stayed through each gather, and 1 if the receiver did."""
    changes = np.count_nonzero(np.diff(survey.pairs, axis=0), axis=0)
    return int(2 * changes[1] < changes[0])
