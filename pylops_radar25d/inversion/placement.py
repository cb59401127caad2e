"""Where a section stands on the map."""

from typing import NamedTuple

import numpy as np

from .._support.typing import FloatArray
from ..survey import Antennas, Survey

# Antennas further from the map's origin, in metres, get a section that starts at them.
_LOCAL = 1e4
# Offsets from the section that are smaller, in metres, are rounding.
_DECIMALS = 6


class Placement(NamedTuple):
    """The map position of x = y = 0, and the degrees from north in which x runs."""

    easting: float = 0
    northing: float = 0
    strike: float = 90

    @classmethod
    def through(cls, survey: Survey, strike: float | None) -> "Placement":
        """The vertical plane that is nearest to the antennas, or has this `strike`."""
        points = np.vstack([survey.sources.positions, survey.receivers.positions])[
            :, :2
        ]
        centre = points.mean(axis=0)
        if strike is None:
            east, north = np.linalg.svd(points - centre, full_matrices=False)[2][0]
            turned = np.ptp(points[:, 1]) > 10.0**-_DECIMALS
            strike = np.degrees(np.arctan2(east, north)) % 180 if turned else 90
        if strike == 90 and not points[:, 1].any():
            return cls()
        along = cls(strike=strike).axes[0]
        first = 0 if np.hypot(*centre) < _LOCAL else (points @ along).min()
        easting, northing = centre + (first - centre @ along) * along
        return cls(float(easting), float(northing), float(strike))

    @property
    def axes(self) -> FloatArray:
        """The section's x and y as rows, each (east, north)."""
        east, north = np.sin(angle := np.radians(self.strike)), np.cos(angle)
        return np.array([[east, north], [-north, east]]).round(15)

    def to_map(self, points: FloatArray) -> FloatArray:
        """From (n, 2) of (x, y) to (easting, northing)."""
        return points @ self.axes + (self.easting, self.northing)

    def points(self, positions: FloatArray) -> FloatArray:
        """From (n, 3) on the map to the section's frame."""
        relative = positions[:, :2] - (self.easting, self.northing)
        return np.c_[(relative @ self.axes.T).round(_DECIMALS), positions[:, 2]]

    def in_section(self, survey: Survey) -> Survey:
        """From antennas on the map."""
        if self == Placement():
            return survey
        sides = []
        for side in survey.sources, survey.receivers:
            direction = np.array(side.direction)
            direction[:, :2] = (direction[:, :2] @ self.axes.T).round(_DECIMALS)
            sides.append(Antennas(self.points(side.positions), direction, side.length))
        return survey.replace(sources=sides[0], receivers=sides[1])
