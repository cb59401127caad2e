"""Boxes that repeat others share their work, and change no result."""

from dataclasses import replace

import numpy as np
import pytest
from cases import relative_error
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matrices import random_matrix, random_vectors

from pylops_radar25d.linalg import factorization, repeats
from pylops_radar25d.linalg.dissection import dissect
from pylops_radar25d.linalg.fronts import Fronts


def layered_matrix(shape, seed=0):
    """Three layers, with a few cells that differ in one bit, in sign or by extras."""
    matrix, random = random_matrix(shape, seed), np.random.default_rng(seed)
    layers = np.sort(random.integers(min(shape[1], 3), size=shape[1]))
    values = np.tile(matrix.coefficients[0, layers], (shape[0], 1, 1))
    values[tuple(random.integers(shape))][1:] *= -1
    values[tuple(random.integers(shape))].view(np.uint64)[0] ^= 1
    return replace(matrix, coefficients=values)


@settings(max_examples=30)
@given(
    shape=st.tuples(st.integers(2, 70), st.integers(2, 45)),
    seed=st.integers(0, 100),
    dtype=st.sampled_from([np.complex64, np.complex128]),
)
@example(shape=(400, 9), seed=0, dtype=np.complex128)
def test_repeats_change_no_bit_of_a_solution_and_take_no_more_memory(
    shape, seed, dtype
):
    matrix, plain = layered_matrix(shape, seed), dissect(shape)
    tree, vectors = repeats.with_repeats(matrix), random_vectors(matrix.lattice)
    shared, whole = Fronts(matrix, dtype, tree), Fronts(matrix, dtype)
    assert np.array_equal(shared.solve(vectors.copy()), whole.solve(vectors))
    assert shared.spread == whole.spread
    assert tree.stored + tree.scratch <= plain.stored + plain.scratch


def test_layers_save_factors_and_random_cells_do_not():
    plain = dissect((200, 40))
    assert repeats.with_repeats(layered_matrix((200, 40))).stored < plain.stored * 0.6
    assert repeats.with_repeats(random_matrix((200, 40))) is plain


@pytest.mark.parametrize("precision", factorization.RESIDUAL_LIMITS)
def test_keys_that_agree_by_chance_give_no_wrong_solution(monkeypatch, precision):
    matrix = layered_matrix((40, 30))
    monkeypatch.setattr(repeats, "_contents", lambda *_: 0)
    precedent, vectors = factorization.Precedent(matrix), random_vectors(matrix.lattice)
    for each in replace(matrix), matrix:
        factors = factorization.factorize(
            each, "fronts", precision, precedent=precedent
        )
        assert (
            relative_error(each.multiply(factors.solve(vectors.copy())), vectors)
            < 1e-12
        )
