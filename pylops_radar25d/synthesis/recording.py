"""The transform and the experiment that give a survey's traces."""

from typing import Any

from numpy.typing import ArrayLike

from .._support import checks
from ..medium import Medium
from ..simulation import Simulation, experiment_of
from ..solver.experiment import Experiment
from ..survey import Antennas, Survey
from .transform import Transform, checked_wavelet

_PERIOD, _GROWTH = 1.75, 50
# Levels of the radiated spectrum: the band ends below the first, and the grid is
# judged where it falls to the second.
_NEGLIGIBLE, _STRONG = 1e-3, 0.3


def plan_recording(
    medium: Medium,
    sources: Antennas,
    receivers: Antennas,
    wavelet: ArrayLike,
    dt: float,
    pairs: ArrayLike | None,
    options: dict[str, Any],
) -> tuple[Transform, Experiment]:
    """Check the arguments of `synthesize`, warn of doubts, and make every choice."""
    checks.instance("medium", medium, Medium)
    moment, dt = checked_wavelet(wavelet, dt)
    whole = Transform.of(moment, dt, _PERIOD, _GROWTH)
    transform = whole.band(_NEGLIGIBLE, medium)
    survey = Survey(sources, receivers, transform.frequencies, whole.damping, pairs)
    # The faint top of the band need not be accurate, so the grid is judged lower.
    judged = survey.replace(frequencies=[0, whole.top(_STRONG)])
    sim = Simulation(medium, judged, **options)
    return transform, experiment_of(sim).replanned(survey=survey)
