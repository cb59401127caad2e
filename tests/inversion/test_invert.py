"""`invert` with its defaults, on data that it did not make."""

import gc

import numpy as np
import pytest
from cases import IGNORE_ACCURACY, relative_error, small_crosshole, with_anomaly
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import inversion, layouts, processing
from pylops_radar25d.solver.engine import Engine

# Left, right, top and bottom in metres, then eps_r and sigma.
RECTANGLES = {
    "layers": [(-9, 9, 0.9, 1.65, 12, 6e-3), (-9, 9, 1.65, 2.4, 7.5, 2e-3)],
    "blocks": [(0.45, 1.35, 0.6, 1.5, 12, 8e-3), (1.05, 1.95, 2.1, 3, 7, 1.2e-3)],
}


def ground(kind, spacing):
    grid = radar.Grid(np.round(np.array([3, 4.2]) / spacing), spacing, (-0.3, -0.3))
    x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
    eps_r, sigma = np.full(grid.shape, 9.0), np.full(grid.shape, 3e-3)
    for left, right, top, bottom, *values in RECTANGLES.get(kind, []):
        inside = (left < x) & (x < right) & (top < z) & (z < bottom)
        eps_r[inside], sigma[inside] = values
    return radar.Medium(grid, eps_r, sigma)


@pytest.fixture(scope="module")
def problem():
    sim = small_crosshole(workers=1)
    return sim, 1j * sim.with_medium(with_anomaly(sim.medium)).data()


# The cells are coarse, for speed.
@pytest.mark.filterwarnings("ignore:the grid has")
@pytest.mark.parametrize("kind", RECTANGLES)
def test_the_error_between_the_holes_falls_to_a_third(kind):
    # Two antennas in each hole lie on boundaries of the layers, which the start lacks.
    depths = np.linspace(0, 3.6, 13)
    holes = ([(x, 0, z) for z in depths] for x in (0, 2.4))
    survey = radar.Survey(*map(radar.Antennas, holes), [35e6, 55e6, 75e6, 95e6], 2e6)
    noise = np.random.default_rng(0).normal(size=(4, 169, 2)) @ [1, 1j] / np.sqrt(2)
    wavelet = 1e-6 * np.array([[1j], [-2], [2j], [1 - 1j]])
    green = radar.Simulation(ground(kind, 0.075), survey).data()
    observed = wavelet * green * (1 + 0.02 * noise)
    start, true = ground("uniform", 0.15), ground(kind, 0.15)
    sim = radar.Simulation(start, survey)
    result = radar.invert(sim, observed, processing.trace_weights(observed))
    for name, allowed in (
        ("eps_r", 0.2 if kind == "layers" else 1 / 3),
        ("sigma", 0.6),
    ):
        before, after = (
            np.linalg.norm(np.log(getattr(m, name) / getattr(true, name))[2:-2, 2:-2])
            for m in (start, result.medium)
        )
        assert after < allowed * before
    assert relative_error(result.wavelet, wavelet[:, 0]) < 0.1


@pytest.mark.filterwarnings(IGNORE_ACCURACY)
@pytest.mark.slow
def test_the_real_panel_predicts_transmitters_that_it_has_not_seen(real_data):
    panel = processing.dewow(radar.read(real_data / "crosshole/t0302.rd3"))
    panel = processing.taper(panel, fall=(160e-9, 200e-9))
    frequencies = [25e6, 32e6, 40e6, 48e6, 56e6, 66e6]
    survey = layouts.crosshole(
        panel,
        frequencies,
        3e6,
        source_hole=0,
        receiver_hole=2.849,
        antenna_offset=0.665,
    )
    survey, panel = layouts.select(survey, panel, max_angle=45, source_z=(None, 13.6))
    observed = radar.to_spectra(panel.traces, panel.dt, frequencies, 3e6)
    weights, withheld = processing.trace_weights(observed), survey.pairs[:, 0] % 5 == 2
    grid = radar.Grid((27, 105), 0.15, (-0.6, -0.3))
    below = np.broadcast_to(grid.z > 0, grid.shape)
    sim = radar.Simulation(radar.Medium(grid, 1 + 13 * below, 0.01 * below), survey)
    result = radar.invert(sim, observed, weights * ~withheld)
    residual = np.abs(weights * (result.data - observed))[:, withheld]
    assert np.sum(residual**2) / withheld.sum() < 0.15
    assert 3 < result.medium.eps_r[below].min() < result.medium.eps_r.max() < 45
    assert_array_equal(result.medium.eps_r[~below], 1)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lbfgs"},
        {"norm": "huber", "gains": True},
        {"norm": "log", "wavelet": "per_source"},
        {"wavelet": [1j, 1j], "parameters": "eps_r"},
    ],
    ids=str,
)
def test_every_method_and_misfit_fits_the_data(problem, options):
    sim, observed = problem
    result = radar.invert(sim, observed, **options)
    before = relative_error(radar.Misfit(sim, observed).fit(sim.medium).data, observed)
    assert relative_error(result.data, observed) < before / 4
    assert len(result.history) == len(result.bands)
    assert result.medium.eps_r[7:9, 7:9].min() > 6.3


@pytest.mark.slow
def test_without_room_for_a_jacobian_both_methods_still_descend(problem):
    sim, observed = problem
    single = sim.replace(precision="complex64")
    tight = single.replace(memory=single.memory_needed()[0])
    assert not radar.Misfit(tight, observed).can_store()
    for method, steps in (("auto", 2), ("gauss-newton", 1)):
        result = radar.invert(
            tight, observed, method=method, iterations=steps, bands=80e6
        )
        assert result.history[-1] < result.history[0] / 3


def test_a_jacobian_that_fits_takes_the_place_of_kept_factors(problem):
    sim, observed = problem
    crowded = sim.replace(memory=1.35 * sim.memory_needed()[0])
    assert radar.Misfit(crowded, observed).can_store()
    for _ in range(6):
        radar.Born(crowded, stored=True).matvec(np.ones(512))
    expected = radar.invert(sim, observed, iterations=1).medium.eps_r
    result = radar.invert(crowded, observed, iterations=1)
    assert_allclose(result.medium.eps_r, expected, rtol=1e-3)


@pytest.mark.parametrize("method", ["gauss-newton", "lbfgs"])
def test_only_the_current_step_holds_factors(problem, method):
    def count(result=None):
        counts.append(
            sum(type(o) is Engine and bool(o._nodes) for o in gc.get_objects())
        )

    counts = []
    gc.collect()
    gc.disable()
    try:
        count()
        radar.invert(*problem, method=method, iterations=1, callback=count)
    finally:
        gc.enable()
    assert max(counts) == counts[0] + 1


@pytest.mark.slow
def test_a_start_that_fits_stays_even_where_single_precision_cannot_serve():
    receivers = radar.Antennas([[2.1, y, 1.2] for y in (0, 3, 8)])
    faint = small_crosshole([60e6], sigma=0.03)
    faint = faint.replace(
        survey=faint.survey.replace(receivers=receivers, pairs=[(1, 0), (1, 1), (1, 2)])
    )
    for sim in small_crosshole(), faint:
        result = radar.invert(sim, sim.data(), norm="log", iterations=1)
        assert_allclose(result.medium.eps_r, 6, rtol=1e-4)


def test_the_result_is_what_its_medium_and_wavelet_predict(problem):
    sim, observed = problem
    weights = np.arange(25) % 4 > 0
    result = radar.invert(
        sim, np.where(weights, observed, np.nan), weights, iterations=1
    )
    green = sim.with_medium(result.medium).data()
    assert_allclose(result.data, result.wavelet[:, None] * green, rtol=1e-9)


def test_the_unit_of_the_data_does_not_matter(problem):
    sim, observed = problem
    one, other = (radar.invert(sim, s * observed, iterations=1) for s in (1e-15, 1e12))
    assert_allclose(one.medium.eps_r, other.medium.eps_r, rtol=1e-3)


def test_bounds_and_fixed_cells_hold(problem):
    sim, observed = problem
    active = np.broadcast_to(np.arange(16) > 4, (16, 16))
    result = radar.invert(sim, observed, active=active, bounds={"eps_r": (5.5, 6.5)})
    assert_array_equal(result.medium.eps_r[~active], 6)
    assert result.medium.eps_r.min() >= 5.5
    assert 6.45 < result.medium.eps_r.max() <= 6.5


def test_a_start_without_loss_finds_the_conductivity(problem):
    result = radar.invert(small_crosshole(sigma=0), problem[1], wavelet=[1j, 1j])
    assert np.median(result.medium.sigma) == pytest.approx(3e-3, rel=0.2)


def test_strong_damping_draws_the_result_to_the_prior(problem):
    sim, observed = problem
    prior = sim.medium.replace(eps_r=6.6)
    regularization = inversion.Regularization(damping=1e6, prior=prior)
    result = radar.invert(sim, observed, regularization=regularization)
    assert_allclose(result.medium.eps_r, 6.6, rtol=0.01)


def test_a_callback_sees_each_step_and_can_stop_the_run(problem):
    seen = []

    def watch(result):
        seen.append(result)
        return len(seen) == 3

    result = radar.invert(*problem, callback=watch)
    assert [len(r.history) for r in seen] == [1, 2, 3]
    assert (seen[0].reason, result.reason) == ("running", "callback")
    assert result.data.shape == (2, 25)
    assert_array_equal(result.medium.eps_r, seen[-1].medium.eps_r)


def test_a_start_in_the_wrong_cycle_is_reported():
    sim = small_crosshole([90e6, 100e6], eps_r=3)
    grid = sim.medium.grid
    slow = sim.medium.replace(eps_r=np.where(grid.z > 1.2, 11, 4) * np.ones(grid.shape))
    with pytest.warns(radar.AccuracyWarning) as caught:
        radar.invert(sim, sim.replace(medium=slow).data(), wavelet=[1, 1], iterations=1)
    assert any("cycle skipping" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"active": np.ones((16, 15))}, r"\(nx, nz\)"),
        ({"active": np.zeros((16, 16))}, "True at least once"),
        ({"bounds": {"eps_r": (7, 9)}}, "outside its bounds"),
        ({"bounds": {"epsilon": (1, 9)}}, "a name in bounds"),
        ({"bands": [50, 80]}, "in Hz"),
        ({"method": "newton"}, "lbfgs"),
        ({"iterations": 0}, "positive"),
        ({"regularization": 0.1}, "Regularization"),
        ({"smoothing": (1, 1)}, "smoothing"),
    ],
    ids=str,
)
def test_bad_input_names_its_cause(problem, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        radar.invert(*problem, **options)
