"""Fields, media and surveys as PyVista data sets."""

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar

GRID = radar.Grid((5, 4), 0.25, origin=(10, -0.5))
SURVEY = radar.Survey(
    radar.Antennas([10.3, 0.1, 0.2], "y", length=0.2),
    radar.Antennas([[11, 0, 0], [11, -1, 0.3]], [[0, 0, 1], [3, 4, 0]]),
    [50e6, 80e6],
    damping=2e6,
)


def electric(x, y, z):
    """A field that tells every component and position apart."""
    return np.array([x + 2j * y, y * z + 1j, z - 1j * x * y])


def permittivity(x, z):
    return x + 10 * (z + 1)


def medium(anisotropic=False):
    eps_r = permittivity(GRID.x[:, None], GRID.z)
    factors = np.reshape([1, 2, 6], (3, 1, 1)) if anisotropic else 1
    return radar.Medium(GRID, factors * eps_r, sigma=1e-4 * eps_r)


def field(y, anisotropic=False):
    y = np.array(y, dtype=float)
    values = electric(*np.meshgrid(GRID.x, y, GRID.z, indexing="ij"))
    return radar.Field(values, y, medium(anisotropic), SURVEY, 0, 1)


@pytest.mark.parametrize("y", [[-1, 0, 1], [0.7, -2, 0.1, 0], [0.3], [1, 0, 1]])
def test_each_point_holds_the_field_and_the_medium_at_its_coordinates(y):
    mesh = field(y).to_pyvista()
    assert_array_equal(mesh.y, sorted(set(y)))
    assert_array_equal(mesh.x, GRID.x)
    assert_array_equal(mesh.z, GRID.z)
    expected = electric(*mesh.points.T).T
    assert_allclose(mesh["E_real"] + 1j * mesh["E_imag"], expected)
    assert_allclose(mesh["E_amplitude"], np.linalg.norm(expected, axis=1))
    assert_allclose(mesh["eps_r"], permittivity(*mesh.points.T[::2]))
    assert_allclose(mesh["sigma"], 1e-4 * mesh["eps_r"])
    assert mesh.field_data["frequency"] == [80e6]
    assert mesh.field_data["damping"] == [2e6]


@pytest.mark.parametrize(
    ("y", "ends", "layers"),
    [
        (None, (-0.5, 0.5), 1),
        ((3, -1), (-1, 3), 1),
        ([0, 2, 0.5], (0, 2), 2),
        (1, (1, 1), 1),
    ],
)
def test_a_medium_fills_its_grid_and_is_extruded_along_y(y, ends, layers):
    mesh = medium().to_pyvista(y)
    assert_allclose(mesh.bounds, (10, 11.25, *ends, -0.5, 0.5))
    assert mesh.n_cells == 20 * layers
    x, _, z = mesh.cell_centers().points.T
    assert_allclose(mesh.cell_data["eps_r"], permittivity(x, z))


def test_an_anisotropic_property_has_its_mean_and_its_three_values():
    mesh = field([0, 1], anisotropic=True).to_pyvista()
    along_x = permittivity(*mesh.points.T[::2])
    assert_allclose(mesh["eps_r_xyz"], np.outer(along_x, [1, 2, 6]))
    assert_allclose(mesh["eps_r"], 3 * along_x)
    assert "sigma_xyz" not in mesh.array_names


def test_a_survey_lists_its_sources_and_then_its_receivers():
    mesh = SURVEY.to_pyvista()
    assert_array_equal(mesh.points, [[10.3, 0.1, 0.2], [11, 0, 0], [11, -1, 0.3]])
    assert_allclose(mesh["direction"], [[0, 1, 0], [0, 0, 1], [0.6, 0.8, 0]])
    assert_array_equal(mesh["is_source"], [1, 0, 0])
    assert_array_equal(mesh["index"], [0, 0, 1])
    assert_array_equal(mesh["length"], [0.2, 0, 0])


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize(
    ("thing", "suffix"),
    [
        (field([0.7, -2, 0.1], anisotropic=True), ".vtr"),
        (field([0.3]), ".vtr"),
        (medium(anisotropic=True), ".vtr"),
        (SURVEY, ".vtp"),
    ],
)
def test_a_saved_file_reads_back_whole(thing, suffix, legacy, tmp_path):
    mesh, path = thing.to_pyvista(), tmp_path / f"saved{'.vtk' if legacy else suffix}"
    mesh.save(path)
    back = pyvista.read(path)
    assert_array_equal(back.points, mesh.points)
    assert sorted(back.array_names) == sorted(mesh.array_names)
    for name in mesh.array_names:
        assert_array_equal(back[name], mesh[name])


@pytest.mark.parametrize("thing", [field([0.3]), medium(), SURVEY])
def test_changing_a_data_set_leaves_its_origin_alone(thing):
    mesh, before = thing.to_pyvista(), thing.to_pyvista().copy()
    for name in mesh.array_names:
        mesh[name][:] = -7
    assert thing.to_pyvista() == before


@pytest.mark.parametrize("y", [[], [[0, 1]], [0, np.nan]])
def test_a_bad_extrusion_is_refused(y):
    with pytest.raises(ValueError, match="y must"):
        medium().to_pyvista(y)
