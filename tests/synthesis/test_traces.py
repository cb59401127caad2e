"""Traces in time, against the closed form and against gprMax."""

import sys
import warnings

import numpy as np
import pytest
from cases import relative_error, small_crosshole
from scipy.constants import epsilon_0, speed_of_light

import pylops_radar25d as radar
from pylops_radar25d import wavelets

DT, PEAK, DELAY = 0.25e-9, 100e6, 14e-9
SAND = radar.Medium(radar.Grid((36, 8), 0.05), 6)
SOURCE = radar.Antennas([0.15, 0, 0.2])


def broadside(times, distance, eps_r=6):
    """The field beside a dipole whose moment is a Ricker wavelet, in time."""
    speed, rate = speed_of_light / np.sqrt(eps_r), np.pi * PEAK
    a = rate * (times - DELAY - distance / speed)
    charge, current, slope = np.exp(-(a**2)) * [
        a / rate,
        1 - 2 * a**2,
        rate * (4 * a**3 - 6 * a),
    ]
    terms = charge / distance**2 + current / (distance * speed) + slope / speed**2
    return -terms / (4 * np.pi * epsilon_0 * eps_r * distance)


def test_a_full_space_trace_is_within_a_percent_of_the_closed_form():
    receivers = radar.Antennas([[0.65, 0, 0.2], [1.65, 0, 0.2]])
    wavelet = wavelets.ricker(PEAK, DT, 200, DELAY)
    gather = radar.synthesize(SAND, SOURCE, receivers, wavelet, DT)
    assert gather.traces.shape == (2, 200)
    assert gather.positions.tolist() == [0.65, 1.65]
    for trace, distance in zip(gather.traces, (0.5, 1.5), strict=True):
        assert relative_error(trace, broadside(gather.times, distance)) < 0.01


def test_an_arrival_after_the_record_does_not_wrap_around():
    medium = radar.Medium(radar.Grid((130, 8), 0.05), 6)
    wavelet = wavelets.ricker(PEAK, DT, 120, DELAY)
    gather = radar.synthesize(
        medium, SOURCE, radar.Antennas([6.15, 0, 0.2]), wavelet, DT
    )
    peak = np.abs(broadside(DT * np.arange(400), 6)).max()
    assert np.abs(gather.traces).max() < 2e-3 * peak


def test_the_field_of_gprmax_is_matched(real_data):
    recorded = radar.read(real_data / "formats/hertzian_dipole_fs.out", component="Ez")
    samples, rate = recorded.traces.shape[1], 2 * np.pi * 1e9
    # Its current is the slope of a unit Gaussian, over one cell of 1 mm.
    size = 1e-3 * rate / np.sqrt(np.e)
    wavelet = size * wavelets.gaussian_derivative(1e9, recorded.dt, samples)
    air = radar.Medium(radar.Grid((16, 16), 0.0025, (-0.01, -0.01)), 1)
    source, receiver = radar.Antennas([0, 0, 0]), radar.Antennas([0.02] * 3)
    gather = radar.synthesize(air, source, receiver, wavelet, recorded.dt)
    assert relative_error(gather.traces, recorded.traces) < 0.03


def test_a_common_offset_profile_is_placed_by_its_midpoints():
    sources, receivers = (
        radar.Antennas([[x + shift, 0, 0.2] for x in (0.3, 0.8)]) for shift in (0, 0.6)
    )
    wavelet = wavelets.ricker(30e6, 2e-9, 50)
    profile = radar.synthesize(
        SAND, sources, receivers, wavelet, 2e-9, [(0, 0), (1, 1)]
    )
    assert profile.positions == pytest.approx([0.6, 1.1])
    assert relative_error(*profile.traces) < 5e-3


def test_a_spike_is_reported_as_too_sharp_for_the_grid():
    with pytest.warns(radar.AccuracyWarning) as caught:
        radar.synthesize(SAND, SOURCE, radar.Antennas([1, 0, 0.2]), np.eye(12)[2], DT)
    assert any("is cut there" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("shape", [wavelets.ricker, wavelets.gaussian_derivative])
def test_a_wavelet_peaks_at_one_and_its_spectrum_at_its_frequency(shape):
    wavelet = shape(PEAK, DT / 10, 4000)
    frequencies = np.linspace(50e6, 150e6, 101)
    spectrum = np.abs(radar.to_spectra(wavelet, DT / 10, frequencies))
    assert wavelet.max() == pytest.approx(1, abs=1e-3)
    assert frequencies[spectrum.argmax()] == pytest.approx(PEAK)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: wavelets.ricker(100, DT, 100), "frequency is in Hz"),
        (lambda: wavelets.ricker(PEAK, 0.25, 100), "too long"),
        (lambda: radar.synthesize(SAND, SOURCE, SOURCE, np.zeros(9), DT), "all zero"),
        (lambda: radar.synthesize(SAND, SOURCE, SOURCE, np.ones(9), 0.25), "in ns"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_filters_of_warnings_are_left_alone(monkeypatch):
    """They belong to all threads, so even a passing change can outlast the call."""
    sim = small_crosshole()
    sides = sim.survey.sources, sim.survey.receivers
    wavelet = radar.wavelets.ricker(30e6, 5e-9, 20)

    def spy(name, change):
        def call(*arguments, **keywords):
            if sys._getframe(1).f_globals["__name__"].startswith(radar.__name__):
                changes.append(name)
            return change(*arguments, **keywords)

        return call

    changes = []
    for name in "catch_warnings", "simplefilter", "filterwarnings":
        monkeypatch.setattr(warnings, name, spy(name, getattr(warnings, name)))
    radar.synthesize(sim.medium, *sides, wavelet, 5e-9, tolerance=0.1, workers=1)
    assert not changes
