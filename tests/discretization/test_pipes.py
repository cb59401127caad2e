"""Pipes in closed form, against `analytic.cylinder` and against small cut cells."""

import pickle

import numpy as np
import pytest
from pylops.utils import dottest

import pylops_radar25d as radar
from pylops_radar25d import Antennas, Grid, Medium, Simulation, Survey
from pylops_radar25d.analytic import cylinder
from pylops_radar25d.medium.cells import pipes_of, with_pipes
from pylops_radar25d.medium.storing import restored, stored
from pylops_radar25d.models import Circle, Layer, Material, Polygon, paint, resample

AIR, PLASTIC, WATER = Material(1), Material(3), Material(81, 0.05)
# Twelve cells to a wavelength at 1 GHz.
GROUND = Medium(Grid((22, 22), 0.01), 6, 0.01)
FINE = Medium(Grid((66, 66), 0.01 / 3), 6, 0.01)
CENTRE = 0.113, 0.146


def every_direction(source=(0.06, 0, 0.02), receiver=(0.16, 0.03, 0.02), hertz=1e9):
    sides = (Antennas([point] * 3, np.eye(3)) for point in (source, receiver))
    return Survey(*sides, [hertz])


SURVEY = every_direction()


def painted(*bodies, ground=GROUND):
    return paint(ground, bodies, frequency=1e9)


def echo(medium, survey=SURVEY, ground=GROUND, **options):
    return Simulation(medium, survey, background=ground, **options).data()


def error(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


# The ground that the pipe of 46 mm replaces would resonate.
@pytest.mark.parametrize("radius", [0.0002, 0.004, 0.02, 0.046])
@pytest.mark.parametrize("body", [(1, 0), (3, 0), (81, 0.05)])
def test_a_pipe_of_any_size_has_its_echo_for_dipoles_along_and_across_it(body, radius):
    found = echo(painted(Circle(Material(*body), CENTRE, radius)))
    exact = cylinder(SURVEY, CENTRE, radius, 6, 0.01, body=body)
    assert np.abs(found / exact - 1).max() < 6e-3


@pytest.mark.parametrize("hertz", [1e7, 8e8])
def test_a_pipe_may_be_magnetic_and_dispersive_and_so_may_its_ground(hertz):
    inner, outer = radar.Debye(75, 1e-10), radar.Debye(2, 1e-9)
    ground = Medium(GROUND.grid, 4, 0.01, 1.5, outer)
    medium = painted(Circle(Material(5, 0, 2, inner), CENTRE, 0.015), ground=ground)
    omega = 2 * np.pi * hertz
    within, around = 5 + 75 / (1 - 1e-10j * omega), 4 + 2 / (1 - 1e-9j * omega)
    inside, outside = (omega * 8.8541878e-12 * e.imag for e in (within, around))
    survey, body = every_direction(hertz=hertz), (within.real, inside, 2)
    exact = cylinder(survey, CENTRE, 0.015, around.real, 0.01 + outside, 1.5, body)
    assert error(echo(medium, survey, ground), exact) < 3e-3


def test_a_pipe_may_be_at_the_grid_s_edge_and_seen_from_outside():
    for centre, survey in [
        ((0.0205, 0.146), SURVEY),
        (CENTRE, every_direction(*[(0.1, 0, -0.3)] * 2)),
    ]:
        exact = cylinder(survey, centre, 0.02, 6, 0.01, body=(81, 0.05))
        assert error(echo(painted(Circle(WATER, centre, 0.02)), survey), exact) < 3e-3


@pytest.mark.parametrize("change", np.eye(4) * [1e-7, 1e-7, 1e-7, 1e-4], ids=str)
@pytest.mark.parametrize("eps_r", [6, 81])
def test_the_echo_is_smooth_across_grid_lines_and_through_no_contrast(eps_r, change):
    eps_r += 2 * (eps_r == 6 and not change[3])
    pipes = np.array([0.12, 0.14, 0.01, eps_r]) + np.outer([-1, 0, 1], change)
    media = [painted(Circle(Material(p[3], 0.01), p[:2], p[2])) for p in pipes]
    sim = Simulation(media[0], SURVEY, background=GROUND)
    found = [sim.with_medium(medium).data() for medium in media]
    exact = [cylinder(SURVEY, p[:2], p[2], 6, 0.01, body=(p[3], 0.01)) for p in pipes]
    assert error(np.diff(found, axis=0), np.diff(exact, axis=0)) < 5e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pylops_radar25d.AccuracyWarning")
@pytest.mark.parametrize("filling", [AIR, Material(16, 0.05)])
def test_a_pipe_with_a_wall_under_a_surface_agrees_with_small_cut_cells(filling):
    pipe = Circle(PLASTIC, CENTRE, 0.04), Circle(filling, CENTRE, 0.033)
    coarse, fine = (painted(Layer(AIR, -1, 0.09), ground=g) for g in (GROUND, FINE))
    exact = echo(with_pipes(painted(*pipe, ground=fine), None), ground=fine)
    assert error(echo(painted(*pipe, ground=coarse), ground=coarse), exact) < 5e-3


def test_layers_that_match_their_neighbours_change_nothing():
    layers = [(Material(6, 0.01), 0.023), (WATER, 0.02), (AIR, 0.005), (WATER, 0.011)]
    found = echo(painted(*(Circle(m, CENTRE, radius) for m, radius in layers)))
    assert error(found, cylinder(SURVEY, CENTRE, 0.02, 6, 0.01, body=(81, 0.05))) < 3e-3


@pytest.mark.slow
def test_a_pipe_between_a_bar_and_a_pipe_agrees_with_smaller_cells():
    bodies = [
        Circle(material, (x, 0.146), 0.015)
        for material, x in ((AIR, 0.073), (WATER, 0.113), (Material(1, 1e7), 0.153))
    ]
    exact = echo(painted(*bodies, ground=FINE), ground=FINE)
    assert error(echo(painted(*bodies)), exact) < 5e-3


@pytest.mark.slow
def test_the_field_within_a_pipe_agrees_with_small_cut_cells():
    pipe = Circle(Material(25, 0.05), CENTRE, 0.04)
    found, exact = (
        Simulation(medium, SURVEY, tolerance=0.01).field(0, 0, [0]).values[:, :, 0]
        for medium in (painted(pipe), with_pipes(painted(pipe, ground=FINE), None))
    )
    within = (
        np.hypot(GROUND.grid.x[:, None] - CENTRE[0], GROUND.grid.z - CENTRE[1]) < 0.03
    )
    assert error(found[:, within], exact[:, 1::3, 1::3][:, within]) < 0.025


@pytest.mark.parametrize(
    ("store", "name"), [(True, "eps_r"), (False, "sigma"), (False, "mu_r")]
)
def test_born_is_exact_in_and_around_a_pipe(store, name):
    random = np.random.default_rng(0)
    rough = GROUND.replace(eps_r=6 + 0.3 * random.random(GROUND.grid.shape))
    medium = painted(Circle(WATER, CENTRE, 0.023), ground=rough)
    sim = Simulation(medium, SURVEY)
    born = radar.Born(sim, name, stored=store)
    assert dottest(born, rtol=1e-4 if store else 1e-9)
    change = random.random(medium.grid.shape) * (1 if name == "eps_r" else 0.1)
    data = [
        sim.with_medium(
            medium.replace(**{name: getattr(medium, name) + t * change})
        ).data()
        for t in (1e-4, 2e-4)
    ]
    # The difference is one-sided, so that a jump at the painted values would show.
    slope = (4 * data[0] - data[1] - 3 * sim.data()) / 2e-4
    assert error(born @ change, radar.as_real(slope)) < 2e-5


@pytest.mark.parametrize("body", [(1, 0), (81, 0.05)])
def test_born_has_the_closed_form_s_derivative_by_all_permittivities(body):
    ones = np.ones(GROUND.grid.shape).ravel()
    whole, direct = (
        radar.Born(Simulation(medium, SURVEY), "eps_r") @ ones
        for medium in (painted(Circle(Material(*body), CENTRE, 0.04)), GROUND)
    )
    above, below = (
        cylinder(SURVEY, CENTRE, 0.04, 6 + t, 0.01, body=(body[0] + t, body[1]))
        for t in (1e-3, -1e-3)
    )
    assert error(whole - direct, radar.as_real(above - below) / 2e-3) < 0.025


@pytest.mark.slow
def test_pipes_outlast_storing_repainting_and_resampling_but_not_their_cells():
    floor = Layer(Material(1, 1e7), 0.204)
    wall, water = Circle(PLASTIC, CENTRE, 0.023), Circle(WATER, CENTRE, 0.02)
    medium, arrays = painted(floor, wall, water), {}
    expected, header = echo(medium), stored(medium, arrays)
    wide = resample(medium, Grid((52, 48), 0.005, (-0.02, -0.01)), frequency=1e9)
    for same, bound in [
        (pickle.loads(pickle.dumps(medium)), 1e-12),
        (restored(header, arrays), 1e-12),
        (medium.replace(mu_r=1), 1e-12),
        (painted(floor, water, ground=painted(wall)), 1e-9),
        (painted(wall, water, ground=painted(floor)), 1e-9),
        (resample(wide.replace(mu_r=1), medium.grid, frequency=1e9), 1e-3),
    ]:
        assert error(echo(same), expected) < bound
    covered = painted(Circle(Material(6, 0.01), CENTRE, 0.035), ground=medium)
    assert error(echo(covered), echo(painted(floor))) < 1e-3
    faint = painted(Circle(Material(6.3, 0.01), CENTRE, 0.02))
    assert not echo(faint.replace(eps_r=6, sigma=0.01)).any()


@pytest.mark.parametrize(
    "bodies",
    [
        [Circle(AIR, (0.01, 0.1), 0.02)],
        [Circle(Material((2, 3, 2)), CENTRE, 0.02)],
        [Layer(Material(16), 0.14), Circle(AIR, CENTRE, 0.02)],
        [
            Circle(AIR, CENTRE, 0.02),
            Polygon(WATER, [CENTRE, (0.12, 0.15), (0.11, 0.15)]),
        ],
        [Circle(AIR, (x, 0.14), 0.02) for x in (0.1, 0.141)],
        [Circle(Material(1, 1e7), CENTRE, 0.02), Circle(WATER, CENTRE, 0.018)],
    ],
    ids=["rim", "anisotropic", "interface", "painted over", "touching", "in metal"],
)
def test_other_circles_are_left_to_the_cells(bodies):
    assert pipes_of(painted(*bodies)) is None


@pytest.mark.filterwarnings("ignore:the way from")
def test_an_antenna_in_a_pipe_leaves_it_to_the_cells():
    medium = painted(Circle(PLASTIC, CENTRE, 0.05))
    survey = every_direction((0.11, 0, 0.14))
    assert (echo(medium, survey) == echo(with_pipes(medium, None), survey)).all()


def held_by_cells(sim):
    cut = sim.with_medium(with_pipes(sim.medium, None))
    return np.array_equal(sim.data(), cut.data())


# The cells that `held_by_cells` compares with may well be too large.
@pytest.mark.filterwarnings("ignore:the grid has")
@pytest.mark.parametrize(
    ("body", "radius", "hertz", "cut"),
    [
        (AIR, 0.04, 1e9, True),
        (AIR, 0.01, 1e9, False),
        (Material(9), 0.03, 1e9, True),
        (Material(14), 0.03, 1e9, False),
        (WATER, 0.04, 1e9, False),
        (WATER, 0.04, 1e8, True),
    ],
)
def test_a_whole_field_takes_cut_cells_for_a_pipe_that_they_resolve(
    body, radius, hertz, cut
):
    medium = painted(Circle(body, CENTRE, radius))
    survey = every_direction(hertz=hertz)
    whole = Simulation(medium, survey)
    assert held_by_cells(whole) == cut
    found = whole.data() - whole.with_medium(GROUND).data()
    assert error(found, echo(medium, survey)) < 0.03


def test_with_medium_keeps_the_choice_of_cut_cells_until_they_are_far_too_large():
    # Cut cells hold this pipe from a radius of 28.6 mm on.
    thin, below, above = (painted(Circle(AIR, CENTRE, r)) for r in (0.01, 0.028, 0.03))
    cut, closed = Simulation(above, SURVEY), Simulation(below, SURVEY)
    assert held_by_cells(cut.with_medium(below))
    assert not held_by_cells(closed.with_medium(above))
    assert not held_by_cells(cut.with_medium(thin))


def test_what_the_closed_form_does_not_hold_is_reported():
    pipe = Circle(AIR, CENTRE, 0.02)
    medium = painted(pipe)
    for changed, survey, cause in [
        (medium, every_direction((0.113, 0, 0.111)), "1.5 cells from an antenna"),
        (medium.replace(eps_r=medium.eps_r + 0.4), SURVEY, "paint it anew"),
        (painted(Layer(Material(8, 0.01), 0.144), pipe), SURVEY, "not in uniform"),
    ]:
        with pytest.warns(radar.AccuracyWarning, match=cause):
            Simulation(changed, survey, background=GROUND)


def test_a_resonance_that_the_wavenumbers_miss_warns_of_a_remedy_that_holds():
    ground, centre = Medium(Grid((16, 15), 0.0125), 4, 1e-3), (0.104, 0.115)
    survey = every_direction((0.0625, 0, 0.0125), (0.125, 0, 0.0125))
    medium = painted(Circle(Material(81), centre, 0.033513), ground=ground)
    exact = cylinder(survey, centre, 0.033513, 4, 1e-3, body=(81, 0))
    with pytest.warns(radar.AccuracyWarning, match="resonates at 1000 MHz"):
        assert error(echo(medium, survey, ground), exact) > 0.03
    assert error(echo(medium, survey, ground, tolerance=1e-8), exact) < 5e-3
