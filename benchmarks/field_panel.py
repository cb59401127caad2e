"""The real panel t0302: each fifth withheld in turn, other settings, and the picks.

Run it with the folder that holds the panel; examples/crosshole_field.py says where to
get it. The authors' picks are t0302_tt.dat, from the same place.
"""

import sys
from pathlib import Path

import numpy as np
from common import start, timed
from scipy.constants import speed_of_light
from scipy.ndimage import map_coordinates

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

PATH = next(Path(sys.argv[1]).rglob("t0302.rd3"))
PANEL = processing.taper(processing.dewow(radar.read(PATH)), fall=(160e-9, 200e-9))
FREQUENCIES = [25e6, 32e6, 40e6, 48e6, 56e6, 66e6]
HOLES = {"source_hole": 0, "receiver_hole": 2.849, "antenna_offset": 0.665}
GRID = radar.Grid((31, 108), 0.15, (-0.9, -0.45))
GROUND = np.broadcast_to(GRID.z > 0, GRID.shape)
START = radar.Medium(GRID, np.where(GROUND, 14, 1), 0.01 * GROUND)


def run(fifth, length=0, **options):
    survey = layouts.crosshole(PANEL, FREQUENCIES, 3e6, length=length, **HOLES)
    survey, panel = layouts.select(survey, PANEL, max_angle=45, source_z=(None, 13.6))
    observed = radar.to_spectra(panel.traces, panel.dt, FREQUENCIES, 3e6)
    weights, withheld = (
        processing.trace_weights(observed),
        survey.pairs[:, 0] % 5 == fifth,
    )
    used = ~withheld * (1 if options.get("norm") == "log" else weights)
    sim = radar.Simulation(START, survey, progress=False)
    seconds, result = timed(radar.invert, sim, observed, used, **options)
    energy = np.sum(np.abs(weights * (result.data - observed)) ** 2, axis=0)
    eps_r = result.medium.eps_r[GROUND]
    print(
        f"fifth {fifth}, length {length}, {options}: withheld "
        f"{energy[withheld].mean():.3f}, inverted {energy[~withheld].mean():.3f}, "
        f"eps_r {eps_r.min():.1f} to {eps_r.max():.1f}, {seconds:.0f} s",
        flush=True,
    )
    return result.medium


def compare_with_picks(medium, name):
    """Straight-ray times through a medium, less the picked ones."""
    trace, picked, _ = np.loadtxt(PATH.with_name("t0302_tt.dat")).T
    survey = layouts.crosshole(PANEL, FREQUENCIES, **HOLES)
    source, receiver = survey.pairs[trace.astype(int) - 1].T
    first = survey.sources.positions[source, ::2]
    way = survey.receivers.positions[receiver, ::2] - first
    points = first + np.linspace(0.005, 0.995, 100)[:, None, None] * way
    cells = ((points - GRID.origin) / GRID.spacing - 0.5).T
    index = map_coordinates(np.sqrt(medium.eps_r), cells, order=1).mean(axis=1)
    times = 1e9 * index * np.linalg.norm(way, axis=1) / speed_of_light
    used = (np.abs(way[:, 1]) <= way[:, 0]) & (first[:, 1] < 13.6)
    deep = used & (np.minimum(first[:, 1], first[:, 1] + way[:, 1]) > 4)
    for label, chosen in (("all", used), ("below 4 m", deep)):
        lag = (times - picked)[chosen]
        print(
            f"{name}, {label}: {chosen.sum()} picks, {lag.mean():+.1f} ns on average, "
            f"scatter {lag.std():.2f} ns"
        )


start()
compare_with_picks(START, "start")
compare_with_picks(run(0), "section")
for fifth in range(1, 5):
    run(fifth)
for options in ({"length": 1}, {"gains": True}, {"norm": "huber"}, {"norm": "log"}):
    run(0, **options)
