"""From the coordinates in SEG-Y trace headers to distances along a line."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._support.typing import FloatArray
from ..errors import warn_accuracy
from .decoding import FOOT, Positions
from .segy_layout import REST_PARTS

_Fields = Mapping[str, np.ndarray]

_FEET = 2
# Degrees in one unit, by the code of angular coordinates.
_DEGREES = {2: 1 / 3600, 3: 1.0}
_SEXAGESIMAL = 4
# WGS 84: the equatorial radius in metres, and the squared eccentricity.
_RADIUS, _ECCENTRICITY2 = 6378137.0, 6.69437999014e-3
# Metres between traces. More comes from floats stored where integers belong.
_LONGEST_STEP = 500


def exact(fields: _Fields) -> tuple[FloatArray, FloatArray]:
    """The receiver's and the source's x in a file of ours."""
    receiver, source = (
        _scaled(fields, fields[f"{name}_x"] + fields[f"{name}_rest"] / REST_PARTS)
        for name in ("receiver", "source")
    )
    return receiver, source


def along_line(path: Path, fields: _Fields, length_unit: int) -> Positions:
    """Midpoints of a profile or, if the separation varies, each antenna's place."""
    points = {}
    for name in "source", "receiver", "midpoint":
        xy = np.column_stack([_scaled(fields, fields[f"{name}_{a}"]) for a in "xy"])
        if xy.any():
            points[name] = xy
    if not any(len(xy) == 1 or np.ptp(xy, axis=0).any() for xy in points.values()):
        return None, None
    code, first = int(fields["units"][0]), next(iter(points.values()))[0]
    metres = np.full(2, FOOT if length_unit == _FEET else 1.0)
    if code == _SEXAGESIMAL or abs(first[1]) * _DEGREES.get(code, 0) > 90:
        return _unusable(path, f"have unit code {code} and start at {first.tolist()}")
    if code in _DEGREES:
        metres = _metres_per_degree(first[1] * _DEGREES[code]) * _DEGREES[code]
        points = {name: xy - first for name, xy in points.items()}
    points = {name: xy * metres for name, xy in points.items()}
    rounding = 2.01 * _scaled(fields, np.ones(1)).max() * metres.max()
    positions, fixed = _distances(points, rounding, angular=code in _DEGREES)
    if len(positions) > 1 and np.median(np.abs(np.diff(positions))) > _LONGEST_STEP:
        return _unusable(path, f"put its traces over {_LONGEST_STEP} m apart")
    return positions, fixed


def _distances(
    points: dict[str, FloatArray], rounding: float, angular: bool
) -> tuple[FloatArray, FloatArray | None]:
    if "source" in points and "receiver" in points:
        source, receiver = points["source"], points["receiver"]
        gap = np.linalg.norm(receiver - source, axis=1)
        stays = [
            len(xy) > 1 and not np.ptp(xy, axis=0).any() for xy in (source, receiver)
        ]
        if sum(stays) == 1 or np.ptp(gap) > rounding:
            source, receiver = _on_straight_line(np.stack([source, receiver]))
            return (source, receiver) if stays[1] else (receiver, source)
        points = {"centre": (source + receiver) / 2} | points
    moving = [xy for xy in points.values() if np.ptp(xy, axis=0).any()]
    xy = (moving or list(points.values()))[0]
    varies = np.ptp(xy, axis=0) > 0
    if not angular and not varies.all():
        return xy[:, varies.argmax()], None
    return np.r_[0, np.linalg.norm(np.diff(xy, axis=0), axis=1).cumsum()], None


def _on_straight_line(xy: FloatArray) -> FloatArray:
    """(2, traces) from (2, traces, 2): x, y, or metres from the first source."""
    varies = np.ptp(xy, axis=1).any(axis=0)
    if not varies.all():
        return xy[..., varies.argmax()]
    relative = xy - xy[0, 0]
    centred = (relative - relative.mean(axis=(0, 1))).reshape(-1, 2)
    along = relative @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return along if along.sum() >= 0 else -along


def _scaled(fields: _Fields, values: np.ndarray) -> FloatArray:
    """A negative scalar divides, a positive one multiplies, and 0 does nothing."""
    scalar = fields["scalar"]
    return values * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def _metres_per_degree(latitude: float) -> FloatArray:
    """East and north."""
    angle = np.radians(latitude)
    w2 = 1 - _ECCENTRICITY2 * np.sin(angle) ** 2
    radii = _RADIUS / np.sqrt(w2) * np.array([np.cos(angle), (1 - _ECCENTRICITY2) / w2])
    return radii * np.pi / 180


def _unusable(path: Path, reason: str) -> Positions:
    warn_accuracy(
        f"the coordinates in {path} {reason}, so there are no positions; give them "
        "with radargram.replace"
    )
    return None, None
