"""Where the cells are too large for the echo of a round body that they hold.

That is a dielectric circle that is not taken in closed form. Lengths are in cells.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.constants import speed_of_light

from .._support.typing import ComplexArray, FloatArray, IntArray
from ..errors import warn_accuracy
from ..medium import Medium
from ..medium.cells import cuts_of, resolved_of
from ..survey import Survey
from .cut_pipes import limits
from .diagnostics import round_down
from .metal_diagnostics import place

# A dipole lies along the body from this cosine on, as for metal bars.
_ALONG_COSINE = 0.95
# Within so many wavelengths, such a dipole's near field crosses the body too.
_NEAR_WAVELENGTHS = 0.4
# An outline that is too tight for any cut spans at most so many cells.
_TIGHT_CELLS = 3
# A boundary is curved if it strays so many cells from its plane: well over rounding.
_CURVED_CELLS = 1e-6
# Values that differ by less than this share are equal, but for rounding in painting.
_EQUAL = 1e-6
# The spacing that is advised leaves this factor for the error of a measured diameter.
_MARGIN = 0.95


@dataclass(frozen=True)
class _Body:
    """`materials` are those that meet at its outline, and `ground` is the background
    there: rows of complex permittivity and mu_r. A `diameter` of 0 is not resolved."""

    centre: FloatArray
    diameter: float
    materials: ComplexArray
    ground: ComplexArray


def warn_of_cut_pipes(
    medium: Medium, background: Medium, survey: Survey, differing: IntArray
) -> None:
    """Judge the round bodies in the (n, 2) cells `differing` from the background."""
    grid, top = medium.grid, survey.frequencies.max()
    sides = survey.sources, survey.receivers
    turned = any(np.abs(s.direction[:, 1]).min() < _ALONG_COSINE for s in sides)
    antennas = (
        np.vstack([s.positions[:, ::2] for s in sides]) - grid.origin
    ) / grid.spacing
    vacuum = abs(complex(top, survey.damping)) * grid.spacing / speed_of_light
    doubts = []
    for body in _round_bodies(medium, background, survey, differing):
        wavelength, outside = (
            1 / (vacuum * np.sqrt(np.abs(values.prod(axis=1)).max()))
            for values in (body.materials, body.ground)
        )
        distance = np.linalg.norm(antennas - body.centre, axis=1).min()
        near = distance < _NEAR_WAVELENGTHS * outside
        diameter, least_wavelength = limits(body.materials, turned or near)
        # Each doubt has the factor by which the spacing must shrink.
        if wavelength < min(least_wavelength, outside * (1 - _EQUAL)):
            cause = f"has {wavelength:.1f} cells per wavelength within it"
            cause += f" at {top / 1e6:.4g} MHz"
            doubts.append((wavelength / least_wavelength, cause, body))
        if not body.diameter:
            cause = (
                "is too small for its outline to be followed; use cells so small that "
                f"it is at least {np.ceil(diameter):.0f} across"
            )
            doubts.append((0, cause, body))
        elif body.diameter < diameter:
            cause = f"is only {body.diameter:.1f} cells across"
            doubts.append((body.diameter / diameter, cause, body))
    if doubts:
        factor, cause, body = min(doubts, key=lambda doubt: doubt[0])
        if factor:
            spacing = round_down(_MARGIN * factor * grid.spacing)
            cause += f"; a spacing of {spacing:g} m would do"
        warn_accuracy(
            "the echo may be off by over 3 %, since the body at "
            f"{place(grid, body.centre)} {cause}"
        )


def _round_bodies(
    medium: Medium, background: Medium, survey: Survey, differing: IntArray
) -> Iterator[_Body]:
    """Each is a ring of cells that `paint` has mixed, which makes them anisotropic."""
    medium, shape = resolved_of(medium), medium.grid.shape
    cuts, top = cuts_of(medium), survey.frequencies.max()
    if max(medium.eps_r.ndim, medium.sigma.ndim, medium.mu_r.ndim) < 3:
        return
    from scipy import ndimage

    values, ground = (_values(m, survey) for m in (medium, resolved_of(background)))
    flat = np.ravel_multi_index(tuple(differing.T), shape)
    mixed = np.zeros(shape, dtype=bool)
    unequal = np.abs(values[:, flat] / values[1, flat] - 1) > _EQUAL
    mixed.flat[flat] = unequal.any(axis=(0, 2))
    table = None if cuts is None else cuts.table(top, survey.damping)[:, [1, 4]]
    labels = ndimage.label(mixed, np.ones((3, 3)))[0]
    for indices in ndimage.value_indices(labels, ignore_value=0).values():
        cells, flat = np.column_stack(indices), np.ravel_multi_index(indices, shape)
        # What reaches the rim goes on without end, as a layer does.
        if cells.min() == 0 or (cells + 1 == shape).any():
            continue
        points, materials = cells + 0.5, np.vstack([values[1, flat], ground[1, flat]])
        cut = np.full(len(flat), -1) if cuts is None else cuts.find(flat)
        held, curved = cut[cut >= 0], 0
        if cuts is not None and table is not None:
            if cuts.opaque[held].any():
                continue
            offsets = cuts.offsets[held]
            middles = offsets.mean(axis=1, where=np.isfinite(offsets), keepdims=True)
            points[cut >= 0] += middles * cuts.normals[held]
            materials = table[cuts.fills[held].ravel()] if len(held) else materials
            curved = int((cuts.slack[held] > _CURVED_CELLS).sum())
        centre = points.mean(axis=0)
        if 2 * curved > max(len(held), len(flat) / 2):
            diameter = 2 * np.linalg.norm(points - centre, axis=1).mean()
            yield _Body(centre, diameter, materials, ground[1, flat])
        elif len(held) < len(flat) and np.ptp(cells, axis=0).max() < _TIGHT_CELLS:
            yield _Body(centre, 0, materials, ground[1, flat])


def _values(medium: Medium, survey: Survey) -> ComplexArray:
    """Complex permittivity and mu_r at the highest frequency, (3, cells, 2)."""
    permittivity = medium.complex_permittivity(survey.frequencies.max(), survey.damping)
    both = np.broadcast_arrays(permittivity, medium.mu_r)
    return np.stack(both, axis=-1).reshape(3, -1, 2)
