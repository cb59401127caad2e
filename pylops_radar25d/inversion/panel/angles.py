"""How steep a panel's rays are, and up to which angle they are fitted."""

import numpy as np

from ..._support.typing import BoolArray, FloatArray
from ...survey import Survey
from ..fit.corrections import dips

# Steeper rays run along the holes, which are not modelled. In degrees: between two
# holes, and from the surface, where a ray meets only one hole and nothing else goes
# deep.
_STEEPEST = 50.0, 80.0
# Angles are judged in steps of this many degrees, and kept while this share is usable.
_ANGLE_STEP = 5.0
_USABLE_SHARE = 0.25


def angles(survey: Survey) -> FloatArray:
    """From the horizontal, in degrees."""
    return np.degrees(np.arcsin(np.abs(dips(survey))))


def is_vertical_profile(survey: Survey) -> bool:
    """Whether one side's antennas are at about one depth, and the other's go below."""
    upper, lower = sorted(
        (s.positions[:, 2] for s in (survey.sources, survey.receivers)), key=np.ptp
    )
    return bool(
        np.ptp(upper) < np.ptp(lower) / 10 and upper.max() < np.quantile(lower, 0.2)
    )


def steepest(survey: Survey, usable: BoolArray, recorded: BoolArray) -> float:
    """The angle up to which traces are fitted: while they hold signal, up to a limit.

    It is raised if that would leave under a fifth of the usable traces.
    """
    degrees, limit = angles(survey), _STEEPEST[is_vertical_profile(survey)]
    while limit > 6 * _ANGLE_STEP:
        ring = recorded & (degrees > limit - _ANGLE_STEP) & (degrees <= limit)
        if usable[ring].sum() >= _USABLE_SHARE * ring.sum():
            break
        limit -= _ANGLE_STEP
    return max(limit, float(np.quantile(degrees[usable], 0.2)))
