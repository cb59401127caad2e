"""
Shallow layers from the surface
===============================

``invert`` with its defaults on a multi-offset survey, from the best uniform ground. The
data come from a grid twice as fine, with an unknown wavelet and 2 % of noise.
"""

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
frequencies = np.array([25, 50] if SMALL else [20, 30, 45, 65, 90]) * 1e6
spacing = 0.2 if SMALL else 0.1

sources = radar.Antennas([(x, 0, 0) for x in np.arange(0.4, 5.7, 1.3)], "y")
receivers = radar.Antennas([(x, 0, 0) for x in np.arange(0.2, 5.9, 0.4)], "y")
offsets = np.abs(sources.positions[:, :1] - receivers.positions[:, 0])
pairs = np.argwhere((offsets > 4 * spacing) & (offsets < 5))
survey = radar.Survey(sources, receivers, frequencies, damping=3e6, pairs=pairs)


def layers(spacing):
    """Air, and three layers that get drier with depth."""
    grid = radar.Grid((round(6 / spacing), round(2.4 / spacing)), spacing, (0, -0.4))
    layer = np.broadcast_to(np.digitize(grid.z, [0, 0.4, 1.2]), grid.shape)
    return radar.Medium(
        grid, np.take([1, 12, 9, 6], layer), np.take([0, 6e-3, 3e-3, 1e-3], layer)
    )


wavelet = (frequencies / 6e7) ** 2 * np.exp(
    -((frequencies / 6e7) ** 2) + 8e-8j * frequencies
)
noise = np.random.default_rng(0).normal(size=(*survey.shape, 2)) @ [1, 1j] / np.sqrt(2)
green = radar.Simulation(layers(spacing / 2), survey).data()
observed = wavelet[:, None] * green * (1 + 0.02 * noise)

# %%
# Air stays fixed by default. The weights make every datum count alike.
true = layers(spacing)
weights = 1 / np.abs(observed)
guess = true.replace(
    eps_r=np.where(true.eps_r > 1, 4, 1), sigma=1e-3 * (true.eps_r > 1)
)
start = radar.inversion.best_uniform(radar.Simulation(guess, survey), observed, weights)
result = radar.invert(radar.Simulation(start, survey), observed, weights)

middle = np.abs(true.grid.x - 3) < 1.5
for top, bottom in ((0, 0.4), (0.4, 1.2), (1.2, 2)):
    cells = np.outer(middle, (true.grid.z > top) & (true.grid.z < bottom))
    found, exact = result.medium.eps_r[cells].mean(), true.eps_r[cells].mean()
    print(f"{top} to {bottom} m: eps_r is {found:.1f}, and truly {exact:g}")

# %%
figure, axes = plt.subplot_mosaic(
    "tp;ip", figsize=(11, 5.5), layout="constrained", width_ratios=(3, 1)
)
for key, medium, title in (("t", true, "True"), ("i", result.medium, "Inverted")):
    radar.plot.section(medium, "eps_r", survey, ax=axes[key], vmin=5, vmax=13)
    axes[key].set_title(title)
edges = np.add.outer(true.grid.z, [-spacing / 2, spacing / 2]).ravel()
for medium, label, style in (
    (true, "true", "k-"),
    (start, "start", "C0:"),
    (result.medium, "inverted", "C1--"),
):
    profile = np.repeat(medium.eps_r[middle].mean(axis=0), 2)
    axes["p"].plot(profile, edges, style, label=label)
axes["p"].set(xlabel="Relative permittivity", ylabel="Depth (m)", ylim=(2, -0.4))
axes["p"].legend()
figure.savefig("surface_inversion.png", dpi=150)
