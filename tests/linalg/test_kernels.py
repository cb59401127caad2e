"""The compiled kernels against plain NumPy."""

import numpy as np
import pytest
from cases import relative_error
from matrices import random_matrix, random_vectors

from pylops_radar25d.linalg.dissection import STEP, dissect
from pylops_radar25d.linalg.elimination import eliminate
from pylops_radar25d.linalg.fronts import Fronts
from pylops_radar25d.linalg.sweeps import Visits, substitute

LIMITS = {np.complex128: 1e-12, np.complex64: 1e-5}


def plain_elimination(matrix, tree):
    """The same panels, by steps on the whole dense matrix."""
    dense, panels = matrix.tosparse().toarray(), []
    for box in tree.boxes[::-1]:
        front = tree.rows[box["first_row"] :][: box["width"]]
        for done in range(0, box["interior"], STEP):
            end = min(done + STEP, box["interior"])
            pivots, rest = front[done:end], front[end:]
            inverse = np.linalg.inv(dense[np.ix_(pivots, pivots)])
            coupling = dense[np.ix_(pivots, rest)]
            dense[np.ix_(rest, rest)] -= coupling.T @ inverse @ coupling
            panels.append(np.hstack([inverse, -inverse @ coupling]).ravel())
    return np.concatenate(panels)


@pytest.mark.parametrize("dtype", LIMITS)
@pytest.mark.parametrize("shape", [(1, 2), (3, 3), (1, 17), (11, 6), (19, 18)])
def test_the_panels_are_those_of_plain_elimination(shape, dtype):
    matrix, tree = random_matrix(shape), dissect(shape)
    expected = plain_elimination(matrix, tree.tables)
    assert relative_error(eliminate(matrix, tree, dtype)[0], expected) < LIMITS[dtype]


@pytest.mark.parametrize("dtype", LIMITS)
def test_any_number_of_columns_is_multiplied_and_solved(dtype):
    matrix = random_matrix((19, 18))
    factors, assembled = Fronts(matrix, dtype), matrix.tosparse()
    for columns in [*range(1, 35), 259]:
        vectors = random_vectors(matrix.lattice, columns).astype(dtype)
        product = matrix.multiply(vectors)
        assert relative_error(product, assembled @ vectors) < LIMITS[dtype]
        assert relative_error(factors.solve(product), vectors) < LIMITS[dtype]


def test_vectors_in_any_layout_are_solved_and_others_refused():
    matrix = random_matrix((5, 4))
    factors, vectors = Fronts(matrix), random_vectors(matrix.lattice, 6)
    expected = factors.solve(vectors.copy())
    assert np.array_equal(factors.solve(np.asfortranarray(vectors)), expected)
    assert relative_error(factors.solve(vectors[:, ::2]), expected[:, ::2]) < 1e-14
    for work in factors.solve, matrix.multiply:
        with pytest.raises(ValueError, match="no vectors of 90 entries"):
            work(vectors[1:])


def test_a_kernel_refuses_an_array_with_gaps():
    matrix, tree = random_matrix((5, 4)), dissect((5, 4))
    none = Visits.of(np.zeros(0, int), np.zeros(0, int), tree.tables.rows)
    vectors = random_vectors(matrix.lattice, 6)[:, ::2]
    with pytest.raises(ValueError, match="contiguous"):
        substitute(
            tree.tables, eliminate(matrix, tree, complex)[0], none, none, vectors
        )


@pytest.mark.parametrize("dtype", LIMITS)
def test_columns_that_are_mostly_zero_are_solved(dtype):
    matrix, random = random_matrix((19, 18)), np.random.default_rng(0)
    vectors = np.zeros((matrix.lattice.size, 23), dtype)
    rows = random.choice(np.flatnonzero(matrix.lattice.free), 30)
    vectors[rows, random.integers(23, size=30)] = random.choice([1, 1j], 30)
    solutions = Fronts(matrix, dtype).solve(vectors.copy())
    assert relative_error(matrix.tosparse() @ solutions, vectors) < LIMITS[dtype]
