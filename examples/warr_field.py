"""
A real wide-angle gather
========================

The pulseEKKO gather ``XLINE00`` beside a modelled one. Air over uniform ground gives
its two straight arrivals, the air wave and the ground wave.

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
from scipy.constants import speed_of_light

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
path = next(Path(sys.argv[1]).rglob("XLINE00.DT1"), None) if sys.argv[1:] else None
if path is None:
    sys.exit(f"No XLINE00.DT1 was found.\n{__doc__}")

# %%
# The file counts positions from the first offset, 0.6 m.
far, ground_speed = 4 if SMALL else 8, 0.1e9
gather = processing.dewow(radar.read(path), window=30e-9)
gather = gather.replace(positions=0.6 + 0.1 * np.arange(len(gather.traces)))
gather = processing.select(gather, gather.positions <= far)
gather = processing.crop(gather, far / ground_speed + 30e-9)
survey = layouts.warr(gather, [100e6])

spacing, peak = (0.1, 60e6) if SMALL else (0.06, 80e6)
grid = radar.Grid((round((far + 0.8) / spacing), 10), spacing, (-0.4, -5 * spacing))
ground = np.broadcast_to(grid.z > 0, grid.shape)
eps_r = (speed_of_light / ground_speed) ** 2
medium = radar.Medium(grid, np.where(ground, eps_r, 1), 2e-3 * ground)
wavelet = radar.wavelets.gaussian_derivative(peak, gather.dt, gather.traces.shape[1])
modelled = radar.synthesize(
    medium, survey.sources, survey.receivers, wavelet, gather.dt, survey.pairs
)


# %%
# The file's time zero is wrong, so one shift is taken from the air wave. The ground
# wave must then line up by itself.
def first_lobes(radargram, speed, sign, around):
    """How long after a straight line the first lobe comes, beyond 2 m."""
    late = radargram.times - radargram.positions[:, None] / speed
    lobe = np.where(np.abs(late - around) < 4e-9, sign * radargram.traces, -np.inf)
    return late[np.arange(len(late)), lobe.argmax(axis=1)][radargram.positions > 2]


# The two waves leave with opposite signs.
waves = {"air": (speed_of_light, -1), "ground": (ground_speed, 1)}
onset = np.median(first_lobes(modelled, *waves["air"], around=0.8 / peak))
recorded_onset = np.median(first_lobes(gather, *waves["air"], around=0))
gather = processing.set_time_zero(gather, recorded_onset - onset)
for name, wave in waves.items():
    lag = first_lobes(gather, *wave, onset) - first_lobes(modelled, *wave, onset)
    print(f"the {name} waves differ by {np.median(np.abs(lag)) * 1e9:.1f} ns (median)")

# %%
figure, axes = plt.subplots(1, 2, figsize=(11, 6), layout="constrained", sharey=True)
for ax, shown, title in zip(
    axes, (gather, modelled), ("Recorded", "Modelled"), strict=True
):
    balanced = shown.traces / np.abs(shown.traces).max(axis=1, keepdims=True)
    radar.plot.radargram(
        shown.replace(traces=balanced), ax, label="Amplitude (relative)"
    )
    for speed in speed_of_light, ground_speed:
        ax.plot(shown.positions, (onset + shown.positions / speed) * 1e9, "C1:", lw=1.5)
    ax.set(title=title, xlabel="Offset (m)")
figure.savefig("warr_field.png", dpi=150)
