"""The Jacobian of a fit behaves as any real pylops operator does."""

import pickle

import numpy as np
import pytest
from cases import relative_error, small_crosshole

import pylops_radar25d as radar


@pytest.fixture(scope="module", params=["estimate", [1]], ids=["fitted", "given"])
def jacobian(request):
    sim = small_crosshole([45e6], tolerance=0.03, workers=1)
    misfit = radar.Misfit(sim, 1.1 * sim.data() + 1, wavelet=request.param)
    return misfit.fit(sim.medium).jacobian()


@pytest.mark.parametrize("unit", [np.float32(1), np.int64(1), np.complex64(1 - 2j)])
def test_other_dtypes_are_converted(jacobian, unit):
    products = jacobian.rmatvec, jacobian.matvec
    for product, size in zip(products, jacobian.shape, strict=True):
        x = np.arange(size) % 5 + 1.0
        found = product(unit * x.astype(unit.dtype))
        assert relative_error(found, unit * product(x)) < 1e-12


def test_a_pickled_jacobian_gives_the_same_products(jacobian):
    step = np.random.default_rng(0).normal(size=jacobian.dims)
    again = pickle.loads(pickle.dumps(2 * jacobian))
    assert relative_error(again @ step, 2 * (jacobian @ step)) < 1e-9
