"""The misfit between a simulation and observed spectra, with its derivatives."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from .. import _checks
from .._frozen import Frozen
from .._typing import ComplexArray, FloatArray
from ..discretization.properties import PARAMETERS
from ..medium import Medium
from ..operators import Born, as_real
from ..simulation import Simulation
from ..solver.kernels import missing_bytes
from . import norms
from .calibration import Calibration

# Huber's default threshold, as a share of the median size of the weighted data.
_THRESHOLD = 0.3
# A draft is further off than this only where the field all but vanishes.
_DRAFT_ERROR = 0.05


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
    _options: dict[str, Any]
    _norm: norms.LeastSquares
    _calibration: Calibration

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
        _checks.instance("sim", sim, Simulation)
        observed, weights = _data(observed, weights, sim.survey.shape)
        wavelet, live = _wavelet(wavelet, len(observed)), weights > 0
        measure = _norm(norm, observed[live], weights[live], threshold, balance)
        self._set(
            sim=sim,
            observed=observed,
            weights=weights,
            parameters=_checks.some_of("parameters", parameters, PARAMETERS),
            scale=measure.scale(),
            _options={
                "wavelet": wavelet,
                "norm": norm,
                "gains": bool(gains),
                "threshold": getattr(measure, "threshold", None),
                "balance": measure.balance,
            },
            _norm=measure,
            _calibration=Calibration(sim.survey, live, wavelet, bool(gains)),
        )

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
        survey, options = self.sim.survey, copy(self._options)
        keep = survey.frequencies <= _checks.real_number("frequency", frequency)
        if keep.all():
            return self
        if not keep.any():
            raise ValueError(
                f"frequency is {frequency:g} Hz, below the survey's lowest, "
                f"{survey.frequencies.min():g} Hz"
            )
        if not isinstance(options["wavelet"], str):
            options["wavelet"] = options["wavelet"][keep]
        data = self.observed[keep], self.weights[keep]
        return Misfit(self.sim._at(keep), *data, parameters=self.parameters, **options)

    def can_store(self) -> bool:
        """Whether a stored Jacobian fits in the simulation's memory.

        Returns
        -------
        bool
        """
        return not missing_bytes(self.sim._response, self.parameters)

    def _draft(self) -> "Misfit":
        """The misfit on a faster, rougher simulation.

        That one's error changes little with the medium, so the observations are given
        the same error as it has at the start.
        """
        draft = self.sim._draft()
        rough, exact = (sim._streamed(False).data() for sim in (draft, self.sim))
        close = np.abs(rough - exact) < _DRAFT_ERROR * np.abs(exact)
        ratio = np.divide(rough, exact, out=np.ones_like(exact), where=close)
        observed = ratio * np.where(self.weights > 0, self.observed, 0)
        return Misfit(
            draft, observed, self.weights, parameters=self.parameters, **self._options
        )

    def __repr__(self) -> str:
        wavelet, live = self._options["wavelet"], np.count_nonzero(self.weights)
        return (
            f"Misfit({live} of {self.observed.size} data, "
            f"norm={self._options['norm']!r}, "
            f"wavelet={wavelet if isinstance(wavelet, str) else 'given'})"
        )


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
    _slopes: ComplexArray
    _green: ComplexArray

    def __init__(
        self, misfit: Misfit, sim: Simulation, keep_fields: bool = True
    ) -> None:
        norm, calibration = misfit._norm, misfit._calibration
        live = misfit.weights > 0
        green = sim._engine.gather(lambda: sim._response.data(keep_fields))
        wavelet, gains = calibration.fit(green[live], norm)
        factors = calibration.factors(wavelet, gains)
        data = green * factors
        residual, slopes = norm.linearize(data[live])
        self._set(
            sim=sim,
            value=norm.value(data[live]),
            data=data,
            wavelet=wavelet,
            gains=gains,
            residual=as_real(norm.balanced(residual)),
            _misfit=misfit,
            _slopes=slopes * factors[live],
            _green=green[live],
        )

    def gradient(self) -> dict[str, FloatArray]:
        """The gradient of `value`, as from `Misfit.value_and_gradient`.

        Returns
        -------
        dict of ndarray
        """
        gradient = self.sim._gradient(self._to_data(self.residual).view(complex))
        return {name: gradient[name] for name in self._misfit.parameters}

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
        misfit = self._misfit
        born = Born(self.sim, misfit.parameters, stored=stored)
        weighting = pylops.FunctionOperator(
            self._from_data, self._to_data, len(self.residual), born.shape[0]
        )
        slopes = self._slopes * self._green
        return misfit._calibration.projector(slopes, misfit._norm) @ weighting @ born

    def __repr__(self) -> str:
        share = self.value / self._misfit.scale
        return f"Fit(value={self.value:.4g}, which is {share:.3g} of the scale)"

    def _from_data(self, change: FloatArray) -> FloatArray:
        live = self._misfit.weights.ravel() > 0
        values = self._slopes * np.ascontiguousarray(change).view(complex)[live]
        return as_real(self._misfit._norm.balanced(values))

    def _to_data(self, residual: FloatArray) -> FloatArray:
        values = self._misfit._norm.balanced(
            np.ascontiguousarray(residual).view(complex)
        )
        data = np.zeros_like(self.data)
        data[self._misfit.weights > 0] = self._slopes.conj() * values
        return as_real(data)


def _data(
    observed: ArrayLike, weights: ArrayLike | None, shape: tuple[int, int]
) -> tuple[ComplexArray, FloatArray]:
    values = _checks.complex_array("observed", observed)
    if values.shape != shape:
        hint = "; it looks transposed" if values.shape == shape[::-1] else ""
        raise ValueError(
            f"observed must have shape (frequencies, traces) = {shape}, not "
            f"{values.shape}{hint}"
        )
    factors = _checks.real_array("weights", 1 if weights is None else weights)
    try:
        factors = np.broadcast_to(factors, shape).copy()
    except ValueError:
        raise ValueError(
            f"weights of shape {factors.shape} do not broadcast to (frequencies, "
            f"traces) = {shape}; one for each frequency is ({shape[0]}, 1)"
        ) from None
    if factors.min() < 0:
        raise ValueError(f"weights must be zero or more, not {factors.min():g}")
    bad = (factors > 0) & ~np.isfinite(values)
    if bad.any():
        frequency, trace = np.argwhere(bad)[0]
        raise ValueError(
            f"observed holds NaN or infinity at frequency {frequency}, trace {trace}; "
            "give such data zero weight"
        )
    if not values[factors > 0].any():
        raise ValueError("observed times weights is zero everywhere: nothing to fit")
    return values, factors


def _wavelet(wavelet: str | ArrayLike, count: int) -> str | ComplexArray:
    if isinstance(wavelet, str):
        return _checks.one_of("wavelet", wavelet, ("estimate", "per_source"))
    values = _checks.complex_array("wavelet", wavelet)
    if values.shape != (count,):
        raise ValueError(
            f"wavelet must be a spectrum of shape (frequencies,) = ({count},), not "
            f"{values.shape}; to_spectra makes one from a time series"
        )
    if not np.isfinite(values).all() or not values.any():
        raise ValueError("wavelet must be finite, without NaN, and not all zero")
    return values


def _norm(
    name: str,
    observed: ComplexArray,
    weights: FloatArray,
    threshold: float | None,
    balance: tuple[float, float],
) -> norms.LeastSquares:
    _checks.one_of("norm", name, ("l2", "huber", "log"))
    amplitude, phase = _checks.pair("balance", balance, "(amplitude, phase)")
    if threshold is not None and name != "huber":
        raise ValueError(f"threshold is for norm='huber', but norm is {name!r}")
    if (amplitude, phase) != (1, 1) and name != "log":
        raise ValueError(f"balance is for norm='log', but norm is {name!r}")
    if name == "l2":
        return norms.LeastSquares(observed, weights)
    if name == "huber":
        sizes = np.abs(weights * observed)
        if threshold is None:
            threshold = _THRESHOLD * float(np.median(sizes[sizes > 0]))
        return norms.Huber(
            observed, weights, _checks.positive_number("threshold", threshold)
        )
    if not observed.all():
        raise ValueError(
            "observed holds zeros, which have no logarithm; give them zero weight"
        )
    if not amplitude + phase:
        raise ValueError("balance must not be zero for both amplitude and phase")
    return norms.Logarithmic(observed, weights, (amplitude, phase))
