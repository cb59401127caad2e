"""Several surveys in one medium, logs, and the change between two dates."""

import pickle

import boreholes
import numpy as np
import pytest
from panels import uniform_panel

import pylops_radar25d as radar
from pylops_radar25d import inversion, layouts

QUICK = {"surface": None, "frequencies": [30e6, 42e6], "iterations": 1}
DEPTHS = np.arange(1.5, 6.5, 0.08)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def between(panel, first, second):
    holes = {"source_hole": (*first, 0), "receiver_hole": (*second, 0)}
    return layouts.crosshole(panel, [50e6], **holes)


@pytest.fixture(scope="module")
def baseline():
    return radar.invert_traces(*uniform_panel(), **QUICK)


@pytest.mark.slow
def test_two_panels_together_beat_each_alone_beside_their_hole():
    panels, surveys, truth, _ = boreholes.site(3)
    joint = radar.invert_traces(panels, surveys, surface=None)
    beside = np.arange(3, 3.95, 0.08), np.arange(4.05, 5, 0.08)
    apart, together = [], []
    for panel, survey, x in zip(panels, surveys, beside, strict=True):
        alone = radar.invert_traces(panel, survey, surface=None)
        apart.append(boreholes.site_errors(alone, truth, x, DEPTHS)[0])
        together.append(boreholes.site_errors(joint, truth, x, DEPTHS)[0])
    assert rms(together) < min(0.85 * rms(apart), 0.03)
    x = np.arange(0.4, 7.6, 0.08)
    error, deviation = boreholes.site_errors(joint, truth, x, DEPTHS)
    assert np.mean(abs(error) < 2 * deviation) > 0.95
    assert np.median(deviation) < 0.12


@pytest.mark.parametrize("backwards", [False, True])
def test_a_shared_hole_has_one_depth_error_and_one_lean(backwards, tmp_path):
    """The middle hole is 0.12 m deeper than stated, and the others are as stated."""
    a, b, c = ((x, 0) for x in (0, 2.4, 4.8))
    first = uniform_panel(shift=0.12)[0]
    second = uniform_panel(shift=0.12 if backwards else -0.12)[0]
    surveys = [
        between(first, a, b),
        between(second, *((c, b) if backwards else (b, c))),
    ]
    result = radar.invert_traces([first, second], surveys, **QUICK)
    one, other = (part.acquisition for part in result.parts)
    shifts = other.source_shift, other.receiver_shift
    middle, far = shifts[::-1] if backwards else shifts
    assert one.source_shift == 0
    assert one.receiver_shift == pytest.approx(0.12, abs=0.025)
    assert middle == pytest.approx(one.receiver_shift, abs=1e-3)
    assert far == pytest.approx(0, abs=0.025)
    # The two panels lie on opposite sides of it.
    lean = other.lean if backwards else other.source_lean
    assert one.lean
    assert lean == pytest.approx(-one.lean, abs=2e-5)
    result.save(tmp_path / "site")
    for part in radar.InversionResult.load(tmp_path / "site").parts:
        left = (part.predicted.traces - part.observed.traces)[part.used]
        assert rms(left) < 0.15 * rms(part.observed.traces[part.used])


def test_panels_round_a_corner_are_refused():
    panel = uniform_panel()[0]
    surveys = [between(panel, (0, 0), (2.4, 0)), between(panel, (2.4, 0), (4, 1.8))]
    with pytest.raises(ValueError, match=r"too far from one plane.*invert them apart"):
        radar.invert_traces([panel, panel], surveys)
    with pytest.raises(ValueError, match="equally long lists"):
        radar.invert_traces([panel, panel], surveys[:1])
    with pytest.raises(
        ValueError, match="time_zero must have one entry for each of the 2"
    ):
        radar.invert_traces([panel, panel], surveys, time_zero=[0, 0, 0])


def test_each_of_a_list_keeps_its_band_and_pickles():
    panel = uniform_panel()[0]
    surveys = [between(panel, (0, 0), (2.4, 0)), between(panel, (2.4, 0), (4.8, 0))]
    bands = [[30e6, 40e6], [35e6]]
    datasets = inversion.prepare([panel] * 2, surveys, surface=None, frequencies=bands)
    assert [each.survey.frequencies.tolist() for each in datasets] == bands
    assert datasets[0].start is datasets[1].start
    again = pickle.loads(pickle.dumps(datasets[1]))
    assert again.calibrate == datasets[1].calibrate
    np.testing.assert_array_equal(again.start.eps_r, datasets[1].start.eps_r)


def test_a_log_pins_what_the_radar_leaves_open(baseline):
    depths = np.linspace(0.8, 2.8, 11)
    log = inversion.Log("sigma", [(1.2, 0, z) for z in depths], 5e-3, 1e-4)
    tied = radar.invert_traces(*uniform_panel(), logs=log, **QUICK)
    (before, loose), (after, tight) = (
        [
            boreholes.sampled(result.medium.grid, values, [1.2], depths)
            for values in (
                np.log(result.medium.sigma / 5e-3),
                result.uncertainty["sigma"],
            )
        ]
        for result in (baseline, tied)
    )
    assert rms(after) < min(0.02, rms(before))
    # Cells get the deviations of the nodes on either side, which the log does not fix.
    assert 0.02 < np.median(tight) < np.median(loose) / 2
    assert not tied.diagnostics


def test_a_log_that_contradicts_the_radar_or_itself_is_named():
    points = [(1.2, 0, 1), (1.2, 0, 2)]
    logs = [inversion.Log("eps_r", points, value, 0.1) for value in (9, 12)]
    with pytest.warns(radar.AccuracyWarning, match="the log and the radar disagree"):
        result = radar.invert_traces(*uniform_panel(), logs=logs, **QUICK)
    assert "misses Log('eps_r'" in result.report


def test_bad_logs_are_refused():
    with pytest.raises(ValueError, match="sigma is in S/m"):
        inversion.Log("sigma", [(0, 0, 1)], 12, 1)
    with pytest.raises(ValueError, match="errors must be above zero"):
        inversion.Log("eps_r", [(0, 0, 1)], 12, 0)
    with pytest.raises(ValueError, match="outside the section"):
        radar.invert_traces(
            *uniform_panel(), logs=inversion.Log("eps_r", [(0, 0, 40)], 9, 1), **QUICK
        )


@pytest.mark.slow
def test_a_plume_is_found_with_its_own_error_bars():
    panels, survey, truth, change = boreholes.plume(6)
    before = radar.invert_traces(panels[0], survey, surface=None)
    later = radar.invert_traces(panels[1], survey, surface=None, baseline=before)
    x = np.arange(0.4, 3.6, 0.08)
    true = boreholes.sampled(truth.grid, change, x, DEPTHS)
    found, deviation = (
        boreholes.sampled(later.medium.grid, each["eps_r"], x, DEPTHS)
        for each in (later.change, later.change_uncertainty)
    )
    assert rms(found - true) < 0.006
    assert 0.07 < found.max() < 0.12
    assert np.mean(abs(found - true) < 2 * deviation) > 0.95
    assert 0.003 < np.median(deviation) < 0.015


def test_another_clock_and_gain_are_no_change(baseline, tmp_path):
    """Nor is a lost gather, or another order of the traces."""
    panel, survey = uniform_panel(delays=np.linspace(3e-9, 4e-9, 7), gains=0.6)
    panel, survey = layouts.select(survey, panel, np.arange(78)[::-1])[::-1]
    later = radar.invert_traces(panel, survey, baseline=baseline, **QUICK)
    assert later.medium.grid == baseline.medium.grid
    assert np.abs(later.change["eps_r"]).max() < 0.004
    assert (later.uncertainty["eps_r"] > baseline.uncertainty["eps_r"]).all()
    later.save(tmp_path / "later")
    again = radar.InversionResult.load(tmp_path / "later")
    stored = again.to_pyvista().cell_data["sigma_log_change_std"]
    assert stored.max() == later.change_uncertainty["sigma"].max()
    np.testing.assert_array_equal(again.change["eps_r"], later.change["eps_r"])


def test_a_baseline_of_other_antennas_is_refused(baseline):
    panel = uniform_panel()[0]
    with pytest.raises(ValueError, match="only 0 of the 91 traces"):
        radar.invert_traces(panel, between(panel, (0, 0), (3, 0)), baseline=baseline)
    with pytest.raises(ValueError, match="baseline sets the start"):
        radar.invert_traces(*uniform_panel(), baseline=baseline, start=baseline.medium)
