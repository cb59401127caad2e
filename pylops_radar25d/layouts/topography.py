"""The depths of antennas that stand on uneven ground."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.frozen import span
from .._support.typing import FloatArray

# Two measurements of the depth at one place may differ by so many metres.
_SCATTER_METRES = 0.01
# No antenna is pulled up a steeper slope than this, which is 72°.
_STEEPEST_SLOPE = 3
# Positions that agree to this many decimals of a metre are one place.
_DECIMALS = 6


def antenna_depths(
    z: ArrayLike, sources: FloatArray, receivers: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The depths at the x of each trace's source and receiver, from `z` of `warr`."""
    given = checks.real_array("z", z)
    if not given.ndim:
        return given, given
    if given.shape == receivers.shape:
        given = np.column_stack([receivers, given])
    if given.ndim != 2 or given.shape[1] != 2 or not len(given):
        raise ValueError(
            f"z must be one number, the depth of each receiver, {receivers.shape}, or "
            f"points (x, z) of shape (n, 2), not of shape {given.shape}"
        )
    known, depths = _curve(given)
    x = np.array([sources, receivers]).round(_DECIMALS)
    beyond = x - x.clip(known[0], known[-1])
    if np.abs(beyond).max() > np.abs(receivers - sources).max() + _SCATTER_METRES:
        raise ValueError(
            f"z is known for x = {span(known)} m, but the antennas are at {span(x)} m; "
            "give points (x, z) along the whole line"
        )
    # Past an end, the slope is taken over as long a stretch as it is continued for.
    # That between the last two points would magnify their errors.
    ends = x - beyond
    inner = (ends - beyond).clip(known[0], known[-1])
    at_ends, at_inner = np.interp([ends, inner], known, depths)
    slopes = (at_ends - at_inner) / np.where(ends == inner, 1, ends - inner)
    source_z, receiver_z = at_ends + slopes * beyond
    return source_z, receiver_z


def _curve(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rising x, and the one depth at each."""
    x, z = points[np.lexsort(points.T[::-1])].T
    jumps = np.abs(np.diff(z)) > _SCATTER_METRES + _STEEPEST_SLOPE * np.diff(x)
    if jumps.any():
        i = jumps.argmax()
        raise ValueError(
            f"z jumps from {z[i]:g} to {z[i + 1]:g} m at x = {x[i]:g} m, but the "
            "ground has one depth at each x; give the depth at each trace's receiver, "
            "or points (x, z), and smooth those of a GPS"
        )
    places, which = np.unique(x.round(_DECIMALS), return_inverse=True)
    return places, np.bincount(which, z) / np.bincount(which)
