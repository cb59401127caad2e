"""The samples of a piece of a profile, their errors, and what a fit leaves of them."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ..._support.typing import ComplexArray, FloatArray
from ...imaging.profile import Profile
from ...processing import to_spectra
from ..engine.projection import Projection
from ..fit.noise import NoiseModel, sample_variances

# The top of the band, over the pulse's frequency. A Ricker pulse is down to 3 % there.
_TOP = 2.3
# The band is flat up to this share of its top.
_FLAT_SHARE = 0.7
# The damping over the transform's period, by which later echoes are weakened.
_DAMPING_NEPERS = 2.5
# The cut at the window's end spoils so many periods before it.
_SPOILED_PERIODS = 0.5
# The window, and the wavelet, begin so many periods before the direct wave's onset.
_LEAD_PERIODS = 1.2
# The wavelet lasts so many periods beyond that onset.
_WAVELET_PERIODS = 2.5
# The direct wave ends so many periods after its onset and its time through the ground.
_DIRECT_PERIODS = 1.5
# The prior deviation of a trace's gain, as from uneven contact with the ground.
_GAIN_STD = 0.05
# And that of its delay in periods.
_DELAY_STD = 0.02
# A trace's drift is a polynomial, with one more degree for so many periods.
_DRIFT_PERIODS = 4
# The model errs not only where a trace is loud: the envelope's square is raised by at
# least this share of the strongest echo's.
_QUIET_SHARE = 0.02
# The median square of a second difference of unit white noise: 6 times that of χ²(1).
_MEDIAN_ROUGHNESS = 6 * 0.455
# This share of the window holds only noise: about as much as is before the onset.
_QUIETEST_SHARE = 0.1
# So does all that is within this factor of it, by which the measure scatters.
_NOISE_SCATTER = 3
# The least noise, as a share of the largest sample: the error of the model's sums.
_LEAST_NOISE = 1e-3
# The direct wave's error as a share of it, before the residual has told.
_FIRST_MISMATCH = 0.3
# Where it is off by this share, it no longer fixes the wavelet.
MISMATCHED = 0.15
# The errors of the model. Its correlation is for about six traces to a wavelength.
_NOISE = NoiseModel(floor=0.01, correlation=6)


class Timing(NamedTuple):
    """The pulse's `period`, the direct wave's `onset` and the `end` of the echoes, in
    seconds; and the antennas' `separation` and a first `wavelength`, in metres."""

    period: float
    onset: float
    end: float
    separation: float
    wavelength: float

    @property
    def depth(self) -> float:
        """From which an echo still comes whole, in wavelengths."""
        path = (self.end - self.onset) / self.period - 1
        return np.sqrt(max(path**2 - (self.separation / self.wavelength) ** 2, 1)) / 2

    @property
    def reach(self) -> float:
        """The metres along the line beyond which an antenna hears nothing in time."""
        periods = (self.end - self.onset) / self.period
        return 0.6 * periods * self.wavelength + self.separation


class Match(NamedTuple):
    """The white `residual`, and the spectrum and the fit of the best wavelet."""

    residual: FloatArray
    wavelet: ComplexArray
    projection: Projection


def echoes_of(traces: FloatArray) -> FloatArray:
    """What is left of each without its own multiple of the median trace."""
    return Projection(np.median(traces, axis=0)[:, None]).remainder(traces.T).T


class Window:
    """Traces at `x`, filtered to a band with this `top` and sampled twice a cycle.

    A trace is the Green's function times a short wavelet, with a gain, a delay and a
    drift of its own, plus a background that all share. The background takes level
    reflectors, and the part of the direct wave that bare dipoles do not give: its
    `mismatch`, as a share. All these enter linearly, and are projected out.

    `noise` is the variance of the recorded noise, and `unexplained` the share of the
    echoes' energy that was left beyond it when the `weights` were last set.
    """

    def __init__(
        self,
        traces: FloatArray,
        dt: float,
        x: FloatArray,
        timing: Timing,
        top: float = _TOP,
    ) -> None:
        self.x, self.timing, period = x, timing, timing.period
        first = max(int((timing.onset - _LEAD_PERIODS * period) / dt), 0)
        self.span = slice(first, round(timing.end / dt) + 1)
        traces = traces[:, self.span]
        duration = traces.shape[1] * dt
        whole = duration + _SPOILED_PERIODS * period
        count = int(min(top / period, 0.5 / dt) * whole)
        hertz, damping = (np.arange(count) + 0.5) / whole, _DAMPING_NEPERS / whole
        self.omega = 2 * np.pi * hertz + 1j * damping
        ramp = (1 - hertz * whole / count) / (1 - _FLAT_SHARE)
        band = np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2
        step = whole / (2 * count)
        times = np.arange(0, duration - _SPOILED_PERIODS * period, step)
        inverse = 2 / whole * np.exp(-1j * np.outer(times, self.omega))
        self._inverse = inverse.conj().view(float).T
        onset = timing.onset - first * dt
        delays = np.arange(0, onset + _WAVELET_PERIODS * period, step)
        self._taps = band[:, None] * np.exp(1j * np.outer(self.omega, delays))
        crossing = timing.separation / timing.wavelength + _DIRECT_PERIODS
        self._early = times < onset + crossing * period
        self._record = traces, dt, whole

        def spectra(values: FloatArray) -> ComplexArray:
            return to_spectra(values, dt, hertz, damping / (2 * np.pi)).T * band

        terms = 2 + int(duration / period / _DRIFT_PERIODS)
        self._slow = Projection(np.vander(np.linspace(-1, 1, traces.shape[1]), terms))
        self._drifts = self.samples(spectra(self._slow.basis.T))
        recorded = spectra(self._slow.remainder(traces.T).T)
        self.observed = observed = self.samples(recorded)
        self._slopes = self.samples(recorded * -1j * self.omega * period)
        self._power = 2 * gaussian_filter1d(observed**2, 0.25 * period / step)
        self._echoes = echoes = echoes_of(observed)
        self._echo_power = np.quantile((echoes**2).max(axis=1), 0.9)
        # Noise is what differs between neighbours at the quietest times.
        rough = np.median(np.diff(observed, 2, axis=0) ** 2, axis=0) / _MEDIAN_ROUGHNESS
        rough = uniform_filter1d(rough, int(period / step))
        quiet = rough[rough <= _NOISE_SCATTER * np.quantile(rough, _QUIETEST_SHARE)]
        self.noise = max(quiet.mean(), (_LEAST_NOISE * np.abs(observed).max()) ** 2)
        self._survey = Profile(x, 0 * x, timing.separation, "y").survey(hertz[-1])
        self.mismatch, self.unexplained = _FIRST_MISMATCH, 1.0
        self.weigh(echoes, 1)

    def samples(self, spectra: ComplexArray) -> FloatArray:
        """From (..., frequencies) to (..., samples)."""
        parts = np.ascontiguousarray(spectra).view(spectra.real.dtype)
        return parts @ self._inverse.astype(parts.dtype)

    def columns(self, spectra: ComplexArray) -> FloatArray:
        """Spectra (columns, traces, frequencies) as changes of the white residual."""
        return self._nuisance.remainder(self._white(self.samples(spectra)))

    def match(self, green: ComplexArray) -> Match:
        """Of Green's functions, (frequencies, traces), with their best wavelet."""
        projection = Projection(self.columns(green.T * self._taps.T[:, None]))
        taps = projection.coefficients(self._target)
        residual = projection.basis @ taps - self._target
        return Match(residual, self._taps @ taps, projection)

    def left(self, match: Match) -> FloatArray:
        """The samples that a match does not explain, (traces, samples)."""
        white = match.residual[: self.weights.size].reshape(self.weights.shape)
        return -white / self.weights

    def clarity(self, echo: FloatArray, left: FloatArray) -> float:
        """The energy of an `echo` over that of what is `left` around it, less noise."""
        around = gaussian_filter1d((echo * self.weights) ** 2, 1) * self.weights**2
        clutter = np.sum(around * (left**2 - self.noise))
        own = np.sum(around * echo**2)
        return float(own / (max(clutter, 1e-3 * own) or 1))

    def reweighted(self, green: ComplexArray, caution: float = 1) -> "Window":
        """With the errors that the residual of these Green's functions tells.

        The variance of the model's errors is multiplied by `caution`.
        """
        other, match = copy(self), self.match(green)
        left, early = self.left(match), self._early
        background = self._nuisances(green, match)[-len(early) :] + left.mean(axis=0)
        share = np.sum(background[early] ** 2) / self._power.mean(axis=0)[early].sum()
        other.mismatch = max(np.sqrt(share), _NOISE.floor)
        # The noise is known only roughly, so twice as much is allowed for.
        excess = max(np.mean(left**2) - 2 * self.noise, 0)
        other.unexplained = min(excess / (np.mean(self._echoes**2) or 1), 1)
        other.weigh(left, caution)
        return other

    def predicted(self, green: ComplexArray) -> FloatArray:
        """With the wavelet, gains and drifts, at the record's samples within `span`."""
        match, (traces, dt, whole) = self.match(green), self._record
        gains = 1 - self._nuisances(green, match)[: len(self.x), None]
        phases = np.outer(self.omega, dt * np.arange(traces.shape[1]))
        model = (green.T * match.wavelet @ np.exp(-1j * phases)).real * 2 / whole
        return traces - self._slow.remainder((traces - model / gains).T).T

    def _nuisances(self, green: ComplexArray, match: Match) -> FloatArray:
        """Their values: first the gains, and last the background."""
        rest = self.observed - self.samples(green.T * match.wavelet)
        return self._nuisance.coefficients(self._white(rest[None])[:, 0])

    def _white(self, samples: FloatArray) -> FloatArray:
        """From (columns, traces, samples) to (rows, columns), with the priors' rows."""
        white = np.zeros((self._nuisance.basis.shape[0], len(samples)))
        weighted = samples * self.weights
        white[: self.weights.size] = weighted.reshape(len(samples), -1).T
        return white

    def weigh(self, left: FloatArray, caution: float) -> None:
        """Set the `weights` from the samples `left`, and the nuisances with them."""
        quiet = max(_QUIET_SHARE, self.unexplained / 2) * self._echo_power
        variances, _ = sample_variances(
            _NOISE,
            self._survey,
            left,
            np.ones(left.shape, bool),
            np.array(self.noise),
            self._power + quiet,
        )
        # Noise is independent between samples, but the model's error is not.
        variances = self.noise + caution * _NOISE.correlation * (variances - self.noise)
        self.weights = variances**-0.5

        # Columns of each trace's own, then the background's; and a row for each prior.
        count, (trace, sample) = len(left), np.indices(left.shape).reshape(2, -1)
        own = [self.observed, self._slopes, *np.tile(self._drifts[:, None], (count, 1))]
        groups = [trace + i * count for i in range(len(own))]
        groups.append(sample + len(own) * count)
        values = (np.array([*own, np.ones(left.shape)]) * self.weights).ravel()
        rows = np.tile(np.arange(left.size), len(groups))
        basis = sparse.coo_array((values, (rows, np.concatenate(groups))))
        shares = np.where(self._early, self.mismatch, 1)
        power = 2 * caution * shares**2 * self._power.mean(axis=0) + self.noise
        deviations = [_GAIN_STD, _DELAY_STD, *[np.inf] * len(self._drifts)]
        priors = sparse.diags_array(1 / np.r_[np.repeat(deviations, count), power**0.5])
        self._nuisance = Projection(sparse.vstack([basis, priors], "csr"))
        self._target = self._nuisance.remainder(self._white(self.observed[None]))[:, 0]
