"""The ground as a random field, whose roughness the data tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._support import checks
from ..._support.frozen import Frozen
from ..._support.typing import FloatArray
from ...survey import Survey
from ..engine.posterior import Posterior
from ..engine.prior import Prior, PriorTerm, alone
from ..engine.terms import Term
from .nodes import Nodes

# Steps loosen together over these many wavelengths across and down: those across at
# the end of a body, and those down along an interface.
_POOLS = (0.6, 0.3), (1.5, 0.06)
# The same where no beds are expected: along the edge of a body.
_POOLS_OF_BODIES = (0.06, 0.25), (0.25, 0.06)
# A change loosens over this many wavelengths around.
_POOL_OF_CHANGES = 0.3
# The deviation of the slope of log conductivity on log permittivity, before any data.
_SLOPE = 1.0
# The data's derivative by a logarithm grows as this power of the property.
_POWERS = {"eps_r": 0.5, "sigma": 1.0}


class GroundPrior(Frozen):
    """What is expected of the ground before the data speak.

    Parameters
    ----------
    horizontal, vertical : float
        The expected change of log permittivity over one wavelength, across and down.
        A `horizontal` of 0 allows no change across. Among the layers of a surface
        gather, `vertical` is the change from one to the next.
    conductivity : float
        How many times more log conductivity varies, apart from what it shares with
        permittivity.
    steep : float
        The standard deviation of log permittivity in steep zones, which rays between
        holes cross without locating them. It only widens the error bars. It holds where
        the ground seems uniform, and falls to a quarter as other structure shows.
    level : float
        The standard deviation of the mean log permittivity, about that of the start.
    scale_bounds : float
        The data may change `horizontal` and `vertical` by up to this factor; 1 fixes
        them. With wider bounds, the errors of real antennas are taken for ground.
    change : float
        If above 0, all this is expected of the change from the start and not of the
        ground itself, as between two dates. Log permittivity then changes by about
        this much in most places, and by more only where the data insist.
    """

    horizontal: float
    vertical: float
    conductivity: float
    steep: float
    level: float
    scale_bounds: float
    change: float

    def __init__(
        self,
        horizontal: float = 0.1,
        vertical: float = 0.6,
        conductivity: float = 3,
        steep: float = 0.22,
        level: float = 1,
        scale_bounds: float = 2,
        change: float = 0,
    ) -> None:
        given = {name: value for name, value in locals().items() if name != "self"}
        for name, value in given.items():
            zero = name in ("horizontal", "steep", "change")
            check = checks.nonnegative_number if zero else checks.positive_number
            self._set(**{name: check(name, value)})
        if self.scale_bounds < 1:
            raise ValueError(f"scale_bounds must be 1 or more, not {scale_bounds:g}")

    def __repr__(self) -> str:
        return f"GroundPrior({', '.join(f'{k}={v:g}' for k, v in vars(self).items())})"


def usual_prior(survey: Survey) -> GroundPrior:
    """That of beds; or of compact bodies, if both kinds of antenna surround them."""
    extents = [
        np.ptp(s.positions[:, ::2], axis=0) for s in (survey.sources, survey.receivers)
    ]
    if all(extent.min() > extent.max() / 2 for extent in extents):
        return GroundPrior(horizontal=0.4, vertical=0.4, steep=0)
    return GroundPrior()


def roughness(
    prior: GroundPrior,
    nodes: Nodes,
    wavelength: float,
    factor: float = 1,
) -> list[PriorTerm]:
    """That steps across and down are small, as those of a random walk are.

    `wavelength` is in cells, and `factor` is on every deviation.
    """
    nx, nz = nodes.shape
    sizes = np.array([prior.horizontal, prior.vertical]) * factor
    across, down = np.sqrt(nodes.steps / wavelength) * sizes
    sideways = sparse.kron(_steps(nx), sparse.eye_array(nz))
    downwards = sparse.kron(sparse.eye_array(nx), _steps(nz))
    bedded = prior.vertical > 2 * prior.horizontal
    widths = np.array(_POOLS if bedded else _POOLS_OF_BODIES) * wavelength / nodes.steps
    pools = [
        sparse.kron(*(_bell(n, w) for n, w in zip(shape, width, strict=True)), "csr")
        for shape, width in zip([(nx - 1, nz), (nx, nz - 1)], widths, strict=True)
    ]
    terms = [
        PriorTerm(sparse.csr_array(sideways), across, 0, prior.scale_bounds, pools[0]),
        PriorTerm(sparse.csr_array(downwards), down, 0, prior.scale_bounds, pools[1]),
    ]
    if prior.change:
        # The nodes within a wavelength squared count as one.
        size = factor * prior.change * wavelength / np.sqrt(nodes.steps.prod())
        bells = map(_bell, nodes.shape, _POOL_OF_CHANGES * wavelength / nodes.steps)
        each, pool = sparse.eye_array(nx * nz, format="csr"), sparse.kron(*bells, "csr")
        terms.append(PriorTerm(each, size, 0, 1, pool))
    return terms


def level(row: sparse.csr_array, target: float, deviation: float) -> PriorTerm:
    """That a mean is near `target`, unless the data plainly contradict that."""
    return PriorTerm(row, deviation, target, scale_bounds=1, pool=alone(row))


@dataclass(frozen=True)
class RandomField:
    """A prior on the logarithms of one or two properties, flat as (properties, nodes).

    The second is `slope` times the first plus a field of its own: water raises both
    permittivity and conductivity.
    """

    names: Sequence[str]
    nodes: Nodes
    priors: Sequence[Prior]
    slope: float = 0

    @classmethod
    def around(
        cls,
        prior: GroundPrior,
        names: Sequence[str],
        nodes: Nodes,
        values: FloatArray,
        wavelength: float,
        known: PriorTerm | None,
    ) -> "RandomField":
        """With levels near those of `values`, unless permittivity's is `known`."""
        priors, mean = [], nodes.mean(np.ones(nodes.basis.shape[0]))
        for name, own in zip(names, values.reshape(len(names), -1), strict=True):
            factor = prior.conductivity if name == "sigma" else 1
            last = level(mean, own.mean(), factor * prior.level)
            terms = roughness(prior, nodes, wavelength, factor)
            terms.append(known if known and name == "eps_r" else last)
            priors.append(Prior.of(terms))
        return cls(names, nodes, priors).loosened(values)

    def loosened(self, values: FloatArray) -> "RandomField":
        """Where a first guess contradicts it."""
        both = zip(self.priors, self._fields(values), strict=True)
        return replace(self, priors=[prior.loosened(field) for prior, field in both])

    def at(self, values: FloatArray) -> Term:
        blocks = sparse.block_diag([prior.matrix() for prior in self.priors])
        both = zip(self.priors, self._fields(values), strict=True)
        residual = np.concatenate([prior.residual(field) for prior, field in both])
        return Term.of(residual, sparse.csr_array(blocks @ self._unmixing(len(values))))

    def learned(self, mean: FloatArray, posterior: Posterior) -> "RandomField":
        """After one round of `Prior.learned`, and one Newton step of the slope."""
        count, unmixing = len(self.nodes), self._unmixing(len(mean))
        fields = self._fields(mean)
        picks = [unmixing[i * count : (i + 1) * count] for i in range(len(fields))]
        priors = [
            prior.learned(field, posterior, pick)
            for prior, field, pick in zip(self.priors, fields, picks, strict=True)
        ]
        if len(priors) == 1:
            return replace(self, priors=priors)
        # By the steps alone, and not the level.
        steps = self.priors[1].matrix()[:-1]
        pulled = steps.T @ (steps @ fields[0])
        gradient = pulled @ fields[1] - self.slope / _SLOPE**2
        gradient += posterior.covariances(steps @ picks[0], steps @ picks[1]).sum()
        open_part = posterior.variances(sparse.csr_array(pulled[None]) @ picks[1])[0]
        curvature = max(pulled @ fields[0] - open_part, 0) + _SLOPE**-2
        slope = self.slope + np.clip(gradient / curvature, -0.3, 0.3)
        return replace(self, priors=priors, slope=slope)

    def tilt(self, values: FloatArray, posterior: Posterior) -> FloatArray:
        """A slope to add to the objective, lest the prior raise the levels.

        The contrasts that the data ask for are smaller, as logarithms, on a higher
        level. So the posterior's peak lies above its bulk. The gradient of its volume,
        which is the diagonal of the resolution matrix I - C·M, makes up for that; but
        it must not pull harder than the roughness pushes.
        """
        # The levels are left out of M, which they would fill.
        steps = sparse.block_diag([prior.matrix()[:-1] for prior in self.priors])
        rows = sparse.csr_array(steps @ self._unmixing(len(values)))
        each = sparse.eye_array(len(values), len(posterior.gradient), format="csr")
        resolution = 1 - posterior.covariances(each, rows.T @ rows @ each)
        tilts = resolution.reshape(len(self.names), -1)
        parts = zip(tilts, self.priors, self._fields(values), self.names, strict=True)
        for tilt, prior, field, name in parts:
            push = np.sum(prior.residual(field)[:-1] ** 2)
            tilt *= _POWERS[name] * min(push / max(tilt.sum(), 1e-9), 1)
        return tilts.ravel()

    def slackened(self, factors: FloatArray) -> "RandomField":
        """With the variance of the steps around each node multiplied."""
        priors = []
        for prior in self.priors:
            steps = abs(prior.matrix()[:-1])
            slack = np.append(steps @ factors / steps.sum(axis=1), 1)
            priors.append(replace(prior, slack=slack))
        return replace(self, priors=priors)

    def shortened(self, step: FloatArray, longest: Sequence[float]) -> FloatArray:
        """With each field bent smoothly below its limit, so that they stay in step."""
        fields = self._fields(step)
        fields = fields / (1 + (fields / np.array(longest)[:, None]) ** 4) ** 0.25
        fields[1:] += self.slope * fields[0]
        return fields.ravel()

    def packed(self) -> FloatArray:
        return np.concatenate([[self.slope], *(p.packed() for p in self.priors)])

    def unpacked(self, values: FloatArray) -> "RandomField":
        parts = np.split(values[1:], len(self.priors))
        priors = [p.unpacked(part) for p, part in zip(self.priors, parts, strict=True)]
        return replace(self, priors=priors, slope=float(values[0]))

    def _fields(self, values: FloatArray) -> FloatArray:
        return (self._unmixing(len(values)) @ values).reshape(len(self.priors), -1)

    def _unmixing(self, size: int) -> sparse.csr_array:
        """From `size` unknowns, which begin with the logarithms, to the fields."""
        count = len(self.nodes)
        shape = len(self.priors) * count, size
        own, first = (sparse.eye_array(*shape, k=k) for k in (0, -count))
        return sparse.csr_array(own - self.slope * first)


def _steps(count: int) -> sparse.csr_array:
    return sparse.csr_array(np.diff(np.eye(count), axis=0))


def _bell(count: int, width: float) -> sparse.csr_array:
    apart = np.subtract.outer(np.arange(count), np.arange(count)) / width
    return sparse.csr_array(np.exp(-(apart**2) / 2) * (np.abs(apart) < 3))
