"""Painting, resampling and loading media."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import epsilon_0
from scipy.io import savemat
from scipy.ndimage import label

from pylops_radar25d import (
    AccuracyWarning,
    Antennas,
    ColeCole,
    Debye,
    Grid,
    Medium,
    Simulation,
    Survey,
)
from pylops_radar25d.analytic import three_layer
from pylops_radar25d.models import (
    Circle,
    Layer,
    Material,
    Polygon,
    load_mat,
    paint,
    resample,
)

GRID = Grid((20, 16), 0.1, origin=(-1, -0.3))
AIR = Medium(GRID, 1)
SAND, CLAY, STEEL = Material(9), Material(20, 0.05, 1.5), Material(1, 1e7)


def sand_area(medium):
    """Along y the mean is arithmetic, so it tells how much sand stands in air."""
    along_y = np.broadcast_to(medium.eps_r, (3, *medium.grid.shape))[1]
    return (along_y - 1).sum() / 8 * medium.grid.spacing**2


def test_boundaries_on_grid_lines_give_plain_cells():
    block = Polygon(CLAY, [[0, 0.4], [0.3, 0.4], [0.3, 0.7], [0, 0.7]])
    medium = paint(AIR, [Layer(SAND, 0), block])
    expected = np.ones(GRID.shape)
    expected[:, 3:], expected[10:13, 7:10] = 9, 20
    assert_array_equal(medium.eps_r, expected)
    assert_array_equal(medium.sigma, 0.05 * (expected == 20))


@pytest.mark.parametrize(
    ("body", "cell", "across"),
    [
        (Layer(CLAY, 0.07), (4, 3), 2),
        (Layer(CLAY, 0.035, 0.065), (4, 3), 2),
        (
            Polygon(CLAY, [[0.07, -1e9], [1e9, -1e9], [1e9, 1e9], [0.07, 1e9]]),
            (10, 5),
            0,
        ),
    ],
    ids=["half-space", "film", "wall"],
)
def test_a_cut_cell_is_in_series_across_and_side_by_side_along(body, cell, across):
    medium = paint(Medium(GRID, 4, 1e-3), body, frequency=5e7)
    loss = 1j / (2 * np.pi * 5e7 * epsilon_0)
    host, clay = 4 + 1e-3 * loss, 20 + 0.05 * loss
    permittivity, mu_r = np.full(3, 0.7 * host + 0.3 * clay), np.full(3, 1.15)
    permittivity[across], mu_r[across] = 1 / (0.7 / host + 0.3 / clay), 1 / 0.9
    assert_allclose(medium.complex_permittivity(5e7)[:, *cell], permittivity)
    assert_allclose(medium.mu_r[:, *cell], mu_r)


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (Circle(SAND, (0.03, 0.52), 0.37), np.pi * 0.37**2),
        (Circle(SAND, (0.05, 0.55), 0.04), np.pi * 0.04**2),
        (Circle(SAND, (-1, 0.5), 0.5), np.pi / 8),
        (Circle(SAND, (0, 0), 30), 3.2),
        (Polygon(SAND, [[0, 0], [0.83, 0.1], [0.2, 0.2], [0.1, 0.9]]), 0.153),
        (Layer(SAND, [[-0.5, 0.2], [0.5, 0.64]]), 2 * (1.3 - 0.42)),
        (Layer(SAND, lambda x: 0.5 + 0.3 * np.sin(np.pi * x), 1), 1),
        (Layer(SAND, 0.25, [[-1, -0.15], [1, 0.65]]), 0.2),
    ],
)
def test_a_body_keeps_its_area(body, area):
    assert sand_area(paint(AIR, body)) == pytest.approx(area, abs=1e-4)


def test_a_diagonal_boundary_favours_neither_axis():
    medium = paint(AIR, Layer(SAND, [[-1, -1], [1, 1]]))
    assert_allclose(medium.eps_r[:, 12, 5], [3, 5, 3], rtol=0.01)


def test_a_centred_pipe_is_symmetric():
    eps_r = paint(AIR, Circle(SAND, (0, 0.5), 0.33)).eps_r
    assert_allclose(eps_r, eps_r[:, ::-1], rtol=1e-6)
    assert_allclose(eps_r, eps_r[:, :, ::-1], rtol=1e-6)


def test_hidden_boundaries_leave_no_trace():
    cover = Layer(SAND, 0.03)
    buried = paint(AIR, [Circle(CLAY, (0, 0.4), 0.36), cover])
    assert_array_equal(buried.eps_r, paint(AIR, cover).eps_r)


def test_layers_that_share_an_interface_leave_no_gap():
    slope = [[-1, 0.2], [1, 0.77]]
    stacked = paint(AIR, [Layer(SAND, 0, slope), Layer(CLAY, slope)])
    assert_allclose(
        stacked.eps_r, paint(AIR, [Layer(SAND, 0), Layer(CLAY, slope)]).eps_r
    )


def test_a_staircase_takes_the_material_at_the_centre():
    medium = paint(AIR, Circle(SAND, (0.02, 0.5), 0.4), average=False)
    inside = np.hypot(GRID.x[:, None] - 0.02, GRID.z - 0.5) < 0.4
    assert_array_equal(medium.eps_r, 1 + 8 * inside)


def layer_error(spacing, average):
    """Against the closed form, with both faces of a layer halfway through cells."""
    shape = round(1.2 / spacing) + 4, round(0.8 / spacing) + 5
    grid = Grid(shape, spacing, origin=(-2 * spacing, -2.5 * spacing))
    layer = Layer(Material(9, 1e-3), top=0, bottom=0.8)
    medium = paint(Medium(grid, 4, 1e-3), layer, frequency=125e6, average=average)
    receivers = Antennas([[1.2, 0.1, z] for z in (0.2, 0.4, 0.6)])
    survey = Survey(Antennas([0, 0, 0.3]), receivers, [100e6, 150e6])
    exact = three_layer(survey, 0.8, eps_r=(9, 4), sigma=(1e-3, 1e-3))
    data = Simulation(medium, survey, tolerance=1e-4, workers=1).data()
    return np.linalg.norm(data - exact) / np.linalg.norm(exact)


def test_averaging_beats_a_staircase_and_is_of_second_order():
    averaged = layer_error(0.04, average=True)
    assert averaged < layer_error(0.04, average=False) / 5
    assert layer_error(0.02, average=True) < averaged / 3.5


def test_the_medium_below_shows_where_nothing_is_painted():
    rng = np.random.default_rng(0)
    term = ColeCole(*rng.uniform(0.1, 0.5, (3, *GRID.shape)) * [[[9]], [[1e-9]], [[1]]])
    below = Medium(GRID, rng.uniform(4, 9, (3, *GRID.shape)), 1e-3, 1, term)
    painted = paint(below, Layer(Material([4, 5, 6]), 0.5)).complex_permittivity(3e8)
    assert_allclose(painted[..., :8], below.complex_permittivity(3e8)[..., :8])
    assert_allclose(painted[:, 7, 8], [4, 5, 6])


@pytest.mark.parametrize(
    "term", [Debye(75, 1e-11), ColeCole(30, 2e-9, 0.3), Debye(1, 1e-9)]
)
def test_relaxing_materials_are_averaged_at_the_frequency_given(term):
    medium = paint(AIR, Layer(Material(5, 1e-3, 1, term), 0.05), frequency=2e8)
    whole = Medium(GRID, 5, 1e-3, 1, term)
    wet = whole.complex_permittivity(2e8)[0, 0, 0]
    expected = [(1 + wet) / 2, (1 + wet) / 2, 2 / (1 + 1 / wet)]
    assert_allclose(medium.complex_permittivity(2e8)[:, 0, 3], expected)
    deep = (each.complex_permittivity(1e7)[..., 4:] for each in (medium, whole))
    assert_allclose(*deep)


def test_a_metal_pipe_keeps_its_size_and_leaves_the_soil_alone():
    medium = paint(Medium(GRID, 9), Circle(STEEL, (0.02, 0.51), 0.42))
    metal = medium.sigma > 0
    assert metal.sum() == pytest.approx(np.pi * 4.2**2, abs=2)
    assert_array_equal(medium.sigma, 1e7 * metal)
    assert_array_equal(medium.eps_r, np.where(metal, 1, 9))


@pytest.mark.parametrize("center", [(0, 0.5), (0.05, 0.55), (0.01, 0.53)])
def test_a_thin_wire_takes_one_cell(center):
    assert np.count_nonzero(paint(AIR, Circle(STEEL, center, 0.015)).sigma) == 1


@pytest.mark.parametrize("wall", [0.003, 0.02, 0.06])
@pytest.mark.parametrize("radius", [0.31, 0.45, 0.58])
def test_a_thin_metal_wall_does_not_leak(radius, wall):
    pipe = [
        Circle(STEEL, (0.02, 0.51), radius),
        Circle(SAND, (0.02, 0.51), radius - wall),
    ]
    regions, _ = label(paint(AIR, pipe).sigma == 0)
    assert 0 != regions[10, 8] != regions[0, 0]


def test_a_thin_metal_wall_stays_tight_on_a_coarser_grid():
    fine = Medium(Grid((100, 80), 0.02, GRID.origin), 1)
    pipe = [Circle(STEEL, (0.02, 0.51), 0.45), Circle(SAND, (0.02, 0.51), 0.44)]
    metal = resample(paint(fine, pipe), GRID).sigma > 0
    regions, _ = label(~metal)
    assert 0 != regions[10, 8] != regions[0, 0]
    assert metal.sum() < 2 * np.pi * 4.5


@pytest.mark.parametrize("depth", [0.5, 0.52, 0.55])
def test_a_thin_plate_keeps_its_length_and_is_one_cell_thick(depth):
    corners = [[-0.4, -0.01], [0.4, -0.01], [0.4, 0.01], [-0.4, 0.01]]
    x, z = np.nonzero(paint(AIR, Polygon(STEEL, np.add(corners, [0, depth]))).sigma)
    assert_array_equal(x, range(6, 14))
    assert np.ptp(z) == 0
    assert abs(GRID.z[z[0]] - depth) < 0.051


def test_bars_two_cells_apart_do_not_merge_into_a_sheet():
    bars = [Circle(STEEL, (x, 0.5), 0.02) for x in (-0.4, -0.2, 0, 0.2, 0.4)]
    assert label(paint(AIR, bars).sigma, np.ones((3, 3)))[1] == 5


@pytest.mark.parametrize(
    ("body", "message"),
    [(Circle(SAND, (50, 40), 5), "outside"), (Layer(STEEL, 0.51, 0.5101), "thinner")],
)
def test_a_body_that_may_not_show_comes_with_a_warning(body, message):
    with pytest.warns(AccuracyWarning, match=message):
        paint(AIR, body)


def test_bodies_pickle_and_describe_themselves():
    for body in (
        Layer(CLAY, 0, [[0, 1]]),
        Circle(CLAY, (0, 1), 2),
        Polygon(CLAY, np.eye(3, 2)),
    ):
        assert "sigma=0.05 S/m" in repr(pickle.loads(pickle.dumps(body)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Material([4, 9]), ValueError, "three for x, y and z"),
        (lambda: Material(9, -1), ValueError, "negative conductivity"),
        (lambda: Layer(9, 0), TypeError, "material must be"),
        (lambda: Layer(SAND, [0, 1]), ValueError, "top must be a depth"),
        (lambda: Layer(SAND, [[1, 0], [0, 1]]), ValueError, "rising x"),
        (lambda: paint(AIR, Layer(SAND, 1, 0.5)), ValueError, "below top"),
        (lambda: paint(AIR, Layer(SAND, lambda x: x[1:])), ValueError, "for each x"),
        (lambda: Polygon(SAND, np.eye(2, 4)), ValueError, "vertices must"),
        (lambda: Circle(SAND, (0, 0, 1), 1), ValueError, r"center must be \(x, z\)"),
        (lambda: paint(AIR, [SAND]), TypeError, "bodies must hold"),
        (lambda: paint(AIR, [], frequency=100), ValueError, "100e6"),
        (lambda: resample(AIR, Grid((2, 2), 1, (5, 0))), ValueError, "overlap"),
        (lambda: resample(AIR, GRID, "cubic"), ValueError, "method"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("method", ["average", "linear"])
def test_resampling_to_the_same_grid_changes_nothing(method):
    medium = paint(AIR, [Layer(CLAY, 0.03), Circle(STEEL, (0, 0.5), 0.2)])
    same = resample(medium, GRID, method)
    for name in ("eps_r", "sigma", "mu_r"):
        assert_array_equal(getattr(same, name), getattr(medium, name))


@pytest.mark.parametrize("spacing", [0.04, 0.25])
def test_resampled_layers_are_those_painted_on_the_new_grid(spacing):
    wet = Material(5, 1e-3, 1, Debye(20, 1e-9))
    bodies = [Layer(wet, 0), Layer(CLAY, 0.6)]
    grid = Grid((12, 30), spacing, origin=(-1.1, -0.33))
    moved, painted = resample(paint(AIR, bodies), grid), paint(Medium(grid, 1), bodies)
    assert_allclose(moved.complex_permittivity(3e8), painted.complex_permittivity(3e8))
    assert_allclose(moved.mu_r, painted.mu_r)


def test_a_resampled_wall_is_in_series_along_x():
    medium = Medium(Grid((2, 1), 1), [[1], [9]])
    assert_allclose(resample(medium, Grid((1, 1), 2)).eps_r.ravel(), [1.8, 5, 5])


def test_linear_resampling_keeps_a_ramp():
    def ramp(grid):
        return 6 + grid.x[:, None] + 2 * grid.z

    grid = Grid((30, 20), 0.033, origin=(-0.5, 0))
    assert_allclose(
        resample(Medium(GRID, ramp(GRID)), grid, "linear").eps_r, ramp(grid)
    )


def write_model(folder, **changes):
    eps_r = np.arange(2.0, 8).reshape(2, 3)
    content = {
        "epsilonMatrix": eps_r,
        "sigmaMatrix": eps_r / 1e3,
        "muMatrix": eps_r / 2,
    }
    content = {k: v for k, v in (content | changes).items() if v is not None}
    savemat(folder / "model.mat", content, do_compression=True)
    return folder / "model.mat"


def test_a_matlab_model_has_depth_down_its_rows(tmp_path):
    medium = load_mat(write_model(tmp_path), (1.5, 1), origin=(2, 0))
    assert medium.grid == Grid((3, 2), 0.5, (2, 0))
    assert_array_equal(medium.eps_r, [[2, 5], [3, 6], [4, 7]])
    assert_array_equal(medium.sigma, medium.eps_r / 1e3)
    assert_array_equal(medium.mu_r, medium.eps_r / 2)


def test_oblong_matlab_cells_are_cut_into_square_ones(tmp_path):
    path = write_model(tmp_path)
    with pytest.raises(ValueError, match="give a spacing"):
        load_mat(path, (0.6, 0.2))
    medium = load_mat(path, (0.6, 0.2), 0.1)
    assert_array_equal(medium.eps_r.T, [[2, 2, 3, 3, 4, 4], [5, 5, 6, 6, 7, 7]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"muMatrix": None}, "lacks muMatrix"),
        ({"sigmaMatrix": np.ones((3, 2))}, "one shape"),
        ({"epsilonMatrix": np.full((2, 3), 9 * epsilon_0)}, "F/m"),
        ({"sigmaMatrix": np.full((2, 3), np.nan)}, "sigmaMatrix.*NaN"),
    ],
)
def test_a_doubtful_matlab_model_is_refused(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        load_mat(write_model(tmp_path, **changes), (3, 2))


def test_a_file_that_is_no_whole_model_is_refused(tmp_path):
    path = write_model(tmp_path)
    whole = path.read_bytes()
    for content, message in [
        (b"", "not a whole"),
        (whole[:-20], "not a whole"),
        (whole[:124] + b"\x00\x02IM", "version 7.3"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            load_mat(path, (3, 2))
    with pytest.raises(FileNotFoundError):
        load_mat(tmp_path / "absent.mat", (3, 2))
