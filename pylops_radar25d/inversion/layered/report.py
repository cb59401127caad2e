"""What to tell of the layers: their table, and their diagnostics."""

import numpy as np
from numpy.typing import NDArray
from scipy.constants import speed_of_light

from ...processing import Cleaned
from ..appraisal.diagnostics import Diagnostic
from ..fit.acquisition import Acquisition
from .gather import Gather
from .posterior import LayerPosterior, fades_at, ramps
from .search import MOST_LAYERS
from .stack import HIGHEST, LOWEST, Stack
from .window import Window

# Any modelling leaves up to this share of a trace's energy, so it brings no warning.
_LEAST_SHARE = 2e-3
# Other layers are worth a warning at the odds of two deviations.
_LIKELY = 0.05
# Log permittivities that differ by this would be read as other ground.
_OTHER_GROUND = 0.15


def diagnostics(
    window: Window, posterior: LayerPosterior, time_zero: float | None
) -> list[Diagnostic]:
    gather, best, found = window.gather, posterior.stack, []

    def add(code: str, message: str) -> None:
        found.append(Diagnostic(code, message))

    if not (flat := window.scattered < _LEAST_SHARE):
        add(
            "unexplained",
            f"flat layers leave {window.scattered:.1%} of the energy or more "
            "unexplained in a quarter of the traces, beyond their noise. The ground "
            "may dip or vary along the line, or the layers may be wrong; check the "
            "offsets, the antennas' direction and surface, and remove any gain",
        )
    seen = min(window.deepest, best.tops[-1] + 1)
    for other, odds in zip(posterior.others, posterior.odds, strict=True):
        if odds > _LIKELY and best.distance(other, seen) > _OTHER_GROUND:
            eps_r = ", ".join(f"{value:.3g}" for value in other.layers.eps_r)
            add(
                "ambiguous",
                f"other layers, with eps_r of {eps_r}, fit nearly as well; the "
                "uncertainty includes them, and a start or longer offsets may decide",
            )
            break
    logs = best.table[:, 0]
    unsure = (posterior.of_layers() ** 2 - ramps(best) ** 2)[:, 0] > _OTHER_GROUND**2
    bound = (logs > HIGHEST[0] - 0.01) | (logs < LOWEST[0] + 0.01)
    for layers, what in (
        (unsure & ~bound & flat, "is poorly determined; longer offsets would help"),
        (bound, "is at a limit, that of air or of water, and is unlikely to be right"),
    ):
        if layers.any():
            numbers = ", ".join(str(i + 1) for i in np.flatnonzero(layers))
            add("undetermined", f"the permittivity of layer {numbers} {what}")
    if (fading := fades_at(best)) is not None:
        add(
            "gradient",
            "the ground seems to change gradually, which gives next to no echo; below "
            f"z = {gather.top_depth + best.metres(fading):.3g} m it may go on "
            "changing unseen, and lower frequencies would tell",
        )
    if len(best) == MOST_LAYERS:
        add(
            "layer_limit",
            f"the search stopped at {MOST_LAYERS} layers, and the ground may have "
            "more; lower frequencies would see fewer",
        )
    if time_zero is not None and not (
        -2 / gather.centre < time_zero - gather.onset < gather.duration
    ):
        add(
            "time_zero",
            f"time_zero is {time_zero * 1e9:.3g} ns, but the traces put the start of "
            f"the pulse near {gather.onset * 1e9:.3g} ns, and that was used; check it "
            "and the offsets",
        )
    return found


def table(gather: Gather, posterior: LayerPosterior) -> NDArray:
    """`InversionResult.layers`."""
    eps_r, sigma, thickness = posterior.stack.layers
    top, surface = gather.top_depth, gather.surface
    shares, velocity = posterior.of_layers().T, speed_of_light / np.sqrt(eps_r)
    columns = {
        "top": np.append(top if surface is None else surface, top + thickness.cumsum()),
        "top_std": posterior.of_tops(),
        "eps_r": eps_r,
        "eps_r_std": eps_r * shares[0],
        "sigma": sigma,
        "sigma_std": sigma * shares[1],
        "velocity": velocity,
        "velocity_std": velocity * shares[0] / 2,
    }
    return np.array(
        [*zip(*columns.values(), strict=True)], [(n, float) for n in columns]
    )


def report(
    window: Window,
    best: Stack,
    acquisition: Acquisition,
    layers: NDArray,
    cleaned: Cleaned,
    found: list[Diagnostic],
) -> str:
    gather, top = window.gather, window.gather.top_depth
    offsets = gather.offsets
    dropped = "".join(
        f"; {np.count_nonzero(traces)} {name}"
        for name, traces in (
            ("dead", cleaned.dead),
            ("clipped", cleaned.clipped),
            ("of noise alone", np.delete(cleaned.silent, gather.used)),
        )
        if traces.any()
    )
    fitted = len(window.sampled.chosen)
    lines = [
        f"Traces: {fitted} of {len(cleaned.dead)} fitted, at offsets of "
        f"{offsets[0]:.3g} to {offsets[-1]:.3g} m{dropped}.",
        f"Fitted: {gather.low / 1e6:.3g} to {window.top / 1e6:.4g} MHz, and "
        f"{max(gather.onset, 0) * 1e9:.3g} to {window.end * 1e9:.3g} ns, which reaches "
        f"z = {top + best.metres(window.deepest):.3g} m.",
        f"Offsets: all corrected by {acquisition.offset:+.3f} m.",
        f"Antennas: {acquisition.height:.3f} m higher than stated"
        + (f", and {acquisition.length:.2f} m long." if acquisition.length else "."),
        *_statics(window),
        f"Unexplained: {window.unexplained:.2%} of a typical trace's energy, "
        f"{window.excess:.1f} times its noise.",
        "",
        f"{'Layer':<7}{'Top (m)':<20}{'eps_r':<20}sigma (mS/m)",
    ]
    for number, row in enumerate(layers, 1):
        cells = (
            _with_error(unit * row[name], unit * row[f"{name}_std"])
            for name, unit in (("top", 1), ("eps_r", 1), ("sigma", 1e3))
        )
        lines.append(f"{number:<7}" + "".join(f"{cell:<20}" for cell in cells).rstrip())
    lines += [f"\nDoubtful: {each.message}." for each in found]
    return "\n".join(lines)


def _statics(window: Window) -> list[str]:
    """Their scatter, where it stands out from the rest of the residual."""
    gain, lag = window.statics.scatter
    nanoseconds = lag / (2 * np.pi * window.gather.centre) * 1e9
    told = [f"gains scatter by {gain:.1%}"] * bool(gain >= 1e-3)
    told += [f"times scatter by {nanoseconds:.2g} ns"] * bool(lag >= 1e-3)
    return [f"From trace to trace, {' and '.join(told)}."] if told else []


def _with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if error <= 0:
        return f"{value:.4g}"
    decimals = int(np.clip(1 - np.floor(np.log10(error)), 0, 6))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
