"""Results of inversions, made by hand so that their pictures need no solver."""

import numpy as np

import pylops_radar25d as radar
from pylops_radar25d import layouts

TIMES = 1e-9 * np.arange(160)


def ricker(times, frequency=100e6):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def made(grid, eps_r, survey, deviations=0.05, **more):
    """Its traces hold a direct wave, and an echo at 120 ns that is 100 times weaker."""
    eps_r = np.broadcast_to(eps_r, grid.shape)
    ground = eps_r > 1
    delays = 20e-9 + np.linalg.norm(survey.offsets, axis=1)[:, None] / 1e8
    traces = ricker(TIMES - delays) + 0.01 * ricker(TIMES - 120e-9)
    return radar.InversionResult(
        medium=radar.Medium(grid, eps_r, 2e-4 * eps_r * ground),
        survey=survey,
        data=None,
        wavelet=None,
        gains=None,
        observed=radar.Radargram(traces, 1e-9),
        predicted=radar.Radargram(traces / 2, 1e-9),
        used=np.ones(len(traces), bool),
        uncertainty={"eps_r": deviations * ground, "sigma": 3 * deviations * ground},
        **more,
    )


def holes(source_x=0, receiver_x=4, y=0):
    depths = np.linspace(1, 5, 9)
    return radar.Survey(
        radar.Antennas([(source_x, 0, z) for z in depths]),
        radar.Antennas([(receiver_x, y, z) for z in depths]),
        [100e6],
    )


def line(sources, offsets, z=0):
    """A survey on the ground, in which each source has every offset."""
    fixed = np.repeat(sources, len(offsets))
    x = fixed + np.tile(offsets, len(sources))
    return layouts.warr(
        radar.Radargram(np.zeros((len(x), 1)), 1e-9, x, fixed), [1e8], z=z
    )
