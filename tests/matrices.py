"""Random matrices and vectors on a lattice, for the tests of linalg."""

import numpy as np

from pylops_radar25d.linalg.lattice import Lattice
from pylops_radar25d.linalg.matrices import CellMatrix


def random_matrix(shape, seed=0):
    random = np.random.default_rng(seed)
    patterns = random.normal(size=(3, 8, 8)) + 0j
    patterns = patterns + patterns.swapaxes(1, 2)
    patterns[0] = 20j * np.eye(8)
    coefficients = random.uniform(0.5, 1, (*shape, 3, 2)) @ [1, 0.1j]
    blocks = random.normal(size=(5, 1, 1)) * patterns[1]
    patterns[:, 1, 6] = patterns[:, 6, 1] = 0
    cells = random.integers(shape[0] * shape[1], size=5)
    return CellMatrix(Lattice(shape), coefficients, patterns, extra=(cells, blocks))


def random_vectors(lattice, columns=3, seed=1):
    random = np.random.default_rng(seed)
    values = random.normal(size=(lattice.size, columns, 2)) @ [1, 1j]
    return values * lattice.free[:, None]
