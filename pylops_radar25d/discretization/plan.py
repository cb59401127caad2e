"""The numerical choices at each frequency: absorbing cells and wavenumbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from .._support.typing import BoolArray, FloatArray, IntArray
from ..errors import warn_accuracy
from ..linalg.lattice import Lattice
from ..linalg.matrices import Part
from ..medium import Medium
from ..medium.waves import anisotropy, wavenumbers
from . import wavenumbers as rules
from .absorbing import tightened
from .mesh import Mesh
from .probes import Probes, Reach
from .schemes import Scheme

# How far past the tolerance a rule may be before it is reported.
_GRACE = 10


@dataclass(eq=False)
class Design:
    """All that the plans follow from. Each is made on first use, and then kept.

    Plans are made for the `reference` medium and used unchanged in others, so that
    results are a smooth function of the medium. `wavenumbers` is "auto", "real" or a
    count of real nodes, and `noise` the relative rounding error of a 2D solution.
    """

    reference: Medium
    scheme: Scheme
    frequencies: FloatArray
    damping: float
    reach: Reach
    margins: IntArray
    tolerance: float
    wavenumbers: str | int
    noise: float
    _plans: dict[float, "Plan"] = field(default_factory=dict, init=False)

    def plan(self, index: int) -> "Plan":
        frequency = float(self.frequencies[index])
        if frequency not in self._plans:
            self._plans[frequency] = plan = Plan(self, frequency)
            if plan.error > _GRACE * self.tolerance:
                remedy = (
                    "ask for more, or leave the choice to wavenumbers='auto'"
                    if self.wavenumbers != "auto"
                    else "the field is too faint at the longest offset along y, or "
                    "that offset is too many wavelengths; shorten it, use precision="
                    "'complex128', or raise the tolerance"
                )
                warn_accuracy(f"{plan} may be off by {plan.error:.1g}: {remedy}")
        return self._plans[frequency]

    def meets_tolerance(self) -> bool:
        """Make the plans without a warning, and tell whether all rules serve."""
        self._plans.update({f: Plan(self, f) for f in self.frequencies.tolist()})
        return all(plan.error <= self.tolerance for plan in self._plans.values())

    def at(self, keep: BoolArray) -> "Design":
        """The design of some of the frequencies, which shares its plans with this."""
        design = replace(self, frequencies=self.frequencies[keep])
        design._plans = self._plans  # noqa: SLF001 (its own class)
        return design

    def doubt(self, medium: Medium) -> str | None:
        """Why the plans do not serve `medium`, if they do not."""
        if medium is not self.reference:
            for plan in map(self.plan, range(len(self.frequencies))):
                if error := plan.excess_in(medium):
                    return (
                        f"{plan} were chosen for a different medium, and may be off by "
                        f"{error:.1g} in this one; use sim.replace(medium=...) to "
                        "choose them anew"
                    )
        return None

    def check(self, medium: Medium) -> None:
        if doubt := self.doubt(medium):
            warn_accuracy(doubt)

    def __getstate__(self) -> dict:
        return vars(self) | {"_plans": {}}


class Plan:
    """The `mesh` and the wavenumber `rule` at one frequency.

    `error` is that of the rule on closed-form integrands. All that is as large as the
    grid is made on first use, and dropped by `rest`.
    """

    def __init__(self, design: Design, frequency: float) -> None:
        self.frequency, self.damping = frequency, design.damping
        # Not the design itself: a cycle would delay the release of memory.
        self._reach = design.reach
        self._tolerance, self._noise = design.tolerance, design.noise
        medium, scheme, grid = design.reference, design.scheme, design.reference.grid
        probes = self._probes(medium)
        run = np.hypot(np.hypot(*grid.shape) * grid.spacing, design.reach.along.max())
        layer = partial(scheme.layer, probes.media, grid.spacing, scheme.mass, run)
        layers = [
            [layer(tightened(design.tolerance, side)) for side in axis]
            for axis in design.reach.grazing
        ]
        self.mesh = Mesh(grid, design.margins, layers, scheme.mass)
        self._scheme = scheme
        self.corrected = scheme.fourth_order
        self.rule, self.error = self._choose(design.wavenumbers, probes, grid.spacing)

    @cached_property
    def parts(self) -> Sequence[Part]:
        return self._scheme.parts(self.mesh)

    def rest(self) -> None:
        """Shrink to a few kilobytes, since there may be a thousand plans."""
        self.mesh.lattice = Lattice(self.mesh.shape)
        vars(self).pop("parts", None)

    def excess_in(self, medium: Medium) -> float:
        """The rule's error in another medium if it is worth reporting, or else 0."""
        error = rules.error_of(self.rule, self._probes(medium))
        return error if error > _GRACE * max(self._tolerance, self.error) else 0

    def __str__(self) -> str:
        return f"the {len(self.rule.ky)} wavenumbers at {self.frequency / 1e6:.4g} MHz"

    def _probes(self, medium: Medium) -> Probes:
        return Probes(
            wavenumbers(medium, self.frequency, self.damping),
            self._reach,
            anisotropy(medium, self.frequency, self.damping),
            medium.grid.spacing,
            self._noise,
        )

    def _choose(
        self, kind: str | int, probes: Probes, spacing: float
    ) -> tuple[rules.Rule, float]:
        if kind == "auto":
            families = [
                rules.tilted_rules(probes, spacing, self._tolerance),
                rules.tapered_rules(probes, self._tolerance),
            ]
        else:
            count = kind if isinstance(kind, int) else None
            families = [rules.real_rules(probes, count, self._tolerance)]
        return rules.cheapest(families, probes, self._tolerance)
