"""The user's handles on a misfit, and on its value in one medium."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike, NDArray

from ..._support import checks
from ..._support.frozen import Frozen
from ..._support.typing import ComplexArray, FloatArray
from ...medium import Medium
from ...medium.cells import PARAMETERS
from ...simulation import Simulation, experiment_of, simulation_of
from .observations import Observations
from .problem import Evaluation, Problem

_GIVEN = "sim", "observed", "weights", "parameters"
_FITTED = "value", "data", "wavelet", "gains", "residual"


class Misfit(Frozen):
    """How badly a medium explains observed spectra, and the exact gradient of that.

    Parameters
    ----------
    sim : Simulation
        The experiment. Other media are modelled with its `with_medium`.
    observed : array_like, complex, (frequencies, traces)
        In any unit, as from `to_spectra`.
    weights : array_like, optional
        Zero or more; they broadcast to `observed` and multiply the residual. Where a
        weight is 0 the datum is ignored, even if it is NaN.
    wavelet : {"estimate", "per_source"} or array_like, complex, (frequencies,)
        The spectrum of the source's moment. It is fitted to every medium, as one
        value for each frequency or for each frequency and source, or it is given.
    norm : {"l2", "huber", "log"}
        Half the sum of squares of the weighted residual; the same, but linear beyond
        `threshold`; or that of ``log(predicted / observed)``, which is relative
        already and so wants weights of 0 or 1.
    gains : bool
        Whether to fit a real factor for each receiver too, for its coupling.
    threshold : float, optional
        For "huber", in the unit of the weighted data. By default 0.3 of their median
        size.
    balance : (float, float)
        For "log": factors on the residuals of log amplitude and of phase.
    parameters : sequence of {"eps_r", "sigma", "mu_r"}
        The properties by which to differentiate.

    Attributes
    ----------
    scale : float
        The value that stands for no fit: that of predicting zero, or for "log" that of
        an error of one neper and one radian in every datum.
    """

    sim: Simulation
    observed: ComplexArray
    weights: FloatArray
    parameters: tuple[str, ...]
    scale: float
    _problem: Problem

    def __init__(
        self,
        sim: Simulation,
        observed: ArrayLike,
        weights: ArrayLike | None = None,
        wavelet: str | ArrayLike = "estimate",
        norm: str = "l2",
        *,
        gains: bool = False,
        threshold: float | None = None,
        balance: tuple[float, float] = (1, 1),
        parameters: Sequence[str] | str = ("eps_r", "sigma"),
    ) -> None:
        experiment = experiment_of(sim)
        observations = Observations(
            sim.survey, observed, weights, wavelet, norm, gains, threshold, balance
        )
        names = checks.some_of("parameters", parameters, PARAMETERS)
        self._own(sim, Problem(experiment, observations, names))

    def fit(self, medium: Medium) -> "Fit":
        """Model `medium`, and fit the wavelet and the gains to it.

        Parameters
        ----------
        medium : Medium

        Returns
        -------
        Fit
        """
        same = medium is self.sim.medium
        return Fit(self, self.sim if same else self.sim.with_medium(medium))

    def value_and_gradient(self, medium: Medium) -> tuple[float, dict[str, FloatArray]]:
        """The misfit of `medium`, and its gradient.

        Parameters
        ----------
        medium : Medium

        Returns
        -------
        value : float
        gradient : dict of ndarray
            By the name of each parameter, in its own unit and of its own shape.
        """
        fit = self.fit(medium)
        return fit.value, fit.gradient()

    def up_to(self, frequency: float) -> "Misfit":
        """The misfit of the low frequencies alone, for frequency continuation.

        Parameters
        ----------
        frequency : float
            The highest to keep, in hertz.

        Returns
        -------
        Misfit
        """
        survey, frequency = self.sim.survey, checks.real_number("frequency", frequency)
        keep = survey.frequencies <= frequency
        if keep.all():
            return self
        if not keep.any():
            raise ValueError(
                f"frequency is {frequency:g} Hz, below the survey's lowest, "
                f"{survey.frequencies.min():g} Hz"
            )
        problem, other = self._problem.up_to(frequency), object.__new__(Misfit)
        other._own(simulation_of(problem.experiment), problem)
        return other

    def can_store(self) -> bool:
        """Whether a stored Jacobian fits in the simulation's memory.

        Returns
        -------
        bool
        """
        return self._problem.can_store()

    def __repr__(self) -> str:
        options = self._problem.observations.options
        wavelet, live = options["wavelet"], np.count_nonzero(self.weights)
        return (
            f"Misfit({live} of {self.observed.size} data, norm={options['norm']!r}, "
            f"wavelet={wavelet if isinstance(wavelet, str) else 'given'})"
        )

    def __getstate__(self) -> dict[str, Any]:
        state = {name: vars(self)[name] for name in _GIVEN}
        return state | {"_options": self._problem.observations.options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Misfit.__init__(
            self, **{name: state[name] for name in _GIVEN}, **state["_options"]
        )

    def _own(self, sim: Simulation, problem: Problem) -> None:
        self._set(
            sim=sim,
            observed=problem.observations.values,
            weights=problem.observations.weights,
            parameters=problem.parameters,
            scale=problem.observations.scale,
            _problem=problem,
        )


def problem_of(misfit: Misfit) -> Problem:
    """What a misfit owns, for the rest of the inversion."""
    checks.instance("misfit", misfit, Misfit)
    return misfit._problem


class Fit(Frozen):
    """A misfit at one medium, from `Misfit.fit`. It holds that medium's factors.

    Attributes
    ----------
    sim : Simulation
        The experiment in that medium.
    value : float
    data : ndarray, complex, (frequencies, traces)
        Predictions with the wavelet and the gains, for ignored data too.
    wavelet : ndarray, complex, (frequencies,) or (frequencies, sources)
        A source without data gets the wavelet of all, and a frequency without data 0.
    gains : ndarray, (receivers,)
        Their root mean square is 1, unless the wavelet is given.
    residual : ndarray, (2·live data,)
        The real residual that `jacobian` differentiates.
    """

    sim: Simulation
    value: float
    data: ComplexArray
    wavelet: ComplexArray
    gains: FloatArray
    residual: FloatArray
    _misfit: Misfit

    def __init__(self, misfit: Misfit, sim: Simulation) -> None:
        self._set(sim=sim, _misfit=misfit)
        self._set(**{name: getattr(self._evaluation, name) for name in _FITTED})

    def gradient(self) -> dict[str, FloatArray]:
        """The gradient of `value`, as from `Misfit.value_and_gradient`.

        Returns
        -------
        dict of ndarray
        """
        return self._evaluation.gradient()

    def jacobian(self, stored: bool = False) -> pylops.LinearOperator:
        """From changes of the parameters to the change of `residual`.

        It is `Born` with the weights of the norm, less what the wavelet and the gains
        would absorb. Solving ``jacobian @ step = -residual`` is a Gauss-Newton step.

        Parameters
        ----------
        stored : bool
            As for `Born`.

        Returns
        -------
        pylops.LinearOperator
            Real, from (parameters, nx, nz) in the properties' own units.
        """
        return Jacobian(self, bool(stored))

    def __repr__(self) -> str:
        share = self.value / self._misfit.scale
        return f"Fit(value={self.value:.4g}, which is {share:.3g} of the scale)"

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("sim", "_misfit", *_FITTED)}

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(problem_of(self._misfit), experiment_of(self.sim), True)


class Jacobian(pylops.LinearOperator):
    """What `Fit.jacobian` gives: it takes any dtype, and pickles as its fit does."""

    def __init__(self, fit: Fit, stored: bool) -> None:
        self._fit, self._stored = fit, stored
        product = self._product
        super().__init__(dtype=product.dtype, dims=product.dims, dimsd=product.dimsd)

    @cached_property
    def _product(self) -> pylops.LinearOperator:
        return self._fit._evaluation.jacobian(self._stored)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_product"}

    def __copy__(self) -> "Jacobian":
        other = object.__new__(Jacobian)
        other.__dict__.update(vars(self))
        return other

    def _matvec(self, x: NDArray) -> NDArray:
        if np.iscomplexobj(x):
            return self._matvec(x.real) + 1j * self._matvec(x.imag)
        return self._product.matvec(np.asarray(x, dtype=float))

    def _rmatvec(self, x: NDArray) -> NDArray:
        if np.iscomplexobj(x):
            return self._rmatvec(x.real) + 1j * self._rmatvec(x.imag)
        return self._product.rmatvec(np.asarray(x, dtype=float))
