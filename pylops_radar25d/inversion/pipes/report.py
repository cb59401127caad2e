"""From the fits of a line's pieces to one table, its diagnostics and the report."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0

from ..._support.typing import FloatArray
from ...medium import Debye
from ...models import Material
from ...processing.arguments import checked_positions
from ...radargram import Radargram
from ..appraisal.diagnostics import Diagnostic, sections
from .bodies import METAL, PIPE, WATER, WATER_SECONDS, Bodies
from .result import PipeFit
from .search import Outcome
from .window import MISMATCHED, Timing

# A pipe this far beyond its piece, in wavelengths, may have been missed by the next.
_OVERLAP = 0.25
# A filling is in doubt if another fits within this χ²/2: odds of 150 to one.
_DECISIVE = 5
# A diameter whose deviation is over this share of it is not determined.
_UNDETERMINED_SHARE = 0.5
# The fit is poor if it leaves this share of the echoes' energy, beyond the noise.
_POOR_SHARE = 0.25
# The conductivity of steel, in S/m.
_STEEL = 1e7
_COLUMNS = "x", "cover", "diameter", "metal", "eps_r"
_TABLE = np.dtype(
    [(name, bool if name == "metal" else float) for name in _COLUMNS]
    + [(f"{name}_std", float) for name in _COLUMNS if name != "metal"]
)


class Piece(NamedTuple):
    """The `bodies` of a piece from `left` to `right` metres, and their `deviations`."""

    left: float
    right: float
    bodies: Bodies
    deviations: Bodies
    margins: FloatArray
    ended: bool
    mismatch: float
    unexplained: float
    timing: Timing

    @classmethod
    def of(cls, outcome: Outcome, left: float, right: float) -> "Piece":
        point, margins, ended = outcome
        window = point.window.reweighted(point.solution.data)
        found = point.bodies, point.deviations(), margins, ended
        return cls(
            left, right, *found, window.mismatch, window.unexplained, window.timing
        )


def summarized(
    pieces: list[Piece], line: Radargram, predicted: Radargram, gain: str, end: float
) -> PipeFit:
    """`gain` is the note on it, and `end` the time until which `line` has echoes."""
    timing = pieces[0].timing
    unit, omega = timing.wavelength, 2 * np.pi / timing.period
    bodies, deviations, margins = _merged(pieces)
    pipes, metal = np.zeros(len(margins), _TABLE), bodies.kinds == METAL
    x, cover, radius, filling, loss, lag = bodies.pipes.T
    pipes["x"], pipes["cover"], pipes["metal"] = unit * x, unit * cover, metal
    pipes["x_std"], pipes["cover_std"] = unit * deviations.pipes[:, :2].T
    pipes["diameter"] = 2 * unit * np.exp(radius)
    pipes["eps_r"] = np.where(metal, np.nan, np.exp(filling))
    # Half the span from one deviation below to one above, of the logarithm.
    for name, column in ("diameter", 2), ("eps_r", 3):
        pipes[f"{name}_std"] = pipes[name] * np.sinh(deviations.pipes[:, column])
    fillings = tuple(
        _material(*each, omega)
        for each in zip(bodies.kinds, np.exp(filling), loss, lag, strict=True)
    )

    eps_r, (_, tangent, relaxing, height, square) = np.exp(bodies.site[0]), bodies.site
    eps_r_std = eps_r * np.sinh(deviations.site[0])
    sigma, length = tangent * eps_r * omega * epsilon_0, unit * np.sqrt(square)
    relaxing = min(relaxing, 2 - 2 / eps_r)
    relaxations = [Debye(relaxing * eps_r, 1 / omega)] if relaxing else []
    found = tuple(_findings(pieces, checked_positions(line), pipes, margins, end))
    left = np.mean([piece.unexplained for piece in pieces])
    notes = [
        f"Ground: permittivity {eps_r:.3g} ± {eps_r_std:.2g} at "
        f"{1e-6 / timing.period:.4g} MHz, conductivity {1e3 * sigma:.2g} mS/m",
        f"Antennas: {1e3 * timing.separation:.4g} mm apart, {1e3 * unit * height:.1f} "
        f"mm high, {1e3 * length:.0f} mm long",
        f"Gain: {gain}",
        f"Searched: to a cover of {unit * timing.depth:.2g} m, in {len(pieces)} "
        f"piece{'s' * (len(pieces) > 1)}",
        *[f"Unexplained: {left:.1%} of the echoes' energy"] * bool(len(pipes)),
    ]
    parts = {"Fit": notes, "Findings": [diagnostic.message for diagnostic in found]}
    return PipeFit(
        fillings,
        pipes=pipes,
        eps_r=float(eps_r),
        eps_r_std=float(eps_r_std),
        frequency=1 / timing.period,
        ground=Material(max(eps_r * (1 - relaxing / 2), 1), sigma, 1, relaxations),
        height=float(unit * height),
        length=float(length),
        separation=timing.separation,
        observed=line,
        predicted=predicted,
        diagnostics=found,
        report="\n".join([*_listed(pipes), sections(parts)]),
    )


def _material(
    kind: int, eps_r: float, loss: float, lag: float, omega: float
) -> Material:
    if kind == METAL:
        return Material(1, _STEEL)
    sigma = loss * eps_r * omega * epsilon_0
    if kind == WATER and lag:
        return Material(1, sigma, relaxations=Debye(eps_r - 1, lag * WATER_SECONDS))
    return Material(eps_r, sigma)


def _merged(pieces: list[Piece]) -> tuple[Bodies, Bodies, FloatArray]:
    """Each pipe once and in order, in the mean site; its deviations; its margin."""
    telling = [piece for piece in pieces if len(piece.margins)] or pieces
    sites, spreads = np.array(
        [(p.bodies.site, p.deviations.site) for p in telling]
    ).swapaxes(0, 1)
    site = np.average(sites, 0, spreads**-2)
    # The model's errors are common to all pieces, so their number does not lessen them.
    variance = np.average(spreads**2 + (sites - site) ** 2, 0, spreads**-2)
    bodies = Bodies.none(site)
    deviations, margins = bodies._replace(site=np.sqrt(variance)), []
    for piece in pieces:
        earlier, (_, pipes, kinds) = bodies, piece.bodies
        ends = np.array([piece.left, piece.right]) / piece.timing.wavelength
        for index in np.argsort(pipes[:, 0]):
            pipe, kind = pipes[index], kinds[index]
            inside = ends[0] - _OVERLAP < pipe[0] < ends[1] + _OVERLAP
            apart = np.abs(earlier.pipes[:, :2] - pipe[:2]).max(axis=1) > _OVERLAP
            if inside and apart.all() and (earlier.gaps(pipe[None]) > 0).all():
                bodies = bodies.added(pipe, kind)
                deviations = deviations.added(piece.deviations.pipes[index], kind)
                margins.append(piece.margins[index])
    order = np.argsort(bodies.pipes[:, 0])
    bodies, deviations = (
        Bodies(each.site, each.pipes[order], each.kinds[order])
        for each in (bodies, deviations)
    )
    return bodies, deviations, np.array(margins)[order]


def _findings(
    pieces: list[Piece],
    x: FloatArray,
    pipes: np.ndarray,
    margins: FloatArray,
    end: float,
) -> Iterator[Diagnostic]:
    timing, telling = pieces[0].timing, [p for p in pieces if len(p.margins)]

    def at(which: np.ndarray) -> str:
        return f"x = {', '.join(f'{x:.3f}' for x in pipes['x'][which])} m"

    def spans(some: list[Piece]) -> str:
        return f"between x = {some[0].left:.3f} and {some[-1].right:.3f} m"

    if not telling:
        message = "no pipe was found, so nothing tells the ground's permittivity"
        yield Diagnostic("no_pipes", message, warns=False)
    if some := [p for p in pieces if p.unexplained > _POOR_SHARE]:
        yield Diagnostic(
            "poor_fit",
            f"{max(p.unexplained for p in some):.0%} of the echoes' energy is left "
            f"{spans(some)}, so pipes may be missed or false; check the separation, "
            "give velocity, or crop what is no round pipe",
        )
    if some := [p for p in pieces if not p.ended]:
        yield Diagnostic(
            "unsettled",
            f"the search did not settle on one set of pipes {spans(some)}, so some may "
            "be missed or false; give velocity, or fit a shorter part of the line",
        )
    covered = np.any([(p.left <= x) & (x <= p.right) for p in pieces], axis=0)
    if not covered.all():
        yield Diagnostic(
            "few_traces",
            f"{np.sum(~covered)} traces, first at x = {x[covered.argmin()]:.3g} m, are "
            "too few or too far apart to be searched; record them closer",
        )
    if some := [p for p in telling if p.mismatch > MISMATCHED]:
        yield Diagnostic(
            "direct_wave",
            f"the direct wave is {max(p.mismatch for p in some):.0%} off that of bare "
            "dipoles, as under a shield or in a false fit, so all diameters may err "
            "alike; check the separation, and compare with a pipe that is known",
        )
    if (doubtful := margins < _DECISIVE).any():
        yield Diagnostic(
            "filling",
            f"another filling fits nearly as well at {at(doubtful)}, and would change "
            "the cover and the diameter",
        )
    if (
        large := pipes["diameter"] > 1.99 * np.exp(PIPE[2, 3]) * timing.wavelength
    ).any():
        yield Diagnostic(
            "too_thick",
            f"the diameter at {at(large)} is the largest that is fitted, so the body "
            "is thicker or not round; use a lower frequency",
        )
    if (vague := pipes["diameter_std"] > _UNDETERMINED_SHARE * pipes["diameter"]).any():
        message = f"the data do not determine the diameter at {at(vague)}"
        yield Diagnostic("diameter", message, warns=False)
    if end > timing.end:
        message = f"echoes later than {1e9 * timing.end:.3g} ns were not fitted"
        yield Diagnostic("late_echoes", message, warns=False)


def _listed(pipes: np.ndarray) -> Iterator[str]:
    if len(pipes):
        yield f"{'x (mm)':>18}{'cover (mm)':>18}{'diameter (mm)':>18}   filling"
    for pipe in pipes:
        sizes = (
            f"{1e3 * pipe[name]:.1f} ± {1e3 * pipe[f'{name}_std']:.1f}".rjust(18)
            for name in _COLUMNS[:3]
        )
        filling = f"permittivity {pipe['eps_r']:.3g} ± {pipe['eps_r_std']:.2g}"
        yield f"{''.join(sizes)}   {'metal' if pipe['metal'] else filling}"
