"""
A site of four holes, and a plume
=================================

Two panels that are nearly in line are inverted together, and a third that turns a
corner apart. All stand in map coordinates. The third is recorded again after water has
been injected, and inverted for the change.
"""

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pyvista

import pylops_radar25d as radar

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
peak, cell, step = (40e6, 0.125, 0.8) if SMALL else (50e6, 0.08, 0.4)
random = np.random.default_rng(0)
collars = {
    "A": (412_300.0, 5_209_850.0, 0),
    "B": (412_303.6, 5_209_849.75, 0),
    "C": (412_307.2, 5_209_850.0, 0),
    "D": (412_307.5, 5_209_853.5, 0),
}


def recorded(first, second, plume=0.0):
    """A made panel between two holes, through beds that dip east, and its survey."""
    a, b = np.array(collars[first]), np.array(collars[second])
    width = np.linalg.norm(b - a)
    grid = radar.Grid(
        (round((width + 1.5) / cell), round(7.5 / cell)), cell, (-0.75, 0)
    )
    x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
    level = z - 0.08 * (a[0] + (b - a)[0] * x / width - collars["B"][0])
    beds = 0.18 * np.tanh(3 * np.sin(2.4 * level)) + 0.05 * (level - 4)
    wetter = plume * np.exp(-(((x - 1.8) / 0.8) ** 2) - ((z - 3.6) / 0.6) ** 2)
    ground = radar.Medium(grid, 9 * np.exp(beds + wetter), 3e-3 * np.exp(1.5 * beds))
    depths = np.arange(1, 6.7, step), np.arange(1, 6.7, step / 2)
    sides = (
        radar.Antennas([(place, 0, each) for each in own])
        for place, own in zip((0, width), depths, strict=True)
    )
    wavelet = radar.wavelets.ricker(0.8 * peak, dt=(dt := 1 / (16 * peak)), samples=130)
    traces = radar.synthesize(ground, *sides, wavelet, dt).traces
    traces = np.pad(traces, ((0, 0), (random.integers(5, 15), 0)))  # Its own time zero.
    noise = (
        0.003 * np.median(np.abs(traces).max(axis=1)) * random.normal(size=traces.shape)
    )
    fixed, moving = (each.ravel() for each in np.meshgrid(*depths, indexing="ij"))
    panel = radar.Radargram(traces + noise, dt, moving, fixed)
    holes = {"source_hole": collars[first], "receiver_hole": collars[second]}
    return panel, radar.layouts.crosshole(panel, **holes)


# %%
# Lists are inverted for one medium, in which hole B has one depth error.
panels, surveys = zip(recorded("A", "B"), recorded("B", "C"), strict=True)
south = radar.invert_traces(panels, surveys, surface=None)
east = radar.invert_traces(*recorded("C", "D"), surface=None)

plotter = pyvista.Plotter(off_screen=True, window_size=[1120, 760])
picture = radar.plot.fence([south, east], plotter=plotter).screenshot("site_fence.png")
plotter.close()
ax = plt.figure(figsize=(8, 5.4), dpi=140).add_axes((0, 0, 1, 1))
ax.imshow(picture)
ax.set_axis_off()

# %%
# Permittivity has since risen by up to 10 %.
later = radar.invert_traces(*recorded("C", "D", 0.1), surface=None, baseline=east)
radar.plot.summary(later).savefig("site_plume.png")
