"""`fit_pipes`: the checks, the start, and a long line's pieces."""

from itertools import pairwise

import numpy as np
from scipy.constants import speed_of_light
from scipy.ndimage import median_filter, uniform_filter

from ... import processing
from ..._support import checks
from ..._support.blas import serial_blas
from ..._support.progress import progress_bar
from ..._support.typing import FloatArray, IntArray
from ...imaging.calibration import USUAL_VELOCITY, WOW_PERIODS, all_alike
from ...imaging.direct_wave import DirectWave
from ...imaging.hyperbolas import fit_hyperbolas
from ...imaging.profile import known_separation
from ...imaging.topography import placed
from ...imaging.workflow import live_traces, without_gain
from ...processing.arguments import checked_positions, checked_velocity
from ...processing.faults import smoothed
from ...radargram import Radargram
from ..appraisal.diagnostics import warn
from .bodies import SITE, PipePoint
from .report import Piece, summarized
from .result import PipeFit
from .search import TRIED_GAIN, promise, search
from .window import Timing, Window, echoes_of

# A hyperbola needs so many traces, as in `calibrate_profile`.
_FEWEST_TRACES = 7
# The record must last so many periods beyond the direct wave's onset.
_FEWEST_PERIODS = 3
# So many are searched even if no echo stands out in them.
_USUAL_PERIODS = 4.5
# No more are fitted, since the cost grows as about their cube.
_MOST_PERIODS = 20
# An echo stands out if its power is this share of the strongest one's.
_FAINT_SHARE = 0.003
# And this many times that of the quietest time.
_OVER_NOISE = 4
# The record is fitted for so many periods beyond the last such echo.
_TAIL_PERIODS = 2
# Traces are thinned to about so many in a wavelength. Closer ones err alike.
_TRACES_PER_WAVELENGTH = 6
# A piece is at most so many reaches of an antenna long, without its margins.
_PIECE_REACHES = 2.5
# Its margins, in those reaches. They hold the flanks of the pipes at its ends.
_MARGIN_REACHES = 0.4
# The ratio between the velocities that are tried for a start.
_VELOCITY_STEP = 1.12
# Its powers that are always tried. Hyperbolas err to the slow side.
_FIRST_POWERS = range(-1, 4)
# The top of the predicted traces' band, over the pulse's frequency.
_PREDICTED_TOP = 3.5


def fit_pipes(
    radargram: Radargram,
    separation: float | None = None,
    *,
    velocity: float | None = None,
    progress: bool = True,
) -> PipeFit:
    """The pipes and bars under a profile, with their covers, diameters and fillings.

    They are found and fitted by their waveforms, together with the ground, the wavelet
    and the antennas' height and length. The ground is uniform and flat, the pipes are
    round and cross the line at right angles, and the antennas lie along them. Waves
    scatter between neighbours and the surface. A long line is fitted piece by piece.

    Parameters
    ----------
    radargram : Radargram
        A common-offset profile as from `read`, whose `positions` are the midpoints.
        Keep its direct wave, which fixes the wavelet, and apply no gain. One that the
        header records is removed if the noise bears it out.
    separation : float, optional
        Between the antennas, in metres. By default the file's.
    velocity : float, optional
        That of the ground to start from, in m/s. By default several are tried.
    progress : bool
        Whether long work shows a progress bar.

    Returns
    -------
    PipeFit
        Its table `pipes` is empty if none was found.

    Raises
    ------
    ValueError
        If the separation is not known or is zero, or there is no direct wave.

    Warns
    -----
    AccuracyWarning
        For each of the result's `diagnostics` that `warns`, and if a recorded gain was
        left in.
    """
    checks.instance("radargram", radargram, Radargram)
    velocity = None if velocity is None else checked_velocity(velocity)
    gap = known_separation(radargram, separation)
    line = placed(radargram, None, None)[0]
    if (alive := live_traces(line)).sum() < _FEWEST_TRACES:
        raise ValueError(
            f"radargram has {alive.sum()} traces that are not constant, but a pipe "
            f"needs {_FEWEST_TRACES}"
        )
    line, gain = without_gain(line)
    line = processing.dewow(line)
    timing, wanted = _timing(processing.select(line, alive), gap, velocity, progress)

    x, unit = checked_positions(line), np.abs(line.traces).max()
    traces, predicted = line.traces / unit, np.zeros(line.traces.shape)
    chosen = _thinned(x, np.flatnonzero(alive), timing.wavelength)
    if velocity is None:
        timing = _rescaled(traces[chosen], line.dt, x[chosen], timing, progress)
    count = int(np.ptp(x) / (_PIECE_REACHES * timing.reach)) + 1
    site, pieces = _site(timing), []
    with progress_bar(count, "Pipes", progress) as bar, serial_blas():
        for left, right in pairwise(np.linspace(x.min(), x.max(), count + 1)):
            beyond = np.maximum(left - x, x - right)
            rows = chosen[beyond[chosen] <= _MARGIN_REACHES * timing.reach]
            if len(rows) >= _FEWEST_TRACES:
                window = Window(traces[rows], line.dt, x[rows], timing)
                outcome = search(window, site, lambda: bar.update(0))
                point = outcome.point.converged()
                pieces.append(Piece.of(outcome._replace(point=point), left, right))
                site = point.bodies.site if len(point.bodies.kinds) else site
                rows = np.union1d(rows, np.flatnonzero(alive & (beyond <= 0)))
                window = Window(traces[rows], line.dt, x[rows], timing, _PREDICTED_TOP)
                green, own = (
                    PipePoint(window, point.bodies).solution.data,
                    beyond[rows] <= 0,
                )
                fitted = window.reweighted(green).predicted(green)
                predicted[rows[own], window.span] = unit * fitted[own]
            bar.update()
    if not pieces:
        raise ValueError(
            f"radargram's traces are too far apart for a wavelength of "
            f"{timing.wavelength:.3g} m; its positions must be in metres"
        )
    result = summarized(pieces, line, line.replace(traces=predicted), gain, wanted)
    warn(result.diagnostics)
    return result


def _timing(
    line: Radargram, separation: float, velocity: float | None, progress: bool
) -> tuple[Timing, float]:
    """And the time at which the echoes end, which may be beyond what is fitted."""
    direct = DirectWave.of(line, separation)
    if direct is None:
        raise ValueError(
            "radargram has no direct wave, which fixes the wavelet; give the traces "
            "with their background, and without gain or a shift of time zero"
        )
    period, onset, end = direct.period, direct.onset, line.times[-1]
    if end < onset + _FEWEST_PERIODS * period:
        raise ValueError(
            f"radargram ends {(end - onset) / period:.2g} periods after its direct "
            f"wave begins, but an echo needs {_FEWEST_PERIODS}; crop it less"
        )
    level, samples = processing.dewow(line, WOW_PERIODS * period), period / line.dt
    power = smoothed(echoes_of(level.traces), samples) ** 2
    power = uniform_filter(power, (_FEWEST_TRACES, int(samples))).max(axis=0)
    least = max(_FAINT_SHARE * power.max(), _OVER_NOISE * power.min())
    last = line.times[power > least].max(initial=onset + _USUAL_PERIODS * period)
    wanted = min(last + _TAIL_PERIODS * period, end)
    end = min(wanted, onset + _MOST_PERIODS * period)
    if velocity is None and not all_alike(line):
        echoes = processing.crop(processing.remove_background(level), end)
        found = fit_hyperbolas(echoes, separation, direct.time_zero, progress)
        velocity = found and found.velocity
    wavelength = (velocity or USUAL_VELOCITY) * period
    return Timing(period, onset, end, separation, wavelength), wanted


def _rescaled(
    traces: FloatArray, dt: float, x: FloatArray, timing: Timing, progress: bool
) -> Timing:
    """With the wavelength at which a pipe matches the strongest echo best.

    The hyperbolas alone can be far off: the echo from the back of a water-filled pipe
    is the strongest, and seems to come through slower ground.
    """
    energy = np.sum(echoes_of(traces) ** 2, axis=1)
    apart = np.abs(x - x[median_filter(energy, _FEWEST_TRACES).argmax()])
    near = apart <= max(timing.reach / 2, np.sort(apart)[:_FEWEST_TRACES].max())

    def scaled(power: int) -> Timing:
        return timing._replace(wavelength=timing.wavelength * _VELOCITY_STEP**power)

    def score(power: int) -> float:
        if not SITE[0, 2] <= (site := _site(scaled(power)))[0] <= SITE[0, 3]:
            return -np.inf
        bar.update()
        return promise(Window(traces[near], dt, x[near], scaled(power)), site)

    with progress_bar(None, "Velocities", progress) as bar, serial_blas():
        scores = {power: score(power) for power in _FIRST_POWERS}
        if max(scores.values()) < TRIED_GAIN:
            return timing
        while (best := max(scores, key=scores.__getitem__)) in (
            min(scores),
            max(scores),
        ):
            further = best + 1 if best == max(scores) else best - 1
            scores[further] = score(further)
    return scaled(best)


def _site(timing: Timing) -> FloatArray:
    index = speed_of_light * timing.period / timing.wavelength
    return np.append(2 * np.log(index), SITE[1:, 0])


def _thinned(x: FloatArray, rows: IntArray, wavelength: float) -> IntArray:
    """Some of these `rows`, in the order of `x`."""
    rows = rows[np.argsort(x[rows], kind="stable")]
    usual = np.median(np.diff(np.unique(x)))
    step = usual * max(round(wavelength / _TRACES_PER_WAVELENGTH / usual), 1)
    bins = np.floor((x[rows] - x.min() + usual / 2) / step)
    return rows[np.unique(bins, return_index=True)[1]]
