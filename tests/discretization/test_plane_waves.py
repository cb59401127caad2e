"""Plane waves on the solver's matrices and on a 3D stencil obey `dispersion`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import speed_of_light
from scipy.linalg import svdvals

from pylops_radar25d import Grid, Medium
from pylops_radar25d.discretization import terms
from pylops_radar25d.discretization.mesh import Mesh
from pylops_radar25d.discretization.properties import CellProperties
from pylops_radar25d.discretization.schemes import Scheme
from pylops_radar25d.dispersion import phase_velocity
from pylops_radar25d.dispersion.schemes import check_scheme
from pylops_radar25d.linalg.matrices import CellMatrix

MEDIUM = Medium(Grid((8, 7), 0.05), eps_r=6, mu_r=1.5)
SPEED = speed_of_light / 3
SCHEMES = ["compact", "weighted", "standard", (0.8, 0.9)]
# K, theta and phi: oblique, in the plane, along an axis, and nearly along y.
WAVES = [(0.05, 0.5, 1.1), (0.2, 2.2, np.pi / 2), (0.3, 0, 0.8), (0.12, -1, 0.2)]


def assembled(name, frequency, ky):
    scheme = Scheme.named(check_scheme(name))
    no_layer = np.empty(0, complex), np.empty(0, complex)
    mesh = Mesh(MEDIUM.grid, np.zeros((2, 2), int), [[no_layer] * 2] * 2, scheme.mass)
    properties = CellProperties(MEDIUM, frequency, 0, scheme.fourth_order)
    coefficients = terms.coefficients(mesh, properties.values)
    parts = scheme.parts(mesh)
    return CellMatrix(mesh.lattice, coefficients, terms.patterns(ky), parts)


def residuals(name, K, theta, phi, velocity):
    """How far from solving the inner equations are the best three polarizations."""
    k = 2 * np.pi * K / MEDIUM.grid.spacing
    matrix = assembled(name, velocity * SPEED * k / (2 * np.pi), k * np.cos(phi))
    points = matrix.lattice.points
    in_plane = np.pi * K * np.sin(phi) * np.array([np.sin(theta), np.cos(theta)])
    component = np.arange(len(points))[:, None] % 3 == np.arange(3)
    waves = np.exp(1j * points @ in_plane)[:, None] * component
    inner = np.all((points > 2) & (points < 2 * np.array(MEDIUM.grid.shape) - 2), 1)
    images = (matrix.tosparse() @ waves)[inner]
    return svdvals(images) / np.linalg.norm(images, 2)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("wave", WAVES)
def test_a_plane_wave_solves_the_assembled_matrix_at_its_own_speed_only(scheme, wave):
    for velocity in phase_velocity(*wave, scheme, exact=True):
        assert residuals(scheme, *wave, velocity)[-1] < 1e-12
        assert residuals(scheme, *wave, velocity * (1 + 1e-6))[-1] > 1e-7


@pytest.mark.parametrize("scheme", ["compact", "standard"])
def test_both_polarizations_travel_at_one_speed_unless_weighted(scheme):
    velocity = phase_velocity(*WAVES[0], scheme)[0]
    assert residuals(scheme, *WAVES[0], velocity)[-2] < 1e-12


def test_the_second_mode_of_appendix_a_is_not_quite_that_of_the_grid():
    first, second = phase_velocity(*WAVES[0], "weighted")
    assert residuals("weighted", *WAVES[0], first)[-1] < 1e-12
    assert residuals("weighted", *WAVES[0], second)[-1] > 1e-5


def periodic_stencil(field, scheme):
    """curl curl and the averaged field, for (3, n, n, n) on a periodic Yee grid."""

    def ahead(values, axis):
        return np.roll(values, -1, axis) - values

    def behind(values, axis):
        return values - np.roll(values, 1, axis)

    def second(values, axis):
        return ahead(behind(values, axis), axis)

    def smooth(values, axes):
        for axis in axes:
            values = values + second(values, axis) / 12
        return values

    stiffness, mass = np.zeros_like(field), np.zeros_like(field)
    for i in range(3):
        others = {0, 1, 2} - {i}
        for j in others:
            own, mixed = second(field[i], j), ahead(behind(field[j], j), i)
            if scheme == "compact":
                stiffness[i] += smooth(mixed - own, others - {j})
            else:
                lines = [np.roll(own, s, n) for s in (1, -1) for n in {0, 1, 2} - {j}]
                stiffness[i] += mixed - scheme[0] * own
                stiffness[i] -= (1 - scheme[0]) * np.mean(lines, axis=0)
        if scheme == "compact":
            mass[i] = smooth(field[i], others)
        else:
            points = [np.roll(field[i], s, n) for s in (1, -1) for n in range(3)]
            mass[i] = scheme[1] * field[i] + (1 - scheme[1]) * np.mean(points, axis=0)
    return stiffness, mass


@pytest.mark.parametrize("scheme", ["compact", (1, 1), (0.77, 0.54)])
@pytest.mark.parametrize("cycles", [(1, 0, 0), (1, 1, 1), (2, -1, 3), (0, 2, 1)])
def test_a_plane_wave_on_a_periodic_3d_grid_obeys_the_relation(scheme, cycles):
    n = 10
    wave = np.exp(2j * np.pi / n * np.tensordot(cycles, np.indices((n, n, n)), 1))
    images = np.array(
        [periodic_stencil(np.multiply.outer(e, wave), scheme) for e in np.eye(3)]
    )
    stiffness, mass = images[..., 0, 0, 0].transpose(1, 2, 0)
    assert_allclose(images, images[..., :1, :1, :1] * wave, atol=1e-12)
    roots = np.sort(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real)[:0:-1]
    x, y, z = np.array(cycles) / n
    K = np.linalg.norm([x, y, z])
    velocity = phase_velocity(
        K, np.arctan2(x, z), np.arccos(y / K), scheme, ndim=3, exact=True
    )
    assert_allclose(velocity, np.sqrt(roots) / (2 * np.pi * K), rtol=1e-12)
