"""The echoes of random bars and solid pipes, against `analytic.cylinder`.

Dipoles lie along the body (y) or across it (x). The cells are a given share of the
wavelength in the ground. Echoes that bring an `AccuracyWarning` are counted apart.
"""

import warnings

import numpy as np
from common import start

import pylops_radar25d as radar
from pylops_radar25d.models import Circle, Material, paint

FREQUENCY, COUNT = 1e9, 100


def error(fillings, cells_per_wavelength, direction, random):
    """That of one echo, and whether it warned. No `fillings` stands for metal."""
    metal = not fillings
    eps_r, sigma = random.uniform(4, 12), random.uniform(0, 0.02)
    inner = 1 if metal else random.choice(fillings)
    h = 3e8 / (FREQUENCY * eps_r**0.5 * cells_per_wavelength)
    radius = h * 0.3 * (10 if metal else 5 / 0.3) ** random.random()
    centre = h * (np.array([12, 16]) + random.random(2))
    ground = radar.Medium(radar.Grid((24, 24), h), eps_r, sigma)
    sides = (
        radar.Antennas([h * x, 0, 2 * h], direction) for x in random.uniform(6, 18, 2)
    )
    survey = radar.Survey(*sides, [FREQUENCY])
    body = Circle(Material(inner, 1e7 * metal), centre, radius)
    medium = paint(ground, body, frequency=FREQUENCY)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", radar.AccuracyWarning)
        found = radar.Simulation(medium, survey, background=ground, workers=1).data()
    exact = radar.analytic.cylinder(
        survey, centre, radius, eps_r, sigma, body="metal" if metal else (inner, 0)
    )
    return abs(found.item() / exact.item() - 1), bool(caught)


if __name__ == "__main__":
    start()
    for name, fillings, cells in (
        ("metal", (), 12),
        ("air or plastic", (1, 3), 12),
        ("eps_r 16 or 25", (16, 25), 12),
        ("water", (81,), 12),
    ):
        for axis, direction in ("along", "y"), ("across", "x"):
            random = np.random.default_rng(1)
            table = [error(fillings, cells, direction, random) for _ in range(COUNT)]
            errors, warned = map(np.array, zip(*table, strict=True))
            print(
                f"{name}, {cells} cells to a wavelength, dipoles {axis}: median "
                f"{np.median(errors):.1%}, worst {errors.max():.1%}; "
                f"{warned.mean():.0%} warn, and the worst of the rest is "
                f"{errors[~warned].max(initial=0):.1%}"
            )
