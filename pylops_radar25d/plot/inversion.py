"""How an inversion went, and the wavelet it found."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import LogFormatter, MaxNLocator

from .._support import checks
from .._support.typing import ComplexArray, FloatArray
from .style import SEQUENTIAL, add_colorbar, axes_or_new

if TYPE_CHECKING:
    from ..inversion import InversionResult

__all__ = ["convergence", "wavelet"]

# More labels than this would run into each other above the axes.
_MOST_STAGE_LABELS = 10
_SAMPLES_PER_CYCLE = 32


def convergence(result: "InversionResult", ax: Axes | None = None) -> Axes:
    """Draw the misfit at each iteration, with a curve for each stage.

    A stage that adds frequencies has more data to fit, so it may start higher than the
    last one ended.

    Parameters
    ----------
    result : InversionResult
        What `invert` returned.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _check_result(result, "history", "bands")
    history, bands = np.asarray(result.history), np.asarray(result.bands)
    stages = np.split(np.arange(len(history)), np.flatnonzero(np.diff(bands)) + 1)
    ax = axes_or_new(ax)
    for stage in stages:
        ax.plot(stage, history[stage], "o-", color="black", linewidth=1, markersize=3)
    for stage in stages[1::2]:
        ax.axvspan(stage[0] - 0.5, stage[-1] + 0.5, color="0.93", zorder=0)
    ax.set(xlabel="Iteration", ylabel="Relative misfit (1 is no fit)")
    ax.set_xlim(-0.5, len(history) - 0.5)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if np.any(history > 0):
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(_Decimals())
        ax.yaxis.set_minor_formatter(_Decimals(minor_thresholds=(1, 0.4)))

    named = stages[:: -(-len(stages) // _MOST_STAGE_LABELS)]
    top = ax.secondary_xaxis("top")
    top.set_xticks(
        [stage.mean() for stage in named],
        [f"{bands[stage[0]] / 1e6:.4g}" for stage in named],
    )
    top.tick_params(length=0)
    top.set_xlabel("Highest frequency (MHz)")
    return ax


def wavelet(
    result: "InversionResult", ax: Axes | None = None, *, part: str = "amplitude"
) -> Axes:
    """Draw the source's moment, as an inversion estimated it.

    Its size depends on the unit of the data, so it is drawn relative to its peak.
    Wavelets that were estimated per source are coloured by the source's index.

    Parameters
    ----------
    result : InversionResult
        What `invert` returned.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    part : {"amplitude", "phase", "time"}
        The spectrum's amplitude or its unwrapped phase, in which a delay is a rising
        line; or the pulse that the survey's frequencies add up to. That pulse lacks all
        other frequencies, and its time is known only to a multiple of one over their
        spacing.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _check_result(result, "wavelet", "survey")
    checks.one_of("part", part, ("amplitude", "phase", "time"))
    frequencies, order = np.unique(result.survey.frequencies, return_index=True)
    spectra = np.asarray(result.wavelet)[order].reshape(len(order), -1)
    # A frequency or a source with no live trace has no estimate.
    known = np.isfinite(spectra) & (spectra != 0)
    if not known.any():
        raise ValueError("result.wavelet holds only NaN or zero")
    spectra = np.where(known, spectra, 0)

    x, xlabel = frequencies / 1e6, "Frequency (MHz)"
    if part == "amplitude":
        curves = np.where(known, abs(spectra) / abs(spectra).max(), np.nan)
        ylabel = "Amplitude (relative to peak)"
    elif part == "phase":
        curves = np.where(known, _phases(spectra), np.nan)
        ylabel = "Unwrapped phase (rad)"
    else:
        times, pulses = _pulses(spectra, frequencies, result.survey.damping)
        x, xlabel = 1e9 * times, "Time (ns)"
        curves, ylabel = pulses / abs(pulses).max(), "Moment (relative to peak)"

    ax = axes_or_new(ax)
    style = "-" if part == "time" else "o-"
    lines = ax.plot(x, curves, style, color="black", linewidth=1, markersize=3)
    if len(lines) > 1:
        colours = ScalarMappable(Normalize(0, len(lines) - 1), SEQUENTIAL)
        by_source = colours.to_rgba(np.arange(len(lines)))
        for line, colour in zip(lines, by_source, strict=True):
            line.set_color(colour)
        add_colorbar(ax, colours, "Source index", ticks=MaxNLocator(6, integer=True))
    if part == "amplitude":
        ax.set_ylim(0, 1.05)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


class _Decimals(LogFormatter):
    """The ticks that a logarithmic axis labels, written as 0.2 and not as 2×10⁻¹."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _check_result(result: object, *attributes: str) -> None:
    if not all(hasattr(result, name) for name in attributes):
        raise TypeError(
            f"result must be what invert returns, not {type(result).__name__}"
        )


def _phases(spectra: ComplexArray) -> FloatArray:
    """Phases unwrapped along frequency, with all sources on the same cycle."""
    phases = np.angle(spectra)
    reference = spectra[:, abs(spectra).sum(axis=0).argmax()]
    for phase, spectrum in zip(phases.T, spectra.T, strict=True):
        live = np.flatnonzero(spectrum)
        if live.size:
            first = np.angle(reference[live[0]])
            phase[live] = np.unwrap(np.r_[first, phase[live]])[1:]
    return phases


def _pulses(
    spectra: ComplexArray, frequencies: FloatArray, damping: float
) -> tuple[FloatArray, FloatArray]:
    """Times around the peak, and ``Re ∫ spectrum · exp(-iωt) df`` at each."""
    if len(frequencies) < 2:
        raise ValueError(
            'part="time" needs two frequencies or more, and this survey has one; use '
            '"amplitude" or "phase"'
        )
    weighted = np.gradient(frequencies)[:, None] * spectra

    def damped(times: FloatArray) -> ComplexArray:
        return np.exp(-2j * np.pi * np.outer(times, frequencies)) @ weighted

    # The sum repeats after one over the spacing. The peak is sought mostly after t = 0.
    period = 1 / np.diff(frequencies).max()
    samples = int(_SAMPLES_PER_CYCLE * frequencies[-1] * period)
    window = period * np.linspace(-0.5, 0.5, samples)
    search = window + period / 4
    times = window + search[np.linalg.norm(damped(search), axis=1).argmax()]
    return times, damped(times).real * np.exp(2 * np.pi * damping * times)[:, None]
