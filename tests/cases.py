"""Small experiments that several test files share."""

import numpy as np

import pylops_radar25d as radar

SCHEMES = ["compact", "weighted", "standard"]
# For tests of exact identities, which hold on any grid.
IGNORE_ACCURACY = "ignore::pylops_radar25d.AccuracyWarning"


def relative_error(values, exact):
    return np.linalg.norm(np.subtract(values, exact)) / np.linalg.norm(exact)


def rough_medium(seed=0, anisotropic=True):
    """Every property random in every cell of a metre-wide grid."""
    random, grid = np.random.default_rng(seed), radar.Grid((16, 13), 0.0625)
    shape = (3, *grid.shape) if anisotropic else grid.shape
    return radar.Medium(
        grid,
        random.uniform(4, 9, shape),
        random.uniform(1e-3, 1e-2, grid.shape),
        random.uniform(1, 1.3, shape),
        radar.Debye(random.uniform(0, 1, grid.shape), 2e-9),
    )


def odd_survey(swap=False, frequencies=(60e6, 110e6)):
    """Tilted antennas off y = 0: one of finite length, and one in a corner."""
    random = np.random.default_rng(1)
    sides = [
        radar.Antennas(
            [[0.1, 0, 0.2], [0.15, 0.1, 0.6], [0, 0, 0]],
            random.normal(size=(3, 3)),
            length=[0, 0.2, 0],
        ),
        radar.Antennas([[0.9, 0.1, 0.3], [0.8, -0.1, 0.7]], random.normal(size=(2, 3))),
    ]
    return radar.Survey(*(sides[::-1] if swap else sides), frequencies, damping=4e6)


def small_crosshole(frequencies=(50e6, 80e6), eps_r=6, sigma=3e-3, **options):
    """Two holes 1.8 m apart in a uniform medium."""
    depths = np.linspace(0.3, 2.1, 5)
    sources, receivers = (
        radar.Antennas([[x, 0, z] for z in depths]) for x in (0.3, 2.1)
    )
    medium = radar.Medium(radar.Grid((16, 16), 0.15), eps_r, sigma)
    survey = radar.Survey(sources, receivers, frequencies, damping=2e6)
    return radar.Simulation(medium, survey, **options)


def with_anomaly(medium, eps_r=1.3, sigma=2):
    """`medium` with its properties multiplied by up to these, in a central blob."""
    x, z = np.meshgrid(medium.grid.x, medium.grid.z, indexing="ij")
    blob = np.exp(-((x - x.mean()) ** 2 + (z - z.mean()) ** 2) / 0.2)
    return medium.replace(
        eps_r=medium.eps_r * eps_r**blob, sigma=medium.sigma * sigma**blob
    )
