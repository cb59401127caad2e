"""Corrections that move or lengthen the antennas, in `Acquisition.corrected`."""

from typing import Any

import numpy as np

from ...._support.typing import FloatArray
from ....grid import Grid
from ....survey import Antennas, Survey
from .base import Correction, Faults, Scales


class Move(Correction):
    """It has no factor. Its slope is the data's difference over one `step`."""

    step: float
    # The share of the room in the grid that it may take, when all moves are fitted.
    claim = 0.33

    def log_factor(self, faults: Faults, survey: Survey) -> float:
        return 0


class OneSided(Move):
    """A move of the sources (`side` 0) or of the receivers (1)."""

    def __init__(self, name: str, side: int) -> None:
        self.name, self.side = name, side

    def antennas(self, survey: Survey) -> Antennas:
        return (survey.sources, survey.receivers)[self.side]


class Shift(OneSided):
    """In wavelengths."""

    expected, step = 0.15, 0.005

    def unit(self, scales: Scales) -> float:
        return scales.wavelength

    def bounds(
        self, placed: Survey, grid: Grid, value: float, share: float
    ) -> tuple[float, float]:
        side, edges = self.antennas(placed), np.array(grid.bounds[2:])
        reach = np.abs(side.direction[:, 2]) * side.length / 2
        up, down = (np.abs(side.positions[:, 2] - edges[:, None]) - reach).min(axis=1)
        return value - share * up, value + share * down


class Height(Move):
    """In wavelengths. Antennas that are stated on the ground cannot be below it."""

    name, expected, step = "height", 0.05, 0.003

    def unit(self, scales: Scales) -> float:
        return scales.wavelength

    def bounds(
        self, placed: Survey, grid: Grid, value: float, share: float
    ) -> tuple[float, float]:
        top = min(s.positions[:, 2].min() for s in (placed.sources, placed.receivers))
        return min(value, 0), value + share * (top - grid.bounds[2])


class Length(Move):
    """In wavelengths squared, since the data are even in it.

    An antenna within one cell feels that cell's own permittivity, and so the steps
    between cells. Its data are no smooth function of the length, and a search that
    gets there stays. So it is kept from shrinking below `LEAST_CELLS`.
    """

    LEAST_CELLS = 1.25
    MOST_CELLS_ALONG_Y = 25
    name, expected, step = "length", 0.5, 0.02
    claim = 0.66

    def coefficients(self, value: Any) -> FloatArray:
        return np.array([value], float) ** 2

    def value(self, coefficients: FloatArray) -> Any:
        return np.sqrt(max(coefficients[0], 0))

    def unit(self, scales: Scales) -> float:
        return scales.wavelength**2

    def prepared(self, faults: Faults, scales: Scales) -> Faults:
        if faults["length"] is not None:
            return {}
        sides = scales.survey.sources, scales.survey.receivers
        return {"length": np.concatenate([side.length for side in sides]).mean()}

    def bounds(
        self, placed: Survey, grid: Grid, value: float, share: float
    ) -> tuple[float, float]:
        if not any(
            s.direction[:, ::2].any() for s in (placed.sources, placed.receivers)
        ):
            # Wires along y cross no cells and never meet.
            return 0, max(self.MOST_CELLS_ALONG_Y * grid.spacing, value)
        longest = 0.9 * np.linalg.norm(placed.offsets, axis=1).min()
        edges = np.reshape(grid.bounds, (2, 2)).T
        for side in (placed.sources, placed.receivers):
            room = np.abs(side.positions[:, ::2] - edges[:, None]).min(axis=0)
            along = np.maximum(np.abs(side.direction[:, ::2]), 1e-12)
            longest = min(longest, 2 * share * (room / along).min())
        return min(self.LEAST_CELLS * grid.spacing, value), max(longest, value)


class Offset(OneSided):
    """In wavelengths."""

    expected, step = 0.05, 0.005

    def unit(self, scales: Scales) -> float:
        return scales.wavelength

    def bounds(
        self, placed: Survey, grid: Grid, value: float, share: float
    ) -> tuple[float, float]:
        x = self.antennas(placed).positions[:, :1]
        room = np.abs(np.append(x - grid.bounds[:2], placed.offsets[:, 0])).min()
        room *= share / self._lever(placed)
        return value - room, value + room

    def _lever(self, placed: Survey) -> float:
        """The metres by which a unit of it moves the furthest antenna."""
        return 1


class Lean(Offset):
    """In metres for each metre of depth; a third of a degree is expected."""

    expected, step = 0.005, 0.001

    def unit(self, scales: Scales) -> float:
        return 1

    def _lever(self, placed: Survey) -> float:
        return max(np.ptp(self.antennas(placed).positions[:, 2]), 1e-3)
