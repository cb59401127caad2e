"""
Quick start
===========

Model a small crosshole survey, and invert it for permittivity with Gauss-Newton steps
made of ``Born`` and a pylops solver.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_radar25d as radar

# %%
# Two holes 3 m apart, in sand with a wetter and a drier lens.
grid = radar.Grid((30, 36), spacing=0.125, origin=(-0.375, -0.25))
x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
wet = np.exp(-((x - 1.1) ** 2 + (z - 1.3) ** 2) / 0.25)
dry = np.exp(-((x - 1.9) ** 2 + (z - 2.7) ** 2) / 0.25)
true = radar.Medium(grid, eps_r=9 + 3 * wet - 2 * dry, sigma=2e-3)

depths = np.linspace(0, 4, 11)
survey = radar.Survey(
    sources=radar.Antennas([(0, 0, depth) for depth in depths], "z"),
    receivers=radar.Antennas([(3, 0, depth) for depth in depths], "z"),
    frequencies=[40e6, 65e6, 90e6],
)
observed = radar.Simulation(true, survey).data()
observed *= 1 + np.random.default_rng(0).normal(size=(*survey.shape, 2)) @ [0.01, 0.01j]

# %%
# Each step factorizes once. All the products with ``Born`` and its adjoint reuse those
# factors.
sim = start = radar.Simulation(true.replace(eps_r=9), survey)
weights = pylops.Diagonal(np.repeat(1 / np.abs(observed), 2))
penalties = [0.02 * pylops.Laplacian(grid.shape), 0.03 * pylops.Identity(x.size)]
for step in range(1, 5):
    update = pylops.optimization.leastsquares.regularized_inversion(
        weights @ radar.Born(sim, ["eps_r"], stored=True),
        weights @ radar.as_real(observed - sim.data()),
        penalties,
        dataregs=[penalty @ (9 - sim.medium.eps_r).ravel() for penalty in penalties],
        iter_lim=40,
    )[0].reshape(grid.shape)
    sim = sim.with_medium(sim.medium.replace(eps_r=sim.medium.eps_r + update))
    residual = np.sqrt(np.mean(np.abs(sim.data() / observed - 1) ** 2))
    print(f"step {step}: the data are matched to {residual:.1%}")

before, after = (np.linalg.norm(s.medium.eps_r - true.eps_r) for s in (start, sim))
print(f"the noise is 1.4%; the error in permittivity fell by {1 - after / before:.0%}")

# %%
figure, axes = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")
for ax, medium, title in zip(
    axes, (true, sim.medium), ("True", "Inverted"), strict=True
):
    radar.plot.section(medium, "eps_r", survey, ax=ax, vmin=7, vmax=12)
    ax.set_title(title)
figure.savefig("quickstart.png", dpi=150)
print("saved quickstart.png")
