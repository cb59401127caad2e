"""Flat layers from one gather, against the ground that the gather was made from."""

import gathers
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d.inversion import Acquisition
from pylops_radar25d.inversion.layered import cells
from pylops_radar25d.inversion.layered.gather import describe
from pylops_radar25d.inversion.layered.stack import Stack
from pylops_radar25d.inversion.layered.window import Window

OFFSETS = np.linspace(0.6, 4, 14)
WET_BELOW = gathers.layers([6, 14], [2, 5], [0.8])
DEAD, REVERSED = 4, 7


def recorded(ground=WET_BELOW, survey=None, seed=0, periods=10, **options):
    survey = survey or gathers.geometry(OFFSETS)
    gather = gathers.exact_gather(ground, survey, 1e8, periods, **options)
    return gathers.spoiled(gather, np.random.default_rng(seed), 20, gains=0.04), survey


def invert(gather, survey, **options):
    return radar.invert_traces(gather, survey, layered=True, progress=False, **options)


def error(result, ground, deepest=1.6):
    z = np.arange(0.05, deepest, 0.1)
    return gathers.rms(gathers.log_errors(result, ground, z)[0])


@pytest.fixture(scope="module")
def found():
    """The true traces, and the result from them with one dead and one reversed."""
    gather, survey = recorded()
    traces = gather.traces.copy()
    traces[DEAD], traces[REVERSED] = 0, -traces[REVERSED]
    return gather, invert(gather.replace(traces=traces), survey)


def test_ground_that_gets_slower_is_found_with_a_sharp_interface(found):
    medium = found[1].medium
    assert error(found[1], WET_BELOW) < 0.02
    assert_array_equal(
        medium.eps_r, np.tile(medium.eps_r[0], (medium.grid.shape[0], 1))
    )
    assert_array_equal(medium.eps_r[0, medium.grid.z < 0], 1)
    assert np.sum((medium.eps_r[0] > 6.1) & (medium.eps_r[0] < 13.7)) <= 1


def test_the_uncertainty_holds_the_truth_and_grows_beyond_the_last_echo(found):
    result = found[1]
    for name, most in ("eps_r", 0.02), ("sigma", 0.2):
        errors, claimed = gathers.log_errors(
            result, WET_BELOW, np.array([0.4, 1]), name
        )
        assert np.all(abs(errors) < 3 * claimed)
        assert claimed.max() < most
    assert result.uncertainty["eps_r"][0, -1] > 0.5


def test_dead_and_reversed_traces_are_predicted_as_they_should_be(found):
    gather, result = found
    assert_array_equal(np.flatnonzero(~result.used), [DEAD])
    assert "1 dead" in result.report
    misses = np.linalg.norm(result.predicted.traces - gather.traces, axis=1)
    assert np.all(misses < 0.2 * np.linalg.norm(gather.traces, axis=1))


def test_the_solver_gives_the_results_data_in_its_medium(found):
    result = found[1]
    survey = result.survey.replace(frequencies=result.survey.frequencies[2])
    green = radar.Simulation(result.medium, survey, tolerance=1e-2).data()
    solved = result.wavelet[2] * green * result.acquisition.factors(survey)
    assert_allclose(solved[0], result.data[2], rtol=0.03)
    spectra = radar.to_spectra(found[0].traces, found[0].dt, survey.frequencies)
    assert np.linalg.norm(spectra - solved) < 0.05 * np.linalg.norm(spectra)


def test_the_result_is_stored_whole(found, tmp_path):
    found[1].save(tmp_path / "layers.npz")
    loaded = radar.InversionResult.load(tmp_path / "layers.npz")
    assert loaded.report == found[1].report
    assert_array_equal(loaded.layers, found[1].layers)
    assert_allclose(loaded.layers["top"], [0, 0.8], atol=0.005)
    assert_allclose(loaded.layers["velocity"], 299792458 / np.sqrt([6, 14]), rtol=0.01)
    assert_array_equal(loaded.uncertainty["sigma"], found[1].uncertainty["sigma"])
    assert_array_equal(loaded.predicted.traces, found[1].predicted.traces)


def test_the_misfits_slope_is_that_of_the_linearization():
    gather, survey = recorded()
    described = describe(radar.processing.clean(gather), survey, 0, np.zeros(1))
    stack = Stack.of(gathers.layers([6.2, 12], [3, 4], [0.75]), described.centre)
    stack = stack.moved(np.r_[np.zeros(5), 0.01, 0.02, 0.01])
    window = Window(described, described.end, described.top, 14, stack, single=False)
    window.reweigh(stack)
    match, rows = window.linearize(stack)
    slopes = [
        np.sum(window.match(stack.moved(-step)).residual ** 2)
        - np.sum(window.match(stack.moved(step)).residual ** 2)
        for step in 1e-5 * np.eye(8)
    ]
    assert_allclose(np.array(slopes) / 4e-5, rows @ match.residual, rtol=1e-3)


@pytest.mark.slow
def test_a_wrong_first_offset_is_found_and_not_taken_for_layers():
    stated = gathers.geometry(OFFSETS + 0.1)
    result = invert(recorded()[0], stated)
    assert result.acquisition.offset == pytest.approx(-0.1, abs=0.01)
    assert error(result, WET_BELOW) < 0.02
    assert "Offsets: all corrected" in result.report


def test_draws_of_layers_are_flat_and_have_the_stated_deviations(found):
    result = found[1]
    draws = np.log(result.sample(2000, seed=0)["sigma"][..., result.medium.grid.z > 0])
    assert_allclose(draws[:, 0], draws[:, -1])
    stated = result.uncertainty["sigma"][0, result.medium.grid.z > 0]
    assert_allclose(draws[:, 0].std(axis=0), stated, rtol=0.06)


def test_traces_that_echo_to_their_end_are_not_taken_for_noise():
    random, times = np.random.default_rng(0), np.arange(200) / 20
    lags = np.maximum(times - 2 - OFFSETS[:, None] / 3, 0)
    traces = np.sin(2 * np.pi * lags) * np.exp(-lags / 9)
    traces[DEAD] = 0
    traces += 0.02 * random.normal(size=traces.shape)
    cleaned = radar.processing.clean(radar.Radargram(traces, 0.5e-9, OFFSETS))
    assert cleaned.silent.sum() > 7
    gather = describe(cleaned, gathers.geometry(OFFSETS), 0, np.zeros(1))
    assert_array_equal(gather.used, np.delete(np.arange(len(OFFSETS)), DEAD))


def test_the_grids_lines_follow_the_interfaces():
    ground = gathers.layers([4, 25, 6], [1, 1, 1], [0.613, 1.377])
    grid = cells.grid_for(ground, gathers.geometry(OFFSETS), 2e8, 0, 0, bottom=2)
    eps_r = cells.on_grid(ground, grid, 0, 0).eps_r[0]
    assert abs(np.log(eps_r[:, None] / [1, 4, 25, 6])).min(axis=1).max() < 0.15


def test_layers_on_a_grid_come_back_from_it():
    ground = gathers.layers([6, 14, 9], [2, 5, 1], [0.8, 1.25])
    medium = cells.on_grid(ground, radar.Grid((3, 50), 0.05, (0, -0.2)), 0, 0)
    for back, given in zip(cells.layers_of(medium, 0), ground, strict=True):
        assert_allclose(back, given)


@pytest.mark.parametrize(
    ("survey", "options", "message"),
    [
        (
            gathers.geometry(OFFSETS, "common_offset", separation=1),
            {},
            "one offset, 1 m",
        ),
        (gathers.geometry(np.repeat([1, 2], 7)), {}, "has 2 offsets"),
        (gathers.geometry(OFFSETS, direction="z"), {}, "horizontal antennas"),
        (gathers.geometry(100 * OFFSETS), {}, "positions are in metres"),
        (None, {"start": radar.Medium(radar.Grid((9, 9), 0.1), 9)}, "outside the grid"),
        (None, {"frequencies": [1e9, 2e9]}, "hold some of the traces'"),
        (None, {"checkpoint": "run.npz"}, "takes no checkpoint"),
    ],
)
def test_what_cannot_be_inverted_is_refused_with_the_cause(survey, options, message):
    gather, own = recorded()
    with pytest.raises(ValueError, match=message):
        invert(gather, survey or own, **options)


def test_noise_and_a_short_record_are_refused():
    gather, survey = recorded()
    noise = np.random.default_rng(0).normal(size=gather.traces.shape)
    with pytest.raises(ValueError, match="noise alone"):
        invert(gather.replace(traces=noise), survey)
    with pytest.raises(ValueError, match="give a longer record"):
        invert(gather.replace(traces=gather.traces[:, :100]), survey)


@pytest.mark.slow
def test_surface_start_firing_times_and_frequencies_keep_their_meaning():
    survey = gathers.geometry(OFFSETS, "cmp", z=1.9)
    gather = recorded(survey=survey, surface=2, periods=11)[0]
    lags = np.random.default_rng(1).integers(0, 15, len(OFFSETS))
    traces = [
        np.roll(trace, lag) for trace, lag in zip(gather.traces, lags, strict=True)
    ]
    time_zero = np.empty(len(OFFSETS))
    time_zero[survey.pairs[:, 0]] = 5e-9 + lags * gather.dt
    start = radar.Medium(radar.Grid((100, 50), 0.05, (-2.5, 1.5)), 9, 1e-3)
    frequencies = [50e6, 90e6, 140e6]
    result = invert(
        gather.replace(traces=traces),
        survey,
        surface=2,
        start=start,
        time_zero=time_zero,
        frequencies=frequencies,
    )
    assert result.medium.grid == start.grid
    assert_array_equal(result.survey.frequencies, frequencies)
    expected = np.select([start.grid.z < 2, start.grid.z < 2.8], [1, 6], 14)
    assert_allclose(result.medium.eps_r[0], expected, rtol=0.03)
    assert np.ptp(result.acquisition.delays - time_zero) < 0.1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ground", "surface"),
    [
        (gathers.layers([16, 9, 4], [5, 3, 1], [0.5, 1.1]), 0),
        (gathers.layers([22, 5], [8, 1], [0.2]), 0),
        (gathers.layers([9], [3]), 0),
        (WET_BELOW, None),
    ],
    ids=["faster with depth", "waveguide", "uniform", "no air"],
)
def test_other_ground_is_found(ground, surface):
    gather, survey = recorded(ground, surface=surface, kind="ringing", periods=12)
    assert error(invert(gather, survey, surface=surface), ground) < 0.05


@pytest.mark.slow
def test_a_gather_that_flat_layers_cannot_explain_warns():
    gather, survey = recorded()
    gained = gather.replace(traces=gather.traces * gather.times**2)
    with pytest.warns(radar.AccuracyWarning) as doubts:
        result = invert(gained, survey)
    assert "unexplained" in str(doubts[0].message)
    assert "remove any gain" in result.report
    assert result.diagnostics[0].code == "unexplained"
    assert "by 0.0%" not in result.report


@pytest.mark.slow
def test_ground_that_fades_into_a_ramp_warns():
    z = np.arange(0.05, 3, 0.1)
    ground = gathers.layers(
        5 + 11 / (1 + np.exp((1.3 - z) / 0.22)), 2 + z, z[1:] - 0.05
    )
    with pytest.warns(radar.AccuracyWarning) as doubts:
        invert(*recorded(ground, gathers.geometry(np.linspace(0.6, 7, 28)), periods=14))
    assert any("gradually" in str(doubt.message) for doubt in doubts)


@pytest.mark.slow
def test_the_water_table_is_found_from_the_geometry_alone(real_data):
    gather = radar.read(real_data / "made" / "water_table.dt1")
    result = invert(gather, radar.layouts.warr(gather))
    ground = gathers.layers([7, 5, 16, 25], [2, 1, 4, 12], [0.7, 2, 3.1])
    assert error(result, ground, deepest=3) < 0.005


@pytest.mark.slow
def test_the_antennas_height_and_length_are_found_and_not_taken_for_layers():
    stated = gathers.geometry(OFFSETS)
    true = Acquisition.none(stated).replace(length=0.8, height=0.04).corrected(stated)
    result = invert(recorded(survey=true)[0], stated)
    assert result.acquisition.height == pytest.approx(0.04, abs=0.003)
    assert result.acquisition.length == pytest.approx(0.8, abs=0.05)
    assert_allclose(result.layers["eps_r"], [6, 14], rtol=0.005)
    assert np.all(result.layers["eps_r_std"] < 0.005 * result.layers["eps_r"])


@pytest.mark.slow
def test_ground_that_differs_on_one_side_of_the_source_is_in_the_error_bars():
    left = gathers.layers([7.5, 14], [2, 5], [0.9])
    offsets = np.append(-OFFSETS[:7], OFFSETS)
    survey = gathers.geometry(offsets)
    one, other = (gathers.exact_gather(g, survey, 1e8, 10) for g in (left, WET_BELOW))
    gather = one.replace(
        traces=np.where(offsets[:, None] < 0, one.traces, other.traces)
    )
    with pytest.warns(radar.AccuracyWarning) as doubts:
        result = invert(gathers.spoiled(gather, np.random.default_rng(0), 20), survey)
    assert "vary along the line" in str(doubts[0].message)
    for ground in left, WET_BELOW:
        errors, claimed = gathers.log_errors(result, ground, np.array([0.2, 0.5, 1.1]))
        assert np.all(abs(errors) < 2 * claimed)
    assert claimed[0] < 0.27


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pylops_radar25d.AccuracyWarning")
@pytest.mark.parametrize("source", [2, 4.8, 7.2])
def test_error_bars_over_lenses_hold_the_truth_and_are_near_the_errors(
    real_data, source
):
    gather, truth = gathers.of_channel(real_data / "made", source)
    result = invert(gather, radar.layouts.warr(gather))
    assert result.diagnostics[0].code == "unexplained"
    for name in "eps_r", "sigma":
        error, deviation, held = gathers.scores(result, truth, name)
        assert held > 0.85
        assert 0.5 * error < deviation < 2 * error
