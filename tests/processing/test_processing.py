"""Preparing traces, against signals whose answers are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import lambertw

import pylops_radar25d as radar
from pylops_radar25d import Radargram, processing

NS = 1e-9
DT = 0.5 * NS
TIMES = DT * np.arange(400)
ONES = Radargram(np.ones((2, 11)), NS)


def ricker(delay, frequency=100e6):
    square = (np.pi * frequency * (TIMES - np.reshape(delay, (-1, 1)))) ** 2
    return (1 - 2 * square) * np.exp(-square)


@pytest.mark.parametrize("damping", [0, 3e6])
def test_the_spectrum_of_a_delayed_gaussian(damping):
    frequencies, delays, width = np.array([0, 25e6, 71.3e6]), [60e-9, 83.1e-9], 4 * NS
    traces = [np.exp(-(((TIMES - delay) / width) ** 2) / 2) for delay in delays]
    omega = 2 * np.pi * (frequencies[:, None] + 1j * damping)
    exponent = 1j * omega * delays - (omega * width) ** 2 / 2
    assert_allclose(
        radar.to_spectra(traces, DT, frequencies, damping),
        np.sqrt(2 * np.pi) * width * np.exp(exponent),
        rtol=1e-12,
    )


def test_undamped_spectra_are_the_conjugate_of_numpys():
    traces = np.random.default_rng(0).normal(size=(3, 16))
    spectra = radar.to_spectra(traces, DT, np.fft.rfftfreq(16, DT))
    assert_allclose(spectra, DT * np.fft.rfft(traces).conj().T, rtol=1e-12)


def test_a_damping_in_megahertz_warns():
    with pytest.warns(radar.AccuracyWarning, match="write 3e6"):
        radar.to_spectra(TIMES, DT, 50e6, 3)


def test_dewow_removes_each_traces_own_mean():
    centred = processing.dewow(Radargram([[1, 2, 3], [10, 10, 40]], DT))
    assert_array_equal(centred.traces, [[-1, 0, 1], [-10, -10, 20]])


def test_dewow_with_a_window_subtracts_the_running_mean():
    trace = np.random.default_rng(0).normal(size=30)
    means = [trace[max(i - 3, 0) : i + 4].mean() for i in range(30)]
    found = processing.dewow(Radargram(trace, DT), window=6 * DT)
    assert_allclose(found.traces[0], trace - means, atol=1e-14)


def test_first_arrivals_fall_between_samples_for_either_sign():
    ramp = np.clip((TIMES - 10.2 * NS) / (20 * NS), 0, 1)
    gather = Radargram([ramp, -5 * ramp, 0 * ramp, 1 + ramp], DT)
    assert_allclose(
        processing.first_arrivals(gather, 0.25) / NS, [15.2, 15.2, np.nan, np.nan]
    )


def test_first_arrivals_follow_the_published_picks(real_data):
    panel = processing.dewow(radar.read(real_data / "crosshole" / "t0302.rd3"))
    number, picks, _ = np.loadtxt(real_data / "crosshole" / "t0302_tt.dat").T
    found = processing.first_arrivals(panel)[number.astype(int) - 1] / NS
    # Time zero is not recorded, so only the scatter counts; a period is 21 ns.
    lag = found - picks
    assert np.nanmedian(np.abs(lag - np.nanmedian(lag))) < 1


def test_time_zero_shifts_each_trace_by_any_fraction_of_a_sample():
    shifts = np.array([12.34, -7.77]) * NS
    gather = Radargram(ricker([80 * NS] * 2), DT, [1, 2])
    shifted = processing.set_time_zero(gather, shifts)
    assert_allclose(shifted.traces, ricker(80 * NS - shifts), atol=1e-12)
    assert_array_equal(shifted.positions, [1, 2])


def test_time_zero_wraps_nothing_around_and_drops_the_old_mark():
    header = {"TIMEZERO AT POINT": "3", "SITE": "quarry"}
    gather = Radargram([[1, 2, 3, 4]] * 2, NS, header=header)
    shifted = processing.set_time_zero(gather, [3 * NS, -2 * NS])
    assert_allclose(shifted.traces, [[4, 0, 0, 0], [0, 0, 1, 2]])
    assert shifted.header == {"SITE": "quarry"}


def test_a_taper_has_edges_of_half_a_cosine():
    tapered = processing.taper(ONES, rise=(NS, 4 * NS), fall=(6 * NS, 8 * NS))
    window = [0, 0, 0.25, 0.75, 1, 1, 1, 0.5, 0, 0, 0]
    assert_allclose(tapered.traces, [window] * 2, atol=1e-9)


def test_a_sharp_window_follows_each_trace_and_keeps_its_edges():
    start = np.array([3e-9, 7e-9])
    cut = processing.taper(ONES, rise=(start, start), fall=(9e-9, 9e-9))
    assert_array_equal(cut.traces, [[a <= i <= 9 for i in range(11)] for a in (3, 7)])


@pytest.mark.parametrize(("end", "samples"), [(3e-9, 4), (7.9e-9, 8), (50e-9, 11)])
def test_crop_keeps_samples_up_to_and_on_the_end(end, samples):
    assert processing.crop(ONES, end).traces.shape == (2, samples)


@pytest.mark.parametrize(
    ("keep", "rows"),
    [([True, False, True], [0, 2]), ([-1, 0], [2, 0]), (slice(1, 3), [1, 2]), (1, [1])],
)
def test_selected_traces_keep_their_positions(keep, rows):
    gather = Radargram(np.eye(3), DT, [0, 1, 2], [5, 6, 7])
    some = processing.select(gather, keep)
    assert_array_equal(some.traces, np.eye(3)[rows])
    assert_array_equal([some.positions, some.fixed_positions - 5], [rows, rows])


def test_chosen_frequencies_span_the_band_of_a_ricker_wavelet():
    gather = Radargram(ricker([60 * NS, 90 * NS]) + 7, DT)
    # The spectrum over its peak is u·exp(1 - u), with u = (f / 100 MHz)².
    ends = [100e6 * np.sqrt(-lambertw(-0.3 / np.e, k).real) for k in (0, -1)]
    step = 1 / (4 * 400 * DT)
    chosen = processing.choose_frequencies(gather, 5, level=0.3)
    assert_allclose(chosen[[0, -1]], ends, atol=step)
    assert_allclose(np.diff(np.log(chosen), 2), 0, atol=1e-12)
    assert_allclose(processing.choose_frequencies(gather, 1), [100e6])


def test_a_loud_trace_has_no_more_say_in_the_frequencies():
    traces = np.vstack([ricker([60 * NS] * 5), ricker(60 * NS, 300e6)])
    even, loud = (
        processing.choose_frequencies(Radargram(traces * np.c_[[1] * 5 + [gain]], DT))
        for gain in (1, 1e6)
    )
    assert_array_equal(loud, even)


def test_the_real_panel_peaks_where_it_is_known_to(real_data):
    panel = radar.read(real_data / "crosshole" / "t0302.rd3")
    assert_allclose(processing.choose_frequencies(panel, 1), 47e6, atol=2e6)


def test_weights_are_one_over_the_norm_and_zero_for_dead_traces():
    spectra = [[3, 3e200, 3e-200, 0, np.nan, np.inf], [4j, 4e200, 4e-200, 0, 1, 1]]
    assert_allclose(processing.trace_weights(spectra), [0.2, 2e-201, 2e199, 0, 0, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: radar.to_spectra(TIMES, DT, [50]), "write 50e6"),
        (lambda: radar.to_spectra(TIMES, 0.5, [50e6]), "write 0.5e-9"),
        (lambda: radar.to_spectra(TIMES, DT, [1.1e9]), "alias"),
        (lambda: radar.to_spectra(TIMES, DT, [5e7], -1e6), "zero or more"),
        (lambda: radar.to_spectra(TIMES, DT, []), "one or more"),
        (lambda: processing.dewow(ONES, 20), "write 20e-9"),
        (lambda: processing.dewow(ONES, NS), "would remove everything"),
        (lambda: processing.first_arrivals(ONES, 10), "at most 1"),
        (lambda: processing.set_time_zero(ONES, 11 * NS), "within the record"),
        (lambda: processing.set_time_zero(ONES, [0, 0, 0]), r"one time or \(2,\)"),
        (lambda: processing.taper(ONES), "give rise or fall"),
        (lambda: processing.taper(ONES, fall=NS), r"\(start, end\)"),
        (lambda: processing.taper(ONES, fall=(160, 200)), "write 160e-9"),
        (lambda: processing.taper(ONES, fall=(2 * NS, NS)), "before it starts"),
        (lambda: processing.taper(ONES, rise=(20 * NS, 30 * NS)), "leave nothing"),
        (lambda: processing.select(ONES, [False, False]), "leaves none"),
        (lambda: processing.select(ONES, [True]), r"mask of shape \(2,\)"),
        (lambda: processing.select(ONES, [2]), "from 0 to 1, not 2"),
        (lambda: processing.choose_frequencies(ONES), "no signal"),
        (lambda: processing.choose_frequencies(Radargram(TIMES, DT)), "is drift"),
        (lambda: processing.trace_weights([1, 2]), r"\(frequencies, traces\)"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
