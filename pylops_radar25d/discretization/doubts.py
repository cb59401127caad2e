"""All the warnings that a simulation gives before it runs."""

from ..errors import warn_accuracy
from ..medium import Medium
from ..survey import Survey
from .backgrounds import warn_of_echoes
from .diagnostics import warn_of_inaccuracy
from .metal_diagnostics import warn_of_metal
from .pipe_diagnostics import doubt_of_pipes
from .pipes import followed_pipes
from .plan import Design


def warn_of_doubts(
    medium: Medium, survey: Survey, design: Design, scheme: str | tuple[float, float]
) -> None:
    """Warn of cells or wavenumbers that do not suit the medium."""
    background, compact = design.background, design.scheme.fourth_order
    pipes = followed_pipes(medium, design.antennas) if design.closed_pipes else None
    doubt = pipes and doubt_of_pipes(pipes, survey, design)
    # The cells need not resolve the filling of a pipe whose closed form holds. Where it
    # may not, an echo gets that doubt, and a whole field is judged by its cells.
    ground, scattered = pipes.ground if pipes else medium, background is not None
    cells = medium if doubt and not scattered else ground
    warn_of_inaccuracy(cells, survey, scheme, scattered)
    if compact:
        warn_of_metal(ground, survey)
    if background is not None:
        if doubt:
            warn_accuracy(doubt)
        warn_of_echoes(medium, background, survey, scheme)
    design.check(medium)
