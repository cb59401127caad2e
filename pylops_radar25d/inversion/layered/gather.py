"""A gather's usable traces, and the scales of time and frequency that they set."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import speed_of_light
from scipy.ndimage import gaussian_filter1d

from ..._support.typing import BoolArray, FloatArray, IntArray
from ...analytic.flat import FlatGround
from ...processing import Cleaned, faults
from ...survey import Survey
from ..fit.noise import NoiseModel
from ..model.ground import GroundPrior

# The band's ends over the dominant frequency. Below it lies what the removal of wow
# changes, and at its top a Ricker pulse has fallen to 3 %.
_BAND = 0.25, 2.5
# The wavelet's length in periods, in which a ringing pulse falls to about 0.3 %.
_PULSE_PERIODS = 5
# A record must last so many periods after the first pulse's peak, to hold an echo.
_FEWEST_PERIODS = 4.5
# No more periods are fitted than these, since the cost grows as their cube.
MOST_PERIODS = 40
# The least range of offsets that shows moveout, and the largest offset whose integrals
# are affordable, in wavelengths in air.
_SPANS = 0.15, 40
# Fewer offsets do not tell the ground from the wavelet.
_FEWEST_OFFSETS = 5
# Signal peaks above so many times the noise; noise alone reaches 3 to 4.
_LOUD = 8
# The error of single precision, as a share of a trace's peak.
_LEAST_NOISE = 3e-4
# Layers differ more than the ground does over one wavelength.
_PRIOR = GroundPrior(vertical=0.8, conductivity=1.5)
# The closed form needs no floor, and every trace of a gather is a neighbour.
_NOISE = NoiseModel(floor=0, neighbours=200, outlier=1.5)


@dataclass(frozen=True)
class Gather:
    """Usable traces in order of offset. Times are in seconds from the first sample."""

    # Their indices in the radargram.
    used: IntArray
    traces: FloatArray
    times: FloatArray
    offsets: FloatArray
    # The RMS of white noise that is as strong in the band as each trace's own.
    noise: FloatArray
    # How much later than the others each trace's source fired.
    delays: FloatArray
    survey: Survey
    surface: float | None
    # The dominant frequency, and the ends of the band, in hertz.
    centre: float
    low: float
    top: float
    # When the wavelet may start and how long it may last; when the nearest traces
    # peak; when the signal has sunk into the noise.
    onset: float
    duration: float
    arrival: float
    end: float
    # Whether the record ends while waves are still strong.
    cut_off: bool
    prior: GroundPrior = _PRIOR
    noise_model: NoiseModel = _NOISE

    @property
    def top_depth(self) -> float:
        """Where thicknesses count from: the surface, or buried antennas."""
        return FlatGround(self.survey, self.surface).top


def describe(
    cleaned: Cleaned, survey: Survey, surface: float | None, delays: FloatArray
) -> Gather:
    """The gather of the `cleaned` traces, whose sources fired late by `delays`."""
    radargram, period = cleaned.radargram, cleaned.period
    times, samples = radargram.times, period / radargram.dt
    offsets, delays = np.linalg.norm(survey.offsets, axis=1), delays[survey.pairs[:, 0]]
    smooth = faults.smoothed(radargram.traces, samples) / faults.smoothing_gain(samples)
    live = ~(cleaned.dead | cleaned.clipped)
    near = np.lexsort((offsets, cleaned.silent, ~live))[:3]
    in_air = offsets / speed_of_light
    # The first break may be the ground wave's, which is up to six times as slow.
    doubt = 5 * np.median(in_air[near])
    onset = np.median((cleaned.starts - delays - in_air)[near]) - doubt - 0.75 * period
    arrival = np.median(times[np.abs(smooth[near]).argmax(axis=1)] - delays[near])

    quiet = times < (onset + doubt + delays + in_air)[:, None]
    noise = _noise(smooth, cleaned.noise, quiet, samples)
    noise = np.maximum(noise, _LEAST_NOISE * np.abs(smooth).max(axis=1))
    used = np.flatnonzero(live & (np.abs(smooth).max(axis=1) > _LOUD * noise))
    used = used[np.argsort(offsets[used], kind="stable")]
    if not used.size:
        raise ValueError(
            "radargram has no usable trace: each is dead, clipped or noise alone"
        )
    refuse_few_offsets(offsets[used], "the traces that hold signal have")
    _refuse_span(offsets[used], 1 / period)
    if times[-1] < arrival + _FEWEST_PERIODS * period:
        raise ValueError(
            f"radargram ends at {times[-1] * 1e9:.3g} ns, under {_FEWEST_PERIODS} "
            f"periods after the nearest trace peaks at {arrival * 1e9:.3g} ns, which "
            "leaves no time for echoes; give a longer record"
        )

    # The fit ends a pulse after four fifths of the traces have sunk into their noise.
    power = gaussian_filter1d((smooth[used] / noise[used, None]) ** 2, samples)
    last = times[np.quantile(power, 0.8, axis=0) > 3].max(initial=arrival)
    tails = power[:, times > times[-1] - 2 * period].max(axis=1)
    return Gather(
        used,
        radargram.traces[used],
        times,
        offsets[used],
        noise[used],
        delays[used],
        survey.replace(pairs=survey.pairs[used]),
        surface,
        centre=1 / period,
        low=_BAND[0] / period,
        top=min(_BAND[1] / period, 0.5 / radargram.dt),
        onset=onset,
        duration=_PULSE_PERIODS * period + doubt,
        arrival=arrival,
        end=min(last + 4 * period, arrival + MOST_PERIODS * period, times[-1]),
        cut_off=bool(np.sum(tails > _LOUD**2 / 4) > 1),
    )


def _noise(
    smooth: FloatArray, noise: FloatArray, quiet: BoolArray, period: float
) -> FloatArray:
    """The `noise`, lowered to what the `quiet` samples before the first arrival show.

    `clean` takes it from a trace's quietest quarter, which may be full of echoes.
    """
    rows = (np.sum(quiet & (smooth != 0), axis=1) > period) & (noise > 0)
    if not rows.any():
        return noise
    before = np.mean(smooth[rows] ** 2, axis=1, where=quiet[rows]) ** 0.5
    scaled = noise * np.median(before / noise[rows])
    return np.minimum(noise, np.maximum(scaled, np.median(before)))


def within(gather: Gather, frequencies: FloatArray) -> Gather:
    """With its band cut to the span of the user's `frequencies`."""
    least, most, low, top = frequencies.min(), frequencies.max(), gather.low, gather.top
    if least > top / 1.2 or most < 1.5 * max(least, low):
        raise ValueError(
            f"frequencies span {least / 1e6:.3g} to {most / 1e6:.3g} MHz; layered=True "
            "fits all of the band between them, which must be a factor of 1.5 or more "
            f"and hold some of the traces' {1.5 * low / 1e6:.3g} to "
            f"{top / 1.2e6:.3g} MHz"
        )
    # The taper has fallen to a half at three quarters of its top.
    top = min(most / 0.75, top)
    centre = min(gather.centre, top / 1.6)
    return replace(gather, centre=centre, low=max(least / 1.6, low), top=top)


def refuse_few_offsets(offsets: FloatArray, subject: str) -> None:
    """Offsets within 1 % of the largest count as one."""
    count = len(np.unique(np.rint(100 * (offsets - offsets.min()) / offsets.max())))
    if count < _FEWEST_OFFSETS:
        found = f"one offset, {offsets[0]:.3g} m" if count == 1 else f"{count} offsets"
        raise ValueError(
            f"layered=True needs a wide-angle or common-midpoint gather with at least "
            f"{_FEWEST_OFFSETS} different offsets, but {subject} {found}; for a "
            "common-offset profile use migrate"
        )


def _refuse_span(offsets: FloatArray, centre: float) -> None:
    least, most = np.array(_SPANS) * speed_of_light / centre
    if np.ptp(offsets) < least or offsets[-1] > most:
        raise ValueError(
            f"offsets are from {offsets[0]:.3g} to {offsets[-1]:.3g} m, and at the "
            f"traces' {centre / 1e6:.3g} MHz they must differ by {least:.2g} m or more "
            f"and stay under {most:.3g} m; check that positions are in metres and dt "
            "is in seconds"
        )
