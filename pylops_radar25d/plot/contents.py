"""What every picture of a result takes from it: its ground, its fading, its holes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator
from scipy import ndimage

from .._support.typing import BoolArray, FloatArray
from ..survey import Antennas
from .style import METAL, SEQUENTIAL

if TYPE_CHECKING:
    from ..inversion import InversionResult


class Property(NamedTuple):
    """How one is shown: `scale` takes it from SI to the unit of `label`."""

    noun: str
    label: str
    scale: float
    colours: str


PROPERTIES = {
    "eps_r": Property("permittivity", "Relative permittivity", 1, SEQUENTIAL),
    "sigma": Property("conductivity", "Conductivity (mS/m)", 1e3, "cividis"),
}
# Cells begin to fade, and are faintest, at these multiples of a typical deviation.
_FADING = 1.3, 2.6
# Uncertain bands of fewer rows than this are not faded.
_INTERFACE_ROWS = 5
# The opacity that the faintest keep.
_FAINTEST = 0.2
# A colour scale leaves out this share of the cells at each end.
_CLIPPED = 0.005
# It reaches this factor further, so that uniform ground has one too.
_MARGIN = 1.02
# Cells of a lower relative permittivity are air.
_EPS_AIR = 1.01
# From one antenna to the next, a hole moves sideways by at most this share of its
# descent, which is 35° from vertical,
_HOLE_SLOPE = 0.7
# and by at most so many metres.
_HOLE_STEP_METRES = 1.0


class Shading(NamedTuple):
    """A property of some results on one scale, with an (nx, nz) array for each.

    `values` are NaN where there is no ground to show. `caption` says at what deviation
    cells begin to fade, and is empty if no result has deviations.
    """

    values: list[FloatArray]
    opacities: list[FloatArray]
    limits: tuple[float, float]
    caption: str


def shading_of(
    results: Sequence["InversionResult"], name: str, typical: float = 1 / 3
) -> Shading:
    """Fading is relative to the quantile `typical` of the deviations."""
    values = [ground_values(result, name) for result in results]
    deviations = [_broad((result.uncertainty or {}).get(name)) for result in results]
    shown = [np.isfinite(each) for each in values]
    if not any(each.any() for each in shown):
        raise ValueError(f"the result has no ground with a positive {name} to draw")
    known = [d[s] for d, s in zip(deviations, shown, strict=True) if d is not None]
    best = float(np.quantile(np.concatenate(known), typical)) if known else 1
    opacities = [
        np.ones(v.shape) if d is None else np.interp(d / best, _FADING, (1, _FAINTEST))
        for v, d in zip(values, deviations, strict=True)
    ]
    clear = [v[s & (o > 0.5)] for v, s, o in zip(values, shown, opacities, strict=True)]
    low, high = np.quantile(np.concatenate(clear), (_CLIPPED, 1 - _CLIPPED))
    percent = float(f"{100 * _FADING[0] * best:.2g}")
    caption = f"Faded beyond ±{percent:g}%" if known else ""
    return Shading(values, opacities, (low / _MARGIN, high * _MARGIN), caption)


def _broad(deviations: FloatArray | None) -> FloatArray | None:
    """Without thin inner bands, whose fading would blank the interfaces."""
    if deviations is None:
        return None
    broad, rim = deviations.copy(), _INTERFACE_ROWS // 2
    opened = ndimage.grey_opening(deviations, (1, _INTERFACE_ROWS))
    broad[:, rim:-rim] = opened[:, rim:-rim]
    return broad


def ground_values(result: "InversionResult", name: str) -> FloatArray:
    """In the unit of its label, (nx, nz); NaN in air, metal and cells held fixed."""
    medium = result.medium
    eps_r, sigma, values = (
        getattr(medium, each).reshape(-1, *medium.grid.shape).mean(axis=0)
        for each in ("eps_r", "sigma", name)
    )
    ground: BoolArray = (values > 0) & (sigma < METAL)
    if name in (uncertainty := result.uncertainty or {}):
        ground &= uncertainty[name] > 0
    ground &= eps_r > _EPS_AIR
    return np.where(ground, PROPERTIES[name].scale * values, np.nan)


def round_ticks(low: float, high: float) -> FloatArray:
    """Round numbers for a logarithmic scale."""
    if high < 2 * low:
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    else:
        steps = (1, 2, 5) if high > 12 * low else (1, 1.5, 2, 3, 4, 6, 8)
        locator = LogLocator(subs=(1,) if high > 1e3 * low else steps, numticks=99)
        ticks = locator.tick_values(low, high)
    return np.array([tick for tick in ticks if low <= tick <= high])


def antennas_of(result: "InversionResult") -> tuple[Antennas, Antennas]:
    """The distinct places of the sources and of the receivers of all its surveys."""
    sides = [(part.survey.sources, part.survey.receivers) for part in result.parts]
    sources, receivers = (
        Antennas(np.unique(np.vstack([a.positions for a in side]).round(4), axis=0))
        for side in zip(*sides, strict=True)
    )
    return sources, receivers


def runs_of(positions: FloatArray) -> list[FloatArray]:
    """Antennas, (n, 3), as runs down each hole. One in no hole is a run of its own."""
    runs: list[list[FloatArray]] = []
    ends = np.empty((0, 3))
    for point in positions[np.argsort(positions[:, 2], kind="stable")]:
        aside = np.hypot(*(point - ends)[:, :2].T)
        reach = np.minimum(_HOLE_SLOPE * (point[2] - ends[:, 2]), _HOLE_STEP_METRES)
        if (above := np.flatnonzero(aside < reach)).size:
            nearest = above[aside[above].argmin()]
            runs[nearest].append(point)
            ends[nearest] = point
        else:
            runs.append([point])
            ends = np.vstack([ends, point])
    return [np.array(run) for run in runs]
