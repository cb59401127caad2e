"""The numerical choices at each frequency: the PML and the wavenumbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from .._support.typing import BoolArray, ComplexArray, FloatArray, IntArray
from ..errors import warn_accuracy
from ..linalg.lattice import Lattice
from ..linalg.matrices import Part
from ..medium import Medium
from ..medium.cells import outlines_of, pipes_of
from ..medium.outlines import Outlines
from ..medium.pipes import Pipes
from ..medium.waves import anisotropy, extremes, wavenumbers
from . import bands
from . import wavenumbers as rules
from .cut_pipes import cells_hold_pipes
from .mesh import Mesh
from .pipes import followed_pipes
from .pml import PML, tightened
from .probes import Probes, Reach
from .round_bodies import margins_for_round_bodies
from .schemes import Scheme

# How far past the tolerance a rule may be before it is reported.
_GRACE = 10
# Along a band, the PML is this many times tighter than fitted rules, since what it
# reflects looks like an echo.
_PML_TIGHTENING = 3
# Below this k·h, curl-free fields are nearly singular, and rounding errors grow like
# its inverse fourth power. Measured in single precision, they are 3e-5 here.
_WELL_POSED = 0.09
# A scattered field is a difference, and is commonly this share of the whole.
_FAINT_ECHO = 1e-3
# Between nearer wires the grid's integrand does not decay as the probes' does.
_APART_CELLS = 4
# Cut cells go on holding pipes until they are this many times too large, so that the
# data are smooth around the reference medium.
_SLACK = 1.1


@dataclass(eq=False)
class Design:
    """All that the plans follow from. Each is made on first use, and then kept.

    Plans are made for the `reference` medium and used unchanged in others, so that
    results are a smooth function of the medium. `wavenumbers` is "auto", "real" or a
    count of real nodes, and `noise` the relative rounding error of a 2D solution.
    Frequencies in `fitted` have a rule and a tolerance of their own. Each side has
    `thickness` PML cells, or where that is 0 as many as the tolerance needs.
    Plans also serve the `background`, which lies beyond the grid if that is `bounded`.
    `antennas` are the places of their centres, in cells. Pipes are taken in closed
    form, unless they are left to the cells as `cut_pipes`.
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
    fitted: Mapping[float, tuple[rules.Rule, float]] = field(default_factory=dict)
    thickness: Sequence[Sequence[int]] = ((0, 0), (0, 0))
    background: Medium | None = None
    bounded: bool = False
    antennas: FloatArray = field(default_factory=lambda: np.zeros((0, 2)))
    cut_pipes: bool = False
    _plans: dict[float, "Plan"] = field(default_factory=dict, init=False)

    def plan(self, index: int) -> "Plan":
        frequency = float(self.frequencies[index])
        if frequency not in self._plans:
            self._plans[frequency] = plan = Plan(self, frequency)
            if plan.error > _GRACE * plan.tolerance:
                remedy = (
                    "ask for more, or leave the choice to wavenumbers='auto'"
                    if self.wavenumbers != "auto"
                    else "the field is too faint at the longest offset along y, or "
                    "that offset is too many wavelengths; shorten it, use precision="
                    "'complex128', or raise the tolerance"
                )
                warn_accuracy(f"{plan} may be off by {plan.error:.1g}: {remedy}")
        return self._plans[frequency]

    def serving(self, medium: Medium) -> "Design":
        """This one, unless the round bodies of `medium` need other choices."""
        margins = np.maximum(margins_for_round_bodies(medium), self.margins)
        cut = self.cut_pipes and (
            pipes_of(medium) is None
            or cells_hold_pipes(medium, self.frequencies.max(), self.damping, _SLACK)
        )
        if cut == self.cut_pipes and (margins == self.margins).all():
            return self
        return replace(self, margins=margins, cut_pipes=cut)

    @property
    def closed_pipes(self) -> bool:
        """Whether pipes are taken in closed form."""
        return self.scheme.fourth_order and not self.cut_pipes

    def meets_tolerance(self) -> bool:
        """Make the plans without a warning, and tell whether all rules serve."""
        self._plans.update({f: Plan(self, f) for f in self.frequencies.tolist()})
        return all(plan.error <= plan.tolerance for plan in self._plans.values())

    def at(self, keep: BoolArray) -> "Design":
        """The design of some of the frequencies, which shares its plans with this."""
        design = replace(self, frequencies=self.frequencies[keep])
        design._plans = self._plans  # noqa: SLF001 (its own class)
        return design

    def graded(self, shares: FloatArray, tightest: float) -> "Design":
        """With errors that vary smoothly along the band; see `bands`.

        `shares` are the frequencies' amplitudes in the sum, up to 1. Fitted rules meet
        `tightest` on the whole. Each side has the same PML thickness throughout.
        """
        medium, spacing = self.reference, self.reference.grid.spacing
        waves = [(medium, f, self.damping) for f in self.frequencies.tolist()]
        media = [_wavenumbers(self.background, *wave) for wave in waves]
        reflection = max(self.tolerance, tightest / _PML_TIGHTENING)
        counts = [
            [[len(widths) for widths, _ in axis] for axis in self.layers(k, tolerance)]
            for k, tolerance in zip(
                media, bands.loosened(reflection, shares), strict=True
            )
        ]
        design = replace(self, thickness=np.max(counts, axis=0).tolist())
        if self.wavenumbers == "auto" and bands.can_fit(self.reach):
            band = [
                Probes(
                    bands.filled(k),
                    self.reach,
                    _stretch(self.background, *wave),
                    spacing,
                    self.noise,
                )
                for k, wave in zip(media, waves, strict=True)
            ]
            found = bands.fitted_rules(band, shares, tightest, spacing)
            tolerances = bands.loosened(tightest, shares)
            choices = zip(self.frequencies.tolist(), found, tolerances, strict=True)
            design.fitted = {f: (rule, float(t)) for f, rule, t in choices if rule}
        return design

    def layers(self, k: ComplexArray, tolerance: float) -> list[list[PML]]:
        """The PML of each side, for media with these wavenumbers."""
        scheme, grid = self.scheme, self.reference.grid
        diagonal = min(np.hypot(*grid.shape) * grid.spacing, self.reach.nearby)
        run = np.hypot(diagonal, self.reach.along.max())
        layer = partial(scheme.layer, k, grid.spacing, scheme.mass, run)
        return [
            [
                layer(tightened(tolerance, side), n)
                for side, n in zip(*axis, strict=True)
            ]
            for axis in zip(self.reach.grazing, self.thickness, strict=True)
        ]

    def diagnostic(self, medium: Medium) -> str | None:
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
        if message := self.diagnostic(medium):
            warn_accuracy(message)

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
        rule, self.tolerance = design.fitted.get(frequency, (None, design.tolerance))
        self._noise, self.background = design.noise, design.background
        medium, scheme, grid = design.reference, design.scheme, design.reference.grid
        probes = self._probes(medium)
        layers = design.layers(probes.media, design.tolerance)
        self.mesh = Mesh(grid, design.margins, layers, scheme.mass, design.bounded)
        self._scheme, self._antennas = scheme, design.antennas
        # The relative error allowed to a 2D solution.
        self.accuracy = design.tolerance * (_FAINT_ECHO if self.background else 1)
        self.corrected = scheme.fourth_order
        self._closed_pipes = design.closed_pipes
        self.rule, self.error = (
            (rule, rules.error_of(rule, probes))
            if rule
            else self._choose(design.wavenumbers, probes, grid.spacing)
        )
        # The probes are point dipoles, and so judge the whole rule.
        self._whole_rule, wires = self.rule, design.reach.wires
        apart = design.reach.across.min() >= _APART_CELLS * grid.spacing
        if wires and apart and self.rule.taper:
            self.rule = rules.trimmed(self.rule, probes, wires, self.tolerance)

    @cached_property
    def parts(self) -> Sequence[Part]:
        return self._scheme.parts(self.mesh)

    def outlines_in(self, medium: Medium) -> Outlines[Medium] | None:
        """Those that are followed. The paper's schemes take the arrays as they are, and
        so does any scheme for an antenna in a hollow bar."""
        outlines = outlines_of(medium) if self.corrected else None
        return None if outlines and outlines.enclose(self._antennas) else outlines

    def pipes_in(self, medium: Medium) -> Pipes[Medium] | None:
        """Those that are taken in closed form."""
        return followed_pipes(medium, self._antennas) if self._closed_pipes else None

    def rest(self) -> None:
        """Shrink to a few kilobytes, since there may be a thousand plans."""
        self.mesh.lattice = Lattice(self.mesh.shape)
        vars(self).pop("parts", None)

    def excess_in(self, medium: Medium) -> float:
        """The rule's error in another medium if it is worth reporting, or else 0."""
        error = rules.error_of(self._whole_rule, self._probes(medium))
        return error if error > _GRACE * max(self.tolerance, self.error) else 0

    def bears(self, noise: float, medium: Medium) -> bool:
        """Whether rounding of this size stays so, and spares the rule's tolerance."""
        probes = self._probes(medium)
        terms, _ = probes.terms(self.rule.ky, self.rule.transforms(probes.along))
        return bool(
            np.abs(probes.media).min() * medium.grid.spacing >= _WELL_POSED
            and _GRACE * noise * np.abs(terms).max() <= self.tolerance
        )

    def __str__(self) -> str:
        return f"the {len(self.rule.ky)} wavenumbers at {self.frequency / 1e6:.4g} MHz"

    def _probes(self, medium: Medium) -> Probes:
        wave = self.frequency, self.damping
        return Probes(
            _wavenumbers(self.background, medium, *wave),
            self._reach,
            _stretch(self.background, medium, *wave),
            medium.grid.spacing,
            self._noise,
        )

    def _choose(
        self, kind: str | int, probes: Probes, spacing: float
    ) -> tuple[rules.Rule, float]:
        if kind == "auto":
            families = [
                rules.tilted_rules(probes, spacing, self.tolerance),
                rules.tapered_rules(probes, self.tolerance),
            ]
        else:
            count = kind if isinstance(kind, int) else None
            families = [rules.real_rules(probes, count, self.tolerance)]
        return rules.cheapest(families, probes, self.tolerance)


def _stretch(
    background: Medium | None, medium: Medium, frequency: float, damping: float
) -> float:
    """The anisotropy that paths meet. An echo's runs along no body's boundary."""
    if background is None:
        return anisotropy(medium, frequency, damping)
    return max(anisotropy(m, frequency, damping, True) for m in (medium, background))


def _wavenumbers(
    background: Medium | None, medium: Medium, frequency: float, damping: float
) -> ComplexArray:
    """Those that bound the waves of both media."""
    k = wavenumbers(medium, frequency, damping)
    if background is None:
        return k
    return extremes(np.append(k, wavenumbers(background, frequency, damping)))
