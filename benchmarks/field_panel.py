"""The real panel t0302: whole, in halves, and with a fifth of its gathers withheld.

examples/crosshole_field.py says where to get the panel.
"""

import argparse
from pathlib import Path

import numpy as np
import panel_scores as scores
from common import Checkout

import pylops_radar25d as radar


def inverted(path, every=0, first=0):
    """The panel, its survey, the traces that were set to zero, and the result."""
    panel = radar.read(path)
    survey = radar.layouts.crosshole(
        panel, source_hole=0, receiver_hole=2.849, antenna_offset=0.665
    )
    sources = survey.pairs[:, 0]
    hidden = sources % every == first if every else np.zeros(len(sources), bool)
    shown = panel.replace(traces=panel.traces * ~hidden[:, None])
    return panel, survey, hidden, radar.invert_traces(shown, survey, progress=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="that holds t0302.rd3")
    parser.add_argument("--fifths", type=int, nargs="*", default=[3, 4, 0, 1, 2])
    arguments = parser.parse_args()
    path, process = next(arguments.folder.rglob("t0302.rd3")), Checkout()
    seconds, (*_, result) = process.timed(inverted, path)
    print(result.report)
    cost = {"seconds": seconds, "GB": process.peak_bytes() / 1e9}
    scores.show("whole", cost | scores.deep_conductivity(result))
    halves = (inverted(path, 2, first)[-1] for first in (0, 1))
    scores.show("odd against even", scores.agreement(*halves))
    for fifth in arguments.fifths:
        panel, survey, hidden, result = inverted(path, 5, fifth)
        found = scores.residual_energy(result, panel, survey, hidden)
        scores.show(f"withheld from {0.3 * fifth:.1f} m on", found)
