"""What a panel's inversion chose, dropped, corrected and left doubtful, in words."""

import textwrap
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import ndimage
from scipy.constants import speed_of_light

from ..._support.typing import FloatArray
from ...discretization.diagnostics import CELLS_PER_WAVELENGTH
from ..model.parameters import lowest
from ..result import InversionResult
from ..start.arrivals import FIRING
from ..start.extent import places
from .setup import Setup

# A depth is doubtful if its traces keep this share of their energy unexplained, and so
# many times more than those of the best third of the depths; or in any case this share.
_POOR, _WORSE, _BAD = 0.08, 3, 0.25
# A step of the coupling is reported from so many nepers, and a steady drift of the
# clock from so many periods.
_NEW_PULSE, _DRIFTED = 0.2, 0.25
_WIDTH = 88


def report(
    setup: Setup,
    result: InversionResult,
    spreads: Mapping[str, float],
    time_zero: float,
    skipping: str | None,
) -> str:
    """`spreads` are the deviations of the acquisition's single numbers."""
    left = _unexplained(setup, result)
    sections = {
        "Chosen": _chosen(setup),
        "Dropped": _dropped(setup),
        "Corrected": _corrected(setup, result, spreads, time_zero),
        "Found": _found(setup, result, left),
        "Doubtful": _doubtful(setup, result, left, time_zero, skipping),
    }
    lines = []
    for title, items in sections.items():
        lines.append(title)
        for item in [*items] or ["nothing"]:
            lines += textwrap.wrap(
                item, _WIDTH, initial_indent="- ", subsequent_indent="  "
            )
    return "\n".join(lines)


def _chosen(setup: Setup) -> Iterator[str]:
    survey, grid, cleaned = setup.survey, setup.start.grid, setup.cleaned
    megahertz = survey.frequencies / 1e6
    yield (
        f"{len(megahertz)} frequencies from {megahertz[0]:.3g} to {megahertz[-1]:.3g} "
        f"MHz, with a damping of {survey.damping / 1e6:.2g} MHz"
    )
    yield (
        f"{setup.used.sum()} of {len(setup.used)} traces, within {setup.angle:.0f}° of "
        f"horizontal, for {cleaned.duration(survey.damping) * 1e9:.3g} ns from each "
        "onset"
    )
    start = "first arrivals" if setup.choices.start is None else "the given medium"
    nx, nz = grid.shape
    yield f"{nx} by {nz} cells of {grid.spacing:.3g} m, starting from {start}"


def _dropped(setup: Setup) -> Iterator[str]:
    cleaned = setup.cleaned
    for traces, why in (
        (cleaned.dead, "dead"),
        (cleaned.clipped, "clipped"),
        (~setup.strong & ~cleaned.dead & ~cleaned.clipped, "of noise alone"),
        (setup.strong & ~setup.flat, "too steep"),
        (setup.strong & setup.flat & ~setup.used, "thinned out, to save memory"),
    ):
        if traces.any():
            yield f"traces {why}: {traces.sum()}"


def _corrected(
    setup: Setup,
    result: InversionResult,
    spreads: Mapping[str, float],
    time_zero: float,
) -> Iterator[str]:
    found = result.acquisition
    assert found is not None
    yield f"wow; traces with spikes: {setup.cleaned.spiked.sum()}"
    prefix = ("", "receiver_")[setup.gathers.side]
    delays, gains = (getattr(found, prefix + name) for name in ("delays", "gains"))
    yield (
        f"time zero at {time_zero * 1e9:.3g} ns; the gathers' delays from "
        f"{delays.min() * 1e9:.2g} to {delays.max() * 1e9:.2g} ns, and their gains "
        f"from {gains.min():.2f} to {gains.max():.2f}"
    )
    for name, label, unit in (
        ("receiver_shift", "receivers' depths by", " m"),
        ("length", "antennas' effective length", " m"),
        ("lopsidedness", "antennas' lopsidedness", ""),
    ):
        if name in spreads:
            yield f"{label} {getattr(found, name):.3f} ± {spreads[name]:.3f}{unit}"


def _found(setup: Setup, result: InversionResult, left: FloatArray) -> Iterator[str]:
    assert result.uncertainty is not None
    inside = setup.covered
    for name, label, unit, scale in (
        ("eps_r", "permittivity", "", 1),
        ("sigma", "conductivity", " mS/m", 1e3),
    ):
        low, high = scale * np.quantile(
            lowest(result.medium, name)[inside], (0.05, 0.95)
        )
        yield (
            f"{label} from {low:.3g} to {high:.3g}{unit} in nine tenths of the cells, "
            f"typically to within {np.median(result.uncertainty[name][inside]):.0%}"
        )
    yield f"unexplained energy in the median trace: {100 * np.median(left):.2g}%"


def _doubtful(
    setup: Setup,
    result: InversionResult,
    left: FloatArray,
    time_zero: float,
    skipping: str | None,
) -> Iterator[str]:
    if skipping:
        yield skipping
    for top, bottom, share in _poor_depths(setup, left):
        yield (
            f"depths from {top:.1f} to {bottom:.1f} m, where {share:.0%} of the energy "
            "is unexplained: the ground there may not be 2D, and its values are not "
            "measurements"
        )
    yield from _doubtful_acquisition(setup, result)
    spacing, top = result.medium.grid.spacing, setup.survey.frequencies.max()
    resolved = (speed_of_light / (top * CELLS_PER_WAVELENGTH * spacing)) ** 2
    if (
        share := np.mean(lowest(result.medium, "eps_r")[setup.covered] > resolved)
    ) > 0.01:
        yield (
            f"{share:.0%} of the cells, whose permittivity is above the {resolved:.3g} "
            "that the grid resolves; give lower frequencies, or a start on smaller "
            "cells"
        )
    if setup.time_zero is None:
        yield (
            "the mean permittivity and conductivity, which trade against time zero and "
            "the antennas' length and pattern; the uncertainty includes that"
        )
    elif (
        abs(gap := time_zero - setup.time_zero.mean())
        > 3 * FIRING * setup.cleaned.period
    ):
        yield f"the given time_zero, which the traces would move {gap * 1e9:+.2g} ns"


def _doubtful_acquisition(setup: Setup, result: InversionResult) -> Iterator[str]:
    found, side = result.acquisition, setup.gathers.side
    assert found is not None
    top, bottom = found.coupling_limits[0]
    depths = np.linspace(top, bottom, found.coupling.shape[1])
    for name, coupling in zip(("source", "receiver"), found.coupling, strict=True):
        steps = np.linalg.norm(np.diff(coupling, axis=0), axis=1)
        if (jumps := np.flatnonzero(steps > _NEW_PULSE)).size:
            yield (
                f"depths from {depths[jumps[0]]:.1f} to {depths[jumps[-1] + 1]:.1f} m, "
                f"where the {name}'s pulse changes, as it does where a hole's water or "
                "casing ends"
            )
    steps = np.diff((found.delays, found.receiver_delays)[side])
    drift = np.median(steps) * len(steps) if steps.size else 0
    if abs(drift) > _DRIFTED * setup.cleaned.period:
        yield (
            f"the trend of permittivity with depth, and the receivers' shift: a steady "
            f"drift of {drift * 1e9:.2g} ns was put down to the clock, and holes that "
            "are not parallel would give much the same"
        )


def _unexplained(setup: Setup, result: InversionResult) -> FloatArray:
    """The share of each used trace's energy."""
    survey, used = result.survey, setup.used
    observed = setup.cleaned.spectra(survey.frequencies, survey.damping)[0][:, used]
    residual = np.linalg.norm(result.data[:, used] - observed, axis=0)
    return (residual / np.linalg.norm(observed, axis=0)) ** 2


def _poor_depths(
    setup: Setup, left: FloatArray
) -> Iterator[tuple[float, float, float]]:
    """The ranges of depth whose traces are badly explained, each with that share."""
    survey, reach = setup.survey, setup.speed * setup.cleaned.period / 2
    sources = survey.sources.positions[survey.pairs[setup.used, 0], 2]
    ends = np.stack([sources, sources + survey.offsets[setup.used, 2]])
    depths = np.unique(places(survey)[:, 1])
    # A trace speaks for the depths of its two antennas, and a body is near the worst.
    near = (np.abs(ends[:, None] - depths[:, None]) <= reach / 2).any(axis=0)
    depths, near = depths[near.any(axis=1)], near[near.any(axis=1)]
    shares = np.array([np.median(left[traces]) for traces in near])
    poor = shares > np.clip(_WORSE * np.quantile(shares, 1 / 3), _POOR, _BAD)
    for (run,) in ndimage.find_objects(ndimage.label(poor)[0]):
        top, bottom = depths[run][[0, -1]]
        yield top - reach / 2, bottom + reach / 2, float(shares[run].mean())
