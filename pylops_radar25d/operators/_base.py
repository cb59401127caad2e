"""What the operators share: frequencies that may be spread over ranks."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray
from pylops import LinearOperator

from ..simulation import Simulation


class ByFrequency(LinearOperator):
    """An operator whose data hold one row for each frequency.

    Subclasses work on the rows of this rank. If `shared_model` is set, all
    frequencies have one model; otherwise the model has a row for each too.
    """

    sim: Simulation
    shared_model: bool

    @abstractmethod
    def _forward(self, model: NDArray) -> NDArray:
        """This rank's rows of the data."""

    @abstractmethod
    def _backward(self, data: NDArray) -> NDArray:
        """This rank's rows of the model, or its term of a shared one."""

    def _matvec(self, x: NDArray) -> NDArray:
        if np.iscomplexobj(x) and self.dtype == float:
            return self._matvec(x.real) + 1j * self._matvec(x.imag)
        model = self._checked(x) if self.shared_model else self._own(x)
        return self.sim._engine.gather(lambda: self._forward(model)).ravel()

    def _rmatvec(self, x: NDArray) -> NDArray:
        if np.iscomplexobj(x) and self.dtype == float:
            return self._rmatvec(x.real) + 1j * self._rmatvec(x.imag)
        engine, data = self.sim._engine, self._own(x)
        combine = engine.total if self.shared_model else engine.gather
        return combine(lambda: self._backward(data)).ravel()

    def _own(self, x: NDArray) -> NDArray:
        own = self.sim._engine.own
        rows = self._checked(x).reshape(len(self.sim.survey.frequencies), -1)
        return rows[own.start : own.stop]

    def _checked(self, x: NDArray) -> NDArray:
        values = np.ascontiguousarray(x, dtype=self.dtype)
        if not np.isfinite(values).all():
            raise ValueError(
                f"{type(self).__name__} was applied to a vector that holds NaN or "
                "infinity; set dead traces to zero"
            )
        return values
