"""Where a pipe that is taken in closed form may still have a wrong echo.

The limits are those at which echoes begin to stray 3 % from `analytic.cylinder`, or
from a run on cells of a third of the size. Lengths are in cells.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from .._support.typing import ComplexArray, FloatArray
from ..medium import Medium
from ..medium.outlines import cells_within, distances
from ..medium.pipes import REACH_CELLS, Pipes, spread
from ..survey import Survey
from .containing_cells import locate
from .metal_diagnostics import place
from .pipe_modes import modes
from .pipes import constants_of
from .plan import Design
from .properties import conductivity_ratio
from .rings import highest_order

# An antenna this near reads the currents where the splines have spread them.
_NEAREST_CELLS = 2
# Places along a wire at which it is tested.
_ALONG_WIRE = np.linspace(-0.5, 0.5, 9)[:, None, None]
# What is added to a pipe's cells may be this share of the ground's value. Water is the
# worst case.
_MOST_CHANGE = 0.03
# The ground in a pipe's cells may stray so far from its mean, as a logarithm.
_MOST_CONTRAST = 0.1
# A layer that is slower than the ground may resonate sharply below this Im k/Re k.
_LOW_LOSS = 5e-3
# The wavenumbers miss a resonance if its share of the echo at ky = 0 is over this.
# The error of the data is about a third of that share.
_MOST_MISSED = 0.07
# This share of the first wavenumber stands for 0, where the closed form has no value.
_ALMOST_ZERO = 1e-3


def doubt_of_pipes(pipes: Pipes[Medium], survey: Survey, design: Design) -> str | None:
    """Why the echo of one of them may be wrong, if it may."""
    grid = pipes.ground.grid
    points = [
        (side.positions + _ALONG_WIRE * side.direction * side.length[:, None])[..., ::2]
        for side in (survey.sources, survey.receivers)
    ]
    places = locate(grid, np.hstack(points).reshape(-1, 2))[1]
    gaps = distances(pipes.outer, places).min(axis=0)
    causes = chain(_in_cells(pipes, survey, gaps), _resonances(pipes, design, gaps))
    for number, cause in causes:
        return (
            "the echo may be off by over 3 %, since the pipe at "
            f"{place(grid, pipes.outer[number, :2])} {cause}"
        )
    return None


def _in_cells(
    pipes: Pipes[Medium], survey: Survey, gaps: FloatArray
) -> Iterator[tuple[int, str]]:
    """The closed form is that of a pipe as it was painted, in uniform ground."""
    ground, wave = pipes.ground, (survey.frequencies.max(), survey.damping)
    both = np.broadcast_arrays(ground.complex_permittivity(*wave), ground.mu_r)
    reached = np.reshape(both, (2, 3, -1))[..., pipes.cells]
    eps_r, sigma, mu_r = pipes.changes
    changes = np.array([eps_r + conductivity_ratio(*wave) * sigma, mu_r]) / reached
    for number, (circle, gap) in enumerate(zip(pipes.outer, gaps, strict=True)):
        own = np.isin(pipes.cells, cells_within(circle, ground.grid.shape, REACH_CELLS))
        if gap < _NEAREST_CELLS:
            remedy = f"use cells so small that it is {_NEAREST_CELLS}"
            yield number, f"is {max(gap, 0):.1f} cells from an antenna; {remedy}"
        if np.abs(changes[..., own]).max() > _MOST_CHANGE:
            yield number, "has other values than it was painted with; paint it anew"
        if spread(reached[..., own]) > _MOST_CONTRAST:
            yield number, "is not in uniform, isotropic ground; use smaller cells"


def _resonances(
    pipes: Pipes[Medium], design: Design, gaps: FloatArray
) -> Iterator[tuple[int, str]]:
    for index, frequency in enumerate(design.frequencies):
        k2, mu = constants_of(pipes, frequency, design.damping)
        k = np.sqrt(k2 * mu)
        for number, rows in enumerate(pipes.layers):
            slow = k[rows].real > k[rows[-1]].real
            if not (slow & (k[rows].imag < _LOW_LOSS * k[rows].real)).any():
                continue
            ky = design.plan(index).rule.ky[:3] * pipes.ground.grid.spacing
            faces = pipes.circles[rows[:-1], 2]
            if _missed(ky, k2[rows], mu[rows], faces, gaps[number]) > _MOST_MISSED:
                cause = (
                    f"resonates at {frequency / 1e6:.4g} MHz more sharply than the "
                    "wavenumbers follow; give its filling its true loss, add damping, "
                    "or lower the tolerance"
                )
                yield number, cause


def _missed(
    ky: ComplexArray, k2: ComplexArray, mu: ComplexArray, faces: FloatArray, gap: float
) -> float:
    """The share of the echo at ky = 0 that the first nodes `ky` do not foretell.

    A resonance is a pole near the origin, where every path of wavenumbers starts. The
    echo is that of each order at an antenna, `gap` from the pipe, less its delay.
    """
    ends, ground = np.r_[0, faces, faces[-1] + gap], k2[-1] * mu[-1]
    radii = list(np.column_stack([ends[:-1], ends[1:]]))
    top, echoes = highest_order(abs(ground) ** 0.5, faces[-1]), []
    for node in _ALMOST_ZERO * ky[0], *ky:
        impedance, fields = modes(node, k2, mu, radii, faces[-1] / 2, top)
        outgoing = fields[-1, :, :2] * np.exp(np.sqrt(node**2 - ground) * gap)
        echoes.append((outgoing @ np.linalg.inv(impedance) * outgoing).sum(axis=2))
    # It is even in ky, so it is extrapolated by a polynomial in ky².
    weights = np.linalg.inv(np.vander((ky / ky[0]) ** 2, increasing=True))[0]
    missed = np.abs(echoes[0] - np.tensordot(weights, echoes[1:], 1))
    return float((missed.sum(axis=0) / np.abs(echoes[1]).sum(axis=0)).max())
