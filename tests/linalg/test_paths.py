"""Solutions on paths, and their derivatives, against those on the whole lattice."""

import numpy as np
import pytest
from cases import relative_error
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matrices import random_matrix

from pylops_radar25d.linalg.fronts import Fronts
from pylops_radar25d.linalg.matrices import CellMatrix
from pylops_radar25d.linalg.paths import Paths

GROUPS, COLUMNS = 4, 3


@settings(max_examples=15)
@given(
    shape=st.tuples(st.integers(2, 40), st.integers(2, 24)),
    dtype=st.sampled_from([np.complex128, np.complex64]),
)
@example(shape=(90, 20), dtype=np.complex128)
def test_paths_give_the_whole_solutions_entries_and_derivatives(shape, dtype):
    limit = 1e-11 if dtype == np.complex128 else 1e-4
    plain, change = random_matrix(shape), random_matrix(shape, seed=4)
    # A Laplacian with little loss, so that every cell feels every source.
    patterns = 1e-3 * plain.patterns
    patterns[0] = (8.02 + 0.02j) * np.eye(8) - 1
    matrix = CellMatrix(plain.lattice, plain.coefficients, patterns)
    lattice, factors = matrix.lattice, Fronts(matrix, dtype)
    random, groups = np.random.default_rng(5), np.arange(GROUPS)[:, None]
    marks = [
        (
            groups,
            np.append(
                random.choice(np.flatnonzero(lattice.free), (GROUPS, 1)), 0 * groups, 1
            ),
        )
        for _ in range(2)
    ]
    paths = Paths(shape, *marks)
    whole, held = [], []
    for (_, entries), visits in zip(marks, (paths.near, paths.far), strict=True):
        values = random.normal(size=(*entries.shape, COLUMNS))
        dense = np.zeros((lattice.size, GROUPS, COLUMNS), dtype)
        dense[entries, groups] = values
        whole.append(factors.solve(dense.reshape(lattice.size, -1)))
        x = np.zeros((paths.size, COLUMNS), dtype)
        x[paths.rows(groups, entries)] = values
        held.append(factors.solve_along(visits, paths.both, x))

    def error_at_far_entries(x, dense):
        expected = dense.reshape(-1, GROUPS, COLUMNS)[marks[1][1], groups]
        return relative_error(x[paths.rows(*marks[1])], expected)

    assert error_at_far_entries(held[0], whole[0]) < limit
    currents = factors.scatter_along(paths, change, held[0])
    scattered = factors.solve_along(paths.both, paths.far, currents)
    expected = factors.solve(-change.multiply(whole[0]))
    assert error_at_far_entries(scattered, expected) < limit
    result = factors.correlate_along(paths, change, *held)
    assert relative_error(result, change.correlate(*whole)) < limit


def test_an_entry_off_the_paths_is_refused():
    marks = np.array([0]), np.array([40])
    with pytest.raises(ValueError, match="do not lie on"):
        Paths((30, 10), marks, marks).rows(np.array([0]), np.array([29 * 33 + 7]))
