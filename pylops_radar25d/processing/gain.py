"""The range gain that an instrument applied, as a radargram's header records it.

"range_gain" holds decibels at evenly spaced times, and "range_gain_span" the first and
the last, in seconds. A file that we wrote gives both back as text, in capitals.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import checks
from .._support.typing import FloatArray
from ..radargram import Radargram

_GAIN, _SPAN = "range_gain", "range_gain_span"


def remove_gain(radargram: Radargram) -> Radargram:
    """Undo the range gain that the header records, so that amplitudes are physical.

    The gain is linear in decibels between its points. What it clipped stays clipped.

    Parameters
    ----------
    radargram : Radargram
        As `read` gives a GSSI file, or after other steps. Take a constant offset away
        before this step and a drift after it; see `dewow`.

    Returns
    -------
    Radargram
        Without the header's entries on the gain. If there are none, it is unchanged.
    """
    checks.instance("radargram", radargram, Radargram)
    header = radargram.header
    rest = {k: v for k, v in header.items() if str(k).lower() not in (_GAIN, _SPAN)}
    if len(rest) == len(header):
        return radargram
    times = radargram.times
    decibels, span = (
        _numbers(header, _GAIN, []),
        _numbers(header, _SPAN, times[[0, -1]]),
    )
    if not decibels.size:
        raise ValueError(
            f"the header has lost its {_GAIN}; remove the gain before writing SEG-Y"
        )
    if span.size != 2:
        raise ValueError(
            "the traces were shifted by different times, so one gain no longer fits "
            "them all; call remove_gain before set_time_zero"
        )
    points = np.linspace(span[0], span[1], len(decibels))
    gain = 10 ** (np.interp(times, points, decibels) / 20)
    return radargram.replace(traces=radargram.traces / gain, header=rest)


def gain_after_shift(header: Mapping[str, Any], shifts: FloatArray) -> dict[str, Any]:
    """The header's entry on the span, once traces are so many seconds earlier."""
    span = [] if np.ptp(shifts) else (_numbers(header, _SPAN, []) - shifts[0]).tolist()
    return {key: span for key in header if str(key).lower() == _SPAN}


def _numbers(header: Mapping[str, Any], name: str, default: Any) -> FloatArray:
    value = next((v for k, v in header.items() if str(k).lower() == name), default)
    try:
        value = json.loads(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(
            f"{name} in the header must be a list of numbers, not {value!r:.60}"
        ) from None
    return checks.real_array(f"{name} in the header", value).ravel()
