"""Cleaning with no settings, on traces whose faults are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from panels import PERIOD, ricker
from scipy.constants import speed_of_light

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

DT = 0.5e-9
TIMES, ARRIVALS = DT * np.arange(500), np.linspace(60e-9, 110e-9, 40)
PULSES = np.geomspace(8000, 500, 40)[:, None] * ricker(TIMES - ARRIVALS[:, None])
DEAD, SILENT, CLIPPED, GLITCH, BURST = 3, 8, 1, 20, 25


@pytest.fixture(scope="module", params=[1, 1e-9], ids=["counts", "tiny"])
def cleaned(request):
    random, traces = np.random.default_rng(0), PULSES.copy()
    traces[SILENT] = 0
    traces += 900 + 400 * random.normal(size=(40, 1)) * np.exp(-TIMES / 150e-9)
    traces += 10 * random.normal(size=traces.shape)
    traces[GLITCH, 175] += 9000
    traces[BURST] += 9000 * np.exp(-(((TIMES - 190e-9) / 3e-9) ** 2))
    traces[CLIPPED] = np.minimum(traces[CLIPPED], 6000)
    traces[DEAD] = 7
    unit = request.param
    return processing.clean(radar.Radargram(unit * traces.round(), DT)), unit


def test_each_useless_trace_is_flagged_for_its_own_fault(cleaned):
    flags = [getattr(cleaned[0], n) for n in ("dead", "silent", "clipped", "spiked")]
    found = [np.flatnonzero(flag).tolist() for flag in flags]
    assert found == [[DEAD], [SILENT], [CLIPPED], [GLITCH, BURST]]


def test_the_pulses_come_out_whole_and_the_noise_is_measured(cleaned):
    cleaned, unit = cleaned
    errors = (cleaned.radargram.traces / unit - PULSES)[cleaned.usable]
    assert errors.std(axis=1).max() < 14
    assert np.median(cleaned.noise) / unit == pytest.approx(10, rel=0.15)
    assert cleaned.period == pytest.approx(PERIOD, rel=0.15)


def test_onsets_keep_their_place_in_the_pulse_whatever_its_size(cleaned):
    lead = (ARRIVALS - cleaned[0].onsets)[cleaned[0].usable]
    assert 0.5 * PERIOD < lead.min() <= lead.max() < lead.min() + 0.06 * PERIOD
    assert np.isnan(cleaned[0].onsets[[DEAD, SILENT]]).all()


def test_spectra_are_those_of_the_pulses_and_useless_traces_get_no_weight(cleaned):
    cleaned, unit = cleaned
    frequencies = cleaned.frequencies()
    assert_allclose(frequencies[[0, -1]] * PERIOD, (0.4, 1.5), rtol=0.1)
    observed, weights = cleaned.spectra(frequencies, 3e6)
    exact = unit * radar.to_spectra(PULSES, DT, frequencies, 3e6)
    assert np.linalg.norm(weights * (observed - exact), axis=0).max() < 0.04
    assert_array_equal(weights > 0, cleaned.usable)


def test_a_pulse_that_the_record_cuts_off_is_no_spike():
    late = PULSES + 3000 * ricker(TIMES - TIMES[-1] - 0.3 * PERIOD)
    noise = np.random.default_rng(0).normal(size=late.shape)
    assert not processing.clean(radar.Radargram(late + noise, DT)).spiked.any()


def test_given_its_noise_a_trace_of_noise_gets_no_weight_and_a_weak_one_little():
    spectra = np.ones((4, 1)) * [1000, 5, 1]
    sizes = processing.trace_weights(spectra, noise=1) * np.linalg.norm(spectra, axis=0)
    assert_allclose(sizes, [1, 1 / np.sqrt(5), 0], atol=1e-4)


@pytest.mark.parametrize("layout", ["warr", "cmp"])
def test_a_layout_takes_its_frequencies_from_the_traces(layout):
    gather = radar.Radargram(PULSES, DT, np.linspace(1, 5, 40))
    frequencies = getattr(layouts, layout)(gather).frequencies
    assert frequencies[0] < 0.5 / PERIOD < 1.3 / PERIOD < frequencies[-1]


def test_air_shots_give_time_zero_only_if_they_follow_their_separations():
    x, noise = np.linspace(1, 5, 9), np.random.default_rng(0).normal(size=(9, 500))

    def shots(distances, late=0):
        times = TIMES - 30e-9 - late - distances[:, None] / speed_of_light
        return radar.Radargram(np.clip(900 * ricker(times), -600, 600) + noise, DT, x)

    moving = processing.time_zero_in_air(shots(x))
    assert 30e-9 - 0.75 * PERIOD < moving < 30e-9 - 0.5 * PERIOD
    fixed = shots(np.full(9, 2.0), late=3e-9)
    assert processing.time_zero_in_air(fixed, 2) - moving == pytest.approx(
        3e-9, abs=2e-10
    )
    with pytest.raises(ValueError, match="separations span 13 ns"):
        processing.time_zero_in_air(fixed)


def test_real_onsets_agree_with_the_picks_of_the_panels_authors(real_data):
    trace, times, _ = np.loadtxt(real_data / "crosshole" / "t0302_tt.dat").T
    panel = radar.read(real_data / "crosshole" / "t0302.rd3")
    onsets = processing.clean(processing.select(panel, trace.astype(int) - 1)).onsets
    assert np.mean(np.abs(onsets * 1e9 - times) < 2) > 0.85


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: processing.clean(radar.Radargram(np.ones((3, 99)), DT)), "no signal"),
        (lambda: processing.clean(radar.Radargram(PULSES[:, :9], DT)), "9 samples"),
        (lambda: processing.trace_weights([[1, 2]], [1, 2, 3]), "noise must be"),
        (lambda: processing.time_zero_in_air(radar.Radargram(PULSES, DT)), "positions"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
