"""The geometry of boreholes."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.typing import FloatArray

# A chord across this many radians is shorter than its arc by under a millionth.
_LARGEST_TURN = np.radians(0.25)


def along_hole(
    name: str, hole: ArrayLike, depths: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The points at `depths` metres along a hole, and its direction at each."""
    course = _course(name, hole)
    chords = np.diff(course, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    if not lengths.all():
        raise ValueError(f"{name} repeats its point {lengths.argmin()}; drop one")
    starts = np.cumsum(lengths) - lengths
    piece = np.maximum(np.searchsorted(starts, depths, side="right") - 1, 0)
    tangents = chords[piece] / lengths[piece, None]
    return course[piece] + tangents * (depths - starts[piece])[:, None], tangents


def _course(name: str, hole: ArrayLike) -> FloatArray:
    """Two or more points, from any of the ways to give a hole."""
    given = checks.real_array(name, hole)
    points = np.atleast_2d(given if given.ndim else [float(given), 0.0, 0.0])
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        raise ValueError(
            f"{name} must be an x, a collar (x, y, z) or points of shape (n, 3), not "
            f"of shape {given.shape}"
        )
    if len(points) == 1:
        return np.vstack([points, points + np.array([0, 0, 1])])
    return points


def circular_arcs(depths: FloatArray, tangents: FloatArray) -> FloatArray:
    """Points from the origin along the arcs that have these unit tangents."""
    points = [np.zeros((1, 3))]
    for length, top, bottom in zip(
        np.diff(depths), tangents[:-1], tangents[1:], strict=True
    ):
        sideways = bottom - (top @ bottom) * top
        sine = np.linalg.norm(sideways)
        turn = np.arctan2(sine, top @ bottom)
        if turn > np.pi / 2 + 1e-9:
            raise ValueError(
                f"inclination and azimuth turn the hole by {np.degrees(turn):.0f}° "
                "between two readings; check the log, or add readings between them"
            )
        pieces = int(turn / _LARGEST_TURN) + 1
        part = np.arange(1, pieces + 1)[:, None] / pieces
        # sin(a)/turn and (1 - cos(a))/turn for a = part·turn, finite on a straight hole
        ahead = part * np.sinc(part * turn / np.pi)
        aside = part**2 * turn / 2 * np.sinc(part * turn / (2 * np.pi)) ** 2
        normal = sideways / sine if sine else sideways
        points.append(points[-1][-1] + length * (ahead * top + aside * normal))
    return np.vstack(points)
