"""Water content and porosity from a posterior, against the moments of a lognormal."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from results import holes, made
from scipy.stats import norm

import pylops_radar25d as radar
from pylops_radar25d import petrophysics
from pylops_radar25d.inversion.appraisal.ensemble import MEMBERS, ensemble_of

GRID = radar.Grid((4, 4), 1.5, (-1, -0.5))
EPS_R, SPREAD = np.array([1, 6, 12, 25.0]), np.array([0, 0.05, 0.3, 0.1])
DRAWS = np.random.default_rng(0).normal(size=(MEMBERS, 4, 4))
RESULT = made(
    GRID,
    EPS_R,
    holes(),
    SPREAD,
    _ensemble=ensemble_of({"eps_r": DRAWS, "sigma": DRAWS}),
)
# Each relation as a polynomial in √ε.
TOPP = Polynomial([-5.3e-2, 0, 2.92e-2, 0, -5.5e-4, 0, 4.3e-6])
CRIM = Polynomial([-(0.7 * 2 + 0.3), 1]) / (9 - 1)
SATURATED = Polynomial([-2, 1]) / (9 - 2)
CONSTANTS = {"relation": "crim", "eps_solid": 4, "eps_water": 81}


def expectation(polynomial):
    powers = np.arange(len(polynomial.coef))[:, None] / 2
    return polynomial.coef @ (EPS_R**powers * np.exp((powers * SPREAD) ** 2 / 2))


def lognormal(eps_r, spread):
    def sample(count, seed=None):
        logs = np.random.default_rng(seed).normal(0, spread, (count, 1, 1))
        return {"eps_r": np.maximum(eps_r * np.exp(logs), 1)}

    return SimpleNamespace(sample=sample)


@pytest.mark.parametrize(
    ("function", "options", "polynomial"),
    [
        (petrophysics.water_content, {}, TOPP),
        (petrophysics.water_content, CONSTANTS | {"porosity": 0.3}, CRIM),
        (petrophysics.saturated_porosity, {}, TOPP),
        (petrophysics.saturated_porosity, CONSTANTS, SATURATED),
    ],
)
def test_mean_and_deviation_are_those_of_the_closed_form(function, options, polynomial):
    found = function(RESULT, count=4100, **options)
    mean = expectation(polynomial)[1:]
    std = np.sqrt(expectation(polynomial**2)[1:] - mean**2)
    assert np.abs((found.mean[:, 1:] - mean) / std).max() < 0.05
    assert_allclose(found.std[:, 1:] / std, 1, atol=0.04)
    assert np.isnan(np.array(found)[..., 0]).all()


def test_impossible_draws_are_counted():
    found = petrophysics.water_content(RESULT, porosity=0.3, **CONSTANTS)
    dry, full = np.log(np.array([[1.7], [4.1]]) ** 2 / EPS_R[1:]) / SPREAD[1:]
    assert_allclose(found.outside[0, 1:], norm.cdf(dry) + norm.sf(full), atol=0.03)
    assert found.mean[0, 3] > 0.3


def test_draws_beyond_pure_water_do_not_rule_topps_mean():
    found = petrophysics.water_content(lognormal(25, 1))
    # The cubic's own mean is 4.7.
    assert 0.4 < found.mean.item() < 0.55
    assert found.outside.item() == pytest.approx(norm.sf(np.log(85 / 25)), abs=0.03)


def test_the_same_call_gives_the_same_numbers():
    first, again, other = (
        petrophysics.water_content(RESULT, seed=s) for s in (0, 0, 1)
    )
    assert_array_equal(first, again)
    assert first.std[0, 1] != other.std[0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"result": RESULT.medium}, "have its method sample"),
        ({"result": lognormal(9, 0)}, "the same in every draw"),
        ({"porosity": 0.3}, "Topp's relation takes no porosity"),
        (CONSTANTS, "needs porosity"),
        (CONSTANTS | {"porosity": 30}, "a fraction"),
        (CONSTANTS | {"porosity": [0.3] * 4}, r"one number or \(nx, nz\)"),
        (CONSTANTS | {"porosity": 0.3, "eps_water": 3}, "above eps_solid"),
        ({"count": 1}, "2 or more"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        petrophysics.water_content(**{"result": RESULT} | change)
