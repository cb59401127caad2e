"""Antennas as columns of the 2D systems, and traces as sums over those columns.

The part of a dipole in the x-z plane and its part along y have opposite parity in ky,
so each has its own column. A column knows nothing of y: antennas that differ only in
y share one, and y enters with the weights of the wavenumber integral.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from .._support.typing import BoolArray, ComplexArray, FloatArray, IntArray
from ..grid import Grid
from ..survey import Antennas
from .sampling import Sampler, locate


class Dipoles:
    """The `chosen` antennas, split into elements: a column, a y and a moment each.

    Antenna i has the elements ``starts[i]:starts[i + 1]``. Columns are sums of
    `points`, (n, 2), with vector `moments`, (n, 3).
    """

    def __init__(self, antennas: Antennas, grid: Grid, chosen: IntArray) -> None:
        self.keys: dict[bytes, int] = {}
        pieces: list[FloatArray] = []
        elements = []
        counts = np.zeros(len(antennas), dtype=np.intp)
        for index in np.unique(chosen):
            for piece, y, moment in _split(antennas, index, grid.spacing):
                key = (np.round(piece, 12) + 0.0).tobytes()
                if key not in self.keys:
                    self.keys[key] = len(pieces)
                    pieces.append(piece)
                elements.append((self.keys[key], y, moment))
                counts[index] += 1
        self.starts = np.append(0, counts.cumsum())
        self.column, self.y, self.moment = map(np.array, zip(*elements, strict=True))
        self.along_y: BoolArray = np.array([piece[0, 3] != 0 for piece in pieces])
        self.points, self.moments = np.split(np.concatenate(pieces), [2], axis=1)
        self._sizes = np.append(0, np.cumsum([len(piece) for piece in pieces]))
        cells = np.ravel_multi_index(tuple(locate(grid, self.points)[0].T), grid.shape)
        # The share of each cell in each column.
        self.hosts = sparse.csr_array(
            (np.linalg.norm(self.moments, axis=1), cells, self._sizes),
            shape=(len(self), grid.shape[0] * grid.shape[1]),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def outlines(self) -> ComplexArray:
        """Each column's points as x + i·z, the last repeated to fill (columns, n)."""
        counts = np.diff(self._sizes)[:, None]
        picks = self._sizes[:-1, None] + np.minimum(np.arange(counts.max()), counts - 1)
        return (self.points @ [1, 1j])[picks]

    def rows(self, sampler: Sampler) -> sparse.csr_array:
        """Each column's weights on the unknowns, (columns, entries)."""
        count = len(self.points)
        points = (np.arange(count)[:, None] + count * np.arange(3)).ravel()
        combine = sparse.csr_array(
            (self.moments.ravel(), points, 3 * self._sizes),
            shape=(len(self), 3 * count),
        )
        return combine @ sparse.vstack(sampler.weights(self.points), format="csr")


@dataclass(frozen=True)
class Links:
    """Every pairing of a source's element with a receiver's, over all the traces.

    `offset` indexes `offsets`, the distinct values of Δy. `parity` is 0 where the
    pair needs the cosine transform and 1 where it needs the sine transform.
    """

    trace: IntArray
    source: IntArray
    receiver: IntArray
    offset: IntArray
    parity: IntArray
    moment: FloatArray
    offsets: FloatArray

    @classmethod
    def between(cls, sources: Dipoles, receivers: Dipoles, pairs: IntArray) -> "Links":
        per_source = np.diff(sources.starts)[pairs[:, 0]]
        per_receiver = np.diff(receivers.starts)[pairs[:, 1]]
        counts = per_source * per_receiver
        trace = np.repeat(np.arange(len(pairs)), counts)
        rank = np.arange(len(trace)) - (counts.cumsum() - counts)[trace]
        s = sources.starts[pairs[trace, 0]] + rank // per_receiver[trace]
        r = receivers.starts[pairs[trace, 1]] + rank % per_receiver[trace]
        source, receiver = sources.column[s], receivers.column[r]
        parity, sign = transform(sources.along_y[source], receivers.along_y[receiver])
        offsets, offset = np.unique(
            np.round(receivers.y[r] - sources.y[s], 12), return_inverse=True
        )
        moment = sign * sources.moment[s] * receivers.moment[r]
        return cls(trace, source, receiver, offset, parity, moment, offsets)

    def weights(self, transforms: ComplexArray) -> ComplexArray:
        """The links' weights, from one node's (2, offsets) transform weights."""
        return self.moment * transforms[self.parity, self.offset]


def transform(
    source_along_y: BoolArray, receiver_along_y: BoolArray
) -> tuple[IntArray, IntArray]:
    """Which transform a pair of columns needs, cosine 0 or sine 1, and its sign.

    Ey = i·u puts -i on a source along y and +i on a receiver along y, and an odd
    integrand brings i·sin(ky·Δy).
    """
    odd = source_along_y != receiver_along_y
    return odd.astype(np.intp), np.where(odd & receiver_along_y, -1, 1)


def _split(
    antennas: Antennas, index: int, spacing: float
) -> list[tuple[FloatArray, float, float]]:
    """An antenna's elements. Each begins with rows of (x, z, moment vector)."""
    direction = antennas.direction[index]
    along, shares = _current(float(antennas.length[index]), spacing)
    points = antennas.positions[index] + along[:, None] * direction
    if direction[1] == 0:
        groups = [(points, shares, 1.0)]
    else:
        groups = [(p[None], np.ones(1), s) for p, s in zip(points, shares, strict=True)]
    elements = []
    for part in direction * [[1, 0, 1], [0, 1, 0]]:
        # Opposite directions share a column.
        size = np.linalg.norm(part) * np.sign(part[np.abs(part).argmax()])
        if abs(size) > 1e-14:
            for group, weights, share in groups:
                piece = np.hstack([group[:, ::2], weights[:, None] * part / size])
                elements.append((piece, group[0, 1], share * size))
    return elements


@lru_cache(maxsize=64)
def _current(length: float, spacing: float) -> tuple[FloatArray, FloatArray]:
    """Gauss points along an antenna, about one a cell, with a triangle's weights."""
    if length == 0:
        return np.zeros(1), np.ones(1)
    nodes, weights = np.polynomial.legendre.leggauss(2 + int(length / (2 * spacing)))
    along = np.concatenate([nodes - 1, nodes + 1]) / 2
    return along * length / 2, np.tile(weights, 2) / 2 * (1 - np.abs(along))
