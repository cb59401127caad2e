"""What an inversion of traces chose, dropped, corrected and found, in words."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..appraisal.diagnostics import Diagnostic, sections
from ..model.parameters import lowest
from .findings import Findings

_SINGLE_NUMBERS = {
    "receiver_shift": "receivers' depths by {} m",
    "length": "antennas' effective length {} m",
    "height": "antennas' height {} m",
    "source_shift": "sources' depths by {} m",
    "source_lean": "sources' hole leans away by {} m for each metre",
    "lopsidedness": "antennas' lopsidedness {}",
    "offset": "receivers' offsets by {} m",
    "lean": "receivers' hole leans away by {} m for each metre",
    "anisotropy": "log of horizontal over vertical permittivity {}",
    "dispersion": "dispersion, as a relaxation's share of the permittivity, {}",
}


def report(findings: Findings, diagnostics: Iterable[Diagnostic]) -> str:
    return sections(
        {
            "Chosen": _chosen(findings),
            "Dropped": _dropped(findings),
            "Corrected": _corrected(findings),
            "Found": _found(findings),
            "Doubtful": (diagnostic.message for diagnostic in diagnostics),
        }
    )


def _chosen(findings: Findings) -> Iterator[str]:
    own, grid, used = findings.recording, findings.result.medium.grid, findings.used
    megahertz, damping = own.survey.frequencies / 1e6, own.survey.damping
    band = ", ".join(f"{each:.3g}" for each in megahertz)
    yield f"{band} MHz, with a damping of {damping / 1e6:.2g} MHz"
    yield f"{used.sum()} of {len(used)} traces, {findings.traces()}"
    yield f"{grid.shape[0]} by {grid.shape[1]} cells of {grid.spacing:.3g} m"


def _dropped(findings: Findings) -> Iterator[str]:
    own, cleaned, left = findings.recording, findings.recording.cleaned, ~findings.used
    for traces, why in (
        (cleaned.dead, "dead"),
        (cleaned.clipped, "clipped"),
        (~own.strong, "of noise alone"),
        findings.left_out(),
        (own.backwards, "of reversed gathers"),
        (left, "given no weight"),
    ):
        if count := np.sum(traces & left):
            yield f"traces {why}: {count}"
        left = left & ~traces


def _corrected(findings: Findings) -> Iterator[str]:
    found, own = findings.acquisition, findings.recording
    if spiked := own.cleaned.spiked.sum():
        yield f"traces with spikes: {spiked}"
    prefix = ("", "receiver_")[own.gathers.side]
    delays, gains = (getattr(found, prefix + name) for name in ("delays", "gains"))
    yield f"time zero at {findings.time_zero * 1e9:.3g} ns"
    if len(np.atleast_1d(delays)) > 1:
        yield (
            f"the gathers' delays from {delays.min() * 1e9:.2f} to "
            f"{delays.max() * 1e9:.2f} ns, and their gains from {gains.min():.2f} to "
            f"{gains.max():.2f}"
        )
    for name, error in findings.errors().items():
        if name in ("anisotropy", "dispersion") and getattr(found, name) < 2 * error:
            continue  # Their priors held them at zero, which says nothing.
        yield _SINGLE_NUMBERS[name].format(f"{getattr(found, name):.3f} ± {error:.3f}")


def _found(findings: Findings) -> Iterator[str]:
    result, inside = findings.result, findings.covered
    for name, label, unit, scale in (
        ("eps_r", "permittivity", "", 1),
        ("sigma", "conductivity", " mS/m", 1e3),
    ):
        low, high = scale * np.quantile(
            lowest(result.medium, name)[inside], (0.05, 0.95)
        )
        text = f"{label} from {low:.3g} to {high:.3g}{unit} in nine tenths of the cells"
        if result.uncertainty:
            typical = np.median(result.uncertainty[name][inside])
            text += f", typically to within {typical:.0%}"
        yield text
    share = 100 * np.median(findings.unexplained)
    yield f"unexplained energy in the median trace: {share:.2g}%"
