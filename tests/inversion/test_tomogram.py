"""Bent rays, and the start that they give."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from panels import PERIOD, uniform_panel
from scipy.constants import speed_of_light

import pylops_radar25d as radar
from pylops_radar25d import processing
from pylops_radar25d.inversion import tomogram
from pylops_radar25d.inversion.start.rays import ray_times


def test_rays_in_a_gradient_take_the_times_of_circular_arcs():
    grid, survey = radar.Grid((40, 60), 0.1, (-0.8, -1)), uniform_panel()[1]
    gradient = 2e7

    def speed(z):
        return 7e7 + gradient * z

    eps_r = np.broadcast_to((speed_of_light / speed(grid.z)) ** 2, grid.shape)
    top = survey.sources.positions[survey.pairs[:, 0], 2]
    squares = np.sum(survey.offsets**2, axis=1) * gradient**2
    exact = np.arccosh(
        1 + squares / (2 * speed(top) * speed(top + survey.offsets[:, 2]))
    )
    medium = radar.Medium(grid, eps_r)
    coarse, fine = (
        np.abs(ray_times(medium, survey, period) * gradient / exact - 1)
        for period in (PERIOD, PERIOD / 3)
    )
    assert fine.mean() < coarse.mean() < 0.005
    assert fine.max() < 0.01


@pytest.mark.parametrize("fixed", ["source", "receiver"])
def test_a_clock_that_runs_away_by_over_a_period_is_not_taken_for_ground(fixed):
    delays = -1.3 * PERIOD * np.linspace(0, 1, 7) ** 4 + 0.8 * PERIOD
    panel, survey = uniform_panel(delays, shift=0.1)
    if fixed == "receiver":
        survey = survey.replace(
            sources=survey.receivers,
            receivers=survey.sources,
            pairs=survey.pairs[:, ::-1],
        )
    start = tomogram(processing.clean(panel), survey, surface=None)
    found = start.acquisition
    clock = found.delays if fixed == "source" else found.receiver_delays
    assert np.std(clock - delays) < 0.03 * PERIOD
    assert_allclose(start.medium.eps_r, 9, rtol=0.15)
    assert_allclose(start.medium.sigma, 5e-3, rtol=0.5)


def test_the_receivers_shift_is_found_from_the_onsets():
    panel, survey = uniform_panel(shift=0.1)
    start = tomogram(processing.clean(panel), survey, surface=None)
    assert start.acquisition.receiver_shift == pytest.approx(0.1, abs=0.015)


@pytest.mark.slow
def test_a_uniform_start_over_a_water_table_is_told_of_its_wrong_cycle():
    grid = radar.Grid((30, 36), 0.2, (-0.5, 0))
    holes = [
        radar.Antennas([(x, 0, z) for z in np.arange(0.6, 7, 0.5)]) for x in (0, 5)
    ]
    survey = radar.Survey(*holes, [25e6, 32e6, 40e6], damping=3e6)
    ground = radar.Medium(grid, 16, 4e-3)
    true = ground.replace(eps_r=np.where(grid.z < 2, 5.5, ground.eps_r))
    observed = radar.Simulation(true, survey).data()
    weights = processing.trace_weights(observed)
    near = ground.replace(eps_r=np.where(grid.z < 2.2, 7, ground.eps_r))
    for start, skipped in ((ground, True), (near, False)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = radar.invert(radar.Simulation(start, survey), observed, weights)
        assert (np.std(np.log(result.medium.eps_r / true.eps_r)) > 0.25) == skipped
        assert any("cycle skipping" in str(w.message) for w in caught) == skipped
