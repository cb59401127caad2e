"""
A chain by hand: total variation
================================

The nonlinear misfit as the smooth term of pyproximal's accelerated proximal gradient,
with total variation as the other.
"""

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pyproximal
from pyproximal.optimization.primal import ProximalGradient

import pylops_radar25d as radar

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
grid = radar.Grid((24, 30), spacing=0.15, origin=(-0.3, -0.25))
block = np.outer(np.abs(grid.x - 1.5) < 0.6, np.abs(grid.z - 2) < 0.45)
true = radar.Medium(grid, eps_r=np.where(block, 11, 9), sigma=3e-3)
holes = [[(x, 0, depth) for depth in np.linspace(0, 4, 11)] for x in (0, 3)]
survey = radar.Survey(*map(radar.Antennas, holes), frequencies=[45e6, 80e6])
observed = radar.Simulation(true, survey).data()

# %%
sim = radar.Simulation(true.replace(eps_r=9), survey, precision="complex64")
misfit = radar.Misfit(sim, observed, 1 / np.abs(observed), parameters="eps_r")
model = radar.inversion.LogModel(sim.medium, "eps_r")
smooth = radar.inversion.SmoothMisfit(misfit, model)
start = np.zeros(model.shape).ravel()

# The step is one over the largest curvature, which pylops estimates.
jacobian = misfit.fit(sim.medium).jacobian(stored=True) @ model.jacobian(start)
curvature = abs((jacobian.H @ jacobian).eigs(1, symmetric=True)[0]) / misfit.scale
logarithms = ProximalGradient(
    smooth,
    pyproximal.TV(grid.shape, sigma=2e-5, niter=20),
    start,
    tau=1 / curvature,
    niter=20 if SMALL else 100,
    acceleration="fista",
)
print(f"the misfit fell from {smooth(start):.1e} to {smooth(logarithms):.1e}")

# %%
figure, axes = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")
for ax, medium, title in zip(
    axes, (true, model.to_medium(logarithms)), ("True", "Inverted"), strict=True
):
    radar.plot.section(medium, "eps_r", survey, ax=ax, vmin=8.8, vmax=11.2)
    ax.set_title(title)
figure.savefig("chain_total_variation.png", dpi=150)
