"""Random layered sites, with antennas at and near their interfaces."""

import numpy as np
from layered import exact

import pylops_radar25d as radar
from pylops_radar25d.models import Layer, Material, paint

# Typical eps_r and sigma, from dry sand to clay.
SOILS = np.array([(4, 4e-4), (7, 1e-3), (11, 3e-3), (17, 6e-3), (24, 15e-3)])
SHAPE = 56, 34


def layered_site(seed):
    """A medium, a survey of one gather, and its exact data.

    There are 12 to 18 cells to the shortest wavelength, and one to three interfaces
    within 12 cells. Even seeds have air, and antennas on the ground or just above it.
    Odd ones have antennas within two cells of any interface, and a source that may be a
    wire. One site in three has its interfaces on grid lines.
    """
    random = np.random.default_rng(seed)
    buried, frequency = seed % 2, random.uniform(50e6, 400e6)
    lines = np.sort(random.choice(np.arange(11, 23), random.integers(1, 4), False))
    soils = random.choice(SOILS, len(lines) + 1, replace=False)
    soils *= random.uniform(0.85, 1.15, soils.shape)
    soils[0] = soils[0] if buried else (1, 0)
    spacing = 3e8 / frequency / np.sqrt(soils[:, 0].max()) / random.uniform(12, 18)
    depths = spacing * (lines + bool(seed % 3) * random.uniform(0, 0.7, len(lines)))
    medium = paint(
        radar.Medium(radar.Grid(SHAPE, spacing), *soils[0]),
        [Layer(Material(*s), top) for s, top in zip(soils[1:], depths, strict=True)],
        frequency=frequency,
    )
    x = spacing * np.append(random.uniform(4, 6), random.uniform(24, 52, 3))
    z = np.full(4, depths[0] - spacing * max(random.uniform(-3, 1.5), 0))
    if buried:
        z = random.choice(depths, 4) + spacing * random.uniform(-2, 2, 4)
    direction = random.choice([*np.eye(3), random.normal(size=3)])
    length = buried * spacing * max(random.uniform(-6, 7), 0)
    places = np.column_stack([x, np.zeros(4), z])
    survey = radar.Survey(
        radar.Antennas(places[0], direction, length),
        radar.Antennas(places[1:], direction),
        frequency,
        frequency / 20,
    )
    return medium, survey, exact(survey, depths, *soils.T)
