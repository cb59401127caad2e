"""Semblance against the exact travel times of flat layers."""

import numpy as np
import pytest
from results import line, ricker
from scipy.constants import speed_of_light

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

DT, TIME_ZERO = 0.4e-9, 14e-9
TIMES = DT * np.arange(450) - TIME_ZERO
THICKNESS, SPEEDS = np.array([2.5, 2, 2]), np.array([1.2e8, 1e8, 0.8e8])
VELOCITIES = np.linspace(0.7e8, 1.4e8, 71)
OFFSETS = np.arange(0.4, 3.3, 0.2)


def echo(offsets, layers):
    """By Snell's law, from the base of so many layers."""
    sines = np.linspace(0, 0.9, 500)[:, None] * SPEEDS[:layers] / SPEEDS.max()
    paths = 2 * THICKNESS[:layers] / np.sqrt(1 - sines**2)
    return np.interp(offsets, (paths * sines).sum(1), (paths / SPEEDS[:layers]).sum(1))


def recorded(arrivals):
    """From (arrivals, traces), each weaker than the last, with an offset and noise."""
    pulses = ricker(TIMES - np.array(arrivals)[..., None], 200e6)
    traces = np.tensordot((-0.4) ** np.arange(len(pulses)), pulses, 1)
    noise = np.random.default_rng(0).normal(0.3, 0.002, traces.shape)
    return radar.Radargram(traces + noise, DT)


def peak(spectrum, time):
    near = np.abs(spectrum.times - time) < 15e-9
    i, k = np.unravel_index((spectrum.values * near).argmax(), spectrum.values.shape)
    return spectrum.velocities[i], spectrum.times[k], spectrum.values[i, k]


@pytest.mark.parametrize("time_zero", [TIME_ZERO, None])
@pytest.mark.parametrize("layout", [layouts.warr, layouts.cmp])
def test_peaks_are_at_the_rms_velocities_and_vertical_times(layout, time_zero):
    arrivals = [OFFSETS / speed_of_light, *(echo(OFFSETS, n) for n in (1, 2, 3))]
    gather = recorded(arrivals).replace(positions=OFFSETS)
    spectrum = processing.semblance(
        gather, layout(gather, [1e8]), VELOCITIES, time_zero=time_zero
    )
    assert spectrum.time_zero == pytest.approx(TIME_ZERO, abs=0.3e-9)
    assert 0 <= spectrum.values.min() <= spectrum.values.max() <= 1
    within = 2 * THICKNESS / SPEEDS
    times = within.cumsum()
    rms = np.sqrt((SPEEDS**2 * within).cumsum() / times)
    for time, velocity in zip(times, rms, strict=True):
        found = peak(spectrum, time)
        assert found[0] == pytest.approx(velocity, rel=0.02)
        assert found[1] == pytest.approx(time, abs=0.7e-9)
        assert found[2] > 0.8


def test_a_line_gives_the_velocity_at_the_midpoint_that_is_asked_for():
    sources = np.arange(0, 10, 0.5)
    survey = line(sources, OFFSETS)
    offsets = survey.offsets[:, 0]
    midpoints = np.repeat(sources, len(OFFSETS)) + offsets / 2
    traces = recorded([np.hypot(50e-9, offsets / np.where(midpoints < 5, 8e7, 12e7))])
    for midpoint, velocity in (3, 8e7), (7, 12e7):
        spectrum = processing.semblance(
            traces, survey, VELOCITIES, time_zero=TIME_ZERO, midpoint=midpoint
        )
        assert peak(spectrum, 50e-9)[0] == pytest.approx(velocity, rel=0.02)
        assert len(np.unique(offsets[spectrum.rows].round(6))) == len(OFFSETS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"velocities": [0.05, 0.1]}, "in m/ns"),
        ({"velocities": [1e8, 9e7]}, "that rise"),
        ({"time_zero": 14}, "if it is in ns"),
        ({"time_zero": 1e-6}, "the record ends"),
        ({"time_zero": None}, "no air wave"),
        ({"midpoint": 30}, "has 0 within"),
        ({"survey": line(OFFSETS, [1])}, "3 offsets or more, but radargram has 1"),
        ({"survey": line([0], [1, 2, 3])}, "survey has 3 traces"),
        ({"survey": line([0], OFFSETS, [(0, 0), (4, 8)])}, "both on the ground"),
    ],
)
def test_what_gives_no_spectrum_is_refused(change, message):
    arguments = {"survey": line([0], OFFSETS), "time_zero": TIME_ZERO} | change
    with pytest.raises(ValueError, match=message):
        processing.semblance(recorded([OFFSETS / 1e8]), **arguments)
