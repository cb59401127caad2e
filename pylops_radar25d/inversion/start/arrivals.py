"""Ray tomography: the slowness from the onsets, and the loss from the sizes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.constants import speed_of_light

from ..._support.typing import BoolArray, ComplexArray, FloatArray
from ...survey import Survey
from ..fit.acquisition import Acquisition, dips
from ..fit.layout import Layout, fixed_side
from ..fit.noise import ALIKE, local_medians
from ..gaussian import Belief, Prior, alone, inverse
from ..model.ground import Nodes
from .rays import Rays, ray_grid

# The refractive index of ground lies between these, and so does the loss over the
# median trace, in nepers.
_INDICES, _LOSSES = (1.2, 9.0), (0.15, 12)
# No pick is better than this share of a period, nor a size than so many nepers.
_PICK, _SIZE = 0.02, 0.2
# A given time zero is trusted to this share of a period: onsets are a matter of taste.
FIRING = 0.05
# The ratios of the slowness of a pulse's body to that of its onset that are tried.
_RATIOS = np.geomspace(0.85, 1.5, 60)
# The rays' cells from node to node, across and down.
_NODE_STEPS = 3, 1
# Rays jump between paths, so after so many rounds the steps are halved. No logarithm
# changes by more than the second in a step.
_BOLD_ROUNDS, _LONGEST = 7, 0.5
# The priors are learned only after so many rounds, when the misses are down to noise.
_LOOSE_ROUNDS = 3


@dataclass(frozen=True)
class _Model:
    """That a datum is ``paths @ field + columns @ others``, which `forward` gives.

    The field is positive, within `limits` and near `level`, and `roughness` times as
    rough as permittivity. The `others` start as given, in the order of their `priors`.
    """

    forward: Callable[[FloatArray], tuple[sparse.csr_array, sparse.csr_array]]
    level: float
    limits: FloatArray
    roughness: float
    others: Sequence[FloatArray]
    priors: Sequence[Prior]


class Arrivals:
    """The rays of a survey whose every trace has an onset, on a coarse `grid`."""

    def __init__(
        self,
        survey: Survey,
        onsets: FloatArray,
        period: float,
        time_zero: FloatArray | None,
    ) -> None:
        self._survey, self._onsets, self._period = survey, onsets, period
        self._time_zero = time_zero
        self._distances = np.linalg.norm(survey.offsets, axis=1)
        sides = zip((survey.sources, survey.receivers), survey.pairs.T, strict=True)
        self._directions = [side.direction[index] for side, index in sides]
        self._along = np.vecdot(self._directions, survey.offsets) / self._distances
        self._limits = np.divide(_INDICES, speed_of_light)
        slope = self._moveout(onsets)
        if np.isnan(slope):
            zero = 0 if time_zero is None else time_zero.mean()
            slope = float(np.median((onsets - zero) / self._distances))
        self._slowness = float(np.clip(slope, *self._limits))
        self._wavelength = period / self._slowness
        self.grid = ray_grid(survey, self._wavelength)
        self._rays = Rays(self.grid, survey)

    def velocities(self) -> tuple[FloatArray, Acquisition, float, FloatArray]:
        """The cells' slowness, the acquisition, time zero and the residuals."""
        survey, period, given = self._survey, self._period, self._time_zero
        clock = ("delays", "receiver_delays")[fixed_side(survey)]
        known = Acquisition.none(survey)
        if given is not None:
            known = Acquisition(given - given.mean())
        # Known delays that are not fitted come off the onsets.
        first = known.delays[survey.pairs[:, 0]] * (clock != "delays")
        names = clock, "receiver_shift"
        layout = Layout.of(survey, known, names, period, self._wavelength)
        clocks, shifts = (layout.columns(name, survey.pairs) for name in names)
        times = (self._onsets - first) / period
        zero = np.median(times - self._distances / self._wavelength, keepdims=True)
        one = sparse.csr_array([[1.0]])
        firing = Belief(one, 10, zero, leeway=1)
        if given is not None:
            firing = Belief(one, FIRING, given.mean() / period, 1, alone(one))
        # The clock begins loose, so that the ground does not take up its jumps.
        faults = layout.prior(known).opened(1e4)

        def forward(slowness: FloatArray) -> tuple[sparse.csr_array, sparse.csr_array]:
            paths, downwards = self._rays.trace(slowness)
            moved = sparse.diags_array(downwards * self._wavelength) @ shifts
            return paths, sparse.hstack([clocks + moved, np.ones((len(times), 1))])

        model = _Model(
            forward,
            level=1 / self._wavelength,
            limits=self._limits / period,
            roughness=0.5,
            others=[layout.vector(known), zero],
            priors=[faults, Prior.of([firing]).loosened(zero)],
        )
        every = np.ones(len(times), bool)
        slowness, others, misses = self._fit(model, times, every, _PICK, 14, learn=True)
        acquisition = layout.acquisition(others[:-1])
        delays = getattr(acquisition, clock)
        acquisition = acquisition.replace(**{clock: delays - delays.mean()})
        time_zero = float(others[-1] * period + delays.mean())
        return slowness * period, acquisition, time_zero, misses * period

    def phase_ratio(
        self,
        slowness: FloatArray,
        spectra: ComplexArray,
        frequencies: FloatArray,
        misses: FloatArray,
    ) -> float:
        """How much slower the pulse's body is than its onset, from the moveout.

        A steep ray's onset comes from the antennas' tips, and in lossy ground from the
        highest frequencies. It is the body that an inversion fits.
        """
        times = self._rays.trace(slowness)[0] @ slowness
        arrivals = self._onsets - misses + np.outer(_RATIOS - 1, times)
        turns = 2 * np.pi * np.multiply.outer(frequencies, arrivals)
        # A dipole's near field advances the steep rays.
        (first, second), (one, other) = self._directions, self._along
        parallel, kr = (
            np.vecdot(first, second),
            np.outer(2 * np.pi * frequencies, times),
        )
        near = (1j / kr - 1 / kr**2) * (parallel - 3 * one * other)
        dipoles = parallel - one * other + near
        phasors = np.exp(1j * (np.angle(spectra * dipoles.conj())[:, None] - turns))
        coherence = np.abs(phasors.mean(axis=2)).mean(axis=0)
        # Where the moveout cannot tell, the onsets stand.
        return float(_RATIOS[np.argmax(coherence - 0.05 * np.log(_RATIOS) ** 2)])

    def losses(
        self, slowness: FloatArray, sizes: FloatArray, usable: BoolArray
    ) -> FloatArray:
        """The cells' nepers per metre, for dipoles whose waves spread as 1/distance."""
        survey, distances = self._survey, self._distances
        sizes = np.maximum(sizes, 1e-9 * sizes.max()) * distances
        for along in self._along:
            sizes /= np.sqrt(np.maximum(1 - along**2, 0.01))
        nepers, limits = -np.log(sizes), np.divide(_LOSSES, np.median(distances))
        level = np.clip(np.nan_to_num(self._moveout(nepers)), 3 * limits[0], limits[1])
        # The source's strength is all but free, and the lopsidedness is moderate.
        others = np.array([np.median(nepers - level * distances), 0])
        rows = sparse.csr_array(np.diag([0.2, 2]))
        prior = Prior.of([Belief(rows, 1, rows @ others, leeway=1)])
        columns = sparse.csr_array(np.c_[np.ones(len(nepers)), dips(survey)])
        paths = self._rays.trace(slowness)[0]
        model = _Model(lambda _: (paths, columns), level, limits, 1, [others], [prior])
        live = usable if usable.any() else ~usable
        # Focusing is in the sizes too, so the prior is not theirs to loosen.
        return self._fit(model, nepers, live, _SIZE, 4, learn=False)[0]

    def _fit(
        self,
        model: _Model,
        observed: FloatArray,
        live: BoolArray,
        floor: float,
        rounds: int,
        learn: bool,
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The field, the other unknowns and the residuals, by Gauss-Newton steps."""
        everywhere, level = np.ones(self.grid.shape), np.log(model.level)
        nodes = Nodes(everywhere > 0, _NODE_STEPS)
        beliefs = nodes.roughness(self._wavelength / self.grid.spacing, model.roughness)
        beliefs.append(nodes.level(everywhere, level, 0.5))
        priors, count = [Prior.of(beliefs), *model.priors], len(nodes)
        unknowns = np.concatenate([np.full(count, level), *model.others])
        ends = np.cumsum([0, count, *map(len, model.others)])
        parts = [slice(*ends[i : i + 2]) for i in range(len(priors))]
        for done in range(rounds + 1):
            field = np.exp(nodes.basis @ unknowns[:count])
            paths, columns = model.forward(field)
            misses = observed - paths @ field - columns @ unknowns[count:]
            if done == rounds:
                break
            squares = misses**2 + floor**2
            squares = (squares + local_medians(self._survey, squares, live)) / 2
            weights = live / np.sqrt(ALIKE * squares)
            slopes = [paths @ sparse.diags_array(field) @ nodes.basis, columns]
            data = weights[:, None] * sparse.hstack(slopes).toarray()
            rows = sparse.block_diag([prior.matrix() for prior in priors], "csr")
            pieces = list(zip(priors, parts, strict=True))
            pulls = np.concatenate([p.residual(unknowns[own]) for p, own in pieces])
            covariance = inverse(data.T @ data, rows.T @ rows)
            step = covariance @ (data.T @ (weights * misses) - rows.T @ pulls)
            if learn and done >= _LOOSE_ROUNDS:
                mean = unknowns + step
                priors = [p.learned(mean[i], covariance[i, i]) for p, i in pieces]
            share = _LONGEST / np.abs(step[:count]).max(initial=_LONGEST)
            unknowns += step * min(share, 1 if done < _BOLD_ROUNDS else 0.5)
            unknowns[:count] = np.clip(unknowns[:count], *np.log(model.limits))
        return field, unknowns[count:], misses

    def _moveout(self, values: FloatArray) -> float:
        """The median slope on distance within gathers; NaN if none can be told."""
        gathers, slopes = self._survey.pairs[:, fixed_side(self._survey)], []
        for gather in np.unique(gathers):
            own = np.stack([self._distances, values])[:, gathers == gather]
            run, rise = own[:, :, None] - own[:, None]
            apart = run > 0.03 * np.median(self._distances)
            slopes.append(rise[apart] / run[apart])
        found = np.concatenate(slopes)
        return float(np.median(found)) if found.size else np.nan
