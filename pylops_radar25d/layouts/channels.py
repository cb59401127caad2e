"""One multi-offset line from the profiles of a multi-channel instrument."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import processing
from .._support import checks
from ..processing.gain import recorded_gain
from ..radargram import Radargram

# The share of a channel's offset by which its source lies before its positions.
_SOURCE_SHARES = {"source": 0.0, "midpoint": 0.5}
# Two clocks count as one if they part by less than this share of a sample in a record.
_DRIFT_SAMPLES = 0.01
# Sources within so many metres are one gather, as by the default tolerance of `warr`.
_GATHER_METRES = 1e-3


def merge_channels(
    channels: Iterable[Radargram], offsets: ArrayLike, *, reference: str
) -> Radargram:
    """Sort common-offset profiles of one line into the gathers that `warr` places.

    Parameters
    ----------
    channels : sequence of Radargram
        A profile for each offset, with its `positions` along x. They may differ in
        their number of traces, but share one time axis. If their time zeros differ,
        align them first with `processing.set_time_zero`.
    offsets : array_like, (channels,)
        The receiver's x less the source's, in metres. It is negative for a receiver on
        the side of lower positions.
    reference : {"source", "midpoint"}
        What the channels' `positions` locate: the source, as for one transmitter with
        several receivers; or each pair's midpoint, as for pairs about a common one.

    Returns
    -------
    Radargram
        With `positions` the receiver's x and `fixed_positions` the source's, in rising
        order of the source and then of the receiver. Each trace keeps its mark and its
        coordinates. The header has the entries on which all channels agree.

    Examples
    --------
    >>> near = Radargram(np.eye(2, 8), 1e-9, positions=[0, 0.5])
    >>> far = near.replace(traces=np.eye(2, 8, 4))
    >>> line = merge_channels([near, far], [1, 2], reference="source")
    >>> print(line.fixed_positions, line.positions)
    [0.  0.  0.5 0.5] [1.  2.  1.5 2.5]
    """
    share = _SOURCE_SHARES[checks.one_of("reference", reference, _SOURCE_SHARES)]
    profiles = _checked_channels(channels)
    separations = checks.real_array("offsets", offsets)
    if separations.shape != (len(profiles),):
        raise ValueError(
            f"offsets must have one distance for each channel, ({len(profiles)},), not "
            f"shape {separations.shape}"
        )
    if not separations.all() or len(np.unique(separations)) < len(separations):
        raise ValueError(
            f"offsets must differ from zero and from each other, not be "
            f"{separations.tolist()}; channels side by side are lines of their own"
        )
    each = np.repeat(separations, [len(profile.traces) for profile in profiles])
    sources = _joined(profiles, "positions") - share * each
    places = [
        np.full((len(p.traces), 3), np.nan) if p.coordinates is None else p.coordinates
        for p in profiles
    ]
    located = any(profile.coordinates is not None for profile in profiles)
    line = Radargram(
        _joined(profiles, "traces"),
        profiles[0].dt,
        sources + each,
        sources,
        _shared_header(profiles),
        coordinates=np.vstack(places) if located else None,
        marks=_joined(profiles, "marks"),
    )
    rising = np.argsort(sources, kind="stable")
    gathers = np.cumsum(np.diff(sources[rising], prepend=-np.inf) > _GATHER_METRES)
    return processing.select(line, rising[np.lexsort([each[rising], gathers])])


def _joined(profiles: list[Radargram], name: str) -> np.ndarray:
    return np.concatenate([getattr(profile, name) for profile in profiles])


def _checked_channels(channels: Iterable[Radargram]) -> list[Radargram]:
    if not isinstance(channels, Iterable):
        raise TypeError(
            "channels must be a list of radargrams, one for each offset, not "
            f"{type(channels).__name__}; read each with read(path, channel=i)"
        )
    profiles = list(channels)
    if not profiles:
        raise ValueError("channels is empty; give a radargram for each offset")
    for i, profile in enumerate(profiles):
        name = f"channels[{i}]"
        checks.instance(name, profile, Radargram)
        if profile.positions is None:
            raise ValueError(
                f"{name} has no positions; give them in metres with "
                "replace(positions=...)"
            )
        if profile.fixed_positions is not None:
            raise ValueError(
                f"{name} has fixed_positions, so it is no common-offset profile; if it "
                "is one, drop them with replace(fixed_positions=None)"
            )
        _refuse_unlike(name, profile, profiles[0])
        for j, other in enumerate(profiles[:i]):
            if profile.traces.any() and np.array_equal(profile.traces, other.traces):
                raise ValueError(
                    f"{name} has the very traces of channels[{j}]; read each with "
                    "read(path, channel=i)"
                )
    return profiles


def _refuse_unlike(name: str, profile: Radargram, first: Radargram) -> None:
    samples, wanted = profile.traces.shape[1], first.traces.shape[1]
    if abs(profile.dt / first.dt - 1) * samples > _DRIFT_SAMPLES:
        raise ValueError(
            f"{name} has dt = {profile.dt * 1e9:.8g} ns and channels[0] has "
            f"{first.dt * 1e9:.8g} ns, but a radargram has one time axis; interpolate "
            "the channels to one dt first"
        )
    if samples != wanted:
        raise ValueError(
            f"{name} has {samples} samples in a trace and channels[0] has {wanted}; "
            "cut them to one length with processing.crop"
        )
    if not _same(recorded_gain(profile), recorded_gain(first)):
        raise ValueError(
            f"{name} was recorded with another range gain than channels[0]; undo that "
            "of each with processing.remove_gain first"
        )


def _shared_header(profiles: list[Radargram]) -> dict[str, Any]:
    first, *others = (profile.header for profile in profiles)
    return {
        key: value
        for key, value in first.items()
        if all(key in other and _same(other[key], value) for other in others)
    }


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return bool(one == other)
