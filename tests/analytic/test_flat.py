"""The field of flat layers, against other closed forms and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pylops_radar25d import Antennas, Survey
from pylops_radar25d.analytic import full_space
from pylops_radar25d.analytic.flat import FlatGround, Layers

LAYERS = Layers(
    np.array([7.0, 5, 16, 25]),
    np.array([2e-3, 0, 4e-3, 0.1]),
    np.array([0.7, 1.3, 1.1]),
)
# The antennas' depth and the surface: on the ground, over it, in it, and with no air.
SETTINGS = [(0, 0), (0.4, 0.5), (0.1, 0), (0, None)]


def gather(z=0, direction=(1, 2, 0), length=0):
    receivers = Antennas([(0.8, 0, z), (3, 1, z), (9, 0, z)], direction, length)
    return Survey(Antennas([0, 0, z], "y", length), receivers, [30e6, 150e6], 1e6)


@pytest.mark.parametrize("length", [0, 0.5])
def test_like_layers_without_air_are_a_full_space(length):
    survey = gather(length=length)
    same = Layers(np.full(2, 6.0), np.full(2, 1e-3), np.array([0.4]))
    data = FlatGround(survey, None).data(same)
    assert_allclose(data, full_space(survey, 6, 1e-3), rtol=1e-4)


def test_metal_mirrors_the_source():
    survey = gather()
    metal = Layers(np.ones(1), np.array([1e12]), np.empty(0))
    image = survey.replace(sources=Antennas([0, 0, 1], "y"))
    expected = full_space(survey, 1) - full_space(image, 1)
    assert_allclose(FlatGround(survey, 0.5).data(metal), expected, rtol=1e-4)


@pytest.mark.parametrize(("z", "surface"), SETTINGS)
def test_derivatives_are_those_of_the_data(z, surface):
    ground = FlatGround(gather(z), surface)
    data, derivatives = ground.derivatives(LAYERS)
    assert_allclose(data, ground.data(LAYERS), rtol=1e-9)
    for name, step in zip(Layers._fields, (1e-4, 1e-7, 1e-5), strict=True):
        values = getattr(LAYERS, name)
        for unit, found in zip(
            np.eye(len(values)), getattr(derivatives, name), strict=True
        ):
            more, less = (
                ground.data(LAYERS._replace(**{name: values + sign * step * unit}))
                for sign in (1, -1)
            )
            error = (more - less) / (2 * step) - found
            assert abs(error).max() < 1e-5 * abs(found).max()


def test_single_precision_keeps_three_digits():
    single, double = (
        FlatGround(gather(), 0, single).data(LAYERS) for single in (True, False)
    )
    assert single.dtype == np.complex64
    assert_allclose(single, double, rtol=1e-3)


def test_antennas_that_are_not_level_are_refused():
    with pytest.raises(ValueError, match="horizontal antennas, but receiver 0"):
        FlatGround(gather(direction="z"), 0)
    with pytest.raises(ValueError, match="at one depth"):
        FlatGround(gather().replace(sources=Antennas([0, 0, 0.2], "y")), 0)
