"""
How much of the standard scheme's error is removed
==================================================

Figure 5 of Doyon and Giroux: the full space at five conductivities, above 50 MHz, where
the receiver is out of the near zone. The weights were fitted without loss, and work as
well with it.
"""

# %%
import os
import warnings

import matplotlib.pyplot as plt
import numpy as np

import pylops_radar25d as radar

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
CONDUCTIVITIES = (1e-3, 0.1) if SMALL else (1e-3, 3e-3, 1e-2, 3e-2, 0.1)
# The errors that the simulation warns of are the subject here.
warnings.simplefilter("ignore", radar.AccuracyWarning)


def solve(medium, survey, scheme):
    """With a tolerance that leaves only the error of the grid."""
    tolerance = 1e-3 if SMALL else 1e-5 if scheme == "weighted" else 1e-6
    # No factor is needed twice, so there is no use in keeping them all.
    sim = radar.Simulation(medium, survey, scheme, tolerance=tolerance, memory=1e9)
    return sim.data()


spacing = 0.068 if SMALL else 0.034
grid = radar.Grid((round(4 / spacing) + 4, 20), spacing, (-2 * spacing, -8.5 * spacing))
survey = radar.Survey(
    radar.Antennas([0, 0, 0]),
    radar.Antennas([4, -0.1, 0.1]),
    np.linspace(50e6, 150e6, 3 if SMALL else 6),
    damping=5e6,
)


def errors(sigma, scheme):
    """The sizes of the errors in magnitude and in phase, (2, frequencies)."""
    medium = radar.Medium(grid, eps_r=9, sigma=sigma)
    data = solve(medium, survey, scheme)
    ratio = (data / radar.analytic.full_space(survey, eps_r=9, sigma=sigma))[:, 0]
    return np.abs([1 - abs(ratio), np.angle(ratio)])


# %%
# A reduction of 100 % leaves no error. At 100 mS/m the standard scheme's phase error
# changes sign near 130 MHz, and a share of it means little there.
figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
colors = plt.colormaps["viridis"](np.linspace(0, 0.85, len(CONDUCTIVITIES)))
for sigma, color, marker in zip(CONDUCTIVITIES, colors, "os^vD", strict=False):
    standard, label = errors(sigma, "standard"), f"{sigma * 1e3:g} mS/m"
    for scheme, row in zip(("weighted", "compact"), axes, strict=True):
        reductions = 100 * (1 - errors(sigma, scheme) / standard)
        for name, ax, y in zip(("magnitude", "phase"), row, reductions, strict=True):
            ax.plot(survey.frequencies / 1e6, y, c=color, marker=marker, label=label)
            ax.set_title(f"{scheme.capitalize()} scheme, {name}")
            print(f"{label:>8}, {scheme}, {name}: {y.min():.1f} to {y.max():.1f} %")
for ax in axes.flat:
    ax.set_ylim(0, 105)
    ax.grid(alpha=0.3)
for ax in axes[:, 0]:
    ax.set_ylabel("Reduction of the error (%)")
for ax in axes[1]:
    ax.set_xlabel("Frequency (MHz)")
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
figure.savefig("paper_error_reduction.png", dpi=150)
