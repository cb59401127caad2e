"""Multi-offset lines: from an instrument's channels, and over topography."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import layouts

F = [100e6]


def channel(offset, count=4, **more):
    """Each trace holds its position and its offset."""
    x = 0.1 * np.arange(count)
    traces = np.c_[x, np.full(count, offset)]
    return radar.Radargram(traces, 1e-9, x).replace(**more)


@pytest.mark.parametrize(("reference", "share"), [("source", 0), ("midpoint", 0.5)])
def test_each_trace_of_the_channels_gets_its_antennas(reference, share):
    offsets = [0.6, 0.2, -0.4]
    channels = [channel(o, count) for o, count in zip(offsets, (7, 6, 7), strict=True)]
    merged = layouts.merge_channels(channels, offsets, reference=reference)
    survey = layouts.warr(merged, F)
    x, offset = merged.traces.T
    assert len(x) == 20
    assert_allclose(survey.offsets[:, 0], offset)
    sources = survey.sources.positions[survey.pairs[:, 0], 0]
    assert_allclose(sources + share * offset, x, atol=1e-12)
    assert survey.pairs.tolist() == sorted(survey.pairs.tolist())


def test_marks_coordinates_and_shared_header_entries_are_kept():
    near = channel(1, 2, marks=[0, 1], header={"site": "a", "antenna": 1})
    far = channel(2, 2, coordinates=[[5, 50, 1], [6, 50, 2]], header={"site": "a"})
    merged = layouts.merge_channels([near, far], [1, 2], reference="source")
    assert merged.marks.tolist() == [False, False, True, False]
    assert_array_equal(merged.coordinates[:, 0], [np.nan, 5, np.nan, 6])
    assert merged.header == {"site": "a"}


@pytest.mark.parametrize(
    ("second", "offsets", "message"),
    [
        (channel(2, dt=2e-9), [1, 2], r"channels\[1\] has dt = 2 ns and .* 1 ns"),
        (channel(2, traces=np.ones((4, 3))), [1, 2], "processing.crop"),
        (channel(2, positions=None), [1, 2], "has no positions"),
        (channel(2, fixed_positions=0), [1, 2], "has fixed_positions"),
        (channel(2, header={"range_gain": [0, 20]}), [1, 2], "remove_gain"),
        (channel(1), [1, 2], "the very traces"),
        (channel(2), [1], "one distance for each channel"),
        (channel(2), [1, 1], "from each other"),
    ],
)
def test_channels_that_make_no_line_are_refused(second, offsets, message):
    with pytest.raises(ValueError, match=message):
        layouts.merge_channels([channel(1), second], offsets, reference="source")


LINE = layouts.merge_channels(
    [channel(0.3, 20), channel(0.6, 20)], [0.3, 0.6], reference="source"
)


def test_a_source_and_a_receiver_at_one_x_have_one_depth():
    x = np.linspace(0, 2.5, 26)
    for z in np.c_[x, np.sin(x)], np.sin(LINE.positions):
        survey = layouts.warr(LINE, F, z=z)
        sources, receivers = survey.sources.positions, survey.receivers.positions
        assert (len(sources), len(receivers)) == (20, 23)
        assert_allclose(receivers[:, 2], np.sin(receivers[:, 0]))
        assert_array_equal(sources[3:, 2], receivers[:17, 2])


def test_a_slope_goes_on_to_the_sources_before_the_first_receiver():
    sources = layouts.warr(LINE, F, z=1 - 0.2 * LINE.positions).sources.positions
    assert_allclose(sources[:, 2], 1 - 0.2 * sources[:, 0])


@pytest.mark.parametrize(
    ("z", "message"),
    [
        (0.2 * LINE.fixed_positions, "one depth at each x"),
        ([(100, 0), (110, 1)], "along the whole line"),
        ([0, 1, 2], "the depth of each receiver"),
    ],
)
def test_depths_that_describe_no_ground_are_refused(z, message):
    with pytest.raises(ValueError, match=message):
        layouts.warr(LINE, F, z=z)
