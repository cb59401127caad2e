"""What an experiment's results follow from, for ranks to compare."""

from collections.abc import Iterator

import numpy as np

from ..medium import Medium
from ..medium.cells import outlines_of, pipes_of
from ..survey import Survey


def inputs_of(
    survey: Survey, medium: Medium, background: Medium | None
) -> Iterator[tuple[str, np.ndarray]]:
    """Arrays, each with the name by which an error speaks of it."""
    yield "the survey", np.append(survey.frequencies, survey.damping)
    yield "the survey", survey.pairs
    for side in survey.sources, survey.receivers:
        yield "the survey", np.c_[side.positions, side.direction, side.length]
    yield "the grid", np.append(medium.grid.origin, medium.grid.spacing)
    top = survey.frequencies.max(), survey.damping
    for name, ground in ("the medium", medium), ("the background", background):
        outlines = None if ground is None else outlines_of(ground)
        pipes = None if ground is None else pipes_of(ground)
        # Every rank gives as many arrays, whatever it lacks.
        yield name, ground.complex_permittivity(*top) if ground else np.zeros(1)
        yield name, ground.mu_r if ground else np.zeros(1)
        yield name, np.append(outlines.bars if outlines else [], 0)
        yield name, np.append(pipes.outer if pipes else [], 0)
