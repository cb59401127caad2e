"""The surveys of the usual ways to record: crosshole, profiles and gathers."""

import numpy as np
from numpy.typing import ArrayLike

from .. import processing
from .._support import checks
from .._support.typing import FloatArray
from ..radargram import Radargram
from ..survey import Antennas, Survey
from .holes import along_hole, circular_arcs
from .stations import merged_survey
from .topography import antenna_depths


def crosshole(
    radargram: Radargram,
    frequencies: ArrayLike | None = None,
    damping: float = 0,
    *,
    source_hole: ArrayLike,
    receiver_hole: ArrayLike,
    antenna_offset: ArrayLike = 0,
    length: ArrayLike = 0,
    fixed: str = "source",
    tolerance: float = 1e-3,
) -> Survey:
    """Antennas in two boreholes, each pointing along its hole.

    Parameters
    ----------
    radargram : Radargram
        With `positions` and `fixed_positions` in metres along the holes.
    frequencies : array_like, (frequencies,), optional
        In hertz. By default they span the band of the traces.
    damping : float
        In hertz.
    source_hole, receiver_hole : float or array_like, (3,) or (n, 3)
        In metres. A vertical hole is its x, with the collar at y = z = 0, or its collar
        (x, y, z). A deviated one is points from the collar down, as from `hole_path`;
        it goes straight between them and beyond its ends.
    antenna_offset : float or (source, receiver)
        How many metres further down the hole an antenna's centre is than its position.
    length : float or (source, receiver)
        Of the antennas, in metres; see `Antennas`.
    fixed : {"source", "receiver"}
        The antenna that `fixed_positions` describes.
    tolerance : float
        Positions within this many metres of a more frequent one are moved onto it.

    Returns
    -------
    Survey
        With the antennas numbered down each hole.
    """
    moving = positions_of(radargram)
    if radargram.fixed_positions is None:
        raise ValueError(
            "radargram has no fixed_positions; give the other antenna's depths with "
            "radargram.replace(fixed_positions=...)"
        )
    depths = [radargram.fixed_positions, moving]
    if checks.one_of("fixed", fixed, ("source", "receiver")) == "receiver":
        depths.reverse()
    offsets = per_side("antenna_offset", antenna_offset)
    lengths = per_side("length", length)
    holes = ("source_hole", source_hole), ("receiver_hole", receiver_hole)
    sources, receivers = (
        Antennas(*along_hole(*holes[i], depths[i] + offsets[i]), lengths[i])
        for i in (0, 1)
    )
    frequencies = given_or_chosen(frequencies, radargram)
    return merged_survey(sources, receivers, depths, tolerance, frequencies, damping)


def hole_path(
    collar: ArrayLike, depths: ArrayLike, inclination: ArrayLike, azimuth: ArrayLike = 0
) -> FloatArray:
    """The course of a borehole from its deviation log, by minimum curvature.

    Parameters
    ----------
    collar : array_like, (3,)
        (x, y, z) in metres.
    depths : array_like, (readings,)
        Rising distances along the hole in metres. Above the first, it is straight.
    inclination : float or array_like, (readings,)
        Degrees from vertical.
    azimuth : float or array_like, (readings,)
        Degrees from +x towards +y, which is clockwise from above since z is down.

    Returns
    -------
    ndarray, (n, 3)
        Points on the hole in metres, from the collar down, for `crosshole`.
    """
    start = checks.real_array("collar", collar)
    if start.shape != (3,):
        raise ValueError(f"collar must be (x, y, z), not of shape {start.shape}")
    logged = np.atleast_1d(checks.real_array("depths", depths))
    if logged.ndim != 1 or not logged.any() or logged[0] < 0:
        raise ValueError(
            f"depths must be a list of distances below the collar, not {depths!r:.60}"
        )
    if np.any(np.diff(logged) <= 0):
        raise ValueError(
            f"depths must rise, but reading {np.argmax(np.diff(logged) <= 0) + 1} does "
            "not; sort the log and drop repeats"
        )
    tilt = np.radians(_one_or_each("inclination", inclination, len(logged)))
    turn = np.radians(_one_or_each("azimuth", azimuth, len(logged)))
    tangents = np.column_stack(
        [np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]
    )
    if logged[0] > 0:
        logged, tangents = np.r_[0, logged], np.vstack([tangents[0], tangents])
    return start + circular_arcs(logged, tangents)


def common_offset(
    radargram: Radargram,
    frequencies: ArrayLike | None = None,
    damping: float = 0,
    *,
    separation: ArrayLike,
    z: ArrayLike = 0,
    direction: str | ArrayLike = "y",
    length: ArrayLike = 0,
    tolerance: float = 1e-3,
) -> Survey:
    """A profile along x, by two antennas that move together.

    Parameters
    ----------
    radargram : Radargram
        With `positions` the x of the midpoint between the antennas.
    frequencies : array_like, (frequencies,), optional
        In hertz. By default they span the band of the traces.
    damping : float
        In hertz.
    separation : float or array_like, (3,)
        From source to receiver in metres: a distance along x, or a vector.
    z : float or array_like, (traces,)
        The depth of the midpoint in metres; negative is above z = 0.
    direction : {"x", "y", "z"} or array_like, (3,)
        Of both dipoles. "y" is the usual broadside arrangement.
    length : float or (source, receiver)
        Of the antennas, in metres; see `Antennas`.
    tolerance : float
        Positions within this many metres of a more frequent one are moved onto it.

    Returns
    -------
    Survey
        With the antennas numbered along x.
    """
    centres = _on_line(_only_positions(radargram, "midpoints"), z)
    vector = checks.real_array("separation", separation)
    if vector.shape not in ((), (3,)):
        raise ValueError(
            f"separation must be a distance or (x, y, z), not of shape {vector.shape}"
        )
    half = vector / 2 if vector.ndim else np.array([vector / 2, 0, 0])
    points = centres - half, centres + half
    frequencies = given_or_chosen(frequencies, radargram)
    return _line_survey(points, direction, length, tolerance, frequencies, damping)


def warr(
    radargram: Radargram,
    frequencies: ArrayLike | None = None,
    damping: float = 0,
    *,
    antenna_offset: float = 0,
    z: ArrayLike = 0,
    direction: str | ArrayLike = "y",
    length: ArrayLike = 0,
    tolerance: float = 1e-3,
) -> Survey:
    """Wide-angle gathers along x: the source stays and the receiver moves.

    Parameters
    ----------
    radargram : Radargram
        With `positions` the receiver's x. The source is at `fixed_positions`, which
        may change from trace to trace, or at x = 0 if there are none.
    frequencies : array_like, (frequencies,), optional
        In hertz. By default they span the band of the traces.
    damping : float
        In hertz.
    antenna_offset : float
        Metres to add to `positions`: the first separation, if they count from 0.
    z : float or array_like, (traces,) or (n, 2)
        The depth of the antennas in metres; negative is above z = 0. For topography,
        that of each trace's receiver, or points (x, z) along the line. Sources and
        receivers lie on one curve, straight between those points. Beyond its ends it
        keeps its slope, for no more than the longest offset.
    direction : {"x", "y", "z"} or array_like, (3,)
        Of both dipoles. "y" is the usual broadside arrangement.
    length : float or (source, receiver)
        Of the antennas, in metres; see `Antennas`.
    tolerance : float
        Positions within this many metres of a more frequent one are moved onto it.

    Returns
    -------
    Survey
        With the antennas numbered along x.
    """
    x = positions_of(radargram) + checks.real_number("antenna_offset", antenna_offset)
    fixed = radargram.fixed_positions
    if fixed is None:
        fixed = np.zeros_like(x)
    source_z, receiver_z = antenna_depths(z, fixed, x)
    points = _on_line(fixed, source_z), _on_line(x, receiver_z)
    frequencies = given_or_chosen(frequencies, radargram)
    return _line_survey(points, direction, length, tolerance, frequencies, damping)


def cmp(
    radargram: Radargram,
    frequencies: ArrayLike | None = None,
    damping: float = 0,
    *,
    midpoint: float = 0,
    antenna_offset: float = 0,
    z: float = 0,
    direction: str | ArrayLike = "y",
    length: ArrayLike = 0,
    tolerance: float = 1e-3,
) -> Survey:
    """A common-midpoint gather along x: both antennas move apart.

    Parameters
    ----------
    radargram : Radargram
        With `positions` the whole distance from source to receiver.
    frequencies : array_like, (frequencies,), optional
        In hertz. By default they span the band of the traces.
    damping : float
        In hertz.
    midpoint : float
        Its x in metres.
    antenna_offset : float
        Metres to add to `positions`: the first separation, if they count from 0.
    z : float
        The depth of the antennas in metres; negative is above z = 0.
    direction : {"x", "y", "z"} or array_like, (3,)
        Of both dipoles. "y" is the usual broadside arrangement.
    length : float or (source, receiver)
        Of the antennas, in metres; see `Antennas`.
    tolerance : float
        Positions within this many metres of a more frequent one are moved onto it.

    Returns
    -------
    Survey
        With the antennas numbered along x.
    """
    offset = checks.real_number("antenna_offset", antenna_offset)
    half = (_only_positions(radargram, "separations") + offset) / 2
    x, z = checks.real_number("midpoint", midpoint), checks.real_number("z", z)
    points = _on_line(x - half, z), _on_line(x + half, z)
    frequencies = given_or_chosen(frequencies, radargram)
    return _line_survey(points, direction, length, tolerance, frequencies, damping)


def given_or_chosen(frequencies: ArrayLike | None, radargram: Radargram) -> ArrayLike:
    if frequencies is not None:
        return frequencies
    return processing.clean(radargram).frequencies()


def positions_of(radargram: Radargram) -> FloatArray:
    checks.instance("radargram", radargram, Radargram)
    if radargram.positions is None:
        raise ValueError(
            "radargram has no positions; give them in metres with "
            "radargram.replace(positions=...)"
        )
    return radargram.positions


def _only_positions(radargram: Radargram, meaning: str) -> FloatArray:
    positions = positions_of(radargram)
    if radargram.fixed_positions is not None:
        raise ValueError(
            f"radargram has fixed_positions, so its positions are not {meaning}; "
            "layouts.warr places each antenna by its own, or drop them with "
            "radargram.replace(fixed_positions=None)"
        )
    return positions


def _one_or_each(name: str, value: ArrayLike, count: int) -> FloatArray:
    values = checks.real_array(name, value)
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number or ({count},), not {values.shape}")
    return np.broadcast_to(values, count)


def per_side(name: str, value: ArrayLike) -> FloatArray:
    return _one_or_each(f"{name}, for source and receiver,", value, 2)


def _on_line(x: FloatArray, z: ArrayLike) -> FloatArray:
    return np.column_stack([x, np.zeros_like(x), _one_or_each("z", z, len(x))])


def _line_survey(
    points: tuple[FloatArray, FloatArray],
    direction: str | ArrayLike,
    length: ArrayLike,
    tolerance: float,
    frequencies: ArrayLike,
    damping: float,
) -> Survey:
    lengths = per_side("length", length)
    sources, receivers = (Antennas(points[i], direction, lengths[i]) for i in (0, 1))
    x = [side[:, 0] for side in points]
    return merged_survey(sources, receivers, x, tolerance, frequencies, damping)


def shared_count(survey: Survey, radargram: Radargram) -> int:
    """Their number of traces, or an error if they have not the same."""
    checks.instance("survey", survey, Survey)
    checks.instance("radargram", radargram, Radargram)
    count = len(survey.pairs)
    if len(radargram.traces) != count:
        raise ValueError(
            f"survey has {count} traces and radargram has {len(radargram.traces)}; "
            "give the radargram that the survey was made from"
        )
    return count
