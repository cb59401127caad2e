"""
Phase and group velocity on the grid
====================================

Figure 2 of Doyon and Giroux, with the compact scheme beside their two. Each curve is
one direction of travel, and K is the cell size over the wavelength.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar

STYLES = {
    "standard": {"color": "#D55E00", "linestyle": "--"},
    "weighted": {"color": "#0072B2", "linestyle": "-"},
    "compact": {"color": "black", "linestyle": ":"},
}
VELOCITIES = {
    "Phase": radar.dispersion.phase_velocity,
    "Group": radar.dispersion.group_velocity,
}

# %%
# The weights come from a least-squares fit of both phase velocities to the true one.
print("published:    a = 0.9223, b = 0.7525")
for ndim in (2.5, 3):
    a, b = radar.dispersion.optimal_weights(ndim)
    print(f"fit in {ndim:3}D:  a = {a:.4f}, b = {b:.4f}")

# %%
# The sixteen directions are the paper's. The last column shows the worst of them on
# logarithmic axes, where the slope is the order of the scheme.
K = np.geomspace(0.005, 0.25, 150)
theta, phi = np.radians(np.meshgrid([0, 15, 30, 45], [0, 30, 60, 90])).reshape(2, -1)

figure, axes = plt.subplots(2, 3, figsize=(10, 6), layout="constrained")
for (name, velocity), row in zip(VELOCITIES.items(), axes, strict=True):
    for scheme, style in STYLES.items():
        ratio = velocity(K[:, None], theta, phi, scheme)
        for mode in (0, 1):
            row[mode].plot(K, ratio[mode], linewidth=0.8, **style)
        row[2].loglog(K, 100 * abs(ratio - 1).max(axis=(0, 2)), label=scheme, **style)
        error = abs(velocity(0.05, theta, phi, scheme) - 1).max()
        print(f"{name} velocity, {scheme}: off by {100 * error:.2g} % at K = 0.05")
    for mode in (0, 1):
        row[mode].set(title=f"{name} velocity, mode {mode + 1}", xlim=(0, 0.25))
    row[1].sharey(row[0])
    row[0].set_ylabel("Numerical / true velocity")
    row[2].set(title=f"{name} velocity, worst case", ylabel="Error (%)")
    row[2].set_ylim(1e-4, 50)
    for ax in row:
        ax.set_xlabel("K = cell size / wavelength")
        ax.grid(alpha=0.3)
figure.legend(
    *axes[0, 2].get_legend_handles_labels(), loc="outside upper center", ncols=3
)
figure.savefig("paper_dispersion.png", dpi=150)
