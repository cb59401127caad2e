"""
Errors in a full space
======================

Figures 3 and 4 of Doyon and Giroux: the field of a vertical dipole 4 m away, against
the closed form, in ground of low and of high conductivity. The weighted scheme is made
for travelling waves, and fails in the near zone, kr < 10.
"""

# %%
import os
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import speed_of_light

import pylops_radar25d as radar

SMALL = "RADAR_EXAMPLE_SMALL" in os.environ
STYLES = {
    "standard": {"color": "#D55E00", "linestyle": "--"},
    "weighted": {"color": "#0072B2", "linestyle": "-"},
    "compact": {"color": "black", "linestyle": ":"},
}
# The errors that the simulation warns of are the subject here.
warnings.simplefilter("ignore", radar.AccuracyWarning)


def solve(medium, survey, scheme):
    """With a tolerance that leaves only the error of the grid."""
    tolerance = 1e-3 if SMALL else 1e-5 if scheme == "weighted" else 1e-6
    # No factor is needed twice, so there is no use in keeping them all.
    sim = radar.Simulation(medium, survey, scheme, tolerance=tolerance, memory=1e9)
    return sim.data()


# %%
# The source lies on a point where the grid holds the vertical field.
spacing = 0.068 if SMALL else 0.034
grid = radar.Grid((round(4 / spacing) + 4, 20), spacing, (-2 * spacing, -8.5 * spacing))
survey = radar.Survey(
    radar.Antennas([0, 0, 0]),
    radar.Antennas([4, -0.1, 0.1]),
    np.linspace(0, 150e6, 7 if SMALL else 46),
    damping=5e6,
)
megahertz = survey.frequencies / 1e6

# %%
# Errors are exact minus numerical: in magnitude as a share of the exact one, and in
# phase as a share of π.
figure, axes = plt.subplots(3, 2, figsize=(9, 8), sharex=True, layout="constrained")
for sigma, column in zip((1e-3, 0.1), axes.T, strict=True):
    medium = radar.Medium(grid, eps_r=9, sigma=sigma)
    exact = radar.analytic.full_space(survey, eps_r=9, sigma=sigma)[:, 0]
    eps_r = [medium.complex_permittivity(f, survey.damping) for f in survey.frequencies]
    k = survey.omega / speed_of_light * np.sqrt([each[0, 0, 0] for each in eps_r])
    kr = k.real * np.linalg.norm(survey.offsets)
    near = np.interp(10, kr, megahertz)
    print(f"{sigma} S/m: the near zone ends at {near:.0f} MHz. At 150 MHz:")
    for scheme, style in STYLES.items():
        ratio = solve(medium, survey, scheme)[:, 0] / exact
        magnitude, phase = 100 * (1 - abs(ratio)), -100 * np.angle(ratio) / np.pi
        column[0].plot(megahertz, magnitude, label=scheme, **style)
        column[1].plot(megahertz, phase, **style)
        column[2].semilogy(megahertz, 100 * abs(ratio - 1), **style)
        print(f"  {scheme:8}  magnitude {magnitude[-1]:.3f} %, phase {phase[-1]:.3f} %")
    for ax in column:
        ax.axvspan(0, near, color="0.88", zorder=0, label="near zone, kr < 10")
        ax.grid(alpha=0.3)
    for ax in column[:2]:  # The weighted scheme leaves the frame in the near zone.
        far = np.array([line.get_ydata()[megahertz > near] for line in ax.lines])
        ax.set_ylim(far.min() - 0.2 * np.ptp(far), far.max() + 0.2 * np.ptp(far))
    column[0].set_title(f"σ = {sigma * 1e3:g} mS/m")
    column[2].set(xlabel="Frequency (MHz)", xlim=(0, 150), ylim=(1e-3, 300))
axes[0, 0].set_ylabel("Magnitude error (%)")
axes[1, 0].set_ylabel("Phase error (% of π)")
axes[2, 0].set_ylabel("Error of the complex field (%)")
figure.legend(
    *axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4
)
figure.savefig("paper_full_space.png", dpi=150)
