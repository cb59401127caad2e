"""Conversions between permittivity, velocity and water content.

Every function takes numbers or arrays that broadcast together. Water content and
porosity are fractions of the whole volume, from 0 to 1.
"""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from ._support import checks
from ._support.typing import FloatArray

__all__ = [
    "crim_permittivity",
    "crim_water_content",
    "permittivity",
    "topp_permittivity",
    "topp_water_content",
    "velocity",
]

# The two regressions of Topp, Davis and Annan (1980), for mineral soils.
_TOPP_PERMITTIVITY = Polynomial([3.03, 9.3, 146.0, -76.7])
_TOPP_WATER_CONTENT = Polynomial([-5.3e-2, 2.92e-2, -5.5e-4, 4.3e-6])
# A velocity in m/ns, cm/ns or m/µs is below this, and one in m/s is far above it.
_SLOWEST = 1e6


def velocity(eps_r: ArrayLike, mu_r: ArrayLike = 1) -> FloatArray:
    """The speed of a radar wave in ground of low loss.

    Parameters
    ----------
    eps_r, mu_r : float or array_like
        Relative permittivity and permeability.

    Returns
    -------
    float or ndarray
        In m/s.

    Examples
    --------
    >>> print(f"{velocity(9) * 1e-9:.3f} m/ns")
    0.100 m/ns
    """
    return speed_of_light / np.sqrt(_relative("eps_r", eps_r) * _relative("mu_r", mu_r))


def permittivity(velocity: ArrayLike, mu_r: ArrayLike = 1) -> FloatArray:
    """The relative permittivity of ground of low loss, from the speed of a wave.

    Parameters
    ----------
    velocity : float or array_like
        In m/s, up to 3e8.
    mu_r : float or array_like
        Relative permeability.

    Returns
    -------
    float or ndarray
    """
    speed = _within("velocity", velocity, _SLOWEST, 3e8, "in m/s (0.1 m/ns is 1e8)")
    return (speed_of_light / speed) ** 2 / _relative("mu_r", mu_r)


def topp_permittivity(water_content: ArrayLike) -> FloatArray:
    """The relative permittivity of a mineral soil, by Topp's regression.

    Parameters
    ----------
    water_content : float or array_like
        Volume of water over the whole volume, θ.

    Returns
    -------
    float or ndarray
        ``3.03 + 9.3 θ + 146 θ² - 76.7 θ³``.
    """
    return _TOPP_PERMITTIVITY(_fraction("water_content", water_content))


def topp_water_content(eps_r: ArrayLike) -> FloatArray:
    """The water content of a mineral soil, by Topp's regression.

    This is a fit of its own, not the inverse of `topp_permittivity`: for water
    contents up to 0.5, a round trip is off by about 0.03 at worst.

    Parameters
    ----------
    eps_r : float or array_like
        Relative permittivity, ε.

    Returns
    -------
    float or ndarray
        ``-0.053 + 0.0292 ε - 5.5e-4 ε² + 4.3e-6 ε³``. It is not clipped, and is
        negative below ε = 1.9, as in air.
    """
    return _TOPP_WATER_CONTENT(_relative("eps_r", eps_r))


def crim_permittivity(
    water_content: ArrayLike,
    porosity: ArrayLike,
    eps_solid: ArrayLike = 5,
    eps_water: ArrayLike = 80,
) -> FloatArray:
    """The relative permittivity of grains, water and air, by the CRIM.

    In the complex refractive index model the root of the permittivity is the mean,
    by volume, of those of the parts. Their losses are left out here.

    Parameters
    ----------
    water_content : float or array_like
        Volume of water over the whole volume; no more than `porosity`.
    porosity : float or array_like
        Volume of the pores over the whole volume.
    eps_solid, eps_water : float or array_like
        Relative permittivity of the grains, and of the water: 80 at 20 °C.

    Returns
    -------
    float or ndarray
    """
    water = _fraction("water_content", water_content)
    pores = _fraction("porosity", porosity)
    excess = water - pores
    if np.any(excess > 1e-9):
        raise ValueError(
            f"water_content exceeds porosity by {excess.max():g}; it is a fraction of "
            "the whole volume, so multiply a saturation by the porosity"
        )
    dry, gain = _crim_line(pores, eps_solid, eps_water)
    return (dry + gain * water) ** 2


def crim_water_content(
    eps_r: ArrayLike,
    porosity: ArrayLike,
    eps_solid: ArrayLike = 5,
    eps_water: ArrayLike = 80,
) -> FloatArray:
    """The water content that `crim_permittivity` turns into `eps_r`.

    Parameters
    ----------
    eps_r : float or array_like
        Relative permittivity of the ground.
    porosity, eps_solid, eps_water : float or array_like
        As for `crim_permittivity`.

    Returns
    -------
    float or ndarray
        Not clipped: a value below 0 or above `porosity` shows that no such mixture
        has this permittivity.
    """
    dry, gain = _crim_line(_fraction("porosity", porosity), eps_solid, eps_water)
    return (np.sqrt(_relative("eps_r", eps_r)) - dry) / gain


def _crim_line(
    porosity: FloatArray, eps_solid: ArrayLike, eps_water: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """The refractive index of the dry ground, and its slope with water content."""
    solid = _relative("eps_solid", eps_solid)
    water = _within("eps_water", eps_water, 1.1, np.inf, "relative (80 at 20 °C)")
    return (1 - porosity) * np.sqrt(solid) + porosity, np.sqrt(water) - 1


def _relative(name: str, value: ArrayLike) -> FloatArray:
    # Air at the customary 0.3 m/ns comes out at 0.9986.
    return _within(name, value, 0.99, np.inf, "relative (1 in air)")


def _fraction(name: str, value: ArrayLike) -> FloatArray:
    return _within(name, value, 0, 1, "a fraction (25 % is 0.25)")


def _within(
    name: str, value: ArrayLike, low: float, high: float, meaning: str
) -> FloatArray:
    array = checks.real_array(name, value)
    bad = (array < low) | (array > high)
    if bad.any():
        limits = f"from {low:g} to {high:g}" if high < np.inf else f"{low:g} or more"
        raise ValueError(
            f"{name} must be {meaning}, {limits}, but holds {array[bad][0]:g}"
        )
    return array
