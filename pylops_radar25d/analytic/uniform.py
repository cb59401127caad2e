"""The field of dipoles in a uniform space."""

import numpy as np
from scipy.constants import epsilon_0, mu_0

from .._support import checks
from .._support.typing import ComplexArray
from ..grid import Grid
from ..medium import Medium
from ..survey import Survey, refuse_touching
from .wires import BLOCK, point_pairs


def full_space(
    survey: Survey, eps_r: float, sigma: float = 0, mu_r: float = 1
) -> ComplexArray:
    """The Green's functions of a uniform, isotropic space.

    Parameters
    ----------
    survey : Survey
        Antennas of any direction and length.
    eps_r : float
        Relative permittivity.
    sigma : float
        Conductivity in S/m.
    mu_r : float
        Relative permeability.

    Returns
    -------
    ndarray, complex, (frequencies, traces)
        The field along each receiver in V/m, for a moment of 1 A·m.

    Notes
    -----
    At a distance r in the direction n from a dipole p, the field along d is ::

        exp(ikr) / (4πYr³) · [(3 - 3ikr - k²r²)(n·p)(n·d) - (1 - ikr - k²r²) p·d]

    with Y = sigma - iωε and k² = iωμY. Antennas of finite length are integrated
    over, with their triangular currents.

    Examples
    --------
    >>> from pylops_radar25d import Antennas
    >>> survey = Survey(Antennas([0, 0, 0]), Antennas([4, 0, 0]), 100e6)
    >>> abs(full_space(survey, eps_r=9, sigma=1e-3)).round(2)
    array([[12.21]])
    """
    checks.instance("survey", survey, Survey)
    refuse_touching(survey)
    k, admittivity = material(survey.omega, eps_r, sigma, mu_r)
    data = np.empty(survey.shape, dtype=np.complex128)
    for start in range(0, len(survey.pairs), BLOCK):
        pairs = survey.pairs[start : start + BLOCK]
        trace, offsets, weights = point_pairs(survey, pairs, np.abs(k).max())
        p = survey.sources.direction[pairs[trace, 0]]
        d = survey.receivers.direction[pairs[trace, 1]]
        r = np.linalg.norm(offsets, axis=1)
        radial = np.vecdot(offsets, p) * np.vecdot(offsets, d) / r**2
        parallel = np.vecdot(p, d)
        near = (3 * radial - parallel) * weights / r**3
        far = (radial - parallel) * weights / r**3
        first = np.flatnonzero(np.diff(trace, prepend=-1))
        for row, wavenumber in zip(data, k, strict=True):
            ikr = 1j * wavenumber * r
            field = np.exp(ikr) * (near * (1 - ikr) + far * ikr**2)
            row[start : start + BLOCK] = np.add.reduceat(field, first)
    return data / (4 * np.pi * admittivity[:, None])


def material(
    omega: ComplexArray, eps_r: float, sigma: float, mu_r: float = 1
) -> tuple[ComplexArray, ComplexArray]:
    """The wavenumber and the admittivity sigma - iωε at each frequency."""
    eps_r = checks.real_number("eps_r", eps_r)
    sigma = checks.real_number("sigma", sigma)
    mu_r = checks.real_number("mu_r", mu_r)
    Medium(Grid((1, 1), 1), eps_r, sigma, mu_r)  # Refuses what no medium can be.
    admittivity = sigma - 1j * omega * epsilon_0 * eps_r
    # Both factors lie in the right half-plane, away from the cut of the root.
    return 1j * np.sqrt(-1j * omega * mu_0 * mu_r) * np.sqrt(admittivity), admittivity
