"""Boxes that repeat others, as most do in layers and in uniform ground.

Two boxes with equal cells, and with their fronts in the same order, have the same
panels and leave the same rim. So the first is eliminated, and the others share its
panels and its front. Boxes are compared by sums of random multiples, modulo 2⁶⁴. If two
sums should agree by chance, the check of the residual would refuse the factors.
"""

from copy import copy
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .dissection import ELIMINATED, REPEATED, SKIPPED, Dissection, dissect
from .matrices import CellMatrix

Keys = NDArray[np.uint64]

# Every so many cells along each axis are sampled, which costs next to nothing.
_SAMPLE_STEP = 8
# With a smaller share of cells like the next along x, the search costs what it saves.
_LEAST_ALIKE = 0.25


def with_repeats(matrix: CellMatrix) -> Dissection:
    """The lattice's dissection, for matrices whose cells are equal where these are.

    It takes no more memory than the plain one, in factors and open fronts together.
    """
    plain, step = dissect(matrix.lattice.shape), _SAMPLE_STEP
    values = matrix.coefficients[:, ::step]
    alike = (values[:-1:step] == values[1::step]).all(axis=2)
    if alike.sum() <= _LEAST_ALIKE * alike.size:
        return plain
    boxes = plain.tables.boxes.copy()
    count, areas = len(boxes), boxes["width"] ** 2
    numbers, ends = np.arange(count), np.arange(count) + boxes["boxes"]
    # The last box is eliminated first.
    keys = (_contents(matrix, boxes) + _orders(matrix.lattice.shape))[::-1]
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    original = count - 1 - first[same[::-1]]
    repeats = original != numbers

    # A front is kept if it is no larger than the panels that its repeats save.
    before = np.append(plain.stored, boxes["panel"])
    outermost = repeats & ~repeats[boxes["parent"]]
    saved = np.bincount(original, outermost * (before[numbers] - before[ends]), count)
    kept = saved >= np.maximum(areas, 1)
    repeated = repeats & kept[original]
    reached = np.maximum.accumulate(ends * repeated)
    boxes["role"] = np.where(repeated, REPEATED, ELIMINATED)
    boxes["role"][1:][numbers[1:] < reached[:-1]] = SKIPPED

    panels, fronts = -np.diff(before) * ~repeats, areas * kept
    boxes["panel"] = (panels.sum() - np.cumsum(panels))[original]
    places = plain.scratch + np.cumsum(fronts) - fronts
    boxes["front"] = np.where(kept[original], places[original], boxes["front"])
    tree = copy(plain)
    tree.tables = plain.tables._replace(boxes=boxes)
    tree.stored, tree.scratch = int(panels.sum()), plain.scratch + int(fronts.sum())
    return tree


def _contents(matrix: CellMatrix, boxes: NDArray) -> Keys:
    """A key for the cells of each box, wherever it lies."""
    nx, nz = matrix.lattice.shape
    cells = _keys(matrix.coefficients.reshape(nx * nz, -1), seed=0)
    if matrix.extra is not None:
        np.add.at(
            cells, matrix.extra[0], _keys(matrix.extra[1].reshape(-1, 64), seed=1)
        )
    # Each step along an axis multiplies by an odd number, which a box's corner undoes.
    a, b = (
        np.full(n + 1, m).cumprod() for n, m in zip((nx, nz), _odd(2, 2), strict=True)
    )
    sums = np.zeros((nx + 1, nz + 1), np.uint64)
    sums[1:, 1:] = (cells.reshape(nx, nz) * a[1:, None] * b[1:]).cumsum(0).cumsum(1)
    x0, z0, x1, z1 = (boxes[name] for name in ("x0", "z0", "x1", "z1"))
    within = sums[x1, z1] - sums[x0, z1] - sums[x1, z0] + sums[x0, z0]
    return within * a[nx - x0] * b[nz - z0]


@lru_cache(maxsize=8)
def _orders(shape: tuple[int, int]) -> Keys:
    """A key for the shape of each box, and for the order of its front."""
    tree = dissect(shape).tables
    boxes, rows = tree.boxes, tree.rows
    corners = 3 * (boxes["x0"] * (shape[1] + 1) + boxes["z0"])
    widths, factors = boxes["width"], _odd(len(tree.counting) + 2, seed=3)
    places = np.arange(len(rows)) - boxes["first_row"].repeat(widths)
    terms = (1 + rows - corners.repeat(widths)).view(np.uint64) * factors[places]
    sums = np.append(np.uint64(0), terms.cumsum())
    sides = np.column_stack([boxes["x1"] - boxes["x0"], boxes["z1"] - boxes["z0"]])
    fronts = sums[boxes["first_row"] + widths] - sums[boxes["first_row"]]
    return fronts + sides.view(np.uint64) @ factors[-2:]


def _keys(values: NDArray, seed: int) -> Keys:
    """One for each row. Half words keep a change of sign from being shifted out."""
    words = np.ascontiguousarray(values).view(np.uint32)
    return np.einsum("ij,j", words, _odd(words.shape[1], seed))


def _odd(count: int, seed: int) -> Keys:
    numbers = np.random.default_rng(seed).integers(2**64, size=count, dtype=np.uint64)
    return numbers | np.uint64(1)
