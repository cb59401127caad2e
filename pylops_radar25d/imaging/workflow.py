"""From a common-offset profile as it was read to a migrated section."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from .. import processing
from .._support import checks
from .._support.typing import BoolArray
from ..errors import warn_accuracy
from ..processing.arguments import checked_positions, checked_velocity
from ..processing.gain import recorded_gain
from ..processing.profiles import pulse_period
from ..radargram import Radargram
from .calibration import (
    USUAL_VELOCITY,
    WOW_PERIODS,
    Calibration,
    all_alike,
    calibrate_profile,
)
from .kirchhoff import kirchhoff_image, section_grid
from .phase import zero_phased
from .profile import Profile, checked_separation
from .section import Section
from .topography import placed, slope_distances, smoothed

# A profile has at least so many traces: with two, each is the other's background.
_FEWEST_TRACES = 3
# And so many samples after the direct wave, which hold one pulse.
_FEWEST_SAMPLES = 16


def image_profile(
    radargram: Radargram,
    velocity: float | None = None,
    separation: float | None = None,
    elevation: ArrayLike | None = None,
    time_zero: float | None = None,
    *,
    track: ArrayLike | None = None,
    background: float | bool = True,
    spacing: float | None = None,
    progress: bool = True,
) -> Section:
    """A migrated section on an elevation axis, from a profile's raw traces.

    The steps are `layouts.along_track`, `processing.remove_gain` if the noise bears the
    gain out, `calibrate_profile`, `processing.dewow`, `processing.remove_background`,
    `processing.set_time_zero` and the adjoint of `RayBorn` in uniform ground. If the
    brightest foci share a phase, the section is then turned so that each has one peak.

    Parameters
    ----------
    radargram : Radargram
        A common-offset profile, as from `read`. Its `positions` are the x of the
        midpoints; without them, x is the distance along the track. The whole record is
        imaged, so `processing.crop` what is only noise.
    velocity : float, optional
        In m/s. By default it is found from the hyperbolas.
    separation : float, optional
        Between the antennas, in metres. By default the file's.
    elevation : float or array_like, (traces,), optional
        Of the ground in metres. By default that of `track` or of the GPS, or else 0.
    time_zero : float, optional
        When the pulse's peak left the source, in seconds from the first sample. By
        default it is found from the direct wave.
    track : array_like, (points, 3), optional
        Easting, northing and elevation in metres, as for `layouts.along_track`.
    background : float or bool
        Whether to subtract the mean trace, which takes level reflectors with the direct
        wave; or the length of line in metres over which to take that mean.
    spacing : float, optional
        The size of the cells in metres. By default an eighth of a wavelength or less.
    progress : bool
        Whether long work shows a progress bar.

    Returns
    -------
    Section

    Warns
    -----
    AccuracyWarning
        If the velocity, time zero or separation had to be assumed, if a recorded gain
        was left in, or if the elevations leap.
    """
    checks.instance("radargram", radargram, Radargram)
    if spacing is not None:
        spacing = checks.positive_number("spacing", spacing)
    window = None
    if not isinstance(background, bool | np.bool_):
        window = checks.positive_number("background", background)
    gap = checked_separation(radargram, separation)
    line, heights, source = placed(radargram, elevation, track)
    alive = live_traces(line)
    line, heights = processing.select(line, alive), heights[alive]
    x, dead = checked_positions(line), np.count_nonzero(~alive)
    notes = {"Traces": f"{len(x)} over {np.ptp(x):.4g} m"}
    notes["Traces"] += f", without {dead} that are constant" if dead else ""
    notes["Elevation"] = f"{heights.min():.2f}" + (
        f" to {heights.max():.2f} m, {source}" if np.ptp(heights) else f" m, {source}"
    )
    notes["Separation"] = f"{gap:.4g} m, " + (
        "given" if separation is not None else "from the file" if gap else "assumed"
    )
    line, notes["Gain"] = without_gain(line)

    pulse = pulse_period(line)
    expected = USUAL_VELOCITY if velocity is None else checked_velocity(velocity)
    heights = smoothed(x, heights, expected * pulse)
    along = line.replace(positions=slope_distances(x, heights), fixed_positions=None)
    found = calibrate_profile(along, velocity, gap, time_zero, progress=progress)
    notes["Velocity"] = _velocity_note(found)
    origin = "from the " * (found.time_zero_source not in ("given", "assumed"))
    notes["Time zero"] = (
        f"{found.time_zero * 1e9:.4g} ns, {origin}{found.time_zero_source}"
    )

    wow = WOW_PERIODS * pulse
    line = processing.dewow(line, wow)
    notes["Wow"] = f"a running mean of {wow * 1e9:.3g} ns removed"
    notes["Background"] = "kept"
    if background and all_alike(line):
        warn_accuracy(
            "all traces of radargram are alike, so the background is kept, and the "
            "direct wave is imaged with it; give background=False"
        )
    elif background:
        line = processing.remove_background(line, window)
        over = "all traces" if window is None else f"{window:g} m"
        notes["Background"] = f"the mean of {over} removed"
    period, duration = pulse_period(line), line.times[-1] - found.time_zero
    if duration < _FEWEST_SAMPLES * line.dt + gap / found.velocity:
        raise ValueError(
            f"radargram ends {duration:.3g} s after time zero, too soon for an echo "
            f"to cross the separation of {gap:.3g} m; check both, and any crop"
        )
    line = processing.crop(processing.set_time_zero(line, found.time_zero), duration)

    wavelength = found.velocity * period
    top = float(heights.max())
    profile = Profile.of(line, gap, top - heights, "y")
    depth = np.sqrt((found.velocity * duration) ** 2 - gap**2) / 2
    grid = section_grid(profile, depth, wavelength, spacing)
    image = kirchhoff_image(line, profile, grid, found.velocity, period, progress)
    values, turn = zero_phased(image / (np.abs(image).max() or 1))
    values /= np.abs(values).max() or 1
    notes["Phase"] = "as recorded"
    if turn:
        notes["Phase"] = (
            f"turned by {np.degrees(turn):.0f}°, to centre the brightest foci"
        )
    notes["Echoes"] = f"{1e-6 / period:.4g} MHz, a wavelength of {wavelength:.3g} m"
    notes["Section"] = (
        f"{grid.shape[0]} by {grid.shape[1]} cells of {grid.spacing:.3g} m, to "
        f"{depth:.3g} m below the surface"
    )
    report = "\n".join(f"{name + ':':<12}{note}" for name, note in notes.items())
    return Section(values, grid, top, profile.depth_at(grid.x), found, gap, report)


def live_traces(radargram: Radargram) -> BoolArray:
    """The traces that are not constant. Less the background, those would be loud."""
    alive = np.ptp(radargram.traces, axis=1) > 0
    if alive.sum() < _FEWEST_TRACES or radargram.traces.shape[1] < _FEWEST_SAMPLES:
        raise ValueError(
            f"radargram has {alive.sum()} traces that are not constant, of "
            f"{radargram.traces.shape[1]} samples, but a profile needs "
            f"{_FEWEST_TRACES} of {_FEWEST_SAMPLES}"
        )
    return alive


def without_gain(line: Radargram) -> tuple[Radargram, str]:
    """Less any recorded gain that the noise bears out, and a note on what was done."""
    decibels = recorded_gain(line)
    if decibels is None:
        return line, "none recorded"
    line = processing.remove_gain(processing.dewow(line), verify=True)
    removed = recorded_gain(line) is None
    outcome = "removed" if removed else "not removed: the noise does not follow it"
    return line, f"{decibels.min():.3g} to {decibels.max():.3g} dB recorded, {outcome}"


def _velocity_note(found: Calibration) -> str:
    value, count = f"{found.velocity / 1e9:.4g}", len(found.apexes)
    source = "given" if found.velocity_std == 0 else "assumed: no hyperbola tells it"
    if count:
        value += f" ± {found.velocity_std / 1e9:.2g}"
        source = f"from {count} hyperbola" + "s" * (count > 1)
    eps_r = (speed_of_light / found.velocity) ** 2
    return f"{value} m/ns (permittivity {eps_r:.3g}), {source}"
