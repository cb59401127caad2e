"""
A chain by hand: regularized least squares
==========================================

Gauss-Newton for permittivity and conductivity with an unknown wavelet, from three parts
of ``invert`` and pylops' ``regularized_inversion``.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pylops
from pylops.optimization.leastsquares import regularized_inversion

import pylops_radar25d as radar

grid = radar.Grid((24, 30), spacing=0.15, origin=(-0.3, -0.25))
x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
wet = np.exp(-((x - 1.2) ** 2 + (z - 1.3) ** 2) / 0.3)
salty = np.exp(-((x - 1.8) ** 2 + (z - 2.7) ** 2) / 0.3)
true = radar.Medium(grid, eps_r=9 * 1.3**wet, sigma=3e-3 * 2.5**salty)
holes = [[(x, 0, depth) for depth in np.linspace(0, 4, 11)] for x in (0, 3)]
survey = radar.Survey(*map(radar.Antennas, holes), frequencies=[40e6, 60e6, 80e6])
observed = np.array([[1j], [2], [-1j]]) * radar.Simulation(true, survey).data()

# %%
# The Jacobian of a fit is ``Born``, weighted, less what a new wavelet would absorb.
sim = radar.Simulation(radar.Medium(grid, eps_r=9, sigma=3e-3), survey)
misfit = radar.Misfit(sim, observed, weights=1 / np.abs(observed))
model = radar.inversion.LogModel(sim.medium)
slopes = [pylops.FirstDerivative(model.shape, axis, kind="forward") for axis in (1, 2)]

logarithms = np.zeros(model.shape)
for step in range(4):
    fit = misfit.fit(model.to_medium(logarithms))
    print(f"before step {step + 1}, the misfit is {fit.value / misfit.scale:.1e}")
    logarithms += regularized_inversion(
        fit.jacobian(stored=True) @ model.jacobian(logarithms),
        -fit.residual,
        slopes,
        dataregs=[-slope.matvec(logarithms.ravel()) for slope in slopes],
        epsRs=[0.1, 0.1],
        iter_lim=100,
    )[0].reshape(model.shape)

# %%
figure, axes = plt.subplots(2, 2, figsize=(9.5, 7.5), layout="constrained")
for row, name in zip(axes, ("eps_r", "sigma"), strict=True):
    limits = {"vmin": getattr(true, name).min(), "vmax": getattr(true, name).max()}
    radar.plot.section(true, name, survey, ax=row[0], **limits).set_title("True")
    found = model.to_medium(logarithms)
    radar.plot.section(found, name, ax=row[1], **limits).set_title("Inverted")
figure.savefig("chain_regularized.png", dpi=150)
