"""A misfit as pyproximal sees it."""

import numpy as np
from numpy.typing import ArrayLike
from pyproximal import ProxOperator

from ..._support import checks
from ..._support.typing import FloatArray
from ..fit.misfit import Fit, Misfit
from ..model.parameters import LogModel, flattened


class SmoothMisfit(ProxOperator):
    """A misfit over its `scale`, as the smooth term of pyproximal's gradient solvers.

    It takes the arrays of `model`, flat or shaped. It has a value and a gradient, which
    share their factors, but no proximal step.

    Parameters
    ----------
    misfit : Misfit
    model : LogModel
        With the same parameters.
    """

    def __init__(self, misfit: Misfit, model: LogModel) -> None:
        checks.instance("misfit", misfit, Misfit)
        checks.instance("model", model, LogModel)
        if not set(model.parameters) <= set(misfit.parameters):
            raise ValueError(
                f"model has the parameters {model.parameters}, but misfit only "
                f"{misfit.parameters}"
            )
        super().__init__(None, hasgrad=True)
        self.misfit, self.model = misfit, model
        self._last: tuple[FloatArray, Fit] | None = None

    def __call__(self, x: ArrayLike) -> float:
        return self._fit(x).value / self.misfit.scale

    def grad(self, x: ArrayLike) -> FloatArray:
        """The gradient at `x`, of its shape."""
        gradient = self.model.gradient(x, self._fit(x).gradient())
        return gradient.reshape(np.shape(x)) / self.misfit.scale

    def prox(self, x: ArrayLike, tau: float, **options: object) -> FloatArray:
        """Refused, since it would be an inversion of its own."""
        raise TypeError(
            "a misfit has no proximal step; pass it as the smooth term, as the first "
            "argument of ProximalGradient"
        )

    def _fit(self, x: ArrayLike) -> Fit:
        array = flattened(self.model, x)
        if self._last is None or not np.array_equal(array, self._last[0]):
            self._last = None  # Its factors go before the next are made.
            self._last = array, self.misfit.fit(self.model.to_medium(array))
        return self._last[1]
