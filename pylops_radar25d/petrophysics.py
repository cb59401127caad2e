"""Conversions between permittivity, velocity and water content.

The relations take numbers or arrays that broadcast together. `water_content` and
`saturated_porosity` carry an inversion's posterior through them. Water content and
porosity are fractions of the whole volume, from 0 to 1.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from ._support import checks
from ._support.typing import FloatArray

__all__ = [
    "Estimate",
    "crim_permittivity",
    "crim_water_content",
    "permittivity",
    "saturated_porosity",
    "topp_permittivity",
    "topp_water_content",
    "velocity",
    "water_content",
]

# The two regressions of Topp, Davis and Annan (1980), for mineral soils.
_TOPP_PERMITTIVITY = Polynomial([3.03, 9.3, 146.0, -76.7])
_TOPP_WATER_CONTENT = Polynomial([-5.3e-2, 2.92e-2, -5.5e-4, 4.3e-6])
# A velocity in m/ns, cm/ns or m/µs is below this, and one in m/s is far above it.
_SLOWEST = 1e6
# The relative permittivity of common grains.
_EPS_SOLID = 5
# That of water at 20 °C.
_EPS_WATER = 80
# A cell whose permittivity is below this in every draw is air.
_EPS_AIR = 1.01
# So many draws are held in memory at a time.
_BATCH = 250


class SupportsSample(Protocol):
    """Anything that draws media as `InversionResult.sample` does."""

    def sample(self, count: int, seed: int | None = None) -> Mapping[str, FloatArray]:
        """With "eps_r", (count, nx, nz)."""


class Estimate(NamedTuple):
    """A fraction of the volume over the draws of a posterior.

    Each array is NaN in air, and in any other cell that the inversion held fixed.

    Attributes
    ----------
    mean, std : ndarray, (nx, nz)
        The mean and the standard deviation, as fractions of the whole volume.
    outside : ndarray, (nx, nz)
        The share of the draws that are impossible: below 0, or above 1 or a given
        porosity. Where it is large, the relation does not suit the ground or the data
        say little.
    """

    mean: FloatArray
    std: FloatArray
    outside: FloatArray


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
    eps_solid: ArrayLike = _EPS_SOLID,
    eps_water: ArrayLike = _EPS_WATER,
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
    eps_solid: ArrayLike = _EPS_SOLID,
    eps_water: ArrayLike = _EPS_WATER,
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


def water_content(
    result: SupportsSample,
    relation: str = "topp",
    *,
    porosity: ArrayLike | None = None,
    eps_solid: ArrayLike | None = None,
    eps_water: ArrayLike | None = None,
    count: int = 1000,
    seed: int | None = 0,
) -> Estimate:
    """The water content of each cell with its error bar, from the posterior's draws.

    Parameters
    ----------
    result : InversionResult
        Or anything else with its method `sample`.
    relation : {"topp", "crim"}
        `topp_water_content` or `crim_water_content`.
    porosity : float or array_like, (nx, nz), optional
        For "crim", which needs it.
    eps_solid, eps_water : float or array_like, (nx, nz), optional
        For "crim": the relative permittivity of the grains and of the water, by
        default 5 and 80.
    count : int
        The number of draws. With 1000, the mean is right to 3 % of a deviation and the
        deviation to 2 %.
    seed : int or None
        The same seed gives the same numbers, and None gives new ones each time.

    Returns
    -------
    Estimate
        `mean`, `std` and `outside`, each (nx, nz).

    Notes
    -----
    The error bar holds the uncertainty of the permittivity alone, not that of the
    relation or its constants.

    No draw is clipped or dropped, since either would shift the mean and narrow the
    error bar; `Estimate.outside` counts the impossible ones. Topp's cubic ends at pure
    water, ε = 80. Beyond that it would grow as ε³ and a few draws would rule the mean,
    so it is continued linearly in √ε, with the CRIM's slope.
    """
    given = {"porosity": porosity, "eps_solid": eps_solid, "eps_water": eps_water}
    if not _is_crim(relation, **given):
        return _over_draws(result, _continued_topp, {}, count, seed)
    if porosity is None:
        raise ValueError("relation='crim' needs porosity; saturated_porosity does not")
    constants = _crim_constants(eps_solid, eps_water)
    constants["porosity"] = _fraction("porosity", porosity)
    return _over_draws(result, crim_water_content, constants, count, seed)


def saturated_porosity(
    result: SupportsSample,
    relation: str = "topp",
    *,
    eps_solid: ArrayLike | None = None,
    eps_water: ArrayLike | None = None,
    count: int = 1000,
    seed: int | None = 0,
) -> Estimate:
    """The porosity of each cell with its error bar, if its pores are full of water.

    Parameters
    ----------
    result : InversionResult
        Or anything else with its method `sample`.
    relation : {"topp", "crim"}
        Topp's water content, or ``(√eps_r - √eps_solid) / (√eps_water - √eps_solid)``.
    eps_solid, eps_water, count, seed
        As for `water_content`, whose notes hold here too.

    Returns
    -------
    Estimate
        `mean`, `std` and `outside`, each (nx, nz). Dry pores are not counted.
    """
    if not _is_crim(relation, eps_solid=eps_solid, eps_water=eps_water):
        return _over_draws(result, _continued_topp, {}, count, seed)
    constants = _crim_constants(eps_solid, eps_water)
    return _over_draws(result, _crim_porosity, constants, count, seed)


def _is_crim(relation: str, **constants: ArrayLike | None) -> bool:
    crim = checks.one_of("relation", relation, ("topp", "crim")) == "crim"
    given = [name for name, value in constants.items() if value is not None]
    if given and not crim:
        raise ValueError(f"Topp's relation takes no {given[0]}; add relation='crim'")
    return crim


def _crim_constants(
    eps_solid: ArrayLike | None, eps_water: ArrayLike | None
) -> dict[str, FloatArray]:
    solid = _relative("eps_solid", _EPS_SOLID if eps_solid is None else eps_solid)
    water = _relative("eps_water", _EPS_WATER if eps_water is None else eps_water)
    if water.min() <= solid.max():
        raise ValueError(
            f"eps_water must be above eps_solid, but they reach {water.min():g} and "
            f"{solid.max():g}"
        )
    return {"eps_solid": solid, "eps_water": water}


def _crim_porosity(
    eps_r: FloatArray, eps_solid: FloatArray, eps_water: FloatArray
) -> FloatArray:
    solid = np.sqrt(eps_solid)
    return (np.sqrt(eps_r) - solid) / (np.sqrt(eps_water) - solid)


def _continued_topp(eps_r: FloatArray) -> FloatArray:
    water = np.sqrt(_EPS_WATER)
    beyond = np.maximum(np.sqrt(eps_r) - water, 0) / (water - 1)
    return topp_water_content(np.minimum(eps_r, _EPS_WATER)) + beyond


def _over_draws(
    result: SupportsSample,
    relation: Callable[..., FloatArray],
    constants: Mapping[str, FloatArray],
    count: int,
    seed: int | None,
) -> Estimate:
    """The statistics of ``relation(eps_r, **constants)``."""
    if not callable(getattr(result, "sample", None)):
        raise TypeError(
            "result must be an InversionResult, or have its method sample, not "
            f"{type(result).__name__}; for plain permittivities use topp_water_content "
            "or crim_water_content"
        )
    if (count := checks.positive_integer("count", count)) < 2:
        raise ValueError("count must be 2 or more to give a deviation, not 1")
    random, batches = np.random.default_rng(seed), []
    for done in range(0, count, _BATCH):
        draws = result.sample(min(_BATCH, count - done), int(random.integers(2**32)))
        eps_r = _relative("a draw of eps_r", draws["eps_r"])
        for name, constant in constants.items():
            if constant.shape not in ((), eps_r.shape[1:]):
                raise ValueError(
                    f"{name} must be one number or (nx, nz) = {eps_r.shape[1:]}, not "
                    f"of shape {constant.shape}"
                )
        values = relation(eps_r, **constants)
        outside = (values < 0) | (values > constants.get("porosity", 1))
        sums = [each.sum(axis=0) for each in (values, values**2, outside)]
        batches.append([*sums, eps_r.min(axis=0), eps_r.max(axis=0)])
    totals = np.array(batches)
    mean, square, share = totals[:, :3].sum(axis=0) / count
    lowest, highest = totals[:, 3].min(axis=0), totals[:, 4].max(axis=0)
    ground = (highest > lowest) & (highest > _EPS_AIR)
    if not ground.any():
        raise ValueError("eps_r is the same in every draw; invert for the permittivity")
    std = np.sqrt(np.maximum(square - mean**2, 0) * count / (count - 1))
    return Estimate(*np.where(ground, [mean, std, share], np.nan))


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
