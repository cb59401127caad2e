"""Two panels that share a hole, inverted together and apart; and a plume on two dates.

Run: borehole_site.py [--seeds 6 7 8] [--only site | plume]. The plume's constants
were set on seeds 0 to 5, and the site has none. The manual gives the site's figures for
seeds 3 to 5. The times are those of all cores together.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import pylops_radar25d as radar

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import boreholes

OPTIONS = {"surface": None, "progress": False}
DEPTHS = np.arange(1.5, 6.5, 0.08)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def held(error, deviation):
    return np.mean(np.abs(error) < 2 * deviation)


def timed(*arguments):
    before = time.process_time()
    return radar.invert_traces(*arguments, **OPTIONS), time.process_time() - before


def site(panels, surveys, truth, shifts):
    apart, seconds = zip(*map(timed, panels, surveys), strict=True)
    joint, together = timed(panels, surveys)
    print(f"time together over apart: {together / sum(seconds):.2f} ({together:.1f} s)")
    beside = np.arange(3, 3.95, 0.08), np.arange(4.05, 5, 0.08)
    for name in "eps_r", "sigma":
        errors = [
            rms(
                [
                    boreholes.site_errors(r, truth, x, DEPTHS, name)[0]
                    for r, x in zip(results, beside, strict=True)
                ]
            )
            for results in (apart, [joint] * 2)
        ]
        error, deviation = boreholes.site_errors(
            joint, truth, np.arange(0.4, 7.6, 0.08), DEPTHS, name
        )
        print(
            f"{name}: within 1 m of the shared hole {errors[0]:.3f} apart and "
            f"{errors[1]:.3f} together, in all {rms(error):.3f}, deviation "
            f"{np.median(deviation):.3f}, held {held(error, deviation):.0%}"
        )
    found = [part.acquisition.receiver_shift for part in joint.parts]
    print(f"the holes' shifts: {np.round(found, 3)} for {shifts[1:].round(3)} m")


def plume(panels, survey, truth, change):
    baseline = radar.invert_traces(panels[0], survey, **OPTIONS)
    later = radar.invert_traces(panels[1], survey, baseline=baseline, **OPTIONS)
    x, grid = np.arange(0.4, 3.6, 0.08), later.medium.grid
    true = boreholes.sampled(truth.grid, change, x, DEPTHS)
    found, deviation = (
        boreholes.sampled(grid, each["eps_r"], x, DEPTHS)
        for each in (later.change, later.change_uncertainty)
    )
    print(
        f"a plume with an RMS of {rms(true):.3f}: error {rms(found - true):.4f}, peak "
        f"{found.max():.3f}, deviation {np.median(deviation):.4f}, held "
        f"{held(found - true, deviation):.0%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[6, 7, 8])
    parser.add_argument("--only", choices=["site", "plume"])
    given = parser.parse_args()
    for job in site, plume:
        for seed in given.seeds if given.only in (None, job.__name__) else ():
            job(*getattr(boreholes, job.__name__)(seed))
