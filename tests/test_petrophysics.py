"""Permittivity, velocity and water content."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pylops_radar25d import petrophysics as rock


def test_velocities_are_those_of_air_sand_and_water():
    assert_allclose(rock.velocity([1, 4, 81]), [0.2998e9, 0.1499e9, 0.03331e9], 1e-4)
    assert rock.velocity(4, mu_r=4) == rock.velocity(16)


def test_permittivity_undoes_velocity():
    eps_r = np.array([[1, 5.5], [25, 80]])
    assert_allclose(rock.permittivity(rock.velocity(eps_r, 2), 2), eps_r)
    assert rock.velocity(rock.permittivity(3e8)) == pytest.approx(3e8)


def test_topp_gives_dry_soil_and_water_their_permittivities():
    assert_allclose(rock.topp_permittivity([0, 1]), [3.03, 81.63])
    assert rock.topp_water_content(25) == pytest.approx(0.40, abs=1e-3)


def test_the_two_regressions_of_topp_agree_as_documented():
    water = np.linspace(0, 0.5, 51)
    assert_allclose(
        rock.topp_water_content(rock.topp_permittivity(water)), water, 0, 0.031
    )


def test_crim_adds_up_the_travel_times_through_the_parts():
    time = 0.6 / rock.velocity(4.5) + 0.3 / rock.velocity(84) + 0.1 / rock.velocity(1)
    eps_r = rock.crim_permittivity(0.3, 0.4, eps_solid=4.5, eps_water=84)
    assert rock.velocity(eps_r) == pytest.approx(1 / time)


def test_crim_runs_both_ways():
    water, porosity = np.array([0, 0.1, 0.3]), np.array([[0.3], [0.45]])
    found = rock.crim_water_content(rock.crim_permittivity(water, porosity), porosity)
    assert_allclose(found, [water, water], atol=1e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rock.permittivity(0.1), "0.1 m/ns is 1e8"),
        (lambda: rock.velocity(8e-11), "eps_r must be relative"),
        (lambda: rock.topp_permittivity(25), "25 % is 0.25"),
        (lambda: rock.topp_water_content([9, np.nan]), "NaN"),
        (lambda: rock.crim_permittivity(0.8, 0.3), "saturation"),
        (lambda: rock.crim_water_content(9, 30), "porosity"),
    ],
)
def test_values_in_the_wrong_unit_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
