"""The default choices keep the error of the traces small, in awkward ground too."""

import numpy as np
import pytest

import pylops_radar25d as radar
from pylops_radar25d.models import Circle, Layer, Material, paint
from pylops_radar25d.synthesis.recording import plan_recording

DT = 0.8e-9
WAVELET = radar.wavelets.ricker(100e6, DT, 64, delay=11e-9)
SAND, METAL = Material(6, 1e-3), Material(1, 1e7)


def site(shape, *bodies, spacing=0.05):
    air = radar.Medium(radar.Grid(shape, spacing, (0, -0.1)), 1)
    return paint(air, [Layer(SAND, top=0), *bodies])


def spread(*x, z=0, direction="y", length=0):
    """A source at the first x, and receivers at the others."""
    return tuple(
        radar.Antennas([(at, 0, z) for at in side], direction, length)
        for side in (x[:1], x[1:])
    )


CASES = {
    "metal floor": (site((20, 16), Layer(METAL, top=0.6)), *spread(0.2, 0.6, 0.9)),
    "metal after the record": (
        site((14, 80), Layer(METAL, top=3.7)),
        *spread(0.15, 0.55),
    ),
    "between metal plates": (
        site((30, 14), Layer(METAL, top=-0.1, bottom=0), Layer(METAL, top=0.5)),
        *spread(0.2, 0.7, 1.3, z=0.25, direction="z"),
    ),
    "thin wet bed": (
        site((70, 10), Layer(Material(16, 2e-3), top=0, bottom=0.15)),
        *spread(0.2, 1.2, 3.3),
    ),
    "close antennas on fine cells": (
        site((16, 30), Circle(METAL, (0.2, 0.4), 0.05), spacing=0.02),
        *spread(0.08, 0.24, direction="x"),
    ),
    "late and weak": (
        site((14, 42), Layer(Material(6.6, 1e-3), top=1.8)),
        *spread(0.15, 0.55),
    ),
    "relaxing clay": (
        radar.Medium(radar.Grid((50, 8), 0.05), 6, 0.03, 1, radar.Debye(10, 2e-9)),
        *spread(0.2, 1, 2.2, z=0.2, direction="z"),
    ),
    "long antennas": (
        site((30, 14), Layer(Material(12), top=0.4)),
        *spread(0.2, 1.2, length=0.4),
    ),
    "offset along y": (
        site((14, 14), Layer(Material(12), top=0.4)),
        radar.Antennas([0.2, 0, 0], "y"),
        radar.Antennas([0.5, 0.6, 0], "x"),
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the grid has")
@pytest.mark.parametrize("name", CASES)
def test_each_trace_is_within_a_percent_and_its_last_third_well_within(name):
    usual, tight = (
        radar.synthesize(*CASES[name], WAVELET, DT, **options).traces
        for options in ({}, {"tolerance": 5e-4})
    )
    errors = (usual - tight) / np.linalg.norm(tight, axis=1, keepdims=True)
    assert np.linalg.norm(errors, axis=1).max() < 0.01
    assert np.linalg.norm(errors[:, 42:], axis=1).max() < 0.003


def planned(medium=CASES["late and weak"][0], **options):
    antennas = CASES["late and weak"][1:]
    return plan_recording(medium, *antennas, WAVELET, DT, None, options)


def nodes(recording):
    count = len(recording.transform.frequencies)
    return [recording.experiment.ky(index) for index in range(count)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the grid has")
def test_a_tolerance_holds_at_every_frequency_and_costs_more_than_the_default():
    usual, given = planned(), planned(tolerance=1e-3)
    assert sum(map(len, nodes(usual))) < 0.6 * sum(map(len, nodes(given)))
    sim = radar.Simulation(given.experiment.reference, given.experiment.survey)
    assert all(np.array_equal(ky, sim.ky(i)) for i, ky in enumerate(nodes(given)))
    assert {len(ky) for ky in nodes(planned(wavenumbers=300))} == {300}


@pytest.mark.filterwarnings("ignore:the grid has")
def test_media_that_differ_a_little_get_the_same_wavenumbers():
    medium = CASES["late and weak"][0]
    other = medium.replace(eps_r=medium.eps_r * 1.005, sigma=medium.sigma + 1e-5)
    assert all(map(np.array_equal, nodes(planned()), nodes(planned(other))))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the grid has")
def test_single_precision_on_a_large_grid_only_rounds_and_can_be_declined():
    medium = site((80, 50), Circle(METAL, (0.4, 0.6), 0.1))
    usual, double = (
        planned(medium).traces(),
        planned(medium, precision="complex128").traces(),
    )
    assert 1e-8 < np.linalg.norm(usual - double) / np.linalg.norm(double) < 3e-4
