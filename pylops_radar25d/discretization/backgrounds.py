"""What a background allows of the antennas, and what it asks of the medium."""

import numpy as np
from scipy.spatial import KDTree

from .._support.typing import BoolArray, ComplexArray, FloatArray
from ..errors import warn_accuracy
from ..grid import Grid
from ..medium import Medium
from ..medium.cells import properties
from ..medium.contrast import boundaries, differing
from ..survey import Survey, gaps_between
from .containing_cells import ON_LINE
from .cut_pipe_diagnostics import warn_of_cut_pipes
from .diagnostics import first_outside, warn_of_long_echoes
from .metal_diagnostics import centres_of
from .pipes import followed_pipes
from .probes import SHORTEST_ECHO_CELLS
from .schemes import Scheme

# Values that differ by less than this share are equal, but for rounding in painting.
_EQUAL = 1e-6
# A change on the rim is reported from this share on.
_NOTABLE = 0.02
# The usual rounding error of a trace in single precision.
_SINGLE_ROUNDING = 1e-5
# It is reported from this share of a frequency's largest echo on.
_REPORTED_ROUNDING = 0.01
# Points at which a wire's distance from the contrast is taken.
_ALONG_WIRE = np.linspace(-0.5, 0.5, 9)


def refuse_outside(
    survey: Survey, grid: Grid, background: Medium | None, scheme: Scheme
) -> None:
    """Raise if an antenna is outside the grid, unless its field there can be known."""
    if (outside := first_outside(survey, grid)) is None:
        return
    if background is None:
        remedy = (
            "move it, enlarge the grid, or model the scattered field with a "
            "background= that varies only with depth"
        )
    elif not _is_flat(background):
        remedy = "that needs a background that varies only with depth"
    elif any(_differs_between_x_and_y(v) for v in properties(background).values()):
        remedy = "that needs a background whose values along x and y are equal"
    elif scheme.averaging is not None:
        remedy = "the weighted scheme does not allow that, so use scheme='compact'"
    else:
        return
    raise ValueError(f"{outside}; {remedy}")


def refuse_unlike(medium: Medium, background: Medium, survey: Survey) -> None:
    """Raise if the two have different grids, or different ground around an antenna."""
    if background.grid != medium.grid:
        raise ValueError(
            f"background is on {background.grid}, but medium is on {medium.grid}; "
            "put them on one grid with models.resample"
        )
    outside = first_outside(survey, medium.grid)
    if outside and (where := _on_rim(medium, background, _EQUAL)):
        raise ValueError(
            f"{outside}; that needs a medium that equals the background on the grid's "
            f"rim, but they differ at {where}, so enlarge the grid"
        )


def warn_of_rim(medium: Medium, background: Medium, survey: Survey) -> None:
    outside = first_outside(survey, medium.grid)
    if outside and (where := _on_rim(medium, background, _NOTABLE)):
        warn_accuracy(
            f"medium differs from the background on the grid's rim, at {where}. With "
            "antennas outside the grid, that difference ends at the rim; if it should "
            "go on, enlarge the grid or change the background"
        )


def warn_of_rounding(scattered: ComplexArray, direct: ComplexArray) -> None:
    """For data in single precision, each (frequencies, traces)."""
    largest = np.abs(scattered).max(axis=1)
    rounding = _SINGLE_ROUNDING * np.abs(direct).max(axis=1)
    if (rounding > _REPORTED_ROUNDING * largest).any():
        warn_accuracy(
            "the scattered field is so faint beside the background's that rounding in "
            "single precision may show in it; use precision='complex128'"
        )


def warn_of_echoes(
    medium: Medium,
    background: Medium,
    survey: Survey,
    scheme: str | tuple[float, float],
) -> None:
    """Warn of echoes whose way is too short or too long, or whose body is too small."""
    grid, cells = medium.grid, np.argwhere(differing(medium, background, _EQUAL))
    if not len(cells):
        return
    tree = KDTree(grid.origin + (cells + 0.5) * grid.spacing)
    if scheme == "compact":
        pipes = followed_pipes(medium, centres_of(survey, grid))
        ground = pipes.ground if pipes else medium
        warn_of_long_echoes(ground, survey, lambda at: tree.data[tree.query(at)[1]])
        apart = np.isin(cells @ [grid.shape[1], 1], pipes.cells if pipes else [])
        if not apart.all():
            warn_of_cut_pipes(ground, background, survey, cells[~apart])
    shortest, gaps = SHORTEST_ECHO_CELLS * grid.spacing, gaps_between(survey)
    ways = np.zeros(len(gaps))
    for side, used in zip(
        (survey.sources, survey.receivers), survey.pairs.T, strict=True
    ):
        arms = side.direction * side.length[:, None]
        points = side.positions + _ALONG_WIRE[:, None, None] * arms
        ways += tree.query(points[..., ::2])[0].min(axis=0)[used]
    ways = np.maximum(ways, gaps)
    if ways.min() < shortest * (1 - ON_LINE):
        source, receiver = survey.pairs[ways.argmin()]
        warn_accuracy(
            f"the way from source {source} to receiver {receiver}, by a cell that "
            f"differs from the background, is {ways.min() / grid.spacing:.1f} cells, "
            f"too few to resolve the near field; use cells so small that it is "
            f"{SHORTEST_ECHO_CELLS}, or make that ground a part of the background"
        )


def _on_rim(medium: Medium, background: Medium, share: float) -> str | None:
    """The place of a cell of the rim in which the two differ by over this `share`."""
    cells: BoolArray = differing(medium, background, share)
    cells[1:-1, 1:-1] = False
    if not cells.any():
        return None
    i, j = np.argwhere(cells)[0]
    return f"x = {medium.grid.x[i]:g}, z = {medium.grid.z[j]:g} m"


def _is_flat(medium: Medium) -> bool:
    values = [*properties(medium).values()]
    values += [v for term in medium.relaxations for v in vars(term).values() if v.ndim]
    marks = boundaries(medium)
    return np.allclose(marks, marks[:, :1], 0, _EQUAL) and all(
        np.allclose(v, v[..., :1, :], _EQUAL, 0) for v in values
    )


def _differs_between_x_and_y(values: FloatArray) -> bool:
    return values.ndim == 3 and not np.allclose(values[0], values[1], _EQUAL, 0)
