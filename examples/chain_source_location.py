"""
A chain by hand: locating a source
==================================

The adjoint of ``Green`` sends recorded fields back into the ground, where they focus on
the dipole that made them.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar

grid = radar.Grid((40, 40), spacing=0.1, origin=(-0.5, 0))
layered = np.broadcast_to(np.where(grid.z < 1.5, 6, 9), grid.shape)
medium = radar.Medium(grid, eps_r=layered, sigma=1e-3)
hidden = radar.Antennas([1.85, 0, 2.35], "z")
holes = [(x, 0, depth) for x in (0, 3) for depth in np.linspace(0.2, 3.8, 13)]
survey = radar.Survey(hidden, radar.Antennas(holes, "z"), [70e6, 100e6, 130e6])
sim = radar.Simulation(medium, survey)
recorded = sim.data()

# %%
# The source's phase is unknown, so only energies are combined. Beside a receiver its
# near field swamps the focus, so the search keeps half a metre from the holes.
moments = radar.Green(sim, sources="grid").H @ (recorded / np.abs(recorded))
energy = np.abs(moments[:, 2]) ** 2 * (np.abs(grid.x[:, None] - 1.5) < 1)
focus = (energy / energy.max(axis=(1, 2), keepdims=True)).prod(axis=0)
column, row = np.unravel_index(focus.argmax(), grid.shape)
print(f"found at x = {grid.x[column]:.2f}, z = {grid.z[row]:.2f} m; truly 1.85, 2.35")

# %%
figure, ax = plt.subplots(figsize=(6, 5), layout="constrained")
radar.plot.cell_values(grid, focus ** (1 / 3), "Focused energy (relative)", survey, ax)
figure.savefig("chain_source_location.png", dpi=150)
