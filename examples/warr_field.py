"""
Layers from a real wide-angle gather
====================================

The pulseEKKO gather ``XLINE00``, the flat layers that fit it best, and their traces.
The layers give the air wave, the ground wave and the stronger echoes. The rest is
scattered by ground that is not flat, so the inversion warns, and its uncertainty is
wide from the surface down.

The data are from GPRPy (Plattner, 2020). Download ``XLINE00.DT1`` and ``.HD`` from the
WARR folder of ``gprpy/exampledata`` at https://github.com/NSGeophysics/GPRPy, and run
``python warr_field.py DATA_FOLDER``.
"""

# %%
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

# A profile of the same name may lie beside it, so one in a folder "warr" comes first.
paths = Path(sys.argv[1]).rglob("XLINE00.DT1") if sys.argv[1:] else []
path = max(paths, key=lambda each: each.parent.name.lower() == "warr", default=None)
if path is None:
    sys.exit(f"No XLINE00.DT1 was found.\n{__doc__}")

# %%
# The file counts positions from the first offset, 0.6 m. Its time zero is wrong, which
# does no harm: the pulse is found with the layers.
gather = radar.read(path)
gather = gather.replace(positions=0.6 + 0.1 * np.arange(len(gather.traces)))
if "RADAR_EXAMPLE_SMALL" in os.environ:
    gather = processing.crop(processing.select(gather, slice(0, 40, 3)), 80e-9)

result = radar.invert_traces(gather, layouts.warr(gather), layered=True)
print(result.report)

# %%
# Each pair of traces is on the scale of the recorded one's peak.
figure, axes = plt.subplots(
    1, 3, figsize=(13, 6), width_ratios=(2, 2, 1), layout="constrained"
)
peaks = np.abs(result.observed.traces).max(axis=1, keepdims=True)
shown = {"Recorded": result.observed, "Predicted": result.predicted}
for ax, (title, traces) in zip(axes, shown.items(), strict=False):
    balanced = traces.replace(traces=traces.traces / peaks)
    radar.plot.radargram(balanced, ax, label="Amplitude (relative)", vmax=0.7)
    ax.set(title=title, xlabel="Offset (m)", ylim=(min(gather.times[-1] * 1e9, 300), 0))

z, eps_r = result.medium.grid.z, result.medium.eps_r[0]
factor = np.exp(result.uncertainty["eps_r"][0])
axes[2].fill_betweenx(z, eps_r / factor, eps_r * factor, alpha=0.3, linewidth=0)
axes[2].plot(eps_r, z)
axes[2].set(xlabel="Relative permittivity", ylabel="Depth (m)", xlim=(0, 35))
axes[2].set(title="Layers, ± 1 deviation", ylim=(min(z[-1], 12), z[0]))
figure.savefig("warr_field.png", dpi=150)
