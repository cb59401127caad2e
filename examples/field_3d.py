"""
The wave in three dimensions
============================

The ground does not vary along y, but the wave does. A dipole on sand sends it down to a
metal pipe and a dipping layer of wet silt, in which the wavelength shortens.
"""

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pyvista

import pylops_radar25d as radar
from pylops_radar25d.models import Circle, Layer, Material, paint

SMALL = bool(os.environ.get("RADAR_EXAMPLE_SMALL"))
spacing, frequency = (0.08, 130e6) if SMALL else (0.04, 200e6)

grid = radar.Grid((round(4.8 / spacing), round(2.8 / spacing)), spacing, (0, -0.56))
site = paint(
    radar.Medium(grid, eps_r=1),
    [
        Layer(Material(eps_r=6, sigma=1e-3), top=0),
        Layer(Material(eps_r=14, sigma=2e-3), top=[(0, 1.6), (4.8, 1.1)]),
        Circle(Material(eps_r=6, sigma=1e7), center=(3, 0.68), radius=0.2),
    ],
    frequency=frequency,
)
survey = radar.Survey(
    sources=radar.Antennas([1.28, 0, 0], direction="y"),
    receivers=radar.Antennas([[x, 0, 0] for x in np.arange(2.4, 4.5, 0.5)], "y"),
    frequencies=[frequency],
)

# %%
# One source at one frequency fills the volume. A picture needs no tight tolerance.
sim = radar.Simulation(site, survey, tolerance=1e-2, precision="complex64")
field = sim.field(source=0, frequency=0, y=np.arange(-1.6, 1.61, spacing))
print(field)

# %%
# The scene is an ordinary PyVista plotter. Leave out ``plotter`` and call ``show()`` to
# turn it by hand.
plotter = pyvista.Plotter(off_screen=True, window_size=[1120, 700])
picture = radar.plot.scene(field, plotter=plotter).screenshot("field_3d.png")
plotter.close()

figure = plt.figure(figsize=(8, 5), dpi=140)
ax = figure.add_axes((0, 0, 1, 1))
ax.imshow(picture)
ax.set_axis_off()
