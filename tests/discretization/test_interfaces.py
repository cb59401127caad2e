"""Antennas on, beside and across interfaces, against the exact field of flat layers."""

import pickle

import numpy as np
import pytest
from cases import IGNORE_ACCURACY, relative_error
from layered import exact
from numpy.testing import assert_allclose, assert_array_equal
from sites import layered_site

import pylops_radar25d as radar
from pylops_radar25d.medium.storing import restored, stored
from pylops_radar25d.models import Circle, Layer, Material, Polygon, paint, resample

AXES = dict(zip("xyz", np.eye(3), strict=True))
SAND = [0], [1, 9], [0, 2e-3]
WATER_TABLE = [0], [5, 22], [1e-3, 8e-3]


def site(ground, direction, z=0, *, h=0.05, shift=0.3, degrees=0, length=0, cells=16):
    """A simulation of flat layers that are turned by `degrees`, and its exact data.

    Their origin is `shift` cells from a node, and the receiver is `cells` away.
    """
    depths, eps_r, sigma = ground
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[c, 0, -s], [0, 1, 0], [s, 0, c]]).round(12)
    points = np.column_stack([[0.011, 0.011 + cells * h], [0, 0], np.zeros(2) + z])
    direction = np.array(AXES.get(str(direction), direction))

    def survey(turn):
        source, receiver = points @ turn.T
        sources = radar.Antennas(source, turn @ direction, length)
        return radar.Survey(
            sources, radar.Antennas(receiver, turn @ direction), 1e8, 5e6
        )

    # A slope is level beyond the grid, so its end must be far away.
    room = 22 if degrees % 90 else 8 + length / h / 2
    places = (points @ turn.T)[:, ::2] / h
    low = np.floor(places.min(axis=0) - room) - shift
    grid = radar.Grid(np.ceil(places.max(axis=0) + room - low), h, low * h)
    bodies = [
        Polygon(Material(e, g), [(-9, d), (9, d), (9, 9), (-9, 9)] @ turn[::2, ::2].T)
        for d, e, g in zip(depths, eps_r[1:], sigma[1:], strict=True)
    ]
    medium = paint(radar.Medium(grid, eps_r[0], sigma[0]), bodies)
    return radar.Simulation(medium, survey(turn)), exact(survey(np.eye(3)), *ground)


def error(*arguments, **options):
    sim, right = site(*arguments, **options)
    return relative_error(sim.data(), right)


@pytest.mark.parametrize("direction", "xyz")
@pytest.mark.parametrize("shift", [0, 0.3, 0.9])
def test_antennas_on_the_ground_are_right_wherever_its_surface_lies(shift, direction):
    assert error(SAND, direction, shift=shift) < 0.005


@pytest.mark.parametrize("z", [-0.03, -0.001, 0.01])
def test_a_vertical_dipole_has_the_field_of_its_own_side(z):
    assert error(WATER_TABLE, "z", z, h=0.04) < 0.005


def test_a_vertical_dipole_on_a_lake_has_the_faint_field_in_the_water():
    assert error(([0], [1, 81], [0, 0.01]), "z", h=0.025) < 0.005


@pytest.mark.parametrize("direction", ["z", (0.2, 0.1, 1), (1, 2, 2)], ids=str)
@pytest.mark.parametrize("shift", [0, 0.5])
def test_a_wire_may_cross_a_water_table(shift, direction):
    options = {"h": 0.04, "shift": shift, "length": 0.3, "cells": 20}
    assert error(WATER_TABLE, direction, 0.03, **options) < 0.005


@pytest.mark.parametrize("thickness", [0.02, 0.05])
def test_a_vertical_dipole_may_lie_in_a_bed_of_one_cell_or_less(thickness):
    topsoil = [0, thickness], [1, 16, 6], [0, 8e-3, 1e-3]
    assert error(topsoil, "z", 0.01, shift=0) < 0.005


@pytest.mark.parametrize("contrast", [0.006, 0.05, 0.15])
def test_a_faint_bed_is_right_at_any_contrast(contrast):
    bed = [0, 0.05], [9, 9 * (1 + contrast), 9], [2e-3] * 3
    assert error(bed, "z", [0.002, 0.2], shift=0) < 0.003


@pytest.mark.parametrize(
    ("degrees", "direction"), [(3, "x"), (25, "x"), (25, "y"), (45, "z"), (-90, "z")]
)
def test_antennas_on_a_slope_see_what_they_see_on_level_ground(degrees, direction):
    assert error(SAND, direction, degrees=degrees) < 0.015


@pytest.mark.parametrize("direction", "xy")
def test_the_nearest_receivers_that_bring_no_warning_hold_in_cut_cells(direction):
    assert error(SAND, direction, cells=7) < 0.03


@pytest.mark.parametrize("shift", [0.3, 0.97])
def test_sea_water_stays_where_it_is_painted(shift):
    ice = [0], [3.2, 80], [1e-4, 3]
    assert error(ice, "y", -0.3, h=0.1, shift=shift) < 0.003


@pytest.mark.parametrize("number", range(6))
def test_random_layered_sites_are_within_a_hundredth(number):
    medium, survey, right = layered_site(number)
    assert relative_error(radar.Simulation(medium, survey).data(), right) < 0.01


def test_a_long_path_warns_of_a_spacing_that_then_holds():
    survey = radar.Survey(radar.Antennas([1, 0, 1]), radar.Antennas([19, 0, 1]), 1e8)

    def error(h):
        medium = radar.Medium(radar.Grid((int(20 / h), int(2 / h)), h), 3.2, 1e-5)
        data = radar.Simulation(medium, survey).data()
        return relative_error(data, radar.analytic.full_space(survey, 3.2, 1e-5))

    with pytest.warns(radar.AccuracyWarning, match="source 0 to receiver 0.*0.17 m"):
        assert error(0.2) > 0.03
    assert error(0.17) < 0.03


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
@pytest.mark.parametrize("scheme", ["compact", "standard"])
def test_the_estimate_is_near_the_true_error(scheme):
    sim, right = site(SAND, "y", h=0.14, cells=12)
    sim = sim.replace(scheme=scheme)
    true = np.abs(sim.data() / right - 1)
    assert true > 0.003
    assert_allclose(sim.error_estimate(), true, rtol=0.3)


@pytest.mark.parametrize("shift", [0, 0.3])
def test_antennas_follow_an_interface_that_the_first_medium_lacked(shift):
    sim, right = site(WATER_TABLE, "z", h=0.04, shift=shift)
    uniform = sim.replace(medium=radar.Medium(sim.medium.grid, 14, 3e-3))
    assert relative_error(uniform.with_medium(sim.medium).data(), right) < 0.005


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
@pytest.mark.parametrize("top", [0.3, 0.33, [(0, 0.2), (1.2, 0.45)]], ids=str)
@pytest.mark.parametrize("contrast", [1.07, 4])
def test_born_is_the_derivative_with_antennas_on_an_interface(top, contrast):
    grid, random = radar.Grid((12, 7), 0.1), np.random.default_rng(0)
    medium = paint(
        radar.Medium(grid, 4, 1e-3), Layer(Material(4 * contrast, 3e-3), top)
    )
    sources = radar.Antennas([0.15, 0, 0.3], (1, 0, 2), length=0.3)
    survey = radar.Survey(sources, radar.Antennas([1.05, 0.1, 0.31], (1, 1, 1)), 8e7)
    sim = radar.Simulation(medium, survey)
    change = random.normal(size=(2, 12, 7)) * [[[1e-5]], [[1e-7]]]

    def data(sign):
        eps_r, sigma = sign * change
        moved = medium.replace(eps_r=medium.eps_r + eps_r, sigma=medium.sigma + sigma)
        return radar.as_real(sim.with_medium(moved).data())

    for born, rtol in ((radar.Born(sim), 1e-6), (radar.Born(sim, stored=True), 1e-4)):
        assert relative_error(born @ change, (data(1) - data(-1)) / 2) < rtol
        y = random.normal(size=2)
        assert np.vdot(born.H @ y, change) == pytest.approx(y @ (born @ change), rtol)


def test_cuts_outlast_resampling_repainting_and_storing():
    sim, right = site(SAND, "z")
    medium, (x, z) = sim.medium, sim.medium.grid.origin
    on_lines = site(SAND, "z", shift=0)[0].medium
    arrays = {}
    for other in (
        resample(medium, radar.Grid((40, 14), 0.05, (x - 0.1, z + 0.1))),
        resample(medium, radar.Grid((50, 24), 0.037, (x - 0.1, z))),
        resample(on_lines, radar.Grid((30, 14), 0.06, (x, z))),
        paint(medium, Circle(Material(9, 2e-3), (0.4, 0.2), 0.1)),
    ):
        assert relative_error(sim.replace(medium=other).data(), right) < 0.01
    for same in (
        pickle.loads(pickle.dumps(medium)),
        restored(stored(medium, arrays), arrays),
    ):
        assert_array_equal(sim.with_medium(same).data(), sim.data())


def test_cuts_do_not_outlast_the_values_that_they_were_painted_with():
    sim = site(SAND, "z")[0]
    replaced = sim.medium.replace(eps_r=9, sigma=1e-3)
    fresh = radar.Medium(replaced.grid, 9, 1e-3)
    assert_array_equal(sim.with_medium(replaced).data(), sim.with_medium(fresh).data())
