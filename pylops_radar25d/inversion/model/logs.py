"""Logs and samples: what was measured of the ground itself, at some points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._support import checks
from ..._support.frozen import Frozen, span
from ..._support.typing import FloatArray
from ...grid import Grid
from ..engine.prior import PriorTerm
from .nodes import NodeModel
from .parameters import BOUNDS, lowest


class Log(Frozen):
    """Measurements of one property, as from a borehole log or from samples.

    Parameters
    ----------
    name : {"eps_r", "sigma"}
    positions : array_like, (samples, 3)
        In metres, in the frame of the antennas.
    values : float or array_like, (samples,)
        At the radar's frequencies; conductivity in S/m.
    errors : float or array_like, (samples,)
        Their standard deviations, in the same unit. Samples that fall in one cell are
        averaged, and count as one.
    """

    name: str
    positions: FloatArray
    values: FloatArray
    errors: FloatArray

    def __init__(
        self, name: str, positions: ArrayLike, values: ArrayLike, errors: ArrayLike
    ) -> None:
        checks.one_of("name", name, ("eps_r", "sigma"))
        points = np.atleast_2d(checks.real_array("positions", positions))
        if points.shape[1:] != (3,) or not points.size:
            raise ValueError(f"positions must be (samples, 3), not {points.shape}")
        self._set(name=name, positions=points)
        for label, given in ("values", values), ("errors", errors):
            array = checks.real_array(label, given)
            if array.shape not in ((), points.shape[:1]) or array.min() <= 0:
                raise ValueError(
                    f"{label} must be above zero, and one number or ({len(points)},), "
                    f"not {array.shape} down to {array.min():g}"
                )
            self._set(**{label: np.broadcast_to(array, len(points)).copy()})
        low, high = BOUNDS[name]
        if self.values.min() < low or self.values.max() > high:
            raise ValueError(
                f"values of {name} must be from {low:g} to {high:g}, not "
                f"{span(self.values)}; eps_r is relative, and sigma is in S/m"
            )

    def __repr__(self) -> str:
        return f"Log({self.name!r}, {len(self.values)} samples of {span(self.values)})"


def between(log: Log, left: float, right: float) -> Log | None:
    """The samples from x = `left` to `right`, if there are any."""
    keep = (log.positions[:, 0] >= left) & (log.positions[:, 0] <= right)
    parts = log.positions[keep], log.values[keep], log.errors[keep]
    return Log(log.name, *parts) if keep.any() else None


def by_cell(log: Log, grid: Grid) -> tuple[sparse.csr_array, FloatArray, FloatArray]:
    """The matrix that picks the cells with samples; their logarithms and deviations."""
    places = np.floor((log.positions[:, ::2] - grid.origin) / grid.spacing)
    if (outside := ((places < 0) | (places >= grid.shape)).any(axis=1)).any():
        x, z = log.positions[outside][0, ::2]
        raise ValueError(
            f"{outside.sum()} samples of {log} are outside the section, as is that at "
            f"x = {x:.4g} m and z = {z:.4g} m; its (xmin, xmax, zmin, zmax) are "
            f"{np.round(grid.bounds, 2).tolist()}"
        )
    flat = np.ravel_multi_index(tuple(places.astype(int).T), grid.shape)
    cells, members, counts = np.unique(flat, return_inverse=True, return_counts=True)
    means, errors = (
        np.bincount(members, each) / counts
        for each in (np.log(log.values), log.errors / log.values)
    )
    return sparse.eye_array(np.prod(grid.shape), format="csr")[cells], means, errors


def log_term(log: Log, model: NodeModel) -> PriorTerm:
    """On the values of the nodes, in units of the samples' errors."""
    cells = model.cells
    picks, means, errors = by_cell(log, cells.start.grid)
    if log.name not in cells.parameters or not (picks @ cells.active.ravel()).all():
        raise ValueError(
            f"{log} has samples where {log.name} is fixed, as it is in the air; leave "
            "them out"
        )
    own = np.eye(1, len(cells.parameters), cells.parameters.index(log.name))
    rows = sparse.kron(own, picks @ model.nodes.basis, "csr")
    start = np.log(picks @ lowest(cells.start, log.name).ravel())
    target = (means - start + rows @ model.start) / errors
    return PriorTerm(sparse.csr_array(rows / errors[:, None]), 1, target, 1)
