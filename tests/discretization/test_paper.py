"""What Doyon and Giroux claim of their scheme, measured against the closed forms."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pylops_radar25d import Antennas, Grid, Medium, Simulation, Survey
from pylops_radar25d.analytic import full_space, three_layer
from pylops_radar25d.dispersion import phase_velocity
from pylops_radar25d.models import Layer, Material, paint
from pylops_radar25d.petrophysics import velocity

# The errors that a simulation warns of are the subject here.
pytestmark = pytest.mark.filterwarnings("ignore::pylops_radar25d.AccuracyWarning")

SPACING = 0.034
FREQUENCIES = (110e6, 150e6)


def solve(medium, survey, scheme, tolerance=1e-4):
    return Simulation(medium, survey, scheme, tolerance=tolerance, workers=1).data()


@cache
def in_full_space(scheme, sigma, frequencies=FREQUENCIES, margin=2):
    """Numerical over exact field in the paper's full space, (frequencies,)."""
    corner = -margin * SPACING, -(margin + 6.5) * SPACING
    grid = Grid((118 + 2 * margin, 16 + 2 * margin), SPACING, corner)
    survey = Survey(Antennas([0, 0, 0]), Antennas([4, -0.1, 0.1]), frequencies, 5e6)
    # On so thin a grid, a matched layer needs a tighter tolerance than a graded one.
    tolerance = 1e-4 if scheme == "weighted" else 1e-6
    data = solve(Medium(grid, 9, sigma), survey, scheme, tolerance)
    return (data / full_space(survey, 9, sigma))[:, 0]


@cache
def in_layers(scheme):
    """The same in its layers, with twice the cell and half the frequency."""
    clay = Medium(Grid((54, 54), 0.02, (-0.04, -0.04)), 20, 0.5)
    medium = paint(clay, Layer(Material(40, 1e-3), top=0, bottom=1))
    source, receiver = Antennas([0, 0, 0.5]), Antennas([1, -0.1, 0.1])
    survey = Survey(source, receiver, FREQUENCIES, 12.5e6)
    exact = three_layer(survey, 1, (40, 20), (1e-3, 0.5))
    return (solve(medium, survey, scheme) / exact)[:, 0]


def reduction(error, standard_error):
    return 1 - abs(error / standard_error)


@pytest.mark.parametrize("sigma", [1e-3, 0.1])
def test_the_weights_remove_three_quarters_of_the_phase_error(sigma):
    errors = (np.angle(in_full_space(s, sigma)) for s in ("weighted", "standard"))
    assert_allclose(reduction(*errors), 0.75, atol=0.1)


@pytest.mark.parametrize("sigma", [1e-3, 0.1])
def test_the_weights_remove_two_thirds_of_the_magnitude_error(sigma):
    errors = (1 - abs(in_full_space(s, sigma)) for s in ("weighted", "standard"))
    assert_allclose(reduction(*errors), 0.7, atol=0.1)


@pytest.mark.parametrize("sigma", [1e-3, 0.1])
def test_the_compact_scheme_removes_nearly_all_of_the_error(sigma):
    errors = (in_full_space(s, sigma) - 1 for s in ("compact", "standard"))
    assert reduction(*errors).min() > 0.98


@pytest.mark.parametrize("scheme", ["standard", "weighted"])
def test_the_phase_error_is_the_delay_that_dispersion_predicts(scheme):
    wavelength = velocity(9) / np.array(FREQUENCIES)
    speed = phase_velocity(SPACING / wavelength, np.pi / 2, np.pi / 2, scheme)[0]
    delay = 2 * np.pi * 4 / wavelength * (1 / speed - 1)
    assert_allclose(np.angle(in_full_space(scheme, 1e-3)), delay, rtol=0.1)


def test_the_weighted_field_does_not_depend_on_where_the_grid_ends():
    wider = in_full_space("weighted", 1e-3, FREQUENCIES[-1:], margin=5)
    assert_allclose(in_full_space("weighted", 1e-3)[-1], wider, rtol=1e-3)


def test_only_the_weighted_scheme_fails_in_the_near_zone():
    medium = Medium(Grid((26, 20), SPACING, (-0.068, -0.323)), 9, 1e-3)
    survey = Survey(Antennas([0, 0, 0]), Antennas([0.748, 0, 0]), 20e6, 5e6)
    exact = full_space(survey, 9, 1e-3)
    standard, weighted, compact = (
        abs(solve(medium, survey, *choice) / exact - 1).item()
        for choice in [("standard", 1e-6), ("weighted", 1e-3), ("compact", 1e-6)]
    )
    assert weighted > 0.1
    assert standard < 0.01
    assert compact < 1e-3


@pytest.mark.parametrize(("scheme", "least"), [("weighted", 0.7), ("compact", 0.9)])
def test_the_error_is_reduced_in_the_layers_too(scheme, least):
    assert reduction(in_layers(scheme) - 1, in_layers("standard") - 1).min() > least
