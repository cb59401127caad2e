"""A pipe's modes as the unknowns hold them: u at nodes, and the means along edges.

Lengths are in cells, counted from the pipe's axis.
"""

import numpy as np
from scipy import sparse

from .._support.typing import BoolArray, ComplexArray, FloatArray, IntArray
from .rings import Ring

# The two-point Gauss rule on (0, 1).
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class Samples:
    """Of Ex, u or Ez, for `axis` 0, 1 or 2, at the `chosen` of (nx, nz, 2) `middles`.

    The fields will be given at the `radii` of each layer.
    """

    def __init__(
        self,
        middles: FloatArray,
        chosen: BoolArray,
        axis: int,
        radii: list[FloatArray],
        ring: Ring,
    ) -> None:
        self._shape, self._orders = chosen.shape, ring.orders
        owners, points = np.flatnonzero(chosen), middles[chosen]
        weights = np.ones(len(points))
        if axis != 1:
            faces = np.array([layer[-1] for layer in radii[:-1]])
            edges, points, weights = _along_edges(points, axis // 2, faces)
            owners = owners[edges]
        angle = np.arctan2(points[:, 1:], points[:, :1])
        cosines, sines = ring.waves(angle)
        # What U, Q and P give to this component, (points, modes).
        factors = [
            {1: -np.sin(angle) * sines, 2: np.cos(angle) * cosines},
            {0: cosines},
            {1: np.cos(angle) * sines, 2: np.sin(angle) * cosines},
        ][axis]
        table = np.concatenate(radii)
        place = np.interp(np.hypot(*points.T), table, np.arange(len(table)))
        below = place.astype(np.intp).clip(max=len(table) - 2)
        shares = weights * np.array([below + 1 - place, place - below])

        # The matrix goes from (radii, orders, 3) to (unknowns, modes).
        count, orders = len(ring.orders), ring.orders[-1] + 1
        rows = owners[:, None] * count + np.arange(count)
        columns = 3 * (orders * np.array([below, below + 1])[..., None] + ring.orders)
        values = np.array([shares[..., None] * f for f in factors.values()])
        places = np.broadcast_arrays(rows, np.add.outer(list(factors), columns))
        self._matrix = sparse.csr_array(
            (values.ravel(), [p.ravel() for p in places]),
            shape=(chosen.size * count, 3 * orders * len(table)),
        )

    def of(self, fields: ComplexArray) -> ComplexArray:
        """From `Modes.fields` to (nx, nz, modes), those along y first."""
        parts = np.ascontiguousarray(fields).reshape(-1, 2).view(float)
        values = (self._matrix @ parts).view(complex).reshape(*self._shape, -1, 2)
        return values.swapaxes(2, 3).reshape(*self._shape, -1)


def _along_edges(
    middles: FloatArray, axis: int, faces: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Points on the edges: the number of each one's edge, its place and its weight.

    An edge is split where it crosses a face, since the field jumps there, and where it
    is nearest the axis. The means are then continuous functions of the circles.
    """
    along, across = middles[:, axis, None], middles[:, 1 - axis, None]
    chords = np.sqrt((faces**2 - across**2).clip(0))
    breaks = np.hstack([along - 0.5, -chords, 0 * along, chords, along + 0.5])
    breaks = np.sort(breaks.clip(along - 0.5, along + 0.5))
    edges, pieces = np.nonzero(np.diff(breaks))
    starts, lengths = breaks[edges, pieces], np.diff(breaks)[edges, pieces]
    points = middles[edges.repeat(len(_GAUSS))]
    points[:, axis] = (starts[:, None] + lengths[:, None] * _GAUSS).ravel()
    return edges.repeat(len(_GAUSS)), points, lengths.repeat(len(_GAUSS)) / len(_GAUSS)
