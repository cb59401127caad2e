"""`invert_traces` on panels whose truth is known, with no argument but the geometry."""

import argparse
import tempfile
from pathlib import Path

import made_panels
import numpy as np
import panel_scores as scores

import pylops_radar25d as radar


def from_files(truth_path):
    """A MALÅ panel NAME.rd3, and its truth in NAME_truth.npz."""
    truth = dict(np.load(truth_path))
    panel = radar.read(str(truth_path).removesuffix("_truth.npz") + ".rd3")
    survey = radar.layouts.crosshole(
        panel, source_hole=0, receiver_hole=truth["separation"]
    )
    return panel, survey, truth


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "panels",
        nargs="*",
        default=list(made_panels.PANELS),
        help="names from made_panels.py, or files NAME_truth.npz beside NAME.rd3",
    )
    parser.add_argument(
        "--cache", default=Path(tempfile.gettempdir()) / "radar25d-made-panels"
    )
    arguments = parser.parse_args()
    for name in arguments.panels:
        if name in made_panels.PANELS:
            panel, survey, truth = made_panels.cached(name, arguments.cache)
        else:
            panel, survey, truth = from_files(name)
        result = radar.invert_traces(panel, survey)
        scores.show(Path(name).name, scores.against_truth(result, truth))
