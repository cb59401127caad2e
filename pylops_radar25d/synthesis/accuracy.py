"""What the traces' accuracy asks of the transform and of each frequency."""

import numpy as np
from scipy.constants import epsilon_0, speed_of_light

from .._support.typing import FloatArray
from ..discretization.probes import SHORTEST_ECHO_CELLS
from ..medium import Medium
from ..medium.cells import pipes_of, with_pipes
from ..medium.waves import wavenumber_map, wavenumbers
from ..survey import Survey
from .transform import Transform

# The damping over one record, which magnifies errors at its end by as much.
GROWTH = 50
# What arrives after the transform's period wraps around. The damping weakens it to
# this share, if it may be as strong as what is recorded.
WRAP = 1e-3
# The same share, if it must be fainter than that.
_WRAP_OF_FAINT = 1e-2
# Errors start up to so many cycles before their arrival. What starts before t = 0
# comes round to the end of the period, which must lie beyond the record.
_GUARD = 3.5
# The error allowed to fitted wavenumbers over the band. It is that of the
# worst path in the worst medium, and traces come out several times better.
TIGHTEST = 1e-2
# A medium is rounded to powers of these ratios: eps_r and mu_r, and then sigma.
_RATIOS = 1.25, 2


def rounded(medium: Medium, cycle: float) -> Medium:
    """The medium for which choices are made, for waves of `cycle` seconds.

    Media that differ a little mostly round alike, and their traces then share their
    errors. So the difference between two radargrams holds the change alone.
    """

    def to_power(values: FloatArray, ratio: float) -> FloatArray:
        return ratio ** np.round(np.log(values) / np.log(ratio))

    # This conductivity turns the wavenumber by 9° in air, and by far less in ground.
    slight = 2 * epsilon_0 / cycle
    rough = Medium(
        medium.grid,
        to_power(medium.eps_r, _RATIOS[0]),
        slight * (to_power(1 + medium.sigma / slight, _RATIOS[1]) - 1),
        to_power(medium.mu_r, _RATIOS[0]),
        medium.relaxations,
    )
    # Whether the cells may hold its pipes is one of the choices.
    return with_pipes(rough, pipes_of(medium))


def period_for(wrap: float) -> float:
    """The period, in records, that weakens what comes round again to `wrap`."""
    return float(np.log(1 / wrap) / np.log(GROWTH))


def shortest_period(
    medium: Medium, survey: Survey, firing: float, cycle: float, duration: float
) -> float:
    """The period in records, for a wavelet that peaks at `firing` and lasts a `cycle`.

    It may be short if the echo from the grid's floor arrives within it, and if what
    comes later has spread far more than any direct wave.
    """
    frequency = survey.frequencies.max()
    vacuum = 2 * np.pi * abs(complex(frequency, survey.damping)) / speed_of_light
    index = wavenumber_map(medium, frequency, survey.damping).max(axis=0) / vacuum
    slowness = np.maximum(index, 1) / speed_of_light
    floor = firing + 2 * medium.grid.spacing * slowness.sum()
    direct = np.linalg.norm(survey.offsets, axis=1).max() * slowness.max()
    spread = period_for(WRAP * max(duration / direct, 1))
    guard = 1 + (_GUARD * cycle - firing) / duration
    limits = period_for(_WRAP_OF_FAINT), period_for(WRAP)
    return float(np.clip(max(floor / duration, spread, guard), *limits))


def shares(
    medium: Medium, survey: Survey, transform: Transform, scattered: bool = False
) -> FloatArray:
    """The most that each frequency holds of any arrival's peak spectrum, from 0 to 1.

    Near fields and loss favour low frequencies, and small bodies high ones. So arrivals
    are tried at the shortest offset and the longest path, in the cells that lose least
    and most, and as echoes of thin pipes.
    """
    offsets, grid = np.linalg.norm(survey.offsets, axis=1), medium.grid
    longest = max(offsets.max(), 2 * min(grid.shape) * grid.spacing)
    if scattered:
        offsets = np.maximum(offsets, SHORTEST_ECHO_CELLS * grid.spacing)
        longest = max(longest, 2 * grid.shape[1] * grid.spacing)
    hertz = np.abs(transform.frequencies + 1j * transform.damping)
    logs = []
    for frequency in transform.frequencies:
        k = wavenumbers(medium, frequency, transform.damping)
        near = np.log1p(np.abs(k * offsets.min()) ** -2).mean()
        logs.append([0, near, -k.imag.max() * longest, -k.imag.min() * longest])
    tilts = np.column_stack([logs, 1.5 * np.log(hertz)])
    levels = tilts + np.log(np.maximum(transform.radiated, 1e-300))[:, None]
    return np.exp(levels - levels.max(axis=0)).max(axis=1)
