"""Time series as an instrument or a simulation gives them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.frozen import Frozen, span
from ._support.typing import FloatArray

__all__ = ["Radargram"]

# No radar samples as slowly as 10 kHz, and every interval written in ns is above it.
_LONGEST_INTERVAL = 1e-4


class Radargram(Frozen):
    """Traces on one time axis, and where along a line or a hole each was recorded.

    Parameters
    ----------
    traces : array_like, (traces, samples)
        In any unit. One time series is taken as one trace.
    dt : float
        The sample interval in seconds. The first sample is at t = 0.
    positions : array_like, (traces,), optional
        Of the moving antenna in metres, along the line or down the hole. None where
        they are not known, as in a recording that a clock triggered.
    fixed_positions : float or array_like, (traces,), optional
        Of the other antenna in metres, given back as (traces,).
    header : mapping, optional
        What else is known, by name. Given back as a read-only dictionary.

    Examples
    --------
    >>> Radargram(np.zeros((3, 500)), 0.4e-9, positions=[0, 0.5, 1])
    Radargram(3 traces of 500 samples, dt=0.4 ns, positions=0 to 1 m)
    """

    traces: FloatArray
    dt: float
    positions: FloatArray | None
    fixed_positions: FloatArray | None
    header: Mapping[str, Any]

    def __init__(
        self,
        traces: ArrayLike,
        dt: float,
        positions: ArrayLike | None = None,
        fixed_positions: ArrayLike | None = None,
        header: Mapping[str, Any] | None = None,
    ) -> None:
        values = checks.real_array("traces", traces)
        if values.ndim not in (1, 2) or not values.size:
            raise ValueError(
                "traces must have shape (traces, samples), with at least one of each, "
                f"not {values.shape}"
            )
        values = np.atleast_2d(values)
        dt = checks.positive_number("dt", dt)
        if dt > _LONGEST_INTERVAL:
            raise ValueError(
                f"dt is in seconds, and {dt:g} is above the limit of 0.1 ms; if it is "
                f"in ns, write {dt:g}e-9"
            )
        if positions is None and fixed_positions is not None:
            raise ValueError("fixed_positions needs positions, which is None")
        if header is not None:
            checks.instance("header", header, Mapping)
        self._set(
            traces=values,
            dt=dt,
            positions=_one_per_trace("positions", positions, values.shape),
            fixed_positions=_one_per_trace(
                "fixed_positions", fixed_positions, values.shape, broadcast=True
            ),
            header=_Header(deepcopy(dict(header or {}))),
        )

    @property
    def times(self) -> FloatArray:
        """The time of each sample in seconds, (samples,)."""
        return self.dt * np.arange(self.traces.shape[1], dtype=np.float64)

    def replace(self, **changes: Any) -> "Radargram":
        """A copy with some arguments changed, as in ``gather.replace(positions=x)``.

        Returns
        -------
        Radargram
        """
        return Radargram(**(vars(self) | changes))

    def __repr__(self) -> str:
        count, samples = self.traces.shape
        places = "".join(
            f", {name}={span(getattr(self, name))} m"
            for name in ("positions", "fixed_positions")
            if getattr(self, name) is not None
        )
        return (
            f"Radargram({count} traces of {samples} samples, "
            f"dt={self.dt * 1e9:.6g} ns{places})"
        )


class _Header(dict[str, Any]):
    """A dictionary that cannot be changed. Unlike a mapping proxy, it pickles."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(
            "a Radargram's header is immutable; use "
            "radargram.replace(header=radargram.header | {key: value})"
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)


def _one_per_trace(
    name: str, value: ArrayLike | None, shape: tuple[int, ...], broadcast: bool = False
) -> FloatArray | None:
    if value is None:
        return None
    count, samples = shape
    metres = checks.real_array(name, value)
    if not metres.ndim and (broadcast or count == 1):
        return np.full(count, metres)
    if metres.shape != (count,):
        hint = "; traces looks transposed" if metres.shape == (samples,) else ""
        raise ValueError(
            f"{name} must have shape ({count},), a distance in metres for each trace, "
            f"not {metres.shape}{hint}"
        )
    return metres
