"""`Born` and `Green` for the solvers of pylops-mpi. It needs the extra ``mpi``."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._support.extras import missing
from .operators.base import ByFrequency, on_rank

try:
    from pylops_mpi import DistributedArray, MPILinearOperator, Partition
except ImportError as error:
    raise ImportError(
        missing("pylops-mpi", "radar.mpi", "mpi")
        + ", and an MPI library such as that from pip install mpich"
    ) from error

__all__ = ["Distributed"]


class Distributed(MPILinearOperator):
    """An operator whose data stay on the ranks that own their frequencies.

    Vectors are flat `DistributedArray` objects; make them with `model` and `data`.
    Born's model is the same on every rank, and Green's is spread like the data.

    Parameters
    ----------
    operator : Born or Green
        Of a simulation that was given a `comm`.
    """

    def __init__(self, operator: ByFrequency) -> None:
        if not isinstance(operator, ByFrequency):
            raise TypeError(
                f"operator must be a Born or a Green, not {type(operator).__name__}"
            )
        self.operator, self._part = operator, on_rank(operator)
        self._share, self._ranks = self._part.share, self._part.share.ranks
        if self._ranks.comm is None:
            raise ValueError(
                "the operator's simulation has no ranks; build it with "
                "Simulation(..., comm=MPI.COMM_WORLD)"
            )
        super().__init__(
            shape=operator.shape, dtype=operator.dtype, base_comm=self._ranks.comm
        )

    def model(self, values: ArrayLike = 0) -> DistributedArray:
        """A model vector, from a number or from the whole model on every rank.

        Returns
        -------
        pylops_mpi.DistributedArray
        """
        return self._from_whole(values, self.shape[1], self.operator.shared_model)

    def data(self, values: ArrayLike = 0) -> DistributedArray:
        """A data vector, from a number or from the whole data on every rank.

        Returns
        -------
        pylops_mpi.DistributedArray
        """
        return self._from_whole(values, self.shape[0], shared=False)

    def _matvec(self, x: DistributedArray) -> DistributedArray:
        model = self._local(x, self.operator.shared_model)
        data = self._share.together(lambda: self._part.forward(model))
        return self._wrap(data, self.shape[0], shared=False)

    def _rmatvec(self, x: DistributedArray) -> DistributedArray:
        data, shared = self._local(x, shared=False), self.operator.shared_model
        combine = self._share.total if shared else self._share.together
        model = combine(lambda: self._part.adjoint(data))
        return self._wrap(model, self.shape[1], shared)

    def _local(self, x: DistributedArray, shared: bool) -> NDArray:
        """This rank's part of a vector, however that was spread."""
        size, scattered = x.global_shape[0], x.partition is Partition.SCATTER
        if scattered and not shared and x.local_shapes == self._shapes(size):
            return x.local_array.reshape(-1, size // self._share.count)
        whole = self._part.whole(x.asarray())
        return whole if shared else self._own(whole)

    def _from_whole(
        self, values: ArrayLike, size: int, shared: bool
    ) -> DistributedArray:
        def checked() -> NDArray:
            if np.iscomplexobj(values) and self.dtype == float:
                raise TypeError("values are complex, but Born is real; use as_real")
            if np.size(values) not in (1, size):
                raise ValueError(f"values must hold 1 or {size}, not {np.size(values)}")
            return np.broadcast_to(np.ravel(values), size)

        whole = self._part.whole(self._ranks.together(checked))
        return self._wrap(whole if shared else self._own(whole), size, shared)

    def _wrap(self, local: NDArray, size: int, shared: bool) -> DistributedArray:
        vector = DistributedArray(
            size,
            base_comm=self.base_comm,
            partition=Partition.BROADCAST if shared else Partition.SCATTER,
            local_shapes=None if shared else self._shapes(size),
            dtype=self.dtype,
        )
        vector.local_array[:] = local.ravel()
        return vector

    def _shapes(self, size: int) -> list[tuple[int]]:
        count = self._share.count
        shares = (self._ranks.share(count, rank) for rank in range(self._ranks.size))
        return [(len(share) * size // count,) for share in shares]

    def _own(self, whole: NDArray) -> NDArray:
        return self._share.rows(whole)
