"""
A multi-offset line on the surface
==================================

``invert_traces`` on made traces over a channel and a water table. It is not told the
pulse, time zero, or that the antennas are wires 3 cm above the ground.
"""

# %%
import os

import numpy as np

import pylops_radar25d as radar
from pylops_radar25d.models import Layer, Material, Polygon, paint

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
peak, length, cell = (55e6, 6, 0.125) if SMALL else (80e6, 10, 0.0625)

grid = radar.Grid((round((length + 1.5) / cell), round(3 / cell)), cell, (-0.75, -0.5))
angles = np.linspace(0, np.pi, 20)
channel = np.c_[0.45 * length + 1.5 * np.cos(angles), 0.9 * np.sin(angles)]
bodies = [
    Layer(Material(5.5, 1.5e-3), 0),
    Polygon(Material(9, 5e-3), channel),
    Layer(Material(15, 5e-3), 1.9),
]
truth = paint(radar.Medium(grid, 1), bodies, frequency=peak)

x = np.arange(0, length + 0.01, 0.4 if SMALL else 0.2)
sources, receivers = (
    radar.Antennas([(each, 0, -0.03) for each in places], "y", length=0.7)
    for places in (x[::2], x)
)
offsets = np.abs(x[::2, None] - x)
pairs = np.argwhere((offsets > 0.7) & (offsets < 0.6 * length + 0.5))
wavelet = radar.wavelets.ricker(0.8 * peak, dt=(dt := 1 / (16 * peak)), samples=130)
made = radar.synthesize(truth, sources, receivers, wavelet, dt, pairs)
noise = np.random.default_rng(0).normal(size=made.traces.shape)
noise *= 0.005 * np.median(np.abs(made.traces).max(axis=1))
line = radar.Radargram(made.traces + noise, dt, x[pairs[:, 1]], x[::2][pairs[:, 0]])

# %%
# From here on it is as for a file from ``radar.read``.
result = radar.invert_traces(line, radar.layouts.warr(line))
print(result.report)
radar.plot.summary(result).savefig("surface_line.png")
