"""From the moments of dipoles to the field at the receivers."""

from functools import cached_property

import numpy as np

from .. import _checks
from .._typing import ComplexArray
from ..discretization.dipoles import Dipoles
from ..simulation import Simulation
from ..solver.volumes import GridSources
from ._base import ByFrequency


class Green(ByFrequency):
    r"""From dipole moments in A·m to the field along the receivers in V/m.

    The data are (frequencies, receivers). Every source reaches every receiver,
    whatever the survey's `pairs`. Model and data are complex128.

    Parameters
    ----------
    sim : Simulation
        The medium, the antennas and the frequencies.
    sources : {"survey", "grid"}
        The survey's sources, with a model of (frequencies, sources); or dipoles along
        x, y and z at every cell centre on y = 0, with (frequencies, 3, nx, nz).
    name : str
        For `pylops.utils.describe.describe`.

    Notes
    -----
    .. math:: d(\omega, r) = \sum_s G(\omega, r, s)\, m(\omega, s)

    The adjoint sends the conjugate data back from the receivers, as time reversal
    does. For the survey's sources :math:`G` is small, and is computed once. Sources
    in every cell need more wavenumbers than the survey does, so that operator has
    factors of its own, which it keeps for all products and adjoints.

    Examples
    --------
    >>> from pylops_radar25d import Antennas, Grid, Medium, Survey
    >>> sand = Medium(Grid((30, 20), 0.05), eps_r=9, sigma=1e-3)
    >>> survey = Survey(Antennas([0.2, 0, 0.5]), Antennas([1.3, 0, 0.5]), [100e6])
    >>> Green(Simulation(sand, survey), sources="grid").dims
    (1, 3, 30, 20)
    """

    shared_model = False

    def __init__(
        self, sim: Simulation, sources: str = "survey", *, name: str = "G"
    ) -> None:
        _checks.instance("sim", sim, Simulation)
        self.sim, survey = sim, sim.survey
        self.sources = _checks.one_of("sources", sources, ("survey", "grid"))
        self._transfer: _Antennas | GridSources
        if sources == "survey":
            self._transfer, shape = _Antennas(sim), [len(survey.sources)]
        else:
            grid = sim.medium.grid
            receivers = Dipoles(
                survey.receivers, grid, np.arange(len(survey.receivers))
            )
            engine = sim._throughout(
                receivers.y, survey.frequencies, sim._engine.resources, keep=True
            )
            self._transfer, shape = GridSources(engine, receivers), [3, *grid.shape]
        super().__init__(
            dtype=np.dtype(complex),
            dims=(len(survey.frequencies), *shape),
            dimsd=(len(survey.frequencies), len(survey.receivers)),
            name=name,
        )

    def _forward(self, model: ComplexArray) -> ComplexArray:
        return self._transfer.forward(model)

    def _backward(self, data: ComplexArray) -> ComplexArray:
        return self._transfer.transpose(data.conj()).conj()


class _Antennas:
    """The Green's functions between all sources and all receivers, as matrices."""

    def __init__(self, sim: Simulation) -> None:
        survey = sim.survey
        self._shape = len(survey.sources), len(survey.receivers)
        if len(np.unique(survey.pairs, axis=0)) < np.prod(self._shape):
            try:
                every_pair = survey.replace(pairs=None)
            except ValueError as error:
                raise ValueError(
                    "Green needs the field of every source at every receiver, whatever "
                    f"the pairs, but {str(error).split(';')[0]}"
                ) from None
            reference = sim._engine.design.reference
            sim = sim.replace(survey=every_pair, medium=reference).with_medium(
                sim.medium
            )
        self._sim = sim

    @cached_property
    def _matrices(self) -> ComplexArray:
        data = self._sim._response.data()
        matrices = np.empty((len(data), *self._shape), dtype=complex)
        matrices[:, *self._sim.survey.pairs.T] = data
        return matrices

    def forward(self, moments: ComplexArray) -> ComplexArray:
        return np.einsum("fsr,fs->fr", self._matrices, moments)

    def transpose(self, fields: ComplexArray) -> ComplexArray:
        return np.einsum("fsr,fr->fs", self._matrices, fields)
