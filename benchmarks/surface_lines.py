"""Made multi-offset lines: their errors, and the cost of a line against its length.

    surface_lines.py errors [--seeds 2 3]   a slope, faster ground, one-sided spreads
    surface_lines.py length                 104 m against 10.4 m of the same ground
    surface_lines.py panel FOLDER           a line's files against the panel t0302

The constants were set on seeds 0 and 1. FOLDER holds t0302.rd3 and channel.rd3.
"""

import argparse
import sys
from pathlib import Path

from common import Checkout
from field_panel import inverted

import pylops_radar25d as radar

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import lines


def section(line, survey):
    return radar.invert_traces(line, survey, progress=False)


def show(label, result, truth):
    scores = lines.scores(result, truth).items()
    print(label, *(f"{name} {values.round(3)}" for name, values in scores), flush=True)


def errors(given):
    for kind in lines.KINDS[1:]:
        for seed in given.seeds:
            line, survey, truth = lines.line(kind, seed)
            show(f"{kind} {seed}:", section(line, survey), truth)


def length(_):
    long, survey, truth = lines.line("level", 1, length=10.4, cell=0.08, repeats=10)
    first = (long.positions < 10.41) & (long.fixed_positions < 10.41)
    short = radar.processing.select(long, first)
    process, seconds = Checkout(), []
    for line, own, metres in (
        (short, radar.layouts.warr(short), 10.4),
        (long, survey, 104),
    ):
        taken, result = process.timed(section, line, own)
        seconds.append(taken)
        label = f"{metres} m, {taken:.0f} s, {process.peak_bytes() / 1e9:.1f} GB:"
        show(label, result, truth._replace(length=metres))
    print(f"ten times the length takes {seconds[1] / seconds[0]:.1f} times the time")


def panel(given):
    process, line = Checkout(), radar.read(next(given.folder.rglob("channel.rd3")))
    between_holes = process.seconds(inverted, next(given.folder.rglob("t0302.rd3")))
    surface = process.seconds(section, line, radar.layouts.warr(line))
    print(
        f"the line takes {surface:.0f} s, {surface / between_holes:.2f} times the panel"
    )


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (errors, length, panel)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    parser.add_argument("--seeds", type=int, nargs="+", default=[2])
    given = parser.parse_args()
    jobs[given.job](given)
