"""
Pipes and their sizes
=====================

A steel bar, an empty duct and a pipe of water in concrete. The scan is made on a grid,
with noise and uneven gains. `fit_pipes` is given only the antennas' separation.
"""

# %%
import os

import numpy as np

import pylops_radar25d as radar
from pylops_radar25d.models import Circle, Layer, Material, paint

spacing = 0.005 if "RADAR_EXAMPLE_SMALL" in os.environ else 0.0025
peak, dt, separation = 1e9, 0.04e-9, 0.06

# The position, cover and diameter of each in metres, and what it is made of.
pipes = {
    (0.10, 0.045, 0.016): Material(eps_r=1, sigma=1e7),
    (0.25, 0.050, 0.040): Material(eps_r=1),
    (0.40, 0.060, 0.025): Material(eps_r=80, sigma=0.2),
}
grid = radar.Grid(np.round(np.divide((0.6, 0.12), spacing)), spacing, (-0.05, -0.012))
bodies = [Layer(Material(eps_r=7, sigma=0.01), top=0)] + [
    Circle(material, (x, cover + diameter / 2), diameter / 2)
    for (x, cover, diameter), material in pipes.items()
]
medium = paint(radar.Medium(grid, eps_r=1), bodies, frequency=peak)

# %%
# The antennas are wires 4 cm long, 2 mm above the concrete.
x = np.linspace(0, 0.5, 51)
sources, receivers = (
    radar.Antennas([(at, 0, -0.002) for at in x + side * separation], "y", 0.04)
    for side in (-0.5, 0.5)
)
wavelet = radar.wavelets.ricker(peak, dt, samples=150, delay=1.5e-9)
pairs = [(i, i) for i in range(len(x))]
scan = radar.synthesize(medium, sources, receivers, wavelet, dt, pairs)
random = np.random.default_rng(0)
traces = scan.traces / np.abs(scan.traces).max() * random.normal(1, 0.02, (len(x), 1))
scan = scan.replace(traces=traces + random.normal(0, 0.01, traces.shape))

# %%
fit = radar.fit_pipes(scan, separation)
print(fit.report)
radar.plot.pipes(fit).savefig("pipe_sizes.png", dpi=100)
