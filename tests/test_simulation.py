"""Laws that a simulation obeys, and settings that must not change its results."""

import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import (
    IGNORE_ACCURACY,
    SCHEMES,
    odd_survey,
    relative_error,
    rough_medium,
    small_crosshole,
    with_anomaly,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info

import pylops_radar25d as radar
from pylops_radar25d.solver import systems

pytestmark = pytest.mark.filterwarnings(IGNORE_ACCURACY)


@pytest.fixture
def factors(monkeypatch):
    """Weak references to all the factors that are made."""
    made, factorize = [], systems.factorize

    def record(*arguments):
        result = factorize(*arguments)
        made.append(weakref.ref(result))
        return result

    monkeypatch.setattr(systems, "factorize", record)
    return made


@settings(max_examples=8)
@given(seed=st.integers(0, 2**16), scheme=st.sampled_from(["compact", "standard"]))
def test_swapping_source_and_receiver_keeps_the_trace(seed, scheme):
    random = np.random.default_rng(seed)
    a, b = (
        radar.Antennas(random.uniform(low, high), random.normal(size=3))
        for low, high in [([0, -0.2, 0], [0.3, 0.2, 0.8]), ([0.7, 0, 0], [1, 0.2, 0.8])]
    )
    there, back = (
        radar.Simulation(rough_medium(seed), radar.Survey(*pair, [90e6]), scheme).data()
        for pair in ((a, b), (b, a))
    )
    assert_allclose(there, back, rtol=1e-9)


def test_scaling_lengths_and_times_alike_scales_the_field():
    medium, survey = rough_medium().replace(relaxations=()), odd_survey()
    larger = medium.replace(grid=radar.Grid((16, 13), 0.625), sigma=medium.sigma / 10)
    sources, receivers = (
        radar.Antennas(10 * side.positions, side.direction, 10 * side.length)
        for side in (survey.sources, survey.receivers)
    )
    slower = radar.Survey(sources, receivers, survey.frequencies / 10, 0.4e6)
    expected = radar.Simulation(medium, survey).data() / 100
    assert_allclose(radar.Simulation(larger, slower).data(), expected, rtol=1e-8)


def test_pairs_pick_traces_in_their_own_order():
    sim = small_crosshole(tolerance=1e-5)
    pairs = np.array([(4, 0), (1, 3), (1, 3), (0, 2)])
    some = sim.replace(survey=sim.survey.replace(pairs=pairs))
    assert_allclose(some.data(), sim.data()[:, pairs @ [5, 1]], rtol=1e-4)


def test_antennas_that_both_send_and_receive_give_the_same_traces():
    antennas = radar.Antennas([[0.1, 0, 0.2], [0.9, 0, 0.3], [0.5, 0, 0.7]], "x")
    pairs = np.array([(0, 1), (2, 0), (1, 2)])
    survey = radar.Survey(antennas, antennas, [90e6], pairs=pairs)
    sim = radar.Simulation(rough_medium(), survey, tolerance=1e-5)
    for trace, pair in enumerate(pairs):
        alone = sim.replace(survey=survey.replace(pairs=[pair]))
        assert_allclose(sim.data()[0, trace], alone.data(), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"factorization": "superlu"}, 1e-10),
        ({"workers": 1}, 1e-14),
        ({"workers": 3}, 1e-14),
        ({"precision": "complex64"}, 1e-4),
    ],
)
def test_how_the_work_is_done_does_not_change_the_data(options, error):
    sim = radar.Simulation(rough_medium(), odd_survey())
    assert relative_error(sim.replace(**options).data(), sim.data()) < error


@pytest.mark.parametrize("scheme", SCHEMES)
def test_one_factorization_serves_all_sources_and_adjoints(scheme, factors):
    sim = small_crosshole(scheme=scheme)
    assert not factors
    sim.data()
    for operator in radar.Born(sim), radar.Born(sim, stored=True), radar.Green(sim):
        operator.rmatvec(operator.matvec(np.ones(operator.shape[1])))
    assert len(factors) == len(sim.ky(0)) + len(sim.ky(1))


def test_past_its_memory_a_simulation_refactorizes_and_gives_the_same(factors):
    roomy = small_crosshole()
    least, most = roomy.memory_needed()
    assert least < most
    assert not factors
    change = np.random.default_rng(0).normal(size=2 * 16 * 16)
    born = radar.Born(roomy)
    expected, count = born.rmatvec(born.matvec(change)), len(factors)
    tight = roomy.replace(memory=1.1 * least)
    born = radar.Born(tight)
    assert relative_error(born.rmatvec(born.matvec(change)), expected) < 1e-12
    assert relative_error(tight.data(), roomy.data()) < 1e-12
    assert len(factors) > 3 * count


@pytest.mark.parametrize("factorization", ["fronts", "superlu"])
def test_dropping_a_simulation_frees_its_factors_at_once(factorization, factors):
    gc.disable()
    try:
        sim = small_crosshole(factorization=factorization, workers=2)
        radar.Misfit(sim, sim.data()).value_and_gradient(sim.medium)
        assert all(reference() is not None for reference in factors)
        del sim
        assert all(reference() is None for reference in factors)
    finally:
        gc.enable()


def test_with_medium_keeps_the_wavenumbers_and_replace_chooses_anew():
    sim = small_crosshole()
    other = with_anomaly(sim.medium)
    kept, fresh = sim.with_medium(other), sim.replace(medium=other)
    assert_array_equal(kept.ky(0), sim.ky(0))
    assert not np.array_equal(fresh.ky(0), sim.ky(0))
    assert relative_error(kept.data(), fresh.data()) < 3e-3
    assert relative_error(kept.data(), sim.data()) > 0.03


def test_a_simulation_pickles_without_its_factors():
    sim = small_crosshole()
    sim = sim.with_medium(with_anomaly(sim.medium))
    data, stored = sim.data(), pickle.dumps(sim)
    assert len(stored) < 50_000
    assert_array_equal(pickle.loads(stored).data(), data)


def test_a_simulation_is_immutable_and_so_are_its_inputs():
    sim = small_crosshole()
    sim.data()[:] = 0
    assert sim.data().all()
    with pytest.raises(AttributeError, match="immutable"):
        sim.medium = None
    with pytest.raises(ValueError, match="read-only"):
        sim.medium.eps_r[0, 0] = 1
    assert "5 sources" in repr(sim)


def test_threads_may_share_a_simulation_and_blas_gets_its_threads_back():
    before = [pool["num_threads"] for pool in threadpool_info()]
    born = radar.Born(small_crosshole())
    changes = np.random.default_rng(0).normal(size=(3, born.shape[1]))
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(born.matvec, changes))
    assert_allclose(together, [born.matvec(change) for change in changes], rtol=1e-12)
    assert [pool["num_threads"] for pool in threadpool_info()][: len(before)] == before


@pytest.mark.parametrize("progress", [True, False])
def test_long_work_shows_progress_unless_told_not_to(progress, monkeypatch, capsys):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr("pylops_radar25d._support.progress._DELAY", 0)
    small_crosshole(progress=progress).data()
    shown = capsys.readouterr()
    assert ("Modelling" in shown.err) == progress
    assert not shown.out
