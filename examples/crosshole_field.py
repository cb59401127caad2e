"""
A real crosshole panel
======================

Read the MALÅ panel ``t0302``, invert it, and judge the result by how well it predicts
every fifth transmitter, which the inversion does not see.

The data are from bh_tomo (Giroux, Gloaguen and Chouteau, 2007). Download ``t0302.rd3``,
``.rad`` and ``.tlf`` from ``testData`` at https://github.com/groupeLIAMG/BhTomoPy, and
run ``python crosshole_field.py DATA_FOLDER``.
"""

# %%
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
path = next(Path(sys.argv[1]).rglob("t0302.rd3"), None) if sys.argv[1:] else None
if path is None:
    sys.exit(f"No t0302.rd3 was found.\n{__doc__}")

# %%
# Steep rays run along the holes, which are not modelled, and the two deepest gathers
# have a timing error. Time zero is not recorded; the estimated wavelet absorbs it.
panel = processing.taper(processing.dewow(radar.read(path)), fall=(160e-9, 200e-9))
frequencies = [25e6, 40e6] if SMALL else [25e6, 32e6, 40e6, 48e6, 56e6, 66e6]
survey = layouts.crosshole(
    panel, frequencies, 3e6, source_hole=0, receiver_hole=2.849, antenna_offset=0.665
)
survey, panel = layouts.select(survey, panel, max_angle=45, source_z=(None, 13.6))
observed = radar.to_spectra(panel.traces, panel.dt, frequencies, survey.damping)
weights = processing.trace_weights(observed)
withheld = survey.pairs[:, 0] % 5 == 0

grid = radar.Grid((31, 108), spacing=0.15, origin=(-0.9, -0.45))
ground = np.broadcast_to(grid.z > 0, grid.shape)
start = radar.Medium(grid, eps_r=np.where(ground, 14, 1), sigma=0.01 * ground)
sim = radar.Simulation(start, survey)
result = radar.invert(
    sim, observed, weights * ~withheld, iterations=1 if SMALL else None
)

# %%
residual = np.abs(weights * (result.data - observed)) ** 2
energy = np.abs(weights * observed) ** 2
for name, traces in (("inverted", ~withheld), ("withheld", withheld)):
    share = residual[:, traces].sum() / energy[:, traces].sum()
    print(f"residual energy on {name} transmitters: {share:.3f}")

# %%
figure, axes = plt.subplot_mosaic(
    "esaa;espp;escw", figsize=(13, 9), layout="constrained", width_ratios=(3, 3, 2, 2)
)
radar.plot.section(result.medium, "eps_r", survey, ax=axes["e"], vmin=5, vmax=30)
radar.plot.section(result.medium, "sigma", survey, ax=axes["s"], vmin=0, vmax=0.06)
middle = len(frequencies) // 2
radar.plot.data_fit(survey, observed, result.data, middle, "amplitude", ax=axes["a"])
radar.plot.data_fit(survey, observed, result.data, middle, "phase", ax=axes["p"])
radar.plot.convergence(result, ax=axes["c"])
radar.plot.wavelet(result, ax=axes["w"])
figure.savefig("crosshole_field.png", dpi=150)
