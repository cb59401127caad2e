"""
A profile over a buried pipe
============================

Describe a site, and synthesize the common-offset profile that a 160 MHz radar would
record across it, with 3D amplitudes.
"""

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar
from pylops_radar25d.models import Circle, Layer, Material, paint

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
peak, spacing = (80e6, 0.08) if SMALL else (160e6, 0.04)
grid = radar.Grid((round(4 / spacing), round(2 / spacing)), spacing, (0, -0.24))
medium = paint(
    radar.Medium(grid, eps_r=1),
    [
        Layer(Material(eps_r=6, sigma=1e-3), top=0),
        Layer(Material(eps_r=10, sigma=5e-3), top=[(0, 1.2), (4, 1.5)]),
        Circle(Material(eps_r=1, sigma=1e7), center=(2, 0.8), radius=0.18),
    ],
    frequency=peak,
)

# %%
# Broadside antennas, 0.4 m apart, move together along the surface.
midpoints = np.arange(0.4, 3.61, 0.05)
sources, receivers = (
    radar.Antennas([(x + side, 0, 0) for x in midpoints], "y") for side in (-0.2, 0.2)
)
pairs = [(i, i) for i in range(len(midpoints))]
dt = 0.2e-9
wavelet = radar.wavelets.ricker(peak, dt, samples=270 if SMALL else 220)
profile = radar.synthesize(medium, sources, receivers, wavelet, dt, pairs)
radar.write("buried_pipe.sgy", profile)

# %%
figure, axes = plt.subplots(2, figsize=(8, 8), layout="constrained", sharex=True)
radar.plot.section(medium, "eps_r", ax=axes[0])
radar.plot.radargram(profile, ax=axes[1], label="Ey (V/m)")
figure.savefig("buried_pipe.png", dpi=150)
