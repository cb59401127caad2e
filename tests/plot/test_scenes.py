"""The 3D scenes, rendered for real and judged by their pixels."""

import os
import subprocess
import sys

import numpy as np
import pytest
import pyvista
from matplotlib import colormaps
from numpy.testing import assert_allclose
from PIL import Image, ImageSequence
from results import holes, made

import pylops_radar25d as radar
from pylops_radar25d import plot
from pylops_radar25d.inversion.placement import Placement
from pylops_radar25d.plot import opengl as probe

GRID = radar.Grid((40, 30), 0.1, origin=(10, 0))
SOURCE = np.array([11, 0, 1.0])
SURVEY = radar.Survey(
    radar.Antennas([[12, 0, 2.5], SOURCE]),
    radar.Antennas([[13.5, 0.3, 0.5], [13.5, 0.3, 2]], "x"),
    [100e6],
    pairs=[[0, 0], [1, 1]],
)
UNIFORM = radar.Medium(GRID, 4)
Y = np.linspace(-1, 1, 21)
SIZE = [600, 400]
RED, WHITE, BLUE = 255 * colormaps["RdBu_r"]([1.0, 0.5, 0.0])[:, :3]


def field(ez, y=Y, medium=UNIFORM):
    """A field whose only component is ``ez(x, y, z)``."""
    y = np.array(y, dtype=float)
    values = np.zeros((3, 40, len(y), 30), dtype=complex)
    values[2] = ez(*np.meshgrid(GRID.x, y, GRID.z, indexing="ij"))
    return radar.Field(values, y, medium, SURVEY, 1, 0)


def spherical(x, y, z):
    """An outgoing wave, 1 m long, with a dipole's singularity."""
    r = np.sqrt((x - SOURCE[0]) ** 2 + y**2 + (z - SOURCE[2]) ** 2)
    return np.exp(2j * np.pi * r) * (1 / r + 0.1 / r**3)


def nothing(x, y, z):
    return 0 * x


@pytest.fixture(scope="module")
def opengl():
    try:
        probe.require_opengl()
    except RuntimeError as error:
        if os.environ.get("RADAR_REQUIRE_OPENGL"):
            raise
        pytest.skip(str(error))


@pytest.fixture
def plotter(opengl):
    plotter = pyvista.Plotter(off_screen=True, window_size=SIZE)
    yield plotter
    plotter.close()


def pixel(plotter, point):
    """The row and the column at which a point appears."""
    plotter.renderer.SetWorldPoint(*point, 1)
    plotter.renderer.WorldToDisplay()
    column, height, _ = plotter.renderer.GetDisplayPoint()
    return plotter.window_size[1] - 1 - int(height), int(column)


def colours_at(plotter, *points):
    picture = plotter.screenshot().astype(int)
    return [picture[pixel(plotter, point)] for point in points]


def where(picture, colour):
    """The rows and columns of a colour, left of the colour bars."""
    scene = picture[:, : int(0.83 * picture.shape[1])]
    return np.nonzero(abs(scene - colour).max(axis=2) < 12)


@pytest.mark.parametrize("y", [Y, [0.0], [1, -1, 0.2, 0], Y[10:], Y[:11], [2, 3]])
def test_depth_is_downward(plotter, y):
    deep_is_red = field(lambda x, y, z: np.sign(z - 1.5), y)
    assert plot.scene(deep_is_red, plotter=plotter) is plotter
    picture = plotter.screenshot()
    (red, _), (blue, _) = where(picture, RED), where(picture, BLUE)
    assert min(len(red), len(blue)) > 10_000
    assert red.mean() > blue.mean() + 80


def test_x_runs_to_the_right(plotter):
    plot.scene(field(lambda x, y, z: np.sign(x - 12)), plotter=plotter)
    picture = plotter.screenshot()
    assert where(picture, RED)[1].mean() > where(picture, BLUE)[1].mean() + 80


@pytest.mark.parametrize(("part", "take"), [("real", np.real), ("imag", np.imag)])
def test_each_slice_shows_the_field_at_its_true_place(plotter, part, take):
    def ramp(x, y, z):
        return (0.2 + 0.1j) * (x - 12) + (0.3 - 0.4j) * y - 0.2 * (z - 1)

    uneven = field(ramp, y=[1, -1, 0.5, -0.2])
    plot.scene(uneven, part=part, through=(10.5, 0.1, 2.8), vmax=1, plotter=plotter)
    points = (12.5, 0.1, 1.2), (10.5, 0.7, 1.7), (12.5, 0.7, 2.8)
    values = np.array([take(ramp(*point)) for point in points])
    expected = 255 * colormaps["RdBu_r"]((values + 1) / 2)[:, :3]
    assert_allclose(colours_at(plotter, *points), expected, atol=5)


def test_the_amplitude_is_on_a_logarithmic_scale(plotter):
    decaying = field(lambda x, y, z: 1j * 10 ** (10 - x))
    plot.scene(decaying, part="amplitude", vmax=1, plotter=plotter)
    shown = colours_at(plotter, (12, 0, 1.5), (13, 0, 1.5))
    assert_allclose(shown, 255 * colormaps["viridis"]([0.5, 0.25])[:, :3], atol=5)


def test_the_singularity_does_not_swamp_the_distant_wave(plotter):
    wave = field(spherical)
    assert abs(wave.values).max() > 500 * abs(spherical(13, 0, 1))
    plot.scene(wave, plotter=plotter)
    trough, crest = colours_at(plotter, (12.5, 0, 1), (13, 0, 1))
    assert crest[0] > crest[2] + 60
    assert trough[2] > trough[0] + 60


@pytest.mark.parametrize(
    ("y", "kept"), [(Y, (-1, 0)), (Y[:11], (-1, 0)), (Y[10:], (0, 1))]
)
def test_isosurfaces_are_cut_open_towards_the_camera(plotter, y, kept):
    def ball(x, y, z):
        return 1.3 - np.sqrt((x - 12) ** 2 + y**2 + (z - 1.5) ** 2)

    plot.scene(field(ball, y), "isosurfaces", vmax=1, plotter=plotter)
    shells = plotter.meshes[0]
    assert_allclose(abs(ball(*shells.points.T)), 0.5, atol=0.01)
    assert_allclose(shells.bounds[2:4], kept, atol=1e-6)
    assert plotter.camera.position[1] * sum(kept) < 0
    (inside,) = colours_at(plotter, (12, 0, 1.5))
    assert inside[0] > inside[2] + 40


def test_arrows_show_the_source_and_only_its_receivers(plotter):
    plot.scene(field(nothing), plotter=plotter)
    picture = plotter.screenshot().astype(int)
    rows, columns = np.nonzero(picture[:, :500, 0] > picture[:, :500, 2] + 80)
    assert_allclose((rows.mean(), columns.mean()), pixel(plotter, SOURCE), atol=6)
    assert np.ptp(rows) > 3 * np.ptp(columns)
    idle, recording = colours_at(plotter, *SURVEY.receivers.positions)
    assert_allclose(idle, WHITE, atol=5)
    assert recording.max() < 80


def test_the_medium_is_a_wall_behind_and_a_line_on_the_slice(plotter):
    eps_r = np.where(GRID.z > 1.5, 16, 4) * np.ones((3, *GRID.shape))
    plot.scene(field(nothing, medium=radar.Medium(GRID, eps_r)), plotter=plotter)
    upper, lower = colours_at(plotter, (13.8, -1, 1), (13.8, -1, 2))
    assert upper.min() > lower.max() + 100
    picture, (row, column) = plotter.screenshot(), pixel(plotter, (12.5, 0, 1.5))
    assert picture[row - 1 : row + 2, column].min() < 180
    assert picture[row + 4 : row + 20, column].min() > 240


def test_the_axes_are_labelled_with_true_coordinates(plotter):
    plot.scene(field(nothing), plotter=plotter).screenshot()
    props = plotter.renderer.GetViewProps()
    labels = {p.input: p.position for p in props if isinstance(p, pyvista.Label)}
    assert {"x (m)", "y (m)", "Depth (m)"} < set(labels)
    tick = pixel(plotter, (12, 1, GRID.z[-1]))
    assert_allclose(pixel(plotter, labels["12"]), tick, atol=16)


def test_a_camera_with_depth_downward_is_kept(plotter):
    camera = [(12, -9, -3), (12, 0, 1), (0, 0, -1)]
    plotter.camera_position = camera
    plot.scene(field(spherical), plotter=plotter).screenshot()
    assert_allclose(plotter.camera.position, camera[0])


def test_subplots_that_share_a_bar_share_its_scale(opengl):
    plotter = pyvista.Plotter(shape=(1, 2), off_screen=True, window_size=[1000, 400])
    for column, vmax in enumerate([1, 4]):
        plotter.subplot(0, column)
        plot.scene(field(lambda x, y, z: 1 + 0 * x), vmax=vmax, plotter=plotter)
    picture = plotter.screenshot()
    shown = []
    for column in (0, 1):
        plotter.subplot(0, column)
        shown.append(picture[pixel(plotter, (12.5, 0, 1.5))])
    plotter.close()
    assert_allclose(shown, 255 * colormaps["RdBu_r"]([0.625, 0.625])[:, :3], atol=5)


def test_a_simulated_field_is_drawn_in_one_call(opengl):
    survey = radar.Survey(radar.Antennas([1, 0, 1]), radar.Antennas([2, 0, 1]), [1e8])
    medium = radar.Medium(radar.Grid((24, 20), 0.1), eps_r=6, sigma=1e-3)
    wave = radar.Simulation(medium, survey, tolerance=0.05).field(0, 0, Y)
    plotter = plot.scene(wave)
    plotter.off_screen = True
    picture = plotter.screenshot().astype(int)[:, :1000]
    plotter.close()
    redness = picture[..., 0] - picture[..., 2]
    assert min(np.mean(redness > 40), np.mean(redness < -40)) > 0.02


def frames_of(path):
    with Image.open(path) as gif:
        assert gif.info["loop"] == 0
        return [np.array(f.convert("RGB"), int) for f in ImageSequence.Iterator(gif)]


def test_an_animated_crest_travels_one_wavelength_forward(plotter, tmp_path):
    wave = field(lambda x, y, z: np.exp(1j * np.pi * (x - 11.4)))
    plot.animate(wave, tmp_path / "wave.gif", frames=4, vmax=1, plotter=plotter)
    frames = frames_of(tmp_path / "wave.gif")
    crests = [pixel(plotter, (11.4 + 0.5 * step, 0, 1.5)) for step in range(4)]
    shown = [frame[crest] for frame, crest in zip(frames, crests, strict=True)]
    assert_allclose(shown, [RED] * 4, atol=20)
    assert_allclose(frames[2][crests[0]], BLUE, atol=20)
    assert all(np.array_equal(f[:, 520:], frames[0][:, 520:]) for f in frames)


def test_an_animation_has_colours_that_its_first_frame_lacks(plotter, tmp_path):
    def ball(x, y, z):
        return np.exp(-((x - 12) ** 2 + y**2 + (z - 1.5) ** 2))

    path = tmp_path / "ball.gif"
    plot.animate(field(ball), path, "isosurfaces", frames=4, vmax=1, plotter=plotter)
    centre = pixel(plotter, (12, 0, 1.5))
    red, gone, blue, _ = (frame[centre] for frame in frames_of(path))
    assert red[0] > red[2] + 40
    assert gone.min() > 245
    assert blue[2] > blue[0] + 40


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


def test_importing_plot_does_not_import_vtk():
    done = python("import sys, pylops_radar25d.plot; print(*sys.modules)")
    assert "pylops_radar25d.plot" in done.stdout.split()
    assert not {"vtkmodules", "pyvista"} & set(done.stdout.split())


@pytest.mark.skipif(sys.platform != "linux", reason="hides Linux's EGL drivers")
def test_without_opengl_the_error_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "none.json"))
    monkeypatch.setattr(probe, "_window_class", probe._window_class.__wrapped__)
    with pytest.raises(RuntimeError, match="apt-get install libegl1"):
        plot.scene(field(spherical))
    with pytest.raises(RuntimeError, match="apt-get install libegl1"):
        plot.animate(field(spherical), tmp_path / "wave.gif")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: plot.scene(f.values), "of type Field"),
        (lambda f: plot.scene(f, "volume"), "'slices', 'isosurfaces'"),
        (lambda f: plot.scene(f, part="phase"), "'real', 'imag', 'amplitude'"),
        (lambda f: plot.scene(f, component=2), "'x', 'y', 'z'"),
        (lambda f: plot.scene(f, vmax=0), "vmax must be positive"),
        (lambda f: plot.scene(f, through=(1, 0, 1)), "outside the field"),
        (lambda f: plot.scene(field(nothing, [0]), "isosurfaces"), "distinct points"),
        (lambda f: plot.animate(f, "wave.mp4"), "must end in"),
        (lambda f: plot.animate(f, "no/such/wave.gif"), "not a folder"),
        (lambda f: plot.animate(f, "wave.gif", frames=1), "from 3 to 100"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        call(field(spherical))


def test_a_scale_that_leaves_no_isosurface_is_refused(plotter):
    with pytest.raises(ValueError, match="no isosurface"):
        plot.scene(field(spherical), "isosurfaces", vmax=1e9, plotter=plotter)


def test_a_fence_stands_on_the_map_unmirrored_and_on_one_scale(plotter):
    # In float32, these northings are half a metre apart.
    corner = np.array([512345.6, 5412345.2, 0])
    grid = radar.Grid((25, 35), 0.2, (-0.4, -1))
    striped = np.where(grid.z < 0, 1, np.where(np.arange(25) % 2, 4, 16)[:, None])
    deviations = np.where(grid.z < 5, 0.05, 0.5)
    north = made(
        grid, striped, holes(y=0.3), deviations, _placement=Placement(*corner[:2], 0)
    )
    east = made(grid, 8, holes(), _placement=Placement(*corner[:2], 90))
    assert plot.fence([north, east], vmin=4, vmax=16, plotter=plotter) is plotter
    places = [(0, 2.1, -3), (0, 2.3, -3), (2, 0, -3), (0, 2.1, -5.5), (0, 3, 0.5)]
    high, low, middle, faded, air = colours_at(plotter, *(corner + places))
    viridis = 255 * colormaps["viridis"]([1.0, 0.0, 0.5])[:, :3]
    assert_allclose([high, low, middle], viridis, atol=3)
    assert_allclose(faded, 255 - 0.2 * (255 - viridis[0]), atol=3)
    assert air.min() == 255
    # Its y points west, since its x points north.
    assert colours_at(plotter, np.add(corner, (-0.3, 4, -3)))[0].max() < 90
    (row, column), to_east, to_north, down = (
        np.array(pixel(plotter, corner + step))
        for step in [(0, 0, 0), (4, 0, 0), (0, 4, 0), (0, 0, -4)]
    )
    assert down[0] > row
    # Seen from above, north is anticlockwise from east.
    assert np.linalg.det([to_east - (row, column), to_north - (row, column)]) > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"results": []}, "results is empty"),
        ({"results": UNIFORM}, "InversionResult, not Medium"),
        ({"name": "mu_r"}, "name must be one of"),
        ({"vmin": 20}, "vmin must be below vmax"),
    ],
)
def test_a_fence_names_what_is_wrong(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot.fence(**{"results": made(GRID, 9, holes(11, 13))} | change)
