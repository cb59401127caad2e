"""`fit_pipes` on 20 random slabs and soils, given only the separation.

The scans are made by the grid solver, which takes about half a minute for each. Run
``python pipe_sites.py [FOLDER [FIRST_SEED [COUNT]]]`` to keep them in a folder, or for
other sites. The error bars were sized on seeds below 100. Three of the seeds from 100
showed a fault of the search, which was then mended; none from 200 had any part in it.
"""

import pickle
import sys
import time
from pathlib import Path

import numpy as np
from common import HERE, start

import pylops_radar25d as radar

sys.path.insert(0, str(HERE / "tests"))
from profiles import deviations_off, random_site


def site_of(seed, fillings=None):
    if len(sys.argv) < 2:
        return random_site(seed, fillings)
    path = Path(sys.argv[1]) / f"site{seed}.pkl"
    if not path.exists():
        path.write_bytes(pickle.dumps(random_site(seed, fillings)))
    return pickle.loads(path.read_bytes())


def kinds(eps_r, ground):
    return np.where(np.isnan(eps_r), "metal", np.where(eps_r > ground, "water", "air"))


start()
first, count = [*map(int, sys.argv[2:]), *(100, 20)[len(sys.argv[2:]) :]]
names = "x", "cover", "diameter"
errors, scores, grounds, fillings, seconds = [], [], [], [], []
for seed in range(first, first + count):
    site = site_of(seed)
    begin = time.process_time()
    fit = radar.fit_pipes(site.scan, site.separation)
    seconds.append(time.process_time() - begin)
    true = kinds(site.pipes[:, 3], site.eps_r).tolist()
    found = kinds(fit.pipes["eps_r"], fit.eps_r).tolist()
    print(seed, true, "" if found == true else found, [d.code for d in fit.diagnostics])
    fillings += true
    error = fit.eps_r - site.eps_r
    grounds.append((100 * error / site.eps_r, error / fit.eps_r_std))
    # A site with a wrong count or filling misses all its truths.
    off = np.full((2, len(true), 3), np.inf)
    if found == true:
        off[0] = np.transpose([fit.pipes[name] for name in names]) - site.pipes[:, :3]
        off[0] /= [
            (site.wavelength, site.wavelength, size) for size in site.pipes[:, 2]
        ]
        off[1] = deviations_off(fit, site)[:, :3]
    errors += list(100 * off[0])
    scores += list(off[1])

print({kind: fillings.count(kind) for kind in sorted(set(fillings))})
rows = dict(zip(names, np.transpose([errors, scores], (2, 0, 1)), strict=True))
rows["ground"] = np.transpose(grounds)
for name, (error, score) in rows.items():
    error, score = np.abs(error), np.abs(score)
    print(
        f"{name}: median {np.median(error):.2f} %, worst {error.max():.1f} %; "
        f"{np.mean(score < 1):.0%} within one deviation, {np.mean(score < 2):.0%} "
        f"within two, RMS {np.sqrt(np.mean(score**2)):.2f}, worst {score.max():.1f}"
    )
print(f"Median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s of CPU")

empty = [site_of(seed, []) for seed in range(120, 130)]
counts = [len(radar.fit_pipes(site.scan, site.separation).pipes) for site in empty]
print(f"Pipes found in {len(empty)} sites without any: {sum(counts)}")
