"""Multi-offset lines on the surface."""

import lines
import numpy as np
import pytest
from panels import hole, solved

import pylops_radar25d as radar
from pylops_radar25d import inversion, layouts
from pylops_radar25d.analytic.flat import FlatGround, Layers
from pylops_radar25d.inversion.start.stretches import shares_of, stretches
from pylops_radar25d.models import Layer, Material, paint

PEAK = 100e6
LAYERS = Layers(np.array([6.0, 16]), np.array([2e-3, 5e-3]), np.array([1.5]))


def flat_line(length, offsets, step=0.8, error=0.0, delays=0):
    """From the exact field over a water table; the offsets are `error` longer."""
    frequencies = np.arange(0.5, 60) * 4e6
    source = radar.Antennas([(0, 0, -0.04)], "y", 0.6)
    receivers = radar.Antennas([(abs(x) + error, 0, -0.04) for x in offsets], "y", 0.6)
    gather = radar.Survey(source, receivers, frequencies, 1e6)
    moment = 1j * frequencies * np.exp(-((1.3 * frequencies / PEAK) ** 2))
    green = FlatGround(gather, 0).data(LAYERS) * moment[:, None]
    sources = np.arange(0, length + 0.01, step)
    first, offset = np.indices((len(sources), len(offsets))).reshape(2, -1)
    moving = sources[first] + np.array(offsets)[offset]
    keep = (moving > -0.01) & (moving < length + 0.01)
    first, offset, moving = first[keep], offset[keep], moving[keep]
    late = 25e-9 + np.broadcast_to(delays, len(sources))[first]
    spectra = green[:, offset] * np.exp(1j * np.outer(gather.omega, late))
    traces = (
        spectra.T @ np.exp(-1j * np.outer(gather.omega, 1e-9 * np.arange(120)))
    ).real
    traces /= np.median(np.abs(traces).max(axis=1))
    traces += 0.003 * np.random.default_rng(0).normal(size=traces.shape)
    line = radar.Radargram(traces, 1e-9, moving, sources[first])
    return line, layouts.warr(line)


def column(result, values, top, bottom):
    grid = result.medium.grid
    return values[:, (grid.z > top) & (grid.z < bottom)]


BOTH_SIDES = np.outer([-1, 1], np.arange(0.8, 3.7, 0.4)).ravel()


def test_the_start_has_the_water_table_despite_a_jump_of_the_clock():
    dataset = inversion.prepare(
        *flat_line(4.8, BOTH_SIDES, delays=[0] * 4 + [7e-9] * 3)
    )
    start, found = dataset.start, dataset.acquisition
    dry, wet = (
        start.eps_r[:, (start.grid.z > top) & (start.grid.z < bottom)]
        for top, bottom in ((0, 1.2), (1.8, 2.2))
    )
    assert np.median(dry) == pytest.approx(6, rel=0.06)
    assert np.median(wet) == pytest.approx(16, rel=0.25)
    assert found.delays[4] - found.delays[3] == pytest.approx(7e-9, abs=0.2e-9)


@pytest.mark.slow
def test_the_first_offset_and_the_height_are_found_on_both_sides():
    line, survey = flat_line(4.8, BOTH_SIDES, error=0.08)
    result = radar.invert_traces(line, survey)
    found = result.acquisition
    assert found.offset == pytest.approx(0.08, abs=0.025)
    assert found.height == pytest.approx(0.04, abs=0.012)
    assert np.median(column(result, result.medium.eps_r, 0, 1.3)) == pytest.approx(
        6, rel=0.03
    )
    assert "m of line" in result.report
    assert not result.diagnostics
    left = result.predicted.traces - result.observed.traces
    assert (
        np.median(np.std(left, axis=1) / np.std(result.observed.traces, axis=1)) < 0.08
    )
    deviations = result.uncertainty["eps_r"]
    shallow, deep = (column(result, deviations, *own) for own in ((0.2, 1.2), (2.4, 9)))
    middle = len(shallow) // 2
    assert np.median(deep[middle]) > 1.5 * np.median(shallow[middle])
    assert np.median(shallow[0]) > 1.2 * np.median(shallow[middle])


@pytest.mark.slow
def test_a_line_over_a_slope_gives_its_lens_and_water_table():
    """It has three fifths of the length and offsets of the manual's, and errs more."""
    line, survey, truth = lines.line("slope", 2, length=6, farthest=3.6, cell=0.09)
    result = radar.invert_traces(line, survey)
    scores = lines.scores(result, truth)
    assert (scores["above"] < (0.11, 0.3)).all(), scores
    assert scores["below"][0] < 0.3, scores
    assert (scores["held"] > 0.85).all(), scores
    assert scores["deviation"][0] < 1.6 * scores["above"][0], scores


@pytest.mark.slow
def test_a_long_line_is_inverted_in_pieces_and_resumed(tmp_path):
    line, survey = flat_line(22, np.arange(1, 5) * 0.8, step=1.6)
    dataset, path = (
        inversion.prepare(line, survey, frequencies=[35e6, 50e6, 65e6, 80e6]),
        tmp_path / "run",
    )
    middles = []

    def interrupt(result):
        middles.append(result.medium.grid.x.mean())
        if middles[-1] > middles[0] + 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        inversion.invert_datasets(
            dataset, iterations=1, checkpoint=path, callback=interrupt
        )
    steps = []
    result = inversion.invert_datasets(
        dataset, iterations=1, checkpoint=path, callback=steps.append
    )
    assert min(step.medium.grid.x.mean() for step in steps) > middles[0] + 1
    assert [each.name for each in tmp_path.iterdir()] == ["run"]
    errors = np.log(column(result, result.medium.eps_r, 0, 1.2) / 6)
    assert np.sqrt(np.mean(errors**2)) < 0.06
    assert np.median(column(result, result.medium.eps_r, 1.7, 2.1)) == pytest.approx(
        16, rel=0.25
    )
    left = result.predicted.traces - result.observed.traces
    assert (
        np.median(np.std(left, axis=1) / np.std(result.observed.traces, axis=1)) < 0.2
    )
    draws = np.log(result.sample(400, seed=0)["eps_r"])[..., result.medium.grid.z > 0]
    np.testing.assert_allclose(
        draws.std(axis=0), column(result, result.uncertainty["eps_r"], 0, 9), rtol=0.2
    )


@pytest.mark.slow
def test_a_line_and_a_panel_share_a_medium_and_a_later_line_shows_no_change():
    line, survey = flat_line(4.8, BOTH_SIDES)
    grid = radar.Grid((44, 52), 0.1, (0.2, -0.4))
    beds = [Layer(Material(6, 2e-3), 0), Layer(Material(16, 5e-3), 1.5)]
    holes = hole(1, 0.6, 4.2, 0.6), hole(3.8, 0.6, 4.2, 0.3)
    panel = solved(paint(radar.Medium(grid, 1), beds), *holes)
    surveys = [survey, layouts.crosshole(panel, source_hole=1, receiver_hole=3.8)]
    quick = {"frequencies": [[35e6, 50e6, 65e6], None], "iterations": 1}
    both = radar.invert_traces([line, panel], surveys, **quick)
    for top, bottom, true in (0, 1.2, 6), (2.4, 4, 16):
        found = np.median(column(both, both.medium.eps_r, top, bottom))
        assert found == pytest.approx(true, rel=0.06)
    line = flat_line(4.8, BOTH_SIDES, delays=np.linspace(2e-9, 3e-9, 7))[0]
    later = radar.invert_traces([line, panel], surveys, baseline=both, **quick)
    assert np.abs(later.change["eps_r"]).max() < 0.01


def test_every_trace_of_a_short_offset_lies_within_a_piece():
    line, survey = flat_line(80, [0.8, 1.6, 2.4])
    spans = stretches(survey, np.ones(len(line.traces), bool), wavelength=1.5)
    left, right = np.transpose(spans)[..., None]
    assert len(spans) > 5
    inside = (line.fixed_positions >= left) & (line.positions <= right + 1e-9)
    assert inside.any(axis=0)[survey.offsets[:, 0] < 2].all()
    x = np.linspace(-1, 81, 500)
    shares = shares_of(spans, x)
    np.testing.assert_allclose(shares.sum(axis=0), 1)
    assert not shares[1:][x < left[1:]].any()


def test_a_gap_in_a_line_gets_no_piece():
    line, survey = flat_line(80, [0.8, 1.6, 2.4])
    spans = stretches(survey, np.abs(line.positions - 40) > 15, wavelength=1.5)
    assert not any(left < 40 < right for left, right in spans)
    assert (spans[0][0], spans[-1][1]) == pytest.approx((0, 80))


def test_a_common_offset_profile_is_refused_with_the_tools_that_suit_it():
    line, survey = flat_line(16, [0.8])
    with pytest.raises(ValueError, match=r"common-offset.*image_profile.*fit_pipes"):
        radar.invert_traces(line, survey)


def test_the_length_of_wires_along_y_is_found_from_points():
    """Wavenumbers that were chosen for points would put such wires far off."""
    grid = radar.Grid((40, 14), 0.1, (-0.5, -0.7))
    medium = radar.Medium(grid, 6, 2e-3)
    places = [(0, 0, 0)], [(x, 0, 0) for x in np.arange(0.8, 3.1, 0.2)]
    points, wires = (
        radar.Survey(*(radar.Antennas(p, "y", length) for p in places), [60e6, 100e6])
        for length in (0, 1.3)
    )
    observed = radar.analytic.full_space(wires, 6, 2e-3)
    result = radar.invert(
        radar.Simulation(medium, points),
        observed,
        calibrate="length",
        parameters="eps_r",
        bounds={"eps_r": (5.999, 6.001)},
    )
    assert result.acquisition.length == pytest.approx(1.3, rel=0.05)
    exact = radar.analytic.full_space(result.acquisition.corrected(points), 6, 2e-3)
    np.testing.assert_allclose(result.data, result.wavelet[:, None] * exact, rtol=0.01)
