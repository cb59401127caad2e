"""Pipes that the cells hold, against the closed form, and the warnings of them."""

import re

import numpy as np
import pytest

import pylops_radar25d as radar
from pylops_radar25d.medium.cells import with_pipes
from pylops_radar25d.models import Circle, Layer, Material, Polygon, paint

FREQUENCY, EPS_R, SIGMA = 1e9, 6.25, 0.01
# Twelve cells to a wavelength in the ground, in metres.
SPACING = 0.01
CENTRE = 0.103, 0.126


def simulation(bodies, direction, spacing=SPACING):
    grid = radar.Grid(np.ceil(np.divide((0.2, 0.19), spacing)), spacing)
    ground = radar.Medium(grid, EPS_R, SIGMA)
    ends = (radar.Antennas(p, direction) for p in ([0.07, 0, 0.02], [0.14, 0.02, 0.02]))
    medium = with_pipes(paint(ground, bodies, frequency=FREQUENCY), None)
    survey = radar.Survey(*ends, [FREQUENCY])
    return radar.Simulation(medium, survey, background=ground, workers=1)


def error(eps_r, radius, direction, centre=CENTRE, spacing=SPACING):
    sim = simulation(Circle(Material(eps_r), centre, radius), direction, spacing)
    exact = radar.analytic.cylinder(
        sim.survey, centre, radius, EPS_R, SIGMA, body=(eps_r, 0)
    )
    return abs(sim.data().item() / exact.item() - 1)


@pytest.mark.parametrize(
    ("direction", "fillings", "radii", "median"),
    [("y", (1, 3, 9), (0.016, 0.04), 0.005), ("x", (1, 2, 3), (0.03, 0.04), 0.01)],
)
def test_random_pipes_have_the_closed_form_s_echo(direction, fillings, radii, median):
    random = np.random.default_rng(0)
    errors = []
    for eps_r in fillings * 2:
        centre = CENTRE + SPACING * random.uniform(-0.5, 0.5, 2)
        errors.append(error(eps_r, random.uniform(*radii), direction, centre))
    assert np.median(errors) < median
    assert max(errors) < 0.02


@pytest.mark.filterwarnings("ignore:the grid has")
@pytest.mark.parametrize(
    ("eps_r", "radius", "direction", "cause"),
    [
        (81, 0.02, "y", "3.3 cells per wavelength within it"),
        (25, 0.02, "x", "6.0 cells per wavelength within it"),
        (1, 0.0105, "x", r"only 2\.. cells across"),
    ],
)
def test_a_wrong_echo_warns_of_a_spacing_that_holds(eps_r, radius, direction, cause):
    with pytest.warns(radar.AccuracyWarning, match=cause) as caught:
        assert error(eps_r, radius, direction) > 0.03
    spacing = float(re.findall(r"spacing of (\S+) m", str(caught[-1].message))[0])
    assert error(eps_r, radius, direction, spacing=spacing) < 0.03


def test_the_water_in_a_plastic_pipe_is_judged():
    pipe = [Circle(Material(3), CENTRE, 0.04), Circle(Material(30), CENTRE, 0.037)]
    with pytest.warns(radar.AccuracyWarning) as caught:
        simulation(pipe, "y")
    assert "5.5 cells per wavelength within it" in str(caught[-1].message)


def test_in_the_near_zone_dipoles_along_a_pipe_are_judged_as_those_across_it():
    sim = simulation(Circle(Material(1), CENTRE, 0.02), "y")
    low = sim.survey.replace(frequencies=[FREQUENCY / 4])
    with pytest.warns(radar.AccuracyWarning, match="cells across"):
        radar.Simulation(sim.medium, low, background=sim.background)


@pytest.mark.parametrize("radius", [0.002, 0.006])
def test_a_pipe_of_about_one_cell_warns(radius):
    with pytest.warns(radar.AccuracyWarning, match="body at x = 0.10"):
        simulation(Circle(Material(1), CENTRE, radius), "y")


@pytest.mark.parametrize(
    "body",
    [
        Layer(Material(12), lambda x: 0.13 + 0.01 * np.sin(40 * x)),
        Polygon(Material(12), [(0.053, 0.112), (0.151, 0.123), (0.104, 0.172)]),
        Circle(Material(1, 1e7), CENTRE, 0.006),
    ],
    ids=["layer", "triangle", "bar"],
)
def test_other_bodies_are_not_taken_for_pipes(body, recwarn):
    simulation(body, "x")
    assert not recwarn.list
