"""Pickles of public objects, as earlier releases made them, load whole and work."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar

pytestmark = pytest.mark.filterwarnings("ignore::pylops_radar25d.AccuracyWarning")


@pytest.fixture(scope="module", params=["as stored", "pickled again"])
def old(request):
    content = (Path(__file__).parent / "version1.pickle.gz").read_bytes()
    objects = pickle.loads(gzip.decompress(content))
    if request.param == "pickled again":
        objects = pickle.loads(pickle.dumps(objects))
    return objects


def test_what_describes_an_experiment_keeps_its_values(old):
    assert old["grid"] == radar.Grid((14, 10), 0.1, (0, -0.2))
    medium, survey = old["medium"].replace(), old["survey"].replace()
    assert (medium.eps_r[0, 0], medium.eps_r[6, 4], medium.sigma[3, 3]) == (6, 7, 2e-3)
    assert [type(r) for r in medium.relaxations] == [radar.Debye, radar.ColeCole]
    assert_array_equal(old["antennas"].length, [0.1, 0.1])
    assert (survey.shape, survey.damping) == ((2, 6), 5e6)
    assert not old["medium"].eps_r.flags.writeable


def test_a_radargram_keeps_its_traces_and_header(old):
    radargram = old["radargram"].replace()
    assert_array_equal(radargram.traces, np.arange(12).reshape(3, 4))
    assert_array_equal(radargram.fixed_positions, [5, 5, 5])
    assert radargram.header["site"] == "quarry"
    assert old["radargram"].coordinates is None
    assert old["radargram"].marks.tolist() == [False] * 3


def test_a_result_can_be_saved_and_read(old, tmp_path):
    old["result"].save(tmp_path / "result.npz")
    again = radar.InversionResult.load(tmp_path / "result.npz")
    assert_array_equal(again.data, old["result"].data)
    assert_array_equal(again.medium.eps_r, old["result"].medium.eps_r)


def test_a_simulation_gives_the_data_that_it_gave(old):
    start = old["medium"].replace(eps_r=6)
    sim = radar.Simulation(start, old["survey"], tolerance=1e-2)
    assert_array_equal(old["simulation"].data(), sim.with_medium(old["medium"]).data())
    # Antennas near the body have had their weights corrected since.
    assert_allclose(old["simulation"].data(), old["data"], rtol=1e-4)
    assert old["field"].values.shape == (3, 14, 1, 10)


def test_operators_act_as_new_ones_do(old):
    sim = old["simulation"]
    for name, new in {
        "born": radar.Born(sim),
        "stored_born": radar.Born(sim, "eps_r", stored=True),
        "green": radar.Green(sim),
        "grid_green": radar.Green(sim, "grid"),
    }.items():
        ones = np.ones(new.shape[1])
        assert_allclose(old[name].matvec(ones), new.matvec(ones), rtol=1e-9)


def test_the_parts_of_an_inversion_work_together(old):
    fit, zeros = old["fit"], np.zeros(old["model"].shape)
    value, gradient = old["misfit"].value_and_gradient(fit.sim.medium)
    assert value == pytest.approx(fit.value, rel=1e-3)
    assert_allclose(fit.gradient()["eps_r"], gradient["eps_r"], rtol=1e-6)
    assert 0 < old["smooth"](zeros) < 1
    assert old["penalty"].value_and_gradient(zeros)[0] == pytest.approx(0)
    assert old["regularization"].strength == 2


def test_bodies_can_be_painted(old):
    medium = radar.models.paint(old["medium"], old["bodies"], frequency=90e6)
    assert medium.eps_r[..., -1] == pytest.approx(9)
