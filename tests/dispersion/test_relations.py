"""The dispersion relations, against series and the paper's own formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0, speed_of_light
from scipy.optimize import brentq

from pylops_radar25d import Debye, Grid, Medium
from pylops_radar25d.dispersion import (
    cell_size,
    group_velocity,
    optimal_weights,
    phase_velocity,
)

SCHEMES = ["compact", "weighted", "standard", (0.8, 0.9)]
THETA, PHI = np.linspace(0, np.pi / 2, 13)[:, None], np.linspace(0, np.pi / 2, 19)
GRID = Grid((3, 2), 0.02)


def worst(K, scheme, **options):
    return np.abs(phase_velocity(K, THETA, PHI, scheme, **options) - 1).max()


def test_the_default_is_the_cubic_of_appendix_a():
    a, b, K, theta, phi = 0.9223, 0.7525, 0.17, 0.5, 1.1
    x, z = 2 * np.pi * K * np.sin(phi) * np.array([np.sin(theta), np.cos(theta)])
    y = 2 * np.pi * K * np.cos(phi)
    dx, dz = 1 - np.exp(-1j * x), np.exp(1j * z) - 1
    dx_star, dz_star = np.exp(1j * x) - 1, 1 - np.exp(-1j * z)
    dxx = dx * dx_star * (a + (1 - a) * np.cos(z))
    dzz = dz * dz_star * (a + (1 - a) * np.cos(x))
    matrix = [
        [y**2 - dzz, dx * dz_star, 1j * y * dx],
        [dx_star * dz, y**2 - dxx, 1j * y * dz],
        [1j * y * dx_star, 1j * y * dz_star, -dxx - dzz],
    ]
    _, C, B, A = np.poly(matrix)
    R, Q = (9 * B * C - 27 * A - 2 * C**3) / 54, (3 * B - C**2) / 9
    total = sum((R + sign * np.sqrt(R**2 + Q**3)) ** (1 / 3) for sign in (1, -1))
    mass = b + (1 - b) * (np.cos(x) + np.cos(z)) / 2
    roots = np.array([-C / 3 + total, -2 * C / 3 - total])
    expected = np.sqrt(roots / mass) / (2 * np.pi * K)
    assert_allclose(phase_velocity(K, theta, phi, "weighted"), expected, rtol=1e-9)


def test_the_errors_follow_their_series():
    kh = 2 * np.pi * 0.01
    assert worst(0.01, "standard") == pytest.approx(kh**2 / 24, rel=1e-3)
    assert worst(0.01, "compact") == pytest.approx(kh**4 / 480, rel=1e-3)


def test_the_weights_take_three_quarters_off_the_error():
    assert worst(0.05, "standard") == pytest.approx(0.0041, abs=5e-5)
    assert worst(0.05, "weighted") == pytest.approx(0.0011, abs=5e-5)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("velocity", [phase_velocity, group_velocity])
def test_long_waves_travel_at_the_true_speed(velocity, scheme):
    K = np.array([0, 1e-300, 1e-9])[:, None, None]
    ratio = velocity(K, THETA, PHI, scheme)
    assert ratio.shape == (2, 3, 13, 19)
    assert_allclose(ratio, 1, rtol=1e-13)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("options", [{}, {"ndim": 3}, {"exact": True}])
def test_group_velocity_is_the_slope_of_frequency(scheme, options):
    low, high = (
        K * phase_velocity(K, THETA, PHI, scheme, **options)
        for K in (0.2 - 1e-6, 0.2 + 1e-6)
    )
    slope = (high - low) / 2e-6
    assert_allclose(group_velocity(0.2, THETA, PHI, scheme, **options), slope, 1e-8)


def test_the_fit_comes_near_the_published_weights():
    assert_allclose(optimal_weights(), (0.9223, 0.7525), atol=0.01)


@pytest.mark.parametrize("exact", [False, True])
def test_weights_fitted_in_3d_beat_the_others_there(exact):
    options = {"ndim": 3, "exact": exact}
    fitted = worst(0.1, optimal_weights(**options), **options)
    assert (
        fitted < worst(0.1, "weighted", **options) < worst(0.1, "standard", **options)
    )


def test_weights_are_best_on_their_own_range():
    fine, coarse = (optimal_weights(K_range=r) for r in [(0, 0.02), (0.4, 0.5)])

    def misfit(K, weights):
        return np.linalg.norm(phase_velocity(K, THETA, PHI, weights) - 1)

    assert misfit(0.02, fine) < misfit(0.02, coarse)
    assert misfit(0.45, coarse) < misfit(0.45, fine)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("allowed", [1e-4, 0.3])
def test_the_cell_size_uses_up_the_phase_error(scheme, allowed):
    wavelength = speed_of_light / 3 / 1.5e8
    size = cell_size(Medium(GRID, 9), 1.5e8, 8, allowed, scheme) / wavelength

    def error(extreme):
        def frequency(K):
            return K * extreme(phase_velocity(K, THETA, PHI, scheme, exact=True))

        K = brentq(lambda K: frequency(K) - size, 0, 0.4, xtol=1e-15)
        return abs(K / size - 1) * 2 * np.pi * 8 / wavelength

    assert max(error(np.min), error(np.max)) == pytest.approx(allowed, rel=0.03)


@pytest.mark.parametrize(
    "properties",
    [
        {"eps_r": [[4, 4], [36, 4], [1, 1]]},
        {"eps_r": 9, "mu_r": 4},
        {"eps_r": np.multiply.outer([4, 36, 9], np.ones(GRID.shape))},
        {"eps_r": 6, "relaxations": [Debye(30, 1e-14)]},
        {"eps_r": 36 * 0.8, "sigma": 36 * 0.6 * 2e8 * np.pi * epsilon_0},
        {"eps_r": 36, "sigma": [[0, 0], [1e7, 0], [0, 0]]},
    ],
    ids=["slowest cell", "magnetic", "anisotropic", "relaxing", "lossy", "metal"],
)
def test_the_shortest_travelling_wave_sets_the_cell_size(properties):
    expected = cell_size(Medium(GRID, 36), 1e8, 5)
    assert cell_size(Medium(GRID, **properties), 1e8, 5) == pytest.approx(expected)


def test_a_cell_is_never_more_than_a_quarter_wavelength():
    assert 0.2 < cell_size(Medium(GRID, 1), speed_of_light, 1e-3, 1) <= 0.25


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phase_velocity(20, 0, 0), "write 1/20"),
        (lambda: phase_velocity([0.1, 0.2], [0, 1, 2], 0), "broadcast"),
        (lambda: phase_velocity(0.1, 0, 0, "yee"), "scheme must be"),
        (lambda: phase_velocity(0.1, 0, 0, (1, 1, 1)), "scheme must be"),
        (lambda: group_velocity(0.1, 0, 0, (0.9, 0.1)), "between 0.4 and 1.5"),
        (lambda: optimal_weights(2), "ndim must be 2.5 or 3"),
        (lambda: optimal_weights(K_range=(0.2, 0.1)), "K_range"),
        (lambda: cell_size(Medium(GRID, 9), 100, 5), "100e6"),
        (lambda: cell_size(Medium(GRID, 9), 1e8, 5, 0), "phase_error"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
