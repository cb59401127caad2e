"""
Layers and blocks between two holes
===================================

``invert`` with its defaults, from a uniform start. The data come from a grid twice as
fine, with a wavelet that the inversion does not know and 2 % of noise.
"""

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
frequencies = np.array([35e6, 70e6] if SMALL else [30e6, 45e6, 60e6, 80e6, 100e6])
spacing = 0.2 if SMALL else 0.1
depths = np.linspace(0.1, 5.9, 30)[::2] if SMALL else np.linspace(0, 6, 21)
holes = [[(x, 0, z) for z in depths] for x in (0, 4)]
survey = radar.Survey(*map(radar.Antennas, holes), frequencies, damping=2e6)
start = radar.Medium(
    radar.Grid((round(4.8 / spacing), round(6.8 / spacing)), spacing, (-0.4, -0.4)),
    eps_r=9,
    sigma=3e-3,
)


def ground(kind, grid):
    """Rectangles of (left, right, top, bottom, eps_r, sigma) in the start's sand."""
    rectangles = {
        "Layers": [
            (-9, 9, 1.4, 2.6, 12, 6e-3),
            (-9, 9, 2.6, 3.6, 7.5, 2e-3),
            (-9, 9, 3.6, 4.8, 11, 5e-3),
        ],
        "Blocks": [(0.8, 1.8, 1.4, 2.4, 12, 8e-3), (2, 3.2, 3.4, 4.4, 7, 1.2e-3)],
    }
    x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
    eps_r, sigma = np.full(grid.shape, 9.0), np.full(grid.shape, 3e-3)
    for left, right, top, bottom, *values in rectangles[kind]:
        inside = (left < x) & (x < right) & (top < z) & (z < bottom)
        eps_r[inside], sigma[inside] = values
    return radar.Medium(grid, eps_r, sigma)


# %%
grid = start.grid
fine = radar.Grid(2 * np.array(grid.shape), spacing / 2, grid.origin)
between = np.outer(np.abs(grid.x - 2) < 2, np.abs(grid.z - 3) < 3)
wavelet = (frequencies / 6e7) ** 2 * np.exp(
    -((frequencies / 6e7) ** 2) + 8e-8j * frequencies
)
noise = np.random.default_rng(0).normal(size=(*survey.shape, 2)) @ [1, 1j] / np.sqrt(2)

figure, axes = plt.subplots(2, 4, figsize=(17, 8), layout="constrained")
for row, kind in zip(axes, ("Layers", "Blocks"), strict=True):
    green = radar.Simulation(ground(kind, fine), survey).data()
    observed = wavelet[:, None] * green * (1 + 0.02 * noise)
    weights = radar.processing.trace_weights(observed)
    result = radar.invert(radar.Simulation(start, survey), observed, weights)

    true = ground(kind, grid)
    for pair, name in zip(row.reshape(2, 2), ("eps_r", "sigma"), strict=True):
        exact = getattr(true, name)
        before, after = (
            np.linalg.norm(np.log(getattr(medium, name) / exact)[between])
            for medium in (start, result.medium)
        )
        print(f"{kind}: the log error of {name} is {after / before:.2f} of the start's")
        limits = {"vmin": exact.min(), "vmax": exact.max()}
        radar.plot.section(true, name, survey, ax=pair[0], **limits).set_title(kind)
        radar.plot.section(result.medium, name, ax=pair[1], **limits).set_title(
            "Inverted"
        )
figure.savefig("crosshole_inversion.png", dpi=120)
