"""The scattered field, with antennas in the grid, beside it and far from it."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import IGNORE_ACCURACY
from pylops.utils import dottest

import pylops_radar25d as radar
from pylops_radar25d import Antennas, Grid, Medium, Simulation, Survey
from pylops_radar25d.models import Circle, Layer, Material, paint

GRID = Grid((24, 22), 0.01)
CONCRETE = Medium(GRID, 6, 0.01)
CENTRE, RADIUS = (0.12, 0.135), 0.04
PIPE = Circle(Material(3), CENTRE, RADIUS)
AXES = np.eye(3)
SLOW = pytest.mark.slow


def every_direction(source, receiver, length=0, frequency=1e9):
    sides = (Antennas([point] * 3, AXES, length) for point in (source, receiver))
    return Survey(*sides, [frequency])


def road(grid):
    """Air over a layer that differs across its bedding, over a relaxing base."""
    asphalt = Material((4, 4, 3), 0.005, 1.2)
    base = Material(5, 0.01, relaxations=[radar.Debye(1, 1e-10)])
    layers = [Layer(asphalt, 0.033), Layer(base, 0.07)]
    return paint(Medium(grid, 1), layers, frequency=1e9)


def echo(ground, survey, **options):
    medium = paint(ground, PIPE, frequency=1e9)
    return Simulation(medium, survey, background=ground, **options)


def error(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


def mixed_survey():
    """Antennas in the grid, beside it and far off, one of them at both ends."""
    points = [(0.05, 0, 0.01), (0.2, 0.02, -0.02), (-0.3, 0, -0.2), (0.45, 0, 0.033)]
    return Survey(
        Antennas(points[:3], (1, 2, 0.5)), Antennas(points, (1, 2, 0.5)), [8e8], 2e7
    )


def test_the_data_are_those_of_the_medium_less_those_of_the_background():
    survey, ground = every_direction((0.03, 0, 0.02), (0.2, 0.03, 0.033)), road(GRID)
    sim = echo(ground, survey)
    # Planned for the ground, it takes the pipe in closed form, as the echo does.
    plain = Simulation(ground, survey, tolerance=1e-7)
    whole, direct = plain.with_medium(sim.medium).data(), plain.data()
    assert error(sim.data(), whole - direct) < 1e-3


@pytest.mark.parametrize(
    ("source", "receiver"),
    [
        ((0.05, 0, 0.02), (0.05, 0, 0.02)),
        ((0.05, 0, -0.03), (0.2, 0.05, -0.05)),
        ((0.05, 0, -0.4), (0.3, 0.1, -0.1)),
        ((-0.4, 0, 0.1), (0.6, 0.1, 0.3)),
    ],
)
def test_a_pipe_s_echo_is_the_closed_form_s_wherever_the_antennas_are(source, receiver):
    survey = every_direction(source, receiver)
    exact = radar.analytic.cylinder(survey, CENTRE, RADIUS, 6, 0.01, body=(3, 0))
    assert error(echo(CONCRETE, survey).data(), exact) < 0.03


@pytest.mark.parametrize(
    ("source", "receiver", "length"),
    [
        pytest.param((0.05, 0, -0.01), (0.28, 0.05, 0.033), 0.06, marks=SLOW),
        pytest.param((0.05, 0, -0.25), (0.3, 0.1, -0.1), 0.06, marks=SLOW),
        ((-0.25, 0, 0.033), (0.45, 0.1, 0.033), 0),
        pytest.param((-0.1, 0, 0.1), (0.1, 0, 0.35), 0, marks=SLOW),
    ],
)
def test_antennas_outside_see_what_a_grid_that_holds_them_gives(
    source, receiver, length
):
    survey = every_direction(source, receiver, length)
    large = Grid((76, 68), 0.01, (-0.28, -0.3))
    assert error(*(echo(road(g), survey).data() for g in (GRID, large))) < 0.01


def test_the_tolerance_is_relative_to_an_echo_a_millionth_of_the_direct_wave():
    clay = Medium(Grid((24, 70), 0.01), 6, 0.15)
    medium = paint(clay, Circle(Material(5, 0.15), (0.12, 0.6), 0.03), frequency=1e9)
    survey = every_direction((0.08, 0, 0.03), (0.16, 0, 0.03))
    usual, tight = (
        Simulation(medium, survey, background=clay, tolerance=t).data()
        for t in (1e-3, 1e-6)
    )
    direct = radar.analytic.full_space(survey, 6, 0.15)
    assert np.abs(tight).max() < 1e-6 * np.abs(direct).max()
    assert error(usual, tight) < 1e-3
    single = Simulation(medium, survey, background=clay, precision="complex64")
    with pytest.warns(radar.AccuracyWarning, match="complex128"):
        single.data()


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
@pytest.mark.parametrize("stored", [False, pytest.param(True, marks=SLOW)])
def test_born_is_the_derivative_in_every_cell_and_has_its_adjoint(stored):
    sim = echo(road(GRID), mixed_survey())
    born = radar.Born(sim, ("eps_r", "sigma", "mu_r"), stored=stored)
    assert dottest(born, rtol=1e-4 if stored else 1e-9)
    change = np.random.default_rng(0).random((3, *GRID.shape)) * [[[1]], [[0]], [[0.3]]]
    medium, step = sim.medium, 1e-5
    above, below = (
        sim.with_medium(
            medium.replace(
                eps_r=medium.eps_r + t * change[0], mu_r=medium.mu_r + t * change[2]
            )
        ).data()
        for t in (step, -step)
    )
    slope = radar.as_real((above - below) / (2 * step))
    assert error(born @ change.ravel(), slope) < (2e-5 if stored else 1e-6)


@SLOW
def test_a_medium_equal_to_its_background_gives_zeros_and_serves_any_other():
    ground, survey = road(GRID), mixed_survey()
    empty, sim = Simulation(ground, survey, background=ground), echo(ground, survey)
    assert not empty.data().any()
    filled = empty.with_medium(sim.medium)
    assert filled.background is ground
    assert error(filled.data(), sim.data()) < 1e-3
    assert np.array_equal(pickle.loads(pickle.dumps(filled)).data(), filled.data())
    assert np.array_equal(filled.replace().data(), sim.data())


@SLOW
def test_fields_and_green_are_scattered_too():
    source = Antennas([(0.1, 0, -0.2)], "y")
    receiver = Antennas([(GRID.x[5], 0, GRID.z[4])], "y")
    sim = echo(CONCRETE, Survey(source, receiver, [1e9]))
    field = sim.field(0, 0, [0]).values[1, 5, 0, 4]
    moments = np.zeros((1, 3, *GRID.shape))
    moments[0, 1, 5, 4] = 1
    swapped = echo(CONCRETE, Survey(receiver, source, [1e9]))
    from_cell = radar.Green(swapped, sources="grid") @ moments.ravel()
    assert [field, from_cell.item()] == pytest.approx([sim.data().item()] * 2, rel=2e-3)


def test_the_error_estimate_is_that_of_the_echo():
    survey = Survey(*[Antennas([(0.05, 0, -0.2)], "y")] * 2, [1e9])
    sim = echo(CONCRETE, survey)
    exact = radar.analytic.cylinder(survey, CENTRE, RADIUS, 6, 0.01, body=(3, 0))
    assert 0.5 < sim.error_estimate().item() / error(sim.data(), exact) < 2


@SLOW
def test_a_faint_echo_has_no_false_arrival_before_it():
    air = Medium(Grid((30, 90), 0.0125, (-0.19, -0.1)), 1)
    clay = Material(14, 0.03, relaxations=[radar.Debye(3, 8e-10)])
    ground = paint(air, Layer(clay, top=0), frequency=350e6)
    medium = paint(ground, Circle(Material(3), (0, 0.9), 0.04), frequency=350e6)
    antenna, wavelet = (
        Antennas([(0, 0, 0)], "y"),
        radar.wavelets.ricker(350e6, 1e-10, 340),
    )
    traces = radar.synthesize(
        medium, antenna, antenna, wavelet, 1e-10, background=ground
    )
    trace = np.abs(traces.traces[0])
    assert trace[:200].max() < 0.005 * trace[220:].max()


def test_what_a_background_cannot_serve_is_refused_or_reported():
    outside = every_direction((0.05, 0, -0.3), (0.1, 0, 0.02))
    pipe = paint(CONCRETE, PIPE)
    biaxial = Medium(GRID, np.multiply.outer([4, 5, 6], np.ones(GRID.shape)))
    for medium, options, cause in [
        (pipe, {}, "outside the grid.*background="),
        (pipe, {"background": pipe}, "varies only with depth"),
        (pipe, {"background": Medium(GRID, 5)}, "rim"),
        (pipe, {"background": Medium(Grid((5, 5), 0.01), 6)}, "one grid"),
        (pipe, {"background": CONCRETE, "scheme": "weighted"}, "weighted"),
        (biaxial, {"background": biaxial}, "along x and y"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Simulation(medium, outside, **options)
    with pytest.raises(TypeError, match="background"):
        Simulation(pipe, outside, background=6)
    with pytest.warns(radar.AccuracyWarning, match="rim"):
        echo(CONCRETE, outside).with_medium(Medium(GRID, 6.5, 0.01))
    deep = Medium(Grid((10, 300), 0.0125), 6)
    far = paint(deep, Circle(Material(3), (0.06, 3.6), 0.03))
    with pytest.warns(radar.AccuracyWarning, match="nearest echo"):
        Simulation(far, every_direction(*[(0.06, 0, 0.02)] * 2), background=deep)
    with (
        pytest.warns(radar.AccuracyWarning, match="cells from an antenna"),
        pytest.warns(radar.AccuracyWarning, match="near field"),
    ):
        echo(CONCRETE, every_direction(*[(0.12, 0, 0.08)] * 2))


@SLOW
def test_the_laboratory_target_fits_its_measured_field(real_data, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "fresnel_field.py"
    command = [sys.executable, example, real_data]
    run = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    )
    te, tm = map(float, re.findall(r"([\d.]+)%", run.stdout))
    assert te < 12
    assert tm < 8


@SLOW
def test_the_trace_of_a_bar_seen_from_afar_is_the_closed_form_s():
    dt, count, damping = 5e-11, 1024, 3e7
    wavelet, horn = radar.wavelets.ricker(6e8, dt, 260), Antennas([(0.1, 0, -0.2)], "y")
    bar = paint(CONCRETE, Circle(Material(1, 1e7), CENTRE, 0.013), frequency=6e8)
    found = radar.synthesize(bar, horn, horn, wavelet, dt, background=CONCRETE)
    survey = Survey(horn, horn, np.fft.rfftfreq(count, dt)[:110], damping)
    green = radar.analytic.cylinder(survey, CENTRE, 0.013, 6, 0.01)[:, 0]
    decay = np.exp(-2 * np.pi * damping * dt * np.arange(len(wavelet)))
    spectrum = np.fft.rfft(wavelet * decay, count)[: len(green)] * green.conj()
    exact = np.fft.irfft(spectrum, count)[: len(wavelet)] / decay
    assert error(found.traces[0], exact) < 4e-3
