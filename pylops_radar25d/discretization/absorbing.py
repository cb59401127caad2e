"""Absorbing cells: ordinary cells whose widths are complex.

Each function returns, from the inside out, the widths H in metres and the weights w
of the cells' mass matrices.
"""

import numpy as np

from .._typing import ComplexArray

Layer = tuple[ComplexArray, ComplexArray]

# Between 0, which is best for travelling waves, and π/2, best for evanescent ones.
_TILT = np.pi / 5
_GRADED_POWER = 3


def matched_layer(
    k: ComplexArray, spacing: float, mass: float, reach: float, tolerance: float
) -> Layer:
    """Cells that each cancel one band of the wavenumber κ normal to the boundary.

    A cell of width 2i/κ with these weights has the discrete impedance of the
    interior, whose weight is `mass`, so no step between cells reflects. `reach` is
    the longest distance in metres that a wave runs along the boundary.
    """
    smallest = np.abs(k).min()
    # Over a long run the waves that matter graze, with κ near sqrt(k/reach). Over a
    # short one the field is static, and κ well below 1/reach carries nothing.
    low = 0.3 * max(min(smallest, np.sqrt(smallest / reach)), 0.1 / reach)
    high = max(np.abs(k).max(), 1 / (4 * spacing), 2 * low)
    # The logarithm of the reflection is proportional to the cells per octave.
    count = int(np.ceil(np.log(1 / tolerance) * (1 + np.log(high / low)) / 5))
    widths = 2j / (np.geomspace(high, low, max(count, 3)) * np.exp(1j * _TILT))
    return widths, 1 / 4 - (1 / 4 - mass) * (spacing / widths) ** 2


def graded_layer(
    k: ComplexArray,
    spacing: float,
    mass: float,
    reach: float,
    tolerance: float,
    lumped: float = 0,
) -> Layer:
    """The classical layer, stretched by ``1 + A·(i/k)·depth³``.

    It grows gently, as a scheme needs that averages the equations of neighbours.
    The averaging acts as a further mass weight, `lumped`, and the weights returned
    keep the interior's impedance with it. A is large, for the waves that graze.
    """
    longest, nepers = k[np.abs(k).argmin()], np.log(1 / tolerance)
    depth = np.linspace(0, 1, max(int(np.ceil(1.7 * nepers)), 10) + 1)
    widths = spacing + 3.25j * nepers / longest * np.diff(depth ** (_GRADED_POWER + 1))
    return widths, mass + (1 / 4 - mass - lumped) * (1 - (spacing / widths) ** 2)
