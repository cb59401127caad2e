"""The one figure of a line, of layers, of several surveys and of a change."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from results import TIMES, holes, line, made, ricker

import pylops_radar25d as radar
from pylops_radar25d import layouts, plot
from pylops_radar25d.inversion.result import with_parts

PANEL = radar.Grid((20, 24), 0.25, (-0.5, 0))
WIDE = radar.Grid((48, 16), 0.25, (-1, -1))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def cells(ax):
    return ax.images[0].get_array().T


def test_a_line_on_a_slope_has_stacked_sections_and_a_gather_with_gain():
    ground = WIDE.z > -0.05 * WIDE.x[:, None]
    survey = line(np.arange(2, 9), [-2, -1.5, -1, 1, 1.5, 2], [(0, 0), (10, -0.5)])
    deviations = 0.1 + 0.1 * WIDE.z.clip(0) * ground
    figure = plot.summary(made(WIDE, np.where(ground, 9, 1), survey, deviations))
    *sections, observed, predicted = figure.axes
    boxes = np.array([ax.get_position().bounds for ax in sections])
    assert np.ptp(boxes[:, 0]) == 0
    assert (np.diff(boxes[:, 1]) < 0).all()
    expected = (
        9 + 0 * deviations,
        100 * deviations,
        1.8 + 0 * deviations,
        300 * deviations,
    )
    for ax, values in zip(sections, expected, strict=True):
        assert_array_equal(cells(ax).mask, ~ground)
        assert_allclose(cells(ax)[ground], values[ground])
    seen, fitted = (
        ax.collections[0].get_array()[:, ::2] for ax in (observed, predicted)
    )
    assert observed.get_ylim() == pytest.approx((159, 0))
    assert seen.shape == (160, 6)
    assert (seen[120] > seen.max(axis=0) / 2).all()
    assert_allclose(fitted, seen / 2, atol=1e-12)


def test_layers_are_steps_in_a_band_beside_the_whole_midpoint_gather():
    layers = np.array(
        [(0, 0, 4, 8e-4), (1, 0.05, 16, 32e-4)],
        [(name, float) for name in ("top", "top_std", "eps_r", "sigma")],
    )
    eps_r = np.select([WIDE.z < 0, WIDE.z < 1], [1, 4], 16)
    survey = layouts.cmp(
        radar.Radargram(np.zeros((5, 1)), 1e-9, np.arange(1, 6)), [1e8]
    )
    result = made(WIDE, eps_r, survey, np.where(WIDE.z < 2, 0.05, 0.2), layers=layers)
    permittivity, conductivity, observed, _ = plot.summary(result).axes
    assert_allclose(permittivity.lines[0].get_data(), [[4, 4, 16, 16], [0, 1, 1, 3]])
    assert_allclose(conductivity.lines[0].get_xdata(), [0.8, 0.8, 3.2, 3.2])
    assert permittivity.get_ylim() == (3, 0)
    band, bars = permittivity.collections
    corners = band.get_paths()[0].vertices
    for depth, middle, deviation in (0.5, 4, 0.05), (2.5, 16, 0.2):
        edges = np.unique(corners[corners[:, 1] == depth, 0])
        assert_allclose(edges, middle * np.exp([-2 * deviation, 2 * deviation]))
    assert_allclose(bars.get_segments()[0][:, 1], [0.9, 1.1])
    assert observed.collections[0].get_array()[:, ::2].shape == (160, 5)


def test_the_antennas_of_all_surveys_show_and_either_gives_the_gather():
    other = made(PANEL, 9, line([2], [0.5, 1, 1.5])).parts[0]
    result = made(PANEL, 9, holes(), _others=(other,))
    figure = plot.summary(result, part=1)
    receivers, sources = figure.axes[0].lines
    assert set(sources.get_xdata()) == {0, 2}
    assert set(receivers.get_xdata()) == {2.5, 3, 3.5, 4}
    assert figure.axes[2].get_xlabel() == "Offset (m)"
    with pytest.raises(ValueError, match="part must be an index from 0 to 1"):
        plot.summary(result, part=2)


def test_a_change_is_in_per_cent_about_zero_and_marked_beyond_two_deviations():
    change, deviations = np.zeros(PANEL.shape), np.full(PANEL.shape, 0.02)
    change[8:12, 4:8], change[8:12, 14:18] = np.log(1.2), -0.03
    result = with_parts(
        made(PANEL, 9, holes()),
        change={"eps_r": change, "sigma": change / 10},
        change_uncertainty={"eps_r": deviations, "sigma": deviations},
    )
    shown, errors, quiet = plot.summary(result).axes[:3]
    assert cells(shown)[9, 5] == pytest.approx(20)
    assert shown.images[0].get_clim() == pytest.approx((-20, 20))
    assert_allclose(cells(errors)[[0, 9], 5], [2, 2.4])
    marked = shown.collections[0].get_paths()[0]
    assert marked.contains_points([(2, 1.5), (2, 4), (1, 1.5)]).tolist() == [1, 0, 0]
    assert not quiet.collections
    assert quiet.get_title() == "Nowhere beyond 2 deviations"


def test_the_semblance_panel_peaks_at_the_echo_in_nanoseconds():
    survey = line([0], np.arange(0.5, 6, 0.5))
    arrivals = 10e-9 + np.hypot(60e-9, survey.offsets[:, :1] / 1e8)
    gather = radar.Radargram(ricker(TIMES - arrivals), 1e-9)
    ax = plot.semblance(gather, survey, np.linspace(6e7, 14e7, 41), time_zero=10e-9)
    values, corners = ax.collections[0].get_array(), ax.collections[0].get_coordinates()
    row, column = np.unravel_index(values.argmax(), values.shape)
    centre = (corners[row, column] + corners[row + 1, column + 1]) / 2
    assert_allclose(centre, (0.1, 60), rtol=0.02)
    assert ax.yaxis_inverted()
    assert "Time zero at 10 ns" in ax.get_title()
