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
frequencies = np.array([20, 35, 55] if SMALL else [15, 22, 32, 45, 60, 80, 100]) * 1e6
spacing = 0.2 if SMALL else 0.1

sources = radar.Antennas([(x, 0, 0) for x in np.arange(0.4, 7.7, 1.2)], "y")
receivers = radar.Antennas([(x, 0, 0) for x in np.arange(0.2, 7.9, 0.4)], "y")
offsets = np.abs(sources.positions[:, :1] - receivers.positions[:, 0])
pairs = np.argwhere((offsets > 4 * spacing) & (offsets < 5))
survey = radar.Survey(sources, receivers, frequencies, damping=3e6, pairs=pairs)


def layers(spacing):
    """Air, and three layers that get wetter with depth."""
    grid = radar.Grid((round(8 / spacing), round(3 / spacing)), spacing, (0, -0.4))
    layer = np.broadcast_to(np.digitize(grid.z, [0, 0.6, 1.4]), grid.shape)
    return radar.Medium(
        grid, np.take([1, 6, 9, 13], layer), np.take([0, 2e-3, 4e-3, 6e-3], layer)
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

middle = np.abs(true.grid.x - 4) < 2
for top, bottom in ((0, 0.6), (0.6, 1.4), (1.4, 2)):
    cells = np.outer(middle, (true.grid.z > top) & (true.grid.z < bottom))
    found, exact = result.medium.eps_r[cells].mean(), true.eps_r[cells].mean()
    print(f"{top} to {bottom} m: eps_r is {found:.1f}, and truly {exact:g}")

# %%
figure, axes = plt.subplot_mosaic(
    "tp;ip", figsize=(11, 5.5), layout="constrained", width_ratios=(3, 1)
)
for key, medium, title in (("t", true, "True"), ("i", result.medium, "Inverted")):
    radar.plot.section(medium, "eps_r", survey, ax=axes[key], vmin=4, vmax=14)
    axes[key].set_title(title)
for medium, label, style in (
    (true, "true", "k-"),
    (start, "start", "C0:"),
    (result.medium, "inverted", "C1--"),
):
    profile = medium.eps_r[middle].mean(axis=0)
    axes["p"].plot(profile, true.grid.z, style, label=label, drawstyle="steps-mid")
axes["p"].set(xlabel="Relative permittivity", ylabel="Depth (m)", ylim=(2.6, -0.4))
axes["p"].legend()
figure.savefig("surface_inversion.png", dpi=150)
