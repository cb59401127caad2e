"""Several surveys in one medium: their plane, their start, and the holes they share."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from .._support.typing import FloatArray, IntArray
from ..grid import Grid
from ..medium import Medium
from ..survey import Antennas, Survey
from .dataset import Dataset, origin_of, revised
from .descent.base import joined
from .fit.corrections import away
from .model.parameters import active_cells, typical_speed
from .placement import Placement
from .start.extent import grid_around, places
from .start.rays import resampled
from .start.regridding import logarithms_on
from .windows import window_of

# Antennas may spread across their plane by this share of a survey's width. Two panels
# then bend by up to 29°, and each is at most 3 % narrower in the section than it is.
_MOST_SPREAD = 0.25
# Antennas within this share of a panel's width of each other are in the same hole.
_SAME_HOLE = 0.05
# The corrections of a hole, by the side that is in it.
_OF_HOLES = ("source_shift", "source_lean"), ("receiver_shift", "lean")


def refuse_far_from_a_plane(surveys: Sequence[Survey]) -> None:
    if len(surveys) == 1:
        return
    whole = joined(surveys)
    placed = Placement.through(whole, None).in_section(whole)
    spread = np.ptp(np.r_[placed.sources.positions, placed.receivers.positions][:, 1])
    width = np.median([np.hypot(*s.offsets[:, :2].T).max() for s in surveys])
    if spread > _MOST_SPREAD * width:
        raise ValueError(
            "the surveys are too far from one plane: their antennas spread over "
            f"{spread:.3g} m across the nearest, and one section stands for at most "
            f"{_MOST_SPREAD * width:.3g} m; invert them apart, and show the results "
            "together with plot.fence"
        )


def in_one_medium(
    datasets: Sequence[Dataset],
    start: Medium | None,
    surface: float | None,
    windows: bool,
) -> list[Dataset]:
    """With one `start`, by default from their own.

    With `windows`, each is modelled on its own columns of it. A user's start may hold
    a reflector beyond those.
    """
    start = start or _merged(datasets, surface)
    grid, speed = start.grid, typical_speed(start, active_cells(start, None))
    for dataset in datasets if windows else ():
        origin = origin_of(dataset)
        assert origin.period is not None
        alone = grid_around(dataset.survey, grid.spacing, speed * origin.period, None)
        origin.window = window_of(grid, alone.bounds[:2] + grid.bounds[2:])
    return [revised(dataset, start=start) for dataset in _with_shared_holes(datasets)]


def _merged(datasets: Sequence[Dataset], surface: float | None) -> Medium:
    """On the smallest of their cells; each counts most far from its own sides."""
    starts = [dataset.start for dataset in datasets if dataset.start]
    spacing = min(start.grid.spacing for start in starts)
    bounds = np.array([start.grid.bounds for start in starts])
    low, high = bounds[:, ::2].min(axis=0), bounds[:, 1::2].max(axis=0)
    if surface is not None:
        low[1] = surface - spacing * np.ceil((surface - low[1]) / spacing - 1e-9)
    grid = Grid(np.ceil((high - low) / spacing - 1e-9).astype(int), spacing, low)
    total, weights = np.zeros((3, *grid.shape)), np.zeros(grid.shape)
    for start, (left, right, _, bottom) in zip(starts, bounds, strict=True):
        ground = active_cells(start, None)
        below = resampled(ground.astype(float), start.grid, grid)
        if ground.all() and surface is not None:
            below = below * (grid.z > surface)
        values = np.array([*logarithms_on(start, grid), below])
        inside = np.minimum.outer(
            np.minimum(grid.x - left, right - grid.x), bottom - grid.z
        )
        # It grows with that distance inside, and falls with it outside.
        weight = np.exp(np.arcsinh(inside / spacing))
        total, weights = total + weight * values, weights + weight
    eps_r, sigma, share = total / weights
    for dataset in datasets:
        if sloping := origin_of(dataset).with_air(grid, np.array([eps_r, sigma])):
            return sloping
    ground = share > 0.5
    return Medium(grid, np.where(ground, np.exp(eps_r), 1), ground * np.exp(sigma))


def _with_shared_holes(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Each hole gets one shift and one lean, but the first stays as stated."""
    panels = [d for d in datasets if d.acquisition and "receiver_shift" in d.calibrate]
    if not panels:
        return list(datasets)
    holes = _holes([panel.survey for panel in panels])
    uses = Counter(holes.ravel().tolist())
    differences = np.zeros((len(panels), len(uses)))
    for row, (source, receiver) in zip(differences, holes, strict=True):
        row[receiver] += 1
        row[source] -= 1
    first = [panel.acquisition.receiver_shift for panel in panels if panel.acquisition]
    shifts = np.append(0, np.linalg.lstsq(differences[:, 1:], first)[0])
    revisions = {}
    for panel, own in zip(panels, holes, strict=True):
        names = set(panel.calibrate)
        shared: dict[str, tuple[Hashable, float]] = {}
        for side, (hole, (shift, lean)) in enumerate(zip(own, _OF_HOLES, strict=True)):
            names = names | {shift, lean} if hole else names - {shift, lean}
            if hole and uses[hole] > 1:
                sign = np.sign(away(panel.survey, side).sum())
                shared |= {shift: (("shift", hole), 1.0), lean: (("lean", hole), sign)}
        origin_of(panel).shared = shared
        assert panel.acquisition is not None
        acquisition = panel.acquisition.replace(
            source_shift=shifts[own[0]], receiver_shift=shifts[own[1]]
        )
        revisions[id(panel)] = revised(
            panel, calibrate=[*names], acquisition=acquisition
        )
    return [revisions.get(id(dataset), dataset) for dataset in datasets]


def _holes(surveys: Sequence[Survey]) -> IntArray:
    """A number for the hole of each survey's sources and receivers, (surveys, 2)."""
    sides = [side for survey in surveys for side in (survey.sources, survey.receivers)]
    width = min(np.ptp(places(survey)[:, 0]) for survey in surveys)
    firsts = [
        next(
            i
            for i, other in enumerate(sides)
            if _apart(side, other) <= _SAME_HOLE * width
        )
        for side in sides
    ]
    return np.unique(np.array(firsts, int), return_inverse=True)[1].reshape(-1, 2)


def _apart(one: Antennas, other: Antennas) -> float:
    """The level distance between the two holes, at a depth between their middles."""
    depth = (one.positions[:, 2].mean() + other.positions[:, 2].mean()) / 2

    def there(side: Antennas) -> FloatArray:
        return side.positions[np.abs(side.positions[:, 2] - depth).argmin(), :2]

    return float(np.linalg.norm(there(one) - there(other)))
