"""Small crosshole panels from the closed form of a full space."""

import numpy as np

import pylops_radar25d as radar

PERIOD, FIRING = 20e-9, 15e-9


def ricker(times, period=PERIOD):
    square = (np.pi * times / period) ** 2
    return (1 - 2 * square) * np.exp(-square)


def uniform_panel(delays=0, gains=1, shift=0, counts=(7, 13), eps_r=9, sigma=5e-3):
    """A radargram with a little noise, and its stated survey: holes 2.4 m apart."""
    sources, receivers = (np.linspace(0.6, 3, count) for count in counts)
    source, receiver = np.indices(counts).reshape(2, -1)
    blank = radar.Radargram(
        np.zeros((len(source), 160)), 0.8e-9, receivers[receiver], sources[source]
    )
    frequencies = np.arange(0.5, 45) * 4e6
    holes = {"source_hole": 0, "receiver_hole": 2.4}
    true = radar.layouts.crosshole(
        blank, frequencies, antenna_offset=(0, shift), **holes
    )
    times = FIRING + PERIOD + np.broadcast_to(delays, counts[0])[source]
    moment = frequencies * np.exp(-((frequencies * PERIOD) ** 2))
    spectra = radar.analytic.full_space(true, eps_r, sigma) * 1j * moment[:, None]
    spectra *= np.exp(1j * np.outer(true.omega, times))
    spectra *= np.broadcast_to(gains, counts[0])[source]
    traces = (spectra.T @ np.exp(-1j * np.outer(true.omega, blank.times))).real
    noise = np.random.default_rng(0).normal(size=traces.shape)
    panel = blank.replace(traces=8000 * traces / np.abs(traces).max() + 5 * noise)
    return panel, radar.layouts.crosshole(panel, [50e6], **holes)
