"""Random layered sites, with antennas at and near their interfaces."""

import numpy as np
from layered import exact

import pylops_radar25d as radar
from pylops_radar25d.models import Layer, Material, paint


def layered_site(seed, number):
    """A medium, a survey and its exact data, at 100 MHz.

    There are 12 to 20 cells to the shortest wavelength. Beds are from half a cell
    thick, and lie on grid lines at half of the sites.
    """
    random = np.random.default_rng([seed, number])
    count = random.integers(2, 5)
    eps_r = np.exp(random.uniform(np.log(4), np.log(25), count))
    sigma = 10 ** random.uniform(-3.3, -1.8, count)
    if air := random.random() < 0.5:
        eps_r[0], sigma[0] = 1, 0
    h = 3 / np.sqrt(eps_r.max()) / random.uniform(12, 20)
    top = 9 + random.random()
    beds = np.exp(random.uniform(np.log(0.5), np.log(10), count - 2))
    cells = top + np.cumsum([0, *beds])
    if random.random() < 0.5:
        cells = np.floor(cells) + np.arange(count - 1)
    depths, grid = cells * h, radar.Grid((60, int(cells[-1]) + 10), h)
    layers = zip(eps_r[1:], sigma[1:], depths, strict=True)
    bodies = [Layer(Material(e, s), top=d) for e, s, d in layers]
    medium = paint(radar.Medium(grid, eps_r[0], sigma[0]), bodies)
    direction = ["x", "y", "y", "z", random.normal(size=3)][random.integers(5)]
    if air and random.random() < 0.6:
        height = h * random.choice([0, 0, random.uniform(0, 2)])
        z, length = np.full(5, depths[0] - height), 0
    else:
        z = random.choice(depths, 5) + h * random.uniform(-2.5, 2.5, 5)
        length = random.choice([0, 0, 7 * h])
    x = h * (np.array([5, 25, 34, 43, 53]) + random.random(5))
    points = np.c_[x, 0 * x, z]
    sources = radar.Antennas(points[:1], direction, length)
    survey = radar.Survey(sources, radar.Antennas(points[1:], direction), 100e6, 5e6)
    return medium, survey, exact(survey, depths, eps_r, sigma)
