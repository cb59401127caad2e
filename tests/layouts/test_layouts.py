"""Surveys from the positions in radargrams."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

F = [50e6]
crosshole = partial(layouts.crosshole, frequencies=F, source_hole=0, receiver_hole=3)


def at(positions, fixed=None):
    """Each trace holds its own number."""
    return radar.Radargram(np.c_[: len(positions)], 1e-9, positions, fixed)


def ends(survey):
    """The source's and the receiver's place, (2, traces, 3)."""
    source, receiver = survey.pairs.T
    places = survey.sources.positions[source], survey.receivers.positions[receiver]
    return np.array(places)


PANEL = at([0, 3, 6, 6, 3, 0], [4, 4, 4, 0, 0, 0])


def test_sweeps_to_and_fro_share_antennas_numbered_downwards():
    survey = crosshole(
        PANEL,
        damping=3e6,
        receiver_hole=(3, 1, -0.5),
        antenna_offset=(0.25, 1),
        length=(0.5, 0.75),
    )
    assert_array_equal(survey.sources.positions, [(0, 0, 0.25), (0, 0, 4.25)])
    assert_array_equal(survey.receivers.positions, [(3, 1, z) for z in (0.5, 3.5, 6.5)])
    assert_array_equal(survey.pairs.T, [[1, 1, 1, 0, 0, 0], [0, 1, 2, 2, 1, 0]])
    assert_array_equal(survey.sources.direction, [(0, 0, 1)] * 2)
    assert (survey.sources.length[0], survey.receivers.length[0]) == (0.5, 0.75)
    assert survey.damping == 3e6


def test_the_fixed_antenna_may_be_the_receiver():
    source, receiver = ends(crosshole(PANEL, fixed="receiver"))
    assert_array_equal(source, [(0, 0, z) for z in PANEL.positions])
    assert_array_equal(receiver, [(3, 0, z) for z in PANEL.fixed_positions])


def test_antennas_follow_a_bent_hole_and_go_straight_beyond_its_ends():
    hole = [(3, 0, 0), (3, 0, 2), (6, 0, 6)]
    receivers = crosshole(at([-1, 1, 4.5, 12], 0), receiver_hole=hole).receivers
    assert_allclose(receivers.positions[:, ::2], [(3, -1), (3, 1), (4.5, 4), (9, 10)])
    assert_allclose(receivers.direction, [(0, 0, 1)] * 2 + [(0.6, 0, 0.8)] * 2)


def test_a_hole_that_tilts_at_a_steady_rate_is_a_circle():
    radius, logged, depths = 40, np.array([0, 7, 20]), np.linspace(0, 20, 9)
    hole = layouts.hole_path((3, 0, -1), logged, np.degrees(logged / radius), 90)
    receivers = crosshole(at(depths, 0), receiver_hole=hole).receivers
    sine, cosine = np.sin(depths / radius), np.cos(depths / radius)
    circle = radius * np.column_stack([0 * sine, 1 - cosine, sine]) + (3, 0, -1)
    # The sagitta and the half angle of a chord across 0.25°.
    assert_allclose(receivers.positions, circle, atol=radius * 2.4e-6)
    assert_allclose(receivers.direction[:, 1], sine, atol=2.2e-3)


def test_a_hole_that_turns_agrees_with_the_drillers_formula():
    (i1, i2), (a1, a2) = np.radians([10, 25]), np.radians([350, 40])
    dogleg = np.arccos(
        np.cos(i2 - i1) - np.sin(i1) * np.sin(i2) * (1 - np.cos(a2 - a1))
    )
    top, bottom = (
        np.array([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)])
        for i, a in [(i1, a1), (i2, a2)]
    )
    end = 2 * top + 10 * (top + bottom) * np.tan(dogleg / 2) / dogleg
    assert_allclose(layouts.hole_path((0, 0, 0), [2, 12], [10, 25], [350, 40])[-1], end)


def test_a_profile_straddles_its_positions_and_follows_the_ground():
    survey = layouts.common_offset(at([2, 1]), F, separation=0.5, z=[-0.1, 0.2])
    assert_allclose(ends(survey)[..., 0], [[1.75, 0.75], [2.25, 1.25]])
    assert_allclose(ends(survey)[..., 2], [[-0.1, 0.2]] * 2)
    assert_array_equal(survey.receivers.direction, [(0, 1, 0)] * 2)
    across = layouts.common_offset(at([2]), F, separation=(0, 1, 0), direction="x")
    assert_array_equal(ends(across), [[(2, -0.5, 0)], [(2, 0.5, 0)]])
    assert_array_equal(across.sources.direction, [(1, 0, 0)])


@pytest.mark.parametrize(("fixed", "x"), [(None, 0), (-2, -2)])
def test_a_wide_angle_gather_has_one_source(fixed, x):
    survey = layouts.warr(at([0, 1], fixed), F, antenna_offset=0.5, z=0.1)
    assert_array_equal(survey.sources.positions, [(x, 0, 0.1)])
    assert_array_equal(ends(survey)[1], [(0.5, 0, 0.1), (1.5, 0, 0.1)])


def test_a_midpoint_gather_opens_about_its_midpoint():
    survey = layouts.cmp(at([0, 1, 2]), F, midpoint=5, antenna_offset=1)
    assert_array_equal(ends(survey)[..., 0], [[4.5, 4, 3.5], [5.5, 6, 6.5]])


def test_jitter_is_moved_onto_the_most_frequent_position():
    panel = at([0.99, 1, 1, 1.01, 1.02], [0, 1, 2, 3, 4])
    assert_array_equal(
        ends(crosshole(panel, tolerance=0.01))[1, :, 2], [1] * 4 + [1.02]
    )


@settings(max_examples=40)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=20), st.floats(0, 0.3))
def test_merging_moves_no_antenna_beyond_the_tolerance(depths, tolerance):
    survey = crosshole(at(depths, np.arange(len(depths))), tolerance=tolerance)
    assert np.abs(ends(survey)[1, :, 2] - depths).max() < tolerance + 4e-9
    assert np.all(np.diff(survey.receivers.positions[:, 2]) > tolerance)
    assert set(survey.pairs[:, 1]) == set(range(len(survey.receivers)))


def test_a_tolerance_that_swallows_the_step_warns():
    with pytest.warns(radar.AccuracyWarning, match="below the step"):
        layouts.warr(at(1 + 0.1 * np.arange(20)), F, tolerance=0.15)


@pytest.mark.parametrize(
    ("conditions", "rows"),
    [
        ({"max_angle": 45}, [1, 2, 4, 5]),
        ({"source_z": (None, 0)}, [3, 4, 5]),
        ({"receiver_z": (3, None)}, [1, 2, 3, 4]),
        ({"distance": (4, 5)}, [0, 4]),
        ({"keep": [5, 3, 1], "max_angle": 45}, [5, 1]),
    ],
)
def test_selection_keeps_survey_and_traces_in_step(conditions, rows):
    whole = crosshole(PANEL)
    survey, panel = layouts.select(whole, PANEL, **conditions)
    assert_array_equal(panel.traces[:, 0], rows)
    assert_array_equal(ends(survey), ends(whole)[:, rows])
    assert len(survey.sources) == len(set(panel.fixed_positions))
    assert len(survey.receivers) == len(set(panel.positions))


def test_the_real_panel_from_file_to_weighted_spectra(real_data):
    panel = radar.read(real_data / "crosshole" / "t0302.rd3")
    panel = processing.taper(processing.dewow(panel), fall=(160e-9, 200e-9))
    whole = crosshole(panel, damping=3e6, receiver_hole=2.849, antenna_offset=0.665)
    survey, panel = layouts.select(whole, panel, max_angle=45, source_z=(None, 13.6))
    assert survey.shape == (1, 781)
    observed = radar.to_spectra(panel.traces, panel.dt, F, survey.damping)
    assert processing.trace_weights(observed).all()


def test_the_real_picks_grow_with_the_length_of_the_ray(real_data):
    panel = radar.read(real_data / "crosshole" / "t0302.rd3")
    survey = crosshole(panel, receiver_hole=2.849, tolerance=0.14)
    assert (len(survey.sources), len(survey.receivers)) == (46, 49)
    number, picks, _ = np.loadtxt(real_data / "crosshole" / "t0302_tt.dat").T
    rays = np.linalg.norm(survey.offsets[number.astype(int) - 1], axis=1)
    assert np.corrcoef(rays, picks)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: layouts.warr(radar.Radargram([1], 1e-9), F), "has no positions"),
        (lambda: layouts.warr(at([0, 1]), F), "trace 0 has its receiver on its source"),
        (lambda: layouts.cmp(PANEL, F), "its positions are not separations"),
        (lambda: layouts.common_offset(at([1]), F, separation=(1, 0)), "separation"),
        (lambda: crosshole(at([1])), "has no fixed_positions"),
        (lambda: crosshole(PANEL, fixed="tx"), "fixed must be one of"),
        (lambda: crosshole(PANEL, tolerance=-1), "tolerance must be zero or more"),
        (lambda: crosshole(PANEL, source_hole=(0, 0)), "source_hole must be an x"),
        (lambda: crosshole(PANEL, source_hole=np.ones((2, 3))), "repeats its point"),
        (lambda: crosshole(PANEL, antenna_offset=[1, 2, 3]), "antenna_offset"),
        (lambda: layouts.hole_path((0, 0, 0), [2, 1], 0), "depths must rise"),
        (lambda: layouts.hole_path((0, 0, 0), [1, 2], [0, 170]), "by 170°"),
        (lambda: layouts.select(crosshole(PANEL), at([1])), "6 traces and radargram"),
        (lambda: layouts.select(crosshole(PANEL), PANEL, distance=(9, None)), "3 to"),
        (lambda: layouts.select(crosshole(PANEL), PANEL, [0], max_angle=9), "relax"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
