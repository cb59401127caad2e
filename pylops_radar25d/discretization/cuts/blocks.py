"""What a boundary within a cell adds to that cell's block of the matrix.

A cut cell's averaged properties are right to first order only, and along the axes only.
So its block is integrated over its stack of layers, with shape functions that bend at
the boundaries as the field does.

The compact scheme's blocks are the true ones times ``1 + ky²/12``, apart from terms
that cancel between cells. To match its neighbours, a cut cell takes the compact block
of a *guide*, and adds that factor times the difference between the integrals over the
stack and over the guide. A compact block also holds -K²/12, for the field's curvature
within the cell. The shapes of level layers have that curvature themselves, so their
guide is the clearest layer. Those of oblique layers lack it, so theirs is the mean.

The correction is all that less the averaged cell's block. It belongs to the painted
values, and stays as it is when a cell's values change a little. Lengths are in cells,
and K stands for k²h².
"""

import numpy as np

from ..._support.typing import BoolArray, ComplexArray
from ...linalg.lattice import CELL_POINTS
from ...medium.cuts import Cuts
from .. import terms
from ..containing_cells import flat_cells
from ..mesh import Mesh
from ..properties import scaled
from .conformal import conformal_blocks
from .level import level_blocks
from .oblique import oblique_blocks
from .sheets import Sheets

# The unknowns and the properties of a cell whose x and z have changed places.
_TURNED = np.array(
    [CELL_POINTS.tolist().index([z, x]) for x, z in CELL_POINTS.tolist()]
)
_TURNED_VALUES = np.array([2, 1, 0, 5, 4, 3])
# The properties of a cell with its K along y, the arithmetic mean, on all three axes.
_ALONG_BOUNDARY = np.array([1, 1, 1, 3, 4, 5])


class CutBlocks:
    """The corrections of the cut `cells` of a mesh, by flat index.

    `table` is that of `cuts`, with K for the permittivity. `walls` tells the cuts
    that hold the outline of a metal.
    """

    def __init__(
        self, mesh: Mesh, cuts: Cuts, table: ComplexArray, walls: BoolArray
    ) -> None:
        self._spacing = mesh.grid.spacing
        flat = np.arange(np.prod(mesh.grid.shape)).reshape(mesh.grid.shape)
        index = cuts.find(mesh.extend(flat))
        places, index = np.argwhere(index >= 0), index[index >= 0]
        inside = places - mesh.padding[:, 0]
        outside = (inside < 0) | (inside >= mesh.grid.shape)
        # Each cell is turned so that its layers lie along x, more or less. Beyond the
        # grid they go on as level ones, if they lead out of it.
        turned = np.abs(cuts.normals[index, 0]) > cuts.normals[index, 1]
        kept = ~np.where(turned, outside[:, 0], outside[:, 1])
        places, index, turned = places[kept], index[kept], turned[kept]
        self.cells = flat_cells(mesh.shape, places)

        normals = np.where(
            turned[:, None], cuts.normals[index, ::-1], cuts.normals[index]
        )
        values = table[np.column_stack([cuts.cells[index], cuts.fills[index]])]
        values[turned] = values[turned][..., _TURNED_VALUES]
        level = (normals[:, 0] == 0) | outside[kept].any(axis=1) | cuts.opaque[index]
        width, mass = (
            np.where(turned, along[1][places[:, 1]], along[0][places[:, 0]])
            for along in (mesh.widths, mesh.masses)
        )
        width = width / self._spacing
        mean, layers, offsets = values[:, 0], values[:, 1:], cuts.offsets[index]
        flat_walls = walls[index] & (normals[:, 0] == 0)
        sheets = Sheets(flat_walls, offsets, layers)
        clearest = np.abs(layers[..., 1] * layers[..., 4]).argmin(axis=1)
        guide = layers[np.arange(len(index)), clearest]
        guide[~level] = mean[~level][:, _ALONG_BOUNDARY]
        blocks = np.zeros((2, len(index), 3, 8, 8), dtype=complex)
        blocks[0] = _compact(guide, width, mass) - _compact(mean, width, mass)
        stacks = normals, offsets, layers, guide
        face, oblique = walls[index] & ~flat_walls & ~outside[kept].any(axis=1), ~level
        if face.any():
            level &= ~face
            blocks[0, face] = conformal_blocks(
                normals[face], offsets[face, :1], clearest[face] == 0, guide[face]
            ) - _compact(mean[face], width[face], mass[face])
        if oblique.any():
            blocks[1, oblique] = oblique_blocks(*(v[oblique] for v in stacks))
        if level.any():
            blocks[1, level] = level_blocks(*(v[level] for v in (*stacks, width, mass)))
        if len(moved := sheets.chosen):
            steps = sheets.sides[:, None] * np.where(
                turned[moved, None], [1, 0], [0, 1]
            )
            beside = table[flat_cells(mesh.grid.shape, inside[kept][moved] + steps)]
            beside[turned[moved]] = beside[turned[moved]][:, _TURNED_VALUES]
            gaps = np.zeros((2, len(moved), 3, 8, 8), dtype=complex)
            gaps[1] = sheets.blocks(beside, width[moved], mass[moved])
            blocks = np.concatenate([blocks, gaps], axis=1)
            turned, index = (np.append(v, v[moved]) for v in (turned, index))
            neighbours = flat_cells(mesh.shape, places[moved] + steps)
            self.cells = np.append(self.cells, neighbours)
        blocks[:, turned] = blocks[:, turned][..., _TURNED[:, None], _TURNED]
        blocks *= cuts.strength[index, None, None, None]
        self._blocks = blocks.swapaxes(1, 2).reshape(6, -1)

    def at(self, ky: complex) -> ComplexArray:
        """(cells, 8, 8), for unknowns in the units of `terms`."""
        ky *= self._spacing
        factors = np.outer([1, 1 + ky**2 / 12], ky ** np.arange(3))
        return (factors.ravel() @ self._blocks).reshape(-1, 8, 8)


def _compact(values: ComplexArray, width: np.ndarray, mass: np.ndarray) -> ComplexArray:
    along_x = terms.shape_factors(width, mass)[:, terms.ALONG_X]
    along_z = terms.shape_factors(np.ones(1), np.full(1, 1 / 12))[:, terms.ALONG_Z]
    properties = scaled(values[:, :3].T, values[:, 3:].T, 1)[1].T
    coefficients = properties[:, terms.QUANTITY] * along_x * along_z
    patterns = terms.patterns(1)[:, None] * np.eye(3)[terms.POWER, :, None, None]
    return np.tensordot(coefficients, patterns, 1)
