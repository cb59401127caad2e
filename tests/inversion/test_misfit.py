"""Misfits, their nuisance parameters, and their derivatives."""

import pickle

import numpy as np
import pytest
from cases import (
    IGNORE_ACCURACY,
    odd_survey,
    relative_error,
    rough_medium,
    small_crosshole,
    with_anomaly,
)
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

import pylops_radar25d as radar
from pylops_radar25d import inversion

NORMS = ["l2", "huber", "log"]
WAVELET = np.array([2e-7 - 1e-7j, -3e-7j])
GAINS = np.array([0.7, 1.2, 1, 0.9, 1.1]) / np.sqrt(0.99)


@pytest.fixture(scope="module")
def sim():
    return small_crosshole(workers=1)


@pytest.fixture(scope="module")
def observed(sim):
    noise = np.random.default_rng(0).normal(size=(2, 25, 2)) @ [0.1, 0.1j]
    data = sim.with_medium(with_anomaly(sim.medium)).data()
    return WAVELET[:, None] * data * (1 + noise)


def taylor_ratio(misfit, medium):
    """By how much the remainder falls when a random step is ten times shorter."""
    value, gradient = misfit.value_and_gradient(medium)
    random = np.random.default_rng(1)
    change = {
        n: getattr(medium, n) * random.normal(size=g.shape) for n, g in gradient.items()
    }
    slope = sum(np.sum(gradient[name] * change[name]) for name in change)
    remainders = []
    for step in (1e-3, 1e-4):
        moved = {name: getattr(medium, name) + step * c for name, c in change.items()}
        remainders.append(
            misfit.fit(medium.replace(**moved)).value - value - step * slope
        )
    return remainders[0] / remainders[1]


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize(
    "options",
    [{}, {"wavelet": "per_source", "gains": True}, {"wavelet": WAVELET, "gains": True}],
    ids=["estimate", "per_source", "given"],
)
def test_the_gradient_passes_a_taylor_test(sim, observed, norm, options):
    weights = np.random.default_rng(2).uniform(0.5, 2, 25)
    balance = (0.5, 2) if norm == "log" else (1, 1)
    misfit = radar.Misfit(sim, observed, weights, norm=norm, balance=balance, **options)
    assert taylor_ratio(misfit, sim.medium) == pytest.approx(100, rel=0.05)


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
def test_an_anisotropic_property_has_a_gradient_for_each_axis():
    sim = radar.Simulation(rough_medium(), odd_survey(frequencies=[110e6]))
    observed = sim.with_medium(rough_medium(seed=1)).data()
    misfit = radar.Misfit(sim, observed, parameters=("eps_r", "sigma", "mu_r"))
    assert misfit.value_and_gradient(sim.medium)[1]["mu_r"].shape == (3, 16, 13)
    assert taylor_ratio(misfit, sim.medium) == pytest.approx(100, rel=0.05)


def test_the_values_are_those_of_the_formulas(sim, observed):
    predicted = WAVELET[:, None] * sim.data()
    size, ratio = 3 * np.abs(predicted - observed), np.log(predicted / observed)
    limit = np.median(size)
    expected = [
        ({"norm": "l2"}, size**2 / 2),
        (
            {"norm": "huber", "threshold": limit},
            np.where(size < limit, size**2 / 2, limit * size - limit**2 / 2),
        ),
        (
            {"norm": "log", "balance": (1, 2)},
            9 * (ratio.real**2 + 4 * ratio.imag**2) / 2,
        ),
    ]
    for options, terms in expected:
        misfit = radar.Misfit(sim, observed, 3, WAVELET, **options)
        assert misfit.fit(sim.medium).value == pytest.approx(
            terms.sum(), rel=1e-12, abs=0
        )


@pytest.mark.parametrize("norm", NORMS)
def test_the_wavelets_and_the_gains_are_recovered(sim, norm):
    wavelets = WAVELET[:, None] * np.exp(3j * np.arange(5))
    observed = sim.data() * np.repeat(wavelets, 5, axis=1) * np.tile(GAINS, 5)
    misfit = radar.Misfit(sim, observed, None, "per_source", norm, gains=True)
    fit = misfit.fit(sim.medium)
    assert_allclose(fit.wavelet, wavelets, rtol=1e-8)
    assert_allclose(fit.gains, GAINS, rtol=1e-8)
    assert_allclose(fit.data, observed, rtol=1e-8)


def test_huber_shrugs_off_a_wild_trace(sim):
    observed = WAVELET[:, None] * sim.data()
    observed[:, 7] *= -100
    errors = {
        norm: relative_error(
            radar.Misfit(sim, observed, norm=norm).fit(sim.medium).wavelet, WAVELET
        )
        for norm in ("l2", "huber")
    }
    assert errors["huber"] < 0.03 < 1 < errors["l2"]


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("wavelet", ["estimate", "per_source"])
def test_data_without_weight_are_ignored_but_predicted(sim, norm, wavelet):
    clean, weights = WAVELET[:, None] * sim.data(), np.arange(25) >= 5
    misfit = radar.Misfit(sim, np.where(weights, clean, np.nan), weights, wavelet, norm)
    fit = misfit.fit(sim.medium)
    assert_allclose(fit.data, clean, rtol=1e-9)
    assert np.isfinite(fit.gradient()["eps_r"]).all()


@pytest.mark.parametrize("norm", NORMS)
def test_the_jacobian_gives_the_gradient_and_the_change_of_a_small_residual(sim, norm):
    exact = WAVELET[:, None] * sim.data() * np.tile(GAINS, 5)
    misfit = radar.Misfit(sim, exact, norm=norm, gains=True)
    change = (
        1e-4 * np.random.default_rng(0).normal(size=(2, 16, 16)) * [[[1]], [[1e-3]]]
    )
    moved = misfit.fit(sim.medium.replace(eps_r=6 + change[0], sigma=3e-3 + change[1]))
    jacobian = moved.jacobian()
    assert relative_error(jacobian.matvec(change.ravel()), moved.residual) < 1e-3
    gradient = np.ravel([*moved.gradient().values()])
    assert relative_error(jacobian.rmatvec(moved.residual), gradient) < 1e-6


def test_low_frequencies_have_their_own_share_of_the_misfit(sim, observed):
    low = radar.Misfit(sim, observed, wavelet=WAVELET).up_to(60e6)
    masked = radar.Misfit(sim, observed, [[1], [0]], WAVELET)
    assert low.sim.survey.shape == (1, 25)
    assert_allclose(low.fit(sim.medium).value, masked.fit(sim.medium).value)


def test_a_misfit_pickles(sim, observed):
    misfit = radar.Misfit(sim, observed, norm="huber", gains=True)
    copy = pickle.loads(pickle.dumps(misfit))
    assert copy.fit(sim.medium).value == misfit.fit(sim.medium).value


def test_illumination_and_point_spread_are_parts_of_the_hessian(sim, observed):
    misfit = radar.Misfit(sim, observed)
    matrix = misfit.fit(sim.medium).jacobian(stored=True).todense()
    matrix = matrix * np.repeat([6, 3e-3], 256) / np.sqrt(misfit.scale)
    hessian = (matrix.T @ matrix).reshape(2, 16, 16, 2, 16, 16)
    spread = inversion.point_spread(misfit, sim.medium, (1.25, 0.8), "sigma")
    assert relative_error([*spread.values()], hessian[1, 8, 5]) < 1e-4
    diagonal = np.einsum("pxzpxz->pxz", hessian)
    lit = np.array([*inversion.illumination(misfit, sim.medium).values()])
    assert np.std(np.log(lit / gaussian_filter(diagonal, (0, 0.7, 0.7)))) < 0.1
    assert lit.sum() == pytest.approx(diagonal.sum(), rel=0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"observed": np.ones((25, 2))}, "transposed"),
        ({"observed": np.full((2, 25), np.nan)}, "zero weight"),
        ({"observed": np.eye(2, 25), "norm": "log"}, "no logarithm"),
        ({"weights": [1, 2]}, r"\(2, 1\)"),
        ({"weights": -1}, "zero or more"),
        ({"weights": 0}, "nothing to fit"),
        ({"wavelet": np.ones(200)}, "to_spectra"),
        ({"wavelet": "guess"}, "per_source"),
        ({"norm": "l1"}, "huber"),
        ({"threshold": 1}, "for norm='huber'"),
    ],
)
def test_bad_input_names_its_cause(sim, observed, changes, cause):
    with pytest.raises(ValueError, match=cause):
        radar.Misfit(**({"sim": sim, "observed": observed} | changes))
