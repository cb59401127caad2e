"""Bounded logarithms, penalties, the uniform start, and the adapters."""

import numpy as np
import pyproximal
import pytest
from cases import IGNORE_ACCURACY, rough_medium, small_crosshole, with_anomaly
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import inversion

START = rough_medium()
ACTIVE = np.random.default_rng(0).random((16, 13)) < 0.8
MODEL = inversion.LogModel(START, active=ACTIVE, bounds={"eps_r": (3, 12)})


def random_array(seed, size):
    return size * np.random.default_rng(seed).normal(size=MODEL.shape)


def test_zeros_give_the_start_even_on_a_bound():
    start = radar.Medium(radar.Grid((2, 2), 1), 9, 1e-3)
    for model in MODEL, inversion.LogModel(start, bounds={"eps_r": (9, 9.1)}):
        medium = model.to_medium(np.zeros(model.shape))
        assert_allclose(medium.eps_r, model.start.eps_r, rtol=1e-14)
        assert_allclose(model.from_medium(model.start), 0, atol=1e-14)


@given(seed=st.integers(0, 99), size=st.sampled_from([0.1, 1, 1e4]))
def test_any_array_respects_the_bounds_and_the_fixed_cells(seed, size):
    medium = MODEL.to_medium(random_array(seed, size))
    lowest = medium.eps_r.min(axis=0)
    assert 3 <= lowest.min() <= lowest.max() <= 12
    assert_array_equal(medium.sigma[~ACTIVE], START.sigma[~ACTIVE])
    assert_allclose(np.diff(medium.eps_r, axis=0), np.diff(START.eps_r, axis=0))
    again = MODEL.to_medium(MODEL.from_medium(medium))
    assert_allclose(again.eps_r, medium.eps_r, rtol=1e-12)


def test_the_jacobian_of_the_logarithms_is_their_slope():
    array, step = random_array(0, 0.6), random_array(1, 1e-7)
    after, before = MODEL.to_medium(array + step), MODEL.to_medium(array - step)
    change = np.array([(after.eps_r - before.eps_r)[0], after.sigma - before.sigma])
    assert_allclose(MODEL.jacobian(array) @ step, change / 2, rtol=1e-4, atol=1e-14)


def test_air_and_metal_are_fixed_by_default():
    medium = radar.Medium(radar.Grid((3, 1), 1), [[1], [9], [9]], [[0], [1e-3], [1e7]])
    assert inversion.LogModel(medium).active.ravel().tolist() == [False, True, False]


@pytest.mark.parametrize("prior", [None, rough_medium(seed=1)])
def test_a_penalty_has_an_exact_gradient_and_a_matching_least_squares_form(prior):
    weights = np.random.default_rng(0).uniform(1, 2, (16, 13))
    penalty = inversion.Penalty(MODEL, (0.3, 0.1), (0.2, 0.4), 5, prior, weights)
    array, step = random_array(0, 0.1), random_array(1, 1e-7)
    gradient = penalty.value_and_gradient(array)[1]
    after, before = (penalty.value_and_gradient(array + s)[0] for s in (step, -step))
    assert_allclose((after - before) / 2, np.sum(gradient * step), rtol=1e-6)
    operator, residual = penalty.linearize(array)
    assert_allclose(operator.rmatvec(residual), gradient.ravel(), atol=1e-12)


def test_the_lengths_of_a_penalty_are_in_metres():
    grid = radar.Grid((101, 51), 0.02)
    model = inversion.LogModel(radar.Medium(grid, 9), "eps_r")
    ramp, area = np.broadcast_to(grid.x[:, None], model.shape), 2 * 1.02

    def value(**terms):
        return inversion.Penalty(model, **terms).value_and_gradient(ramp)[0]

    assert value(smoothing=(3, 7)) == pytest.approx(9 / 2 * area)
    assert value(smoothing=(0, 7), total_variation=(0, 7)) == pytest.approx(0)
    assert value(total_variation=(3, 0)) == pytest.approx(3 * area, rel=0.15)
    assert value(damping=1) == pytest.approx(2.02 * 1.02 * ramp.var() / 2)


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
@pytest.mark.parametrize("wavelet", ["estimate", [1j, 1j]])
def test_the_uniform_medium_is_found_from_many_cycles_away(wavelet):
    observed = 1j * small_crosshole(eps_r=22, sigma=8e-3).data()
    best = inversion.best_uniform(
        small_crosshole(eps_r=3, sigma=0), observed, None, wavelet
    )
    assert_allclose(best.eps_r, 22, rtol=0.02)
    assert_allclose(best.sigma, 8e-3, rtol=0.1)


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
def test_the_uniform_medium_allows_for_permeability_and_relaxation():
    sim = small_crosshole([40e6, 60e6])
    true = sim.medium.replace(eps_r=3, mu_r=2, relaxations=radar.Debye(5, 1e-10))
    observed, start = sim.replace(medium=true).data(), true.replace(eps_r=15)
    best = inversion.best_uniform(sim.replace(medium=start), observed, wavelet=[1, 1])
    assert_allclose(best.eps_r, 3, rtol=0.02)


def test_the_uniform_ground_under_air_is_found():
    grid = radar.Grid((30, 7), 0.15, origin=(-0.3, -0.45))
    ground = np.broadcast_to(grid.z > 0, grid.shape)
    receivers = radar.Antennas([[x, 0, 0] for x in np.linspace(1.1, 4, 9)], "y")
    survey = radar.Survey(radar.Antennas([0, 0, 0], "y"), receivers, [45e6, 70e6])
    true, start = (
        radar.Simulation(radar.Medium(grid, np.where(ground, e, 1), s * ground), survey)
        for e, s in ((16, 3e-3), (4, 1e-3))
    )
    best = inversion.best_uniform(start, 5j * true.data())
    assert_allclose(best.eps_r, true.medium.eps_r, rtol=0.02)
    assert_allclose(best.sigma, true.medium.sigma, rtol=0.1)


def test_pyproximal_descends_a_misfit_within_a_box():
    sim = small_crosshole([80e6])
    misfit = radar.Misfit(sim, sim.with_medium(with_anomaly(sim.medium)).data())
    smooth = inversion.SmoothMisfit(misfit, inversion.LogModel(sim.medium))
    start = np.zeros(2 * 16 * 16)
    found = pyproximal.optimization.primal.ProximalGradient(
        smooth, pyproximal.Box(0, 0.1), start, tau=10.0, niter=8
    )
    assert 0 <= found.min() < found.max() <= 0.1
    assert smooth(found) < 0.4 * smooth(start)
