"""The acquisition as unknowns."""

import numpy as np
import pytest
from cases import relative_error, small_crosshole
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import epsilon_0

import pylops_radar25d as radar
from pylops_radar25d.inversion import Acquisition
from pylops_radar25d.inversion.fit.merging import Sketch
from pylops_radar25d.inversion.fit.misfit import problem_of

FAULTS = Acquisition(
    1e-9 * np.array([-0.6, -0.5, -0.3, 0.6, 0.8]),
    [1.1, 0.9, 1, 1.05, 0.95],
    0.05,
    0,
    0.2,
)
NAMES = "delays", "gains", "receiver_shift", "lopsidedness"


def faulty():
    """A simulation of the stated survey, and data from the closed form."""
    sim = small_crosshole(workers=1)
    receivers = radar.Antennas([(2.1, 0, z) for z in np.linspace(0.3, 2.1, 25)])
    survey = radar.Survey(sim.survey.sources, receivers, [50e6, 65e6, 80e6], 2e6)
    sim = sim.replace(survey=survey)
    data = radar.analytic.full_space(FAULTS.corrected(sim.survey), 6, 3e-3)
    return sim, data * FAULTS.factors(sim.survey)


def test_a_delay_is_later_and_a_lopsided_antenna_stronger_downwards():
    survey = small_crosshole().survey.replace(damping=0)
    factors = Acquisition(np.full(5, 1e-9), lopsidedness=0.2).factors(survey)
    assert_allclose(np.angle(factors[:, 0]), 2 * np.pi * np.array([0.05, 0.08]))
    assert_allclose(abs(factors[0, [0, 4, 20]]), np.exp([0, 0.02**0.5, -(0.02**0.5)]))


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"regularization": "learned"}, marks=pytest.mark.slow),
        pytest.param({"method": "lbfgs", "norm": "huber"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_faults_go_to_the_acquisition_and_not_to_the_ground(options):
    sim, observed = faulty()
    result = radar.invert(sim, observed, calibrate=NAMES, **options)
    found = result.acquisition
    assert np.std(found.delays - FAULTS.delays) < 0.1e-9
    assert np.std(found.gains / FAULTS.gains) < 0.03
    assert found.receiver_shift == pytest.approx(0.05, abs=0.015)
    assert found.lopsidedness == pytest.approx(0.2, abs=0.05)
    assert_allclose(result.medium.eps_r, 6, rtol=0.04)
    assert_allclose(result.data, observed, rtol=0.05)


@pytest.mark.parametrize("name", ["anisotropy", "dispersion"])
def test_factors_along_paths_give_what_the_solver_does_in_such_ground(name):
    holes = ([(x, 0, z) for z in np.linspace(0.5, 4.5, 5)] for x in (0, 4))
    survey = radar.Survey(*map(radar.Antennas, holes), [35e6, 50e6, 70e6], 2e6)
    plain = radar.Medium(radar.Grid((40, 42), 0.125, (-0.5, -0.1)), 9, 5e-3)
    if name == "anisotropy":
        axes = np.exp([0.04, 0.04, 0])[:, None, None]
        other = plain.replace(eps_r=axes * plain.eps_r)
    else:
        omega, half = 2 * np.pi * 50e6, 0.04 * 9 / 2
        other = plain.replace(
            eps_r=9 - half,
            sigma=5e-3 - half * omega * epsilon_0,
            relaxations=[radar.Debye(2 * half, 1 / omega)],
        )
    before, after = (radar.Simulation(m, survey).data() for m in (plain, other))
    found = Acquisition(np.zeros(5), dominant_wave=(50e6, 1e8), **{name: 0.04})
    # A factor that all traces share is the wavelet's.
    true, modelled = (
        values - values.mean(axis=1, keepdims=True)
        for values in np.log([after / before, found.factors(survey)])
    )
    assert relative_error(modelled, true) < 0.2


def test_offset_and_lean_move_the_receivers_away_from_their_sources():
    survey = small_crosshole().survey
    for stated in survey, radar.Survey(survey.receivers, survey.sources, 50e6):
        moved = Acquisition(np.zeros(5), offset=0.1, lean=0.02).corrected(stated)
        expected = 1.9 + 0.02 * np.linspace(0, 1.8, 5)
        assert_allclose(abs(moved.offsets[:5, 0]), expected)


def test_the_coupling_is_linear_in_depth_and_stays_beyond_its_limits():
    survey = small_crosshole().survey.replace(damping=0)
    coupling = np.zeros((2, 2, 3), complex)
    coupling[1, 1, :2] = 0.2, 0.1j
    limits = (0.3, 1.2), (50e6, 70e6)
    factors = Acquisition(
        np.zeros(5), coupling=coupling, coupling_limits=limits
    ).factors(survey)
    shares = np.clip((survey.receivers.positions[:, 2] - 0.3) / 0.9, 0, 1)
    assert_allclose(
        np.log(factors[:, :5]), np.outer([0.2 - 0.1j, 0.2 + 0.1j], shares), atol=1e-12
    )
    assert_allclose(factors[:, 20:], factors[:, :5])


def test_a_sketch_gives_nearly_the_jacobian_from_the_frequent_positions():
    sim = small_crosshole()
    survey = sim.survey
    places = np.vstack([survey.receivers.positions] * 2)
    places[5:, 2] += 0.04
    pairs = np.array(survey.pairs)
    pairs[[4, 20], 1] += 5
    survey = survey.replace(receivers=radar.Antennas(places), pairs=pairs)
    live = pairs[:, 0] != 2
    sketch = Sketch.of(survey, live, 299792458 / 6**0.5)
    assert_array_equal(sketch.survey.pairs, sim.survey.pairs[live])
    sim = sim.replace(survey=survey)
    misfit = radar.Misfit(sim, sim.data(), live / abs(sim.data()), np.ones(2))
    fit = problem_of(misfit).evaluate()
    change = np.ones((2, *sim.medium.grid.shape)) * [[[1]], [[1e-3]]]
    rough, exact = (fit.jacobian(True, s) @ change.ravel() for s in (sketch, None))
    assert 0 < np.linalg.norm(rough - exact) < 0.02 * np.linalg.norm(exact)


@pytest.mark.slow
def test_the_antennas_length_is_found():
    sim = small_crosshole(workers=1)
    medium = radar.Medium(radar.Grid((16, 24), 0.15, (0, -0.6)), 6, 3e-3)
    long = Acquisition(np.zeros(5), length=0.8).corrected(sim.survey)
    observed = radar.analytic.full_space(long, 6, 3e-3)
    result = radar.invert(sim.replace(medium=medium), observed, calibrate="length")
    assert result.acquisition.length == pytest.approx(0.8, abs=0.06)


@pytest.mark.slow
def test_a_calibrating_run_resumes_and_refuses_another_checkpoint(tmp_path):
    (sim, observed), path = faulty(), tmp_path / "run.npz"
    options = {"calibrate": NAMES, "iterations": 1}
    whole = radar.invert(sim, observed, **options)
    radar.invert(
        sim, observed, checkpoint=path, callback=lambda r: len(r.history) > 2, **options
    )
    resumed = radar.invert(sim, observed, checkpoint=path, **options)
    assert_allclose(resumed.acquisition.delays, whole.acquisition.delays, atol=3e-11)
    with pytest.raises(ValueError, match="different calibrate"):
        radar.invert(sim, observed, checkpoint=path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"calibrate": "statics"}, "receiver_shift"),
        ({"acquisition": FAULTS}, "names nothing"),
        ({"calibrate": True, "acquisition": Acquisition([0, 0])}, "5 sources"),
        ({"regularization": "learnt"}, "learned"),
        ({"regularization": "learned", "method": "lbfgs"}, "method='lbfgs'"),
    ],
    ids=range(5),
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        radar.invert(small_crosshole(), np.ones((2, 25)), **options)


def test_a_move_that_is_given_but_not_fitted_stays_in_force():
    medium = radar.Medium(radar.Grid((24, 20), 0.15, (-0.6, -0.6)), 9, 3e-3)
    holes = [radar.Antennas([(x, 0, z) for z in (0, 0.8, 1.6)]) for x in (0, 2.4)]
    survey = radar.Survey(*holes, [50e6])
    given = radar.inversion.Acquisition.none(survey).replace(receiver_shift=0.2)
    observed = radar.Simulation(medium, given.corrected(survey)).data()
    result = radar.invert(
        radar.Simulation(medium, survey), observed, calibrate="gains", acquisition=given
    )
    assert result.history[0] < 1e-6
