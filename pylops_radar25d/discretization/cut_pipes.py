"""What cut cells need to hold a round body, and whether they may hold a medium's pipes.

The limits are those at which such bodies begin to stray 3 % from `analytic.cylinder`.
Lengths are in cells.
"""

import numpy as np

from .._support.typing import ComplexArray
from ..medium import Medium
from ..medium.cells import pipes_of
from ..medium.waves import wavenumbers
from .pipes import constants_of

# The least diameter in cells, for dipoles along the body.
_DIAMETER_ALONG = 2.0
# The same for dipoles across it.
_DIAMETER_ACROSS = 2.6
# The least diameter in cells per unit of the contrast |a - b|/|a + b|, along the body.
_DIAMETER_BY_CONTRAST_ALONG = 4.0
# The same for dipoles across it.
_DIAMETER_BY_CONTRAST_ACROSS = 8.0
# The least cells to a wavelength in a body slower than the ground, along the body.
_WAVELENGTH_ALONG = 8.0
# The same for dipoles across it.
_WAVELENGTH_ACROSS = 10.0
# Resonances ask for so many more cells per unit of the contrast, along the body.
_WAVELENGTH_BY_CONTRAST_ALONG = 6.0
# The same for dipoles across it.
_WAVELENGTH_BY_CONTRAST_ACROSS = 14.0
# A filling is resolved about as well as the ground if its wavenumber is at most this
# multiple of the grid's largest. With ten cells to a wavelength there, cut cells then
# give most echoes within 3 %, and the worst that was measured within 9 %.
_MOST_SLOWER = 1.3
# That holds up to this contrast. Beyond it, as for water, resonances are sharp.
_MILD_CONTRAST = 0.5


def limits(materials: ComplexArray, across: bool) -> tuple[float, float]:
    """The least diameter, and the least wavelength within the body.

    `materials` meet at its outline, and are rows of complex permittivity and mu_r.
    """
    contrast = _contrast(materials)
    if across:
        return (
            max(_DIAMETER_ACROSS, _DIAMETER_BY_CONTRAST_ACROSS * contrast),
            _WAVELENGTH_ACROSS + _WAVELENGTH_BY_CONTRAST_ACROSS * contrast,
        )
    return (
        max(_DIAMETER_ALONG, _DIAMETER_BY_CONTRAST_ALONG * contrast),
        _WAVELENGTH_ALONG + _WAVELENGTH_BY_CONTRAST_ALONG * contrast,
    )


def cells_hold_pipes(
    medium: Medium, frequency: float, damping: float, slack: float = 1
) -> bool:
    """Whether it has pipes, and cut cells resolve them all, up to `frequency`.

    The cells may be `slack` times too large.
    """
    if (pipes := pipes_of(medium)) is None:
        return False
    materials = np.column_stack(constants_of(pipes, frequency, damping))
    k = np.abs(materials.prod(axis=1)) ** 0.5
    waves = wavenumbers(pipes.ground, frequency, damping)
    slowest = np.abs(waves).max() * medium.grid.spacing
    for rows in pipes.layers:
        for row in rows[:-1]:
            diameter, wavelength = limits(materials[[row, row + 1]], across=True)
            mild = _contrast(materials[[row, rows[-1]]]) <= _MILD_CONTRAST * slack
            most = max(
                k[rows[-1]], 2 * np.pi / wavelength, mild * _MOST_SLOWER * slowest
            )
            if diameter > 2 * pipes.circles[row, 2] * slack or k[row] > most * slack:
                return False
    return True


def _contrast(materials: ComplexArray) -> float:
    largest = materials[np.abs(materials).argmax(axis=0), [0, 1]]
    return np.abs((largest - materials) / (largest + materials)).max()
