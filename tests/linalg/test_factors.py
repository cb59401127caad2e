"""The factorizations against dense algebra, on lattices of any shape."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import relative_error
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matrices import random_matrix, random_vectors
from scipy import sparse

from pylops_radar25d.linalg import factorization
from pylops_radar25d.linalg.dissection import dissect
from pylops_radar25d.linalg.fronts import Fronts
from pylops_radar25d.linalg.matrices import CellMatrix
from pylops_radar25d.linalg.superlu import SuperLU

SHAPES = st.tuples(st.integers(2, 45), st.integers(2, 45))


@settings(max_examples=20)
@given(shape=SHAPES, method=st.sampled_from([Fronts, SuperLU]))
@example(shape=(130, 75), method=Fronts)
def test_factors_solve_the_assembled_matrix(shape, method):
    matrix = random_matrix(shape)
    given_ = random_vectors(matrix.lattice)
    solution = method(matrix).solve(given_.copy())
    assert relative_error(matrix.tosparse() @ solution, given_) < 1e-12
    assert relative_error(matrix.multiply(solution), given_) < 1e-12


@settings(max_examples=10)
@given(shape=SHAPES)
def test_knowing_the_rows_does_not_change_the_solution(shape):
    matrix = random_matrix(shape)
    factors, free = Fronts(matrix), np.flatnonzero(matrix.lattice.free)
    rows, wanted = np.random.default_rng(2).choice(free, (2, 4))
    vectors = np.zeros((matrix.lattice.size, 3), dtype=complex)
    vectors[rows] = random_vectors(matrix.lattice)[rows]
    original, whole = vectors.copy(), factors.solve(vectors.copy())
    part = factors.solve(vectors, given=rows, wanted=wanted)
    assert relative_error(part[wanted], whole[wanted]) < 1e-13
    left, right = (
        sparse.eye_array(len(whole), format="csr")[wanted],
        sparse.csr_array(original.T),
    )
    assert relative_error(factors.between(left, right), whole[wanted]) < 1e-13


@pytest.mark.parametrize("shape", [(1, 2), (2, 1), (2, 2), (1, 9), (5, 3), (40, 30)])
def test_one_column_solves_as_it_does_among_others(shape):
    matrix = random_matrix(shape)
    vectors = random_vectors(matrix.lattice)
    alone = Fronts(matrix).solve(vectors[:, :1].copy())
    assert relative_error(alone, SuperLU(matrix).solve(vectors)[:, :1]) < 1e-12


def test_threads_share_one_dissection():
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(dissect, [(47, 53)] * 4))) == 1


def with_singular_front(nearness=0):
    """A diagonal shifted until the block that is eliminated first is singular."""
    matrix = random_matrix((2, 8))
    unit = CellMatrix(matrix.lattice, np.ones((2, 8, 1)), np.eye(8)[None]).tosparse()
    tree = dissect((2, 8)).tables
    inside = tree.rows[tree.boxes[-1]["first_row"] :][: tree.boxes[-1]["interior"]]
    blocks = [m.toarray()[np.ix_(inside, inside)] for m in (unit, matrix.tosparse())]
    shift = np.linalg.eigvals(np.linalg.solve(*blocks))[0]
    return CellMatrix(
        matrix.lattice,
        np.dstack([matrix.coefficients, np.full((2, 8), shift * (nearness - 1))]),
        np.concatenate([matrix.patterns, np.eye(8)[None]]),
        extra=matrix.extra,
    )


@pytest.mark.parametrize("like", [None, 0.1])
def test_a_singular_front_falls_back_to_pivoting(like):
    matrix = with_singular_front()
    precedent = like and factorization.Precedent(with_singular_front(like))
    factors = factorization.factorize(
        matrix, "fronts", "complex128", precedent=precedent
    )
    assert isinstance(factors, SuperLU)
    assert factorization.residual(matrix, factors) < 1e-10


@pytest.mark.parametrize("precision", factorization.RESIDUAL_LIMITS)
def test_a_precedent_lets_no_bad_factors_pass_however_near_to_singular(precision):
    precedent = factorization.Precedent(with_singular_front(0.1))
    for nearness in [*np.logspace(-1, -15, 43), np.nan]:
        matrix, limit = (
            with_singular_front(nearness),
            1e-8 if "128" in precision else 2e-3,
        )
        with np.errstate(all="ignore"):
            factors, bound = precedent.fronts(matrix, precision, limit)
            assert (bound <= limit) == (
                factorization.residual(matrix, factors) <= limit
            )


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize(("residual", "checks"), [(1e-12, 1), (5e-9, 3)])
def test_only_a_precedent_well_within_the_limit_spares_checks_in_any_order(
    monkeypatch, order, residual, checks
):
    matrices, checked = [random_matrix((9, 7), seed) for seed in range(3)], []
    monkeypatch.setattr(
        factorization, "residual", lambda m, _: checked.append(m) or residual
    )
    precedent = factorization.Precedent(matrices[0])
    for i in order:
        factorization.factorize(
            matrices[i], "fronts", "complex128", precedent=precedent
        )
    assert len(checked) == checks
    assert checked[0] is matrices[0]


@pytest.mark.parametrize("shape", [(20, 20), (150, 25), (90, 110)])
@pytest.mark.parametrize("method", factorization.METHODS)
def test_the_estimate_of_the_factors_size_is_close_and_not_below(shape, method):
    size = factorization.METHODS[method](random_matrix(shape), complex).nbytes
    estimate = factorization.estimated_bytes(shape, method, "complex128", True)[0]
    assert 1 <= estimate / size < 1.4
