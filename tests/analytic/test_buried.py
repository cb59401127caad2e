"""The closed form for pipes under flat ground, against the grid and against itself."""

import numpy as np
import pytest
from scipy.constants import epsilon_0

import pylops_radar25d as radar
from pylops_radar25d.analytic import buried
from pylops_radar25d.analytic.buried import BuriedPipes, Scene, Solution
from pylops_radar25d.models import Circle, Layer, Material, paint

FREQUENCY, DAMPING, SEPARATION = 1.2e9, 1e8, 0.06
OMEGA = 2 * np.pi * np.array([FREQUENCY + 1j * DAMPING])
X = np.arange(0.05, 0.26, 0.04)
MATERIALS = Material(1, 1e7), Material(1), Material(30, 0.2)


def permittivity(eps_r, sigma):
    return eps_r + 1j * sigma / (OMEGA * epsilon_0)


SCENE = Scene(
    ground=permittivity(7, 0.015),
    height=0.003,
    length=0.03,
    x=np.array([0.09, 0.15, 0.21]),
    cover=np.array([0.03, 0.045, 0.04]),
    radius=np.array([0.006, 0.018, 0.012]),
    fillings=np.c_[np.nan, 1, permittivity(30, 0.2)],
)


def solved(scene, like=SCENE):
    return Solution(BuriedPipes(OMEGA, X, SEPARATION, 0.45, like), scene)


def error(found, true):
    return np.abs(found - true).max() / np.abs(true).max()


def test_three_neighbours_under_wires_agree_with_the_grid_solver():
    bodies = [Layer(Material(7, 0.015), top=0)] + [
        Circle(material, (x, cover + radius), radius)
        for material, x, cover, radius in zip(MATERIALS, *SCENE[3:6], strict=True)
    ]
    air = radar.Medium(radar.Grid((100, 35), 0.003, (0, -0.012)), 1)
    ends = (
        radar.Antennas([(x + arm, 0, -SCENE.height) for x in X], "y", SCENE.length)
        for arm in (-SEPARATION / 2, SEPARATION / 2)
    )
    survey = radar.Survey(*ends, FREQUENCY, DAMPING, [(i, i) for i in range(len(X))])
    medium = paint(air, bodies, frequency=FREQUENCY)
    grid = radar.Simulation(medium, survey, tolerance=1e-3, workers=1).data()
    solution = solved(SCENE)
    echoes = solution.echoes.sum(axis=0)
    true = grid - (solution.data - echoes)
    assert error(echoes, true) < 0.004
    # Without the waves between the pipes it would be far off.
    lone = [
        solved(Scene(*SCENE[:3], *(field[..., [i]] for field in SCENE[3:]))).echoes[0]
        for i in range(3)
    ]
    assert error(sum(lone), true) > 0.05


@pytest.mark.parametrize("body", ["metal", (1, 0), (80, 0.3)])
def test_in_air_a_pipe_gives_the_echo_of_the_cylinder_in_a_full_space(body):
    filling = np.nan if body == "metal" else permittivity(4 * body[0], body[1])[0]
    scene = Scene(OMEGA**0, 0.01, 0, *np.c_[[0.15, 0.06, 0.02]], np.array([[filling]]))
    ends = (radar.Antennas([(x + a, 0, -0.01) for x in X], "y") for a in (-0.03, 0.03))
    survey = radar.Survey(*ends, FREQUENCY, DAMPING, [(i, i) for i in range(len(X))])
    inside = body if body == "metal" else (4 * body[0], body[1])
    exact = radar.analytic.cylinder(survey, (0.15, 0.08), 0.02, 1, body=inside)
    assert error(solved(scene, scene).echoes[0], exact) < 0.005


def test_finer_sums_change_the_echoes_by_under_half_a_percent(monkeypatch):
    usual = solved(SCENE).echoes.sum(axis=0)
    finer = {"_TILT": 0.3, "_STEP": 0.15, "_DECAY_NEPERS": 12, "_REPEAT_REACHES": 6}
    for name, value in finer.items():
        monkeypatch.setattr(buried, name, value)
    converged = solved(SCENE, SCENE._replace(radius=2 * SCENE.radius))
    assert 0 < error(usual, converged.echoes.sum(axis=0)) < 0.005


def test_the_derivatives_are_those_of_the_data():
    def slope(name, step):
        value = getattr(SCENE, name)
        up, down = (solved(SCENE._replace(**{name: value + s})) for s in (step, -step))
        return (up.data - down.data) / (2 * np.abs(step).max())

    solution = solved(SCENE)
    ground, height, square = solution.by_site()
    assert error(ground, slope("ground", 0.01)) < 0.005
    assert error(height, slope("height", 1e-4)) < 0.005
    assert error(square * 2 * SCENE.length, slope("length", 1e-3)) < 0.005
    steps = {"x": 1e-4, "cover": 1e-4, "radius": 1e-4, "fillings": 0.02}
    for by, (name, step) in zip(solution.by_pipes(), steps.items(), strict=True):
        for pipe in range(name == "fillings", 3):
            assert error(by[pipe], slope(name, step * np.eye(3)[pipe])) < 0.02
