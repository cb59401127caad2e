"""The ground as a random field, whose roughness the data tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..._support.typing import BoolArray, FloatArray
from ..gaussian import Belief, Prior, alone

# At first, over one wavelength, log permittivity is expected to change by so much
# across and down, and log conductivity by so many times more.
_ACROSS, _DOWN, _CONDUCTIVITY = 0.1, 0.6, 3
# Those are learned within this factor. With more leeway, the errors of a real antenna
# are taken for upright stripes, and the stripes for the ground's habit.
_LEEWAY = 2
# Steps loosen together over so many wavelengths across and down: those across at the
# end of a body, and those down along an interface.
_POOLS = (0.6, 0.3), (1.5, 0.06)
# Steps across are alike from one depth to the next, over so many wavelengths.
_BED = 0.3
# The deviation of the slope of log conductivity on log permittivity, before any data.
_SLOPE = 1.0
# The data's derivative by a logarithm grows as this power of the property.
_POWERS = {"eps_r": 0.5, "sigma": 1.0}


class Nodes:
    """Values on a lattice `steps` cells apart, and linear between its nodes."""

    def __init__(self, active: BoolArray, steps: tuple[float, float]) -> None:
        hats = [
            _hats(active.sum(axis=1 - axis) > 0, step)
            for axis, step in enumerate(steps)
        ]
        self.shape = hats[0].shape[1], hats[1].shape[1]
        basis = sparse.diags_array(active.ravel() * 1.0) @ sparse.kron(*hats)
        # From the nodes to the cells; 0 in cells that are not active.
        self.basis = sparse.csr_array(basis)
        self.basis.eliminate_zeros()
        self.steps = np.maximum(steps, 1)

    def __len__(self) -> int:
        return self.basis.shape[1]

    def nearest(self, values: FloatArray) -> FloatArray:
        """The nodes' values that come closest to those of the cells."""
        level = np.average(values.ravel(), weights=self.basis.sum(axis=1))
        normal = self.basis.T @ self.basis + 1e-6 * sparse.eye_array(len(self))
        return level + spsolve(normal.tocsc(), self.basis.T @ (values.ravel() - level))

    def roughness(
        self, wavelength: float, factor: float = 1, stiffness: FloatArray | None = None
    ) -> list[Belief]:
        """That steps across and down are small, and that layers go on sideways.

        `wavelength` is in cells, `factor` is on every deviation, and `stiffness` is on
        the precision of the steps across, (nx, nz).
        """
        (nx, nz), cells = self.shape, np.ones(self.basis.shape[0])
        across, down = np.sqrt(self.steps / wavelength) * (_ACROSS, _DOWN) * factor
        firm = self.basis.T @ (cells if stiffness is None else stiffness.ravel())
        firm = np.maximum(firm / np.maximum(self.basis.T @ cells, 1e-9), 1)
        sideways = sparse.kron(_steps(nx), sparse.eye_array(nz), "csr")
        sideways = sparse.diags_array(np.sqrt(abs(sideways) @ firm / 2)) @ sideways
        thickness = _BED * wavelength / self.steps[1]
        bedding = sparse.eye_array(nz) + thickness * sparse.vstack(
            [sparse.csr_array((1, nz)), _steps(nz)]
        )
        sideways = sparse.kron(sparse.eye_array(nx - 1), bedding) @ sideways
        downwards = sparse.kron(sparse.eye_array(nx), _steps(nz))
        widths = np.array(_POOLS) * wavelength / self.steps
        pools = [
            sparse.kron(
                *(_bell(n, w) for n, w in zip(shape, width, strict=True)), "csr"
            )
            for shape, width in zip([(nx - 1, nz), (nx, nz - 1)], widths, strict=True)
        ]
        return [
            Belief(
                sparse.csr_array(sideways),
                across * np.sqrt(1 + 2 * thickness),
                leeway=_LEEWAY,
                pool=pools[0],
            ),
            Belief(sparse.csr_array(downwards), down, leeway=_LEEWAY, pool=pools[1]),
        ]

    def level(self, cover: FloatArray, target: float, deviation: float) -> Belief:
        """That the mean over the cells, weighted by `cover`, is near `target`."""
        shares = self.basis.T @ cover.ravel()
        row = sparse.csr_array(shares[None] / shares.sum())
        return Belief(row, deviation, target, 1, alone(row))


@dataclass(frozen=True)
class Ground:
    """A prior on the logarithms of one or two properties, flat as (properties, nodes).

    The second is `slope` times the first plus a field of its own: water raises both
    permittivity and conductivity.
    """

    nodes: Nodes
    priors: Sequence[Prior]
    slope: float = 0

    @classmethod
    def around(
        cls,
        nodes: Nodes,
        names: Sequence[str],
        values: FloatArray,
        wavelength: float,
        level: Belief | None,
        stiffness: FloatArray,
    ) -> "Ground":
        """With levels near those of `values`, or with this belief of the first's."""
        priors = []
        everywhere = np.ones(nodes.basis.shape[0])
        for name, own in zip(names, values.reshape(len(names), -1), strict=True):
            factor = _CONDUCTIVITY if name == "sigma" else 1
            mean = nodes.level(everywhere, own.mean(), factor)
            known = level if level and name == "eps_r" else mean
            priors.append(
                Prior.of(
                    [*nodes.roughness(wavelength, factor, stiffness), known]
                ).loosened(own)
            )
        return cls(nodes, priors)

    def matrix(self) -> sparse.csr_array:
        blocks = sparse.block_diag([prior.matrix() for prior in self.priors])
        return sparse.csr_array(blocks @ self._unmixing())

    def residual(self, values: FloatArray) -> FloatArray:
        fields = self._fields(values)
        return np.concatenate(
            [p.residual(field) for p, field in zip(self.priors, fields, strict=True)]
        )

    def learned(self, mean: FloatArray, covariance: FloatArray) -> "Ground":
        """After one round; see `Prior.learned`."""
        fields, count = self._fields(mean), len(self.nodes)
        first = covariance[:count, :count]
        priors = [self.priors[0].learned(fields[0], first)]
        if len(self.priors) == 1:
            return replace(self, priors=priors)
        cross = covariance[:count, count:] - self.slope * first
        own = covariance[count:, count:] - self.slope * (cross + cross.T)
        own -= self.slope**2 * first
        # A step of Newton's on the evidence, by the steps alone and not the level.
        steps = self.priors[1].matrix()[:-1]
        precision = steps.T @ steps
        pulled = precision @ fields[0]
        gradient = pulled @ fields[1] + precision.multiply(cross).sum()
        curvature = max(pulled @ fields[0] - pulled @ own @ pulled, 0) + _SLOPE**-2
        step = np.clip((gradient - self.slope / _SLOPE**2) / curvature, -0.3, 0.3)
        priors.append(self.priors[1].learned(fields[1], own))
        return replace(self, priors=priors, slope=self.slope + step)

    def tilt(
        self, values: FloatArray, resolution: FloatArray, names: Sequence[str]
    ) -> FloatArray:
        """A slope to add to the objective, lest the prior raise the levels.

        The contrasts that the data ask for are smaller, as logarithms, on a higher
        level. So the posterior's peak lies above its bulk. The gradient of its volume,
        which is the diagonal of the `resolution` matrix, makes up for that; but it must
        not pull harder than the roughness pushes.
        """
        tilts = resolution.reshape(len(names), -1).copy()
        parts = zip(tilts, self.priors, self._fields(values), names, strict=True)
        for tilt, prior, field, name in parts:
            push = np.sum(prior.residual(field)[:-1] ** 2)
            tilt *= _POWERS[name] * min(push / max(tilt.sum(), 1e-9), 1)
        return tilts.ravel()

    def slackened(self, factors: FloatArray) -> "Ground":
        """With the variance of the steps around each node multiplied."""
        priors = []
        for prior in self.priors:
            steps = abs(prior.matrix()[:-1])
            slack = np.append(steps @ factors / steps.sum(axis=1), 1)
            priors.append(replace(prior, slack=slack))
        return replace(self, priors=priors)

    def shortened(self, step: FloatArray, longest: Sequence[float]) -> FloatArray:
        """With each field bent smoothly below its limit, so that they stay in step."""
        limits = np.array(longest)[:, None]
        fields = self._fields(step)
        fields = fields / (1 + (fields / limits) ** 4) ** 0.25
        fields[1:] += self.slope * fields[0]
        return fields.ravel()

    def packed(self) -> FloatArray:
        return np.concatenate(
            [[self.slope], *(prior.packed() for prior in self.priors)]
        )

    def unpacked(self, values: FloatArray) -> "Ground":
        parts = np.split(values[1:], len(self.priors))
        priors = [p.unpacked(part) for p, part in zip(self.priors, parts, strict=True)]
        return replace(self, priors=priors, slope=float(values[0]))

    def _fields(self, values: FloatArray) -> FloatArray:
        return (self._unmixing() @ values).reshape(len(self.priors), -1)

    def _unmixing(self) -> sparse.csr_array:
        count = len(self.priors)
        mixing = np.eye(count) - self.slope * np.eye(count, k=-1)
        return sparse.csr_array(sparse.kron(mixing, sparse.eye_array(len(self.nodes))))


def _hats(active: BoolArray, step: float) -> sparse.csr_array:
    """Linear interpolation from even nodes that span the active cells of one axis."""
    first, last = np.flatnonzero(active)[[0, -1]]
    count = int(np.ceil((last - first) / max(step, 1) - 1e-9)) + 1
    place = (np.arange(len(active)) - first) * (count - 1) / max(last - first, 1)
    return sparse.csr_array(
        np.maximum(1 - np.abs(place[:, None] - np.arange(count)), 0)
    )


def _steps(count: int) -> sparse.csr_array:
    return sparse.csr_array(np.diff(np.eye(count), axis=0))


def _bell(count: int, width: float) -> sparse.csr_array:
    apart = np.subtract.outer(np.arange(count), np.arange(count)) / width
    return sparse.csr_array(np.exp(-(apart**2) / 2) * (np.abs(apart) < 3))
