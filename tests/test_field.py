"""The field throughout a volume."""

import pickle

import numpy as np
import pytest
from cases import relative_error
from numpy.testing import assert_array_equal

import pylops_radar25d as radar

GRID = radar.Grid((28, 24), 0.05)


@pytest.mark.parametrize(
    ("direction", "frequency", "sigma"),
    [("z", 200e6, 0), ("y", 100e6, 1e-3), ([1, 1, 1], 25e6, 1e-2)],
)
def test_a_full_space_matches_the_closed_form_on_every_line(
    direction, frequency, sigma
):
    source = radar.Antennas([0.625, 0.1, 0.53], direction)
    survey = radar.Survey(source, radar.Antennas([1.3, 0, 1]), [frequency])
    y = np.linspace(-0.6, 1, 17)
    field = radar.Simulation(radar.Medium(GRID, 9, sigma), survey).field(0, 0, y)
    assert field.values.shape == (3, 28, 17, 24)
    points = np.stack(np.meshgrid(GRID.x, y, GRID.z, indexing="ij"), axis=3)
    far = np.linalg.norm(points - source.positions, axis=3) > 6 * GRID.spacing
    exact = [
        radar.analytic.full_space(
            radar.Survey(source, radar.Antennas(points[far], axis), frequency), 9, sigma
        )[0]
        for axis in "xyz"
    ]
    errors = np.linalg.norm(field.values[:, far] - exact, axis=0)
    typical = np.sqrt(np.mean(np.linalg.norm(exact, axis=0) ** 2))
    assert np.sqrt(np.mean(errors**2)) < 0.005 * typical
    assert errors.max() < 0.1 * typical


def test_the_field_over_ground_is_what_receivers_there_record():
    ground = np.broadcast_to(GRID.z > 0.3, GRID.shape)
    medium = radar.Medium(GRID, 1 + 8 * ground, 2e-3 * ground)
    sources = radar.Antennas([[1, 0, 1], [0.3, 0, 0.3]], "y", length=[0, 0.3])
    cells = [(22, 5), (22, 6), (27, 23)]
    points = np.repeat([[GRID.x[i], 0.4, GRID.z[k]] for i, k in cells], 3, axis=0)
    receivers = radar.Antennas(points, np.tile(np.eye(3), (3, 1)))
    sim = radar.Simulation(medium, radar.Survey(sources, receivers, [50e6, 120e6]))
    field = sim.field(source=1, frequency=-1, y=[0.4])
    values = np.ravel([field.values[:, i, 0, k] for i, k in cells])
    assert relative_error(values, sim.data()[1, 9:]) < 3e-3
    assert "120 MHz" in repr(field)
    assert_array_equal(pickle.loads(pickle.dumps(field)).values, field.values)
