"""The derivative of the data by the medium, held as dense matrices."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._support.typing import ComplexArray, FloatArray
from ..discretization.properties import conductivity_ratio
from .response import Response


def missing_bytes(response: Response, parameters: Sequence[str]) -> float:
    """By how much the kernels overrun the memory of the rank that has least."""
    engine = response.engine
    needed = len(set(_sources(parameters))) * response.kernel_bytes()
    missing = np.array([max(needed - engine.budget.spare, 0.0)])
    return float(engine.resources.ranks.total(missing)[0])


class Kernels:
    """The products of `Born` at this rank's frequencies.

    Permittivity and conductivity share one matrix, since only a complex sum of the
    two enters the equations.
    """

    def __init__(self, response: Response, parameters: Sequence[str]) -> None:
        self._response, self._parameters = response, parameters

    def __reduce__(self) -> tuple:
        return Kernels, (self._response, self._parameters)

    def forward(self, changes: FloatArray) -> ComplexArray:
        """From (parameters, nx, nz) to (frequencies, traces)."""
        shape = len(self._response.engine.own), self._response.traces.shape[1]
        data = np.zeros(shape, dtype=complex)
        changes = changes.reshape(len(self._parameters), -1)
        for row, kernel, factors in self._terms():
            data[row] += _product(kernel.T, factors @ changes)
        return data

    def adjoint(self, data: ComplexArray) -> FloatArray:
        """From (frequencies, traces) to (parameters, cells)."""
        cells = np.prod(self._response.engine.medium.grid.shape)
        changes = np.zeros((len(self._parameters), cells))
        for row, kernel, factors in self._terms():
            changes += np.outer(factors, _product(kernel, data[row].conj())).real
        return changes

    @cached_property
    def _matrices(self) -> dict[str, NDArray[np.complex64]]:
        response = self._response
        names = dict.fromkeys(_sources(self._parameters))
        response.engine.make_room(self, len(names) * response.kernel_bytes())
        return {name: response.kernels(name) for name in names}

    def _terms(self) -> Iterator[tuple[int, NDArray, ComplexArray]]:
        """A row of the data, its matrix, and the factor of each parameter on that."""
        engine, names = self._response.engine, np.array(self._parameters)
        for source, kernels in self._matrices.items():
            for row, index in enumerate(engine.own):
                frequency = engine.design.frequencies[index]
                ratio = conductivity_ratio(frequency, engine.design.damping)
                served = np.array(_sources(self._parameters)) == source
                yield row, kernels[row], served * np.where(names == "sigma", ratio, 1)


def _sources(parameters: Sequence[str]) -> list[str]:
    return ["mu_r" if name == "mu_r" else "eps_r" for name in parameters]


def _product(matrix: NDArray, vector: ComplexArray) -> ComplexArray:
    size = np.abs(vector).max() or 1
    return size * (matrix @ (vector / size).astype(matrix.dtype)).astype(complex)
