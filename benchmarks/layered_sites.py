"""The error of a gather on 200 random layered sites, and how well it is estimated."""

import sys
import warnings
from pathlib import Path

import numpy as np

import pylops_radar25d as radar

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from sites import layered_site

errors, warned, ratios = [], [], []
for seed in range(200):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        medium, survey, exact = layered_site(seed)
        sim = radar.Simulation(medium, survey, progress=False)
        miss = np.linalg.norm(sim.data() - exact)
    errors.append(miss / np.linalg.norm(exact))
    warned.append(bool(caught))
    if errors[-1] > 0.003:
        ratios.append(np.linalg.norm(sim.error_estimate() * sim.data()) / miss)
errors = np.array(errors)
print(
    f"{np.mean(errors < 0.01):.1%} within 1 %, median {np.median(errors):.3%}, worst "
    f"{errors.max():.2%}, {sum(warned)} warned"
)
print(
    f"{len(ratios)} over 0.3 %, estimated at {min(ratios):.2f} to {max(ratios):.2f} "
    "times their error"
)
