"""The antennas and the pulse of a common-offset profile."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from .._support import checks
from .._support.typing import FloatArray
from ..errors import warn_accuracy
from ..grid import Grid
from ..io.separation import antenna_separation
from ..processing.arguments import checked_positions
from ..processing.profiles import middle_frequency
from ..radargram import Radargram
from ..survey import Antennas, Survey

# A receiver at its source's place is moved this many metres along y. That changes no
# echo, and keeps the direct wave finite.
_ASIDE = 1e-6
# Periods from the start of the assumed pulse, at 1e-4 of its peak, to that peak.
_LEAD = 1.1
# An echo from a thin pipe has the spectrum of the pulse times f^1.5. For a Ricker pulse
# that is f^3.5·exp(-f²/peak²), whose energy has its median at this many times the peak.
_ECHO_OVER_PEAK = 1.355
# The integral along a pipe turns the phase of its echo by 45°, and this turns it back.
PIPE_PHASE = np.exp(-0.25j * np.pi)


@dataclass(frozen=True)
class Profile:
    """Antennas `separation` apart along x, about midpoints at `x` and depth `z`."""

    x: FloatArray
    z: FloatArray
    separation: float
    direction: str

    @classmethod
    def of(
        cls, radargram: Radargram, separation: float, z: ArrayLike, direction: str
    ) -> "Profile":
        """From the arguments of `migrate`, which are checked."""
        x = checked_positions(radargram)
        _refuse_gather(radargram)
        depths = checks.real_array("z", z)
        if depths.shape not in ((), x.shape):
            raise ValueError(
                f"z must be one depth in metres or one for each trace, {x.shape}, not "
                f"{depths.shape}"
            )
        return cls(
            x,
            np.broadcast_to(depths, x.shape),
            checks.nonnegative_number("separation", separation),
            checks.one_of("direction", direction, ("x", "y")),
        )

    def depth_at(self, x: FloatArray) -> FloatArray:
        """That of the antennas' track, which is level beyond its ends."""
        order = np.argsort(self.x)
        return np.interp(x, self.x[order], self.z[order])

    def antennas(self, aside: float = 0) -> tuple[Antennas, Antennas]:
        """The sources, and the receivers `aside` metres along y. Both follow slopes."""
        arms = np.array([[-0.5], [0.5]]) * self.separation
        ends = np.clip(self.x + arms, self.x.min(), self.x.max())
        [rise], [run] = np.diff(self.depth_at(ends), axis=0), np.diff(ends, axis=0)
        slope = np.divide(rise, run, np.zeros_like(run), where=run > 0)
        ys = 0, aside or _ASIDE * (self.separation < _ASIDE)
        sources, receivers = (
            Antennas(
                np.column_stack(
                    [self.x + arm, np.full_like(run, y), self.z + arm * slope]
                ),
                self.direction,
            )
            for arm, y in zip(arms, ys, strict=True)
        )
        return sources, receivers

    def survey(
        self, frequencies: ArrayLike, damping: float = 0, aside: float = 0
    ) -> Survey:
        """A trace for each midpoint."""
        pairs = np.repeat(np.arange(len(self.x))[:, None], 2, axis=1)
        return Survey(*self.antennas(aside), frequencies, damping, pairs)

    def refuse_outside(self, grid: Grid) -> None:
        points = np.concatenate([side.positions for side in self.antennas()])
        (x0, _, z0), (x1, _, z1) = points.min(axis=0), points.max(axis=0)
        left, right, top, bottom = grid.bounds
        if max(left - x0, x1 - right, top - z0, z1 - bottom) > 1e-6 * grid.spacing:
            raise ValueError(
                f"medium does not hold the antennas: they span x = {x0:g} to {x1:g} "
                f"and z = {z0:g} to {z1:g} m, and reach outside the grid, which spans "
                f"x = {left:g} to {right:g} and z = {top:g} to {bottom:g} m; enlarge "
                "it, or check positions, separation and z, which is a depth"
            )


def with_assumed_pulse(radargram: Radargram) -> tuple[FloatArray, FloatArray]:
    """A dipole moment for traces whose pulse peaks at t = 0, and those delayed to it.

    The moment radiates a Ricker pulse, whose echoes have the traces' middle frequency.
    With its spectrum times `PIPE_PHASE`, those of thin pipes peak on time.
    """
    cycles = middle_frequency(radargram) / _ECHO_OVER_PEAK * radargram.dt
    lead = int(np.ceil(_LEAD / cycles))
    a = np.pi * cycles * np.arange(-lead, len(radargram.times))
    return a * np.exp(-(a**2)), np.pad(radargram.traces, ((0, 0), (lead, 0)))


def checked_separation(radargram: Radargram, separation: float | None) -> float:
    """In metres: as given, or as the file has it, or else 0 with a warning."""
    _refuse_gather(radargram)
    if separation is None:
        separation = _recorded_separation(radargram)
    if separation is None:
        warn_accuracy(
            "radargram does not record the antennas' separation, so 0 is assumed, "
            "which misplaces what is shallow; give separation in metres"
        )
        return 0.0
    metres = checks.nonnegative_number("separation", separation)
    if metres > speed_of_light * radargram.times[-1]:
        raise ValueError(
            f"separation is in metres, and no wave crosses {metres:g} m in the "
            f"record's {radargram.times[-1]:.4g} s"
        )
    return metres


def known_separation(radargram: Radargram, separation: float | None) -> float:
    """As `checked_separation`, for work that needs the direct wave's true strength."""
    _refuse_gather(radargram)
    given = _recorded_separation(radargram) if separation is None else separation
    if given is None or not (metres := checked_separation(radargram, given)):
        found = "radargram records none" if separation is None else "it is 0"
        raise ValueError(
            f"separation must be positive, but {found}; give the distance between the "
            "antennas in metres"
        )
    return metres


def _recorded_separation(radargram: Radargram) -> float | None:
    if radargram.positions is not None and radargram.fixed_positions is not None:
        return float(abs(radargram.positions[0] - radargram.fixed_positions[0]))
    return antenna_separation(radargram.header)


def _refuse_gather(radargram: Radargram) -> None:
    x, fixed = radargram.positions, radargram.fixed_positions
    if x is None or fixed is None or np.allclose(x - fixed, x[0] - fixed[0]):
        return
    raise ValueError(
        "radargram is a gather, whose offset changes from trace to trace, but this "
        "takes a common-offset profile; use TimeBorn's adjoint, or "
        "radargram.replace(fixed_positions=None) if positions are midpoints"
    )
