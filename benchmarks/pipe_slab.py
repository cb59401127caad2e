"""`fit_pipes` on a real slab: its time against `migrate`, and its two halves.

The scan is CHARISMA's ``Lab_specimen_data.DZT``, from
https://github.com/TFHRCFASTNDElab/CHARISMA. Run ``python pipe_slab.py FOLDER``.
"""

import sys
import time
from pathlib import Path

import numpy as np
from common import start

import pylops_radar25d as radar
from pylops_radar25d import models, processing

SEPARATION = 0.058


def cpu_seconds(work, *arguments, **options):
    begin = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - begin, result


start()
scan = radar.read(Path(sys.argv[1]) / "Lab_specimen_data.DZT")
# `migrate` gets 4 ns of the 6 after time zero, on 17 cells to a wavelength.
echoes = processing.set_time_zero(processing.dewow(scan), 2e-9)
echoes = processing.remove_background(processing.crop(echoes, 4e-9))
air = radar.Medium(radar.Grid((590, 40), 0.005, (-0.05, -0.02)), eps_r=1)
medium = models.paint(air, models.Layer(models.Material(eps_r=10), top=0))
# The first call loads the solver's kernels.
radar.migrate(processing.crop(echoes, 1e-9), medium, SEPARATION, workers=1)
image, _ = cpu_seconds(radar.migrate, echoes, medium, SEPARATION, workers=1)
whole, fit = cpu_seconds(radar.fit_pipes, scan, SEPARATION)
print(fit.report)
print(f"fit_pipes {whole:.1f} s, migrate {image:.1f} s: ratio {whole / image:.1f}")

first = scan.positions < scan.positions.mean()
for name, keep in ("First half", first), ("Second half", ~first):
    half = radar.fit_pipes(processing.select(scan, keep), SEPARATION)
    pipes = half.pipes
    sizes = (
        f"{key} {1e3 * np.median(pipes[key]):.1f} ± "
        f"{1e3 * np.median(pipes[key + '_std']):.1f} mm"
        for key in ("cover", "diameter")
    )
    print(f"{name}: {half}; median {', '.join(sizes)}")
