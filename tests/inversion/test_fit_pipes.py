"""`fit_pipes`, on data from the grid solver, from another code and from a real slab."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.patches import Circle
from profiles import deviations_off, random_site, scan_of_bars

import pylops_radar25d as radar
from pylops_radar25d import processing


def codes(fit):
    return [diagnostic.code for diagnostic in fit.diagnostics]


@pytest.fixture(scope="module")
def site():
    return random_site(51, ["metal", "air"], cells=16)


@pytest.fixture(scope="module")
def fit(site):
    return radar.fit_pipes(site.scan, site.separation)


def test_a_bar_and_a_duct_from_the_grid_solver_are_found_and_measured(site, fit):
    pipes = fit.pipes
    assert pipes["metal"].tolist() == [True, False]
    assert np.isnan(pipes["eps_r"][0])
    assert pipes["eps_r"][1] < 1.3
    # The matches that start the fit are a fourteenth of a wavelength apart.
    for name, true in zip(("x", "cover"), site.pipes.T, strict=False):
        assert pipes[name] == pytest.approx(true, abs=0.01 * site.wavelength)
    assert pipes["diameter"] == pytest.approx(site.pipes[:, 2], rel=0.1)
    assert fit.eps_r == pytest.approx(site.eps_r, rel=0.015)
    assert 0.2 < np.nanmax(np.abs(deviations_off(fit, site))) < 2.5
    assert not fit.diagnostics


def test_the_predicted_traces_hold_the_echoes(site, fit):
    observed, predicted = fit.observed.traces, fit.predicted.traces
    assert predicted.shape == site.scan.traces.shape
    fitted = predicted.any(axis=0)
    echoes, left = (a - a.mean(axis=0) for a in (observed, observed - predicted))
    assert np.sum(left[:, fitted] ** 2) < 0.05 * np.sum(echoes[:, fitted] ** 2)
    assert np.sum((observed - predicted) ** 2) < 0.02 * np.sum(observed**2)


def test_the_medium_holds_the_pipes_in_their_ground(fit):
    medium, (bar, duct) = fit.medium, fit.pipes

    def at(values, x, z):
        i, j = np.abs(medium.grid.x - x).argmin(), np.abs(medium.grid.z - z).argmin()
        return values[..., i, j].mean()

    assert at(medium.sigma, bar["x"], bar["cover"] + bar["diameter"] / 2) > 1e6
    centre = duct["x"], duct["cover"] + duct["diameter"] / 2
    assert at(medium.eps_r, *centre) == pytest.approx(duct["eps_r"])
    assert at(medium.eps_r, bar["x"], bar["cover"] / 2) == pytest.approx(
        fit.eps_r, rel=0.06
    )
    assert at(medium.eps_r, bar["x"], -1) == 1


def test_the_result_is_immutable_and_pickles(fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.pipes.tobytes() == fit.pipes.tobytes()
    assert repr(copy).startswith("PipeFit(2 pipes, 1 of metal, eps_r=")
    assert f"{1e3 * fit.pipes['cover'][0]:.1f} ±" in copy.report
    with pytest.raises(AttributeError, match="immutable"):
        copy.eps_r = 3
    with pytest.raises(ValueError, match="read-only"):
        copy.pipes["x"] = 0


def test_the_picture_has_each_pipe_to_scale(fit):
    figure = radar.plot.pipes(fit)
    section = figure.axes[2]
    drawn = [p for p in section.patches if isinstance(p, Circle) and p.get_fill()]
    assert [2 * p.radius for p in drawn] == pytest.approx(fit.pipes["diameter"])
    assert [p.center[1] - p.radius for p in drawn] == pytest.approx(fit.pipes["cover"])
    assert section.get_aspect() == 1
    assert len({ax.images[0].get_clim() for ax in figure.axes[:2]}) == 1
    plt.close(figure)
    with pytest.raises(ValueError, match="span must be"):
        radar.plot.pipes(fit, (90, 100))
    with pytest.raises(TypeError, match="fit_pipes"):
        radar.plot.pipes(fit.observed)


def test_a_profile_without_pipes_gives_an_empty_table():
    empty = radar.fit_pipes(scan_of_bars([], noise=0.01), 0.06, velocity=1e8)
    assert empty.pipes.shape == (0,)
    assert "diameter_std" in empty.pipes.dtype.names
    assert codes(empty) == ["no_pipes"]
    assert empty.eps_r_std > empty.eps_r / 2
    assert empty.medium.sigma.max() < 1
    plt.close(radar.plot.pipes(empty))


def test_the_size_and_filling_of_a_wire_in_noise_are_not_determined():
    scan = scan_of_bars([0.2], cover=0.08, diameter=0.001, length=0.4, noise=0.03)
    with pytest.warns(radar.AccuracyWarning, match="another filling"):
        found = radar.fit_pipes(scan, 0.06, velocity=1.2e8)
    [wire] = found.pipes
    assert wire["diameter_std"] > wire["diameter"] / 2
    assert abs(wire["diameter"] - 0.001) < 2 * wire["diameter_std"]
    assert wire["cover"] == pytest.approx(0.08, abs=0.002)
    assert codes(found) == ["filling", "diameter"]


def test_a_recorded_gain_a_dead_trace_and_the_direction_of_travel_change_nothing():
    scan = scan_of_bars([0.2], length=0.4)
    traces = scan.traces * 10 ** np.linspace(0, 1.5, scan.traces.shape[1])
    traces[5] = 0
    header = {"range_gain": [0, 30], "range_gain_span": scan.times[[0, -1]].tolist()}
    gained = radar.Radargram(traces[::-1], scan.dt, scan.positions[::-1], header=header)
    found = radar.fit_pipes(gained, 0.06, velocity=1.2e8, progress=False)
    assert "dB recorded, removed" in found.report
    [bar] = found.pipes[["x", "cover", "diameter"]].tolist()
    assert bar == pytest.approx((0.2, 0.05, 0.016), abs=0.001)


def test_bad_input_is_refused_with_what_would_work():
    scan = scan_of_bars([0.2], length=0.4)
    gather = scan.replace(fixed_positions=0)
    for arguments, message in [
        ((scan,), "radargram records none; give the distance"),
        ((scan, 0), "separation must be positive"),
        ((scan, 60), "separation is in metres"),
        ((gather, 0.06), "common-offset"),
        ((scan.replace(positions=None), 0.06), "positions"),
        ((processing.select(scan, slice(5)), 0.06), "a pipe needs 7"),
        ((processing.remove_background(scan), 0.06), "no direct wave"),
        ((processing.crop(scan, 3e-9), 0.06), "crop it less"),
    ]:
        with pytest.raises(ValueError, match=message):
            radar.fit_pipes(*arguments)
    with pytest.raises(ValueError, match="too far apart"):
        radar.fit_pipes(scan.replace(positions=range(32)), 0.06, velocity=1e8)
    with pytest.raises(ValueError, match="velocity"):
        radar.fit_pipes(scan, 0.06, velocity=0.1)
    with pytest.raises(TypeError, match="Radargram"):
        radar.fit_pipes(scan.traces, 0.06)


def test_the_file_of_another_code_gives_its_pipes_within_their_deviations(real_data):
    truth = json.loads((real_data / "made/deck_truth.json").read_text())
    found = radar.fit_pipes(radar.read(real_data / "made/deck.rd3"))
    assert found.pipes["metal"].tolist() == [True, True, False]
    assert found.eps_r == pytest.approx(truth["eps_r"], rel=0.005)
    for name, bound in ("x", 0.0005), ("cover", 0.001), ("diameter", 0.0012):
        errors = np.abs(found.pipes[name] - [pipe[name] for pipe in truth["pipes"]])
        assert errors.max() < bound
        assert 0.4 < np.max(errors / found.pipes[f"{name}_std"]) < 2


@pytest.mark.slow
def test_a_pipe_of_water_is_told_from_metal():
    site = random_site(101)
    found = radar.fit_pipes(site.scan, site.separation)
    [pipe] = found.pipes
    assert pipe["eps_r"] == pytest.approx(80, rel=0.1)
    assert pipe["diameter"] == pytest.approx(site.pipes[0, 2], rel=0.05)
    assert np.abs(deviations_off(found, site)).max() < 2.5


@pytest.mark.slow
def test_thick_bars_are_not_taken_for_thicker_pipes_of_lossy_water():
    site = random_site(106)
    found = radar.fit_pipes(site.scan, site.separation)
    assert found.pipes["metal"].tolist() == [True] * 3
    assert found.pipes["diameter"] == pytest.approx(site.pipes[:, 2], rel=0.05)


@pytest.mark.slow
def test_a_mat_is_not_taken_for_the_crossings_of_its_flanks():
    places = np.arange(0.05, 0.5, 0.1)
    found = radar.fit_pipes(scan_of_bars(places, 0.04, 0.012, length=0.5), 0.06)
    assert found.pipes["x"] == pytest.approx(places, abs=0.001)
    assert found.pipes["diameter"] == pytest.approx(0.012, rel=0.05)


@pytest.mark.slow
def test_a_long_line_gives_each_pipe_once_even_where_two_pieces_meet():
    scan = scan_of_bars([], length=1.5)
    places = [0.2, scan.positions[-1] / 2, 1.3]
    found = radar.fit_pipes(scan_of_bars(places, length=1.5), 0.06, velocity=1.2e8)
    assert "in 2 pieces" in found.report
    assert found.pipes["x"] == pytest.approx(places, abs=0.001)
    assert found.pipes["diameter"] == pytest.approx(0.016, rel=0.05)
    assert found.predicted.traces.any(axis=1).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pylops_radar25d.AccuracyWarning")
def test_the_real_slab_gives_its_bars_and_does_not_claim_their_diameters(real_data):
    # Model-labelled, from a Kirchhoff migration.
    bars = "68 279 474 677 881 1084 1287 1499 1693 1897 2108 2303 2506 2709"
    scan = radar.read(real_data / "profile/Lab_specimen_data.DZT")
    found = radar.fit_pipes(scan, separation=0.058)
    assert 1e3 * found.pipes["x"] == pytest.approx(list(map(int, bars.split())), abs=7)
    assert found.pipes["metal"].all()
    assert np.all(found.pipes["diameter_std"] > 0.4 * found.pipes["diameter"])
    assert {"diameter", "poor_fit"} <= set(codes(found))
