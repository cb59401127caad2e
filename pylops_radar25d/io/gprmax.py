"""gprMax: HDF5 with a group for each receiver and a data set for each component."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks
from .._support.extras import optional_module
from .._support.typing import FloatArray
from ..errors import warn_accuracy
from ..radargram import Radargram
from . import decoding
from .decoding import Positions

# Below this part of another component's peak, Ez is not the one that the source drove.
_CROSS_POLARIZED = 0.2
# What a transmission line records; the first is what an antenna's port measures.
_OF_LINES = "Vtotal", "Vinc", "Itotal", "Iinc"
# Places that differ by less than this many metres are the same: float32 may hold them.
_ROUNDING = 1e-5


def read(
    path: Path, dt: float | None, channel: int | None, component: str | None
) -> Radargram:
    """Read a trace for each receiver of one run, or one receiver's merged scan."""
    h5py = optional_module("h5py", "reading gprMax output", "io")
    try:
        with h5py.File(path, "r") as file:
            return _read(path, file, dt, channel, component)
    except (OSError, KeyError, RuntimeError, TypeError, UnicodeError) as error:
        raise ValueError(
            f"{path} is truncated or damaged, or is not gprMax's HDF5: {error}"
        ) from error


def _read(
    path: Path, file: Any, dt: float | None, channel: int | None, component: str | None
) -> Radargram:
    receivers, lines = _numbered(file, "rxs", "rx"), _numbered(file, "tls", "tl")
    if component in _OF_LINES and not lines:
        raise ValueError(
            f"{path} has no transmission lines, tls/tl1 and on, for {component}"
        )
    if lines and (component in _OF_LINES or not receivers):
        receivers, component = lines, component or _OF_LINES[0]
    if not receivers:
        raise ValueError(f"{path} has no receivers, rxs/rx1 and on, as gprMax writes")
    index = 0 if channel is None else checks.index("channel", channel, len(receivers))
    chosen = receivers[index]
    name = _component(path, chosen, component)
    merged = _data_set(path, chosen, name).ndim == 2
    if merged or channel is not None:
        receivers = [receivers[decoding.choose_channel(path, channel, len(receivers))]]
    traces = _traces(path, receivers, name)
    if component is None:
        _warn_of_stronger(path, receivers, name, np.abs(traces).max())
    header = {key: _plain(value) for key, value in file.attrs.items()}
    header["component"] = name
    own = chosen[name].attrs
    if "TimeSampleOffset" in own:
        header["first_sample_time"] = _plain(own["TimeSampleOffset"])
    if dt is None:
        stated = _plain(own.get("SampleInterval", header.get("dt")))
        if not isinstance(stated, float):
            raise ValueError(f"{path} has no number as its attribute dt; pass dt")
        dt = decoding.interval(stated, f"the attribute dt of {path}")
    if merged:
        at_receivers, at_sources = _scan_places(path, file, chosen.name, len(traces))
        positions = _scan_positions(at_receivers, at_sources)
        if not len(at_receivers):
            return Radargram(traces, dt, header=header)
    else:
        at_receivers = _places(receivers)
        at_sources = _places(_numbered(file, "srcs", "src") + lines)
        # A line that is the only source and the receiver too has no other antenna.
        alone = np.array_equal(at_sources, at_receivers) and name in _OF_LINES
        positions = _positions(at_receivers, at_sources[:0] if alone else at_sources)
    header["receiver_positions"] = at_receivers.tolist()
    header["source_positions"] = at_sources.tolist()
    return Radargram(traces, dt, *positions, header)


def _numbered(file: Any, folder: str, prefix: str) -> list[Any]:
    """Groups in the order of their numbers; by name, rx10 comes before rx2."""
    parent = file.get(folder)
    if not hasattr(parent, "keys"):
        return []
    names = [name for name in parent if re.fullmatch(f"{prefix}[0-9]+", name)]
    groups = [parent[n] for n in sorted(names, key=lambda n: int(n[len(prefix) :]))]
    return [group for group in groups if hasattr(group, "keys")]


def _component(path: Path, receiver: Any, component: str | None) -> str:
    names = list(receiver)
    if component is None and len(names) == 1:
        return names[0]
    if not names:
        raise ValueError(f"{receiver.name} in {path} has no outputs")
    wanted = "Ez" if component is None else component
    return checks.one_of(f"component, for {path},", wanted, names)


def _data_set(path: Path, receiver: Any, name: str) -> Any:
    data = receiver.get(name)
    where = f"{receiver.name}/{name} in {path}"
    if data is None:
        raise ValueError(f"{where} is missing; read one receiver by passing channel")
    shape = getattr(data, "shape", None)
    if not shape or len(shape) > 2 or 0 in shape or data.dtype.kind not in "fiu":
        raise ValueError(
            f"{where} must be real numbers of shape (samples,) or (samples, traces)"
        )
    if data.external or not data.id.get_storage_size():
        raise ValueError(
            f"{where} claims a shape of {shape}, but the file does not hold its "
            "values; the run or the merge was cut short"
        )
    return data


def _traces(path: Path, receivers: list[Any], name: str) -> FloatArray:
    sets = [_data_set(path, receiver, name) for receiver in receivers]
    if len({data.shape for data in sets}) > 1:
        raise ValueError(
            f"the receivers of {path} differ in length; read one by passing channel"
        )
    decoding.check_memory(path, len(sets) * math.prod(sets[0].shape))
    return decoding.from_stored(path, np.vstack([data[()].T for data in sets]))


def _warn_of_stronger(path: Path, receivers: list[Any], name: str, peak: float) -> None:
    for other in sorted({"Ex", "Ey"} - {name}):
        everywhere = all(other in receiver for receiver in receivers)
        strongest = np.abs(_traces(path, receivers, other)).max() if everywhere else 0
        if peak < _CROSS_POLARIZED * strongest:
            warn_accuracy(
                f"{name} was read from {path}, but {other} is far stronger; pass "
                f'component="{other}", or "{name}" if that is meant'
            )
            return


def _plain(value: Any) -> Any:
    """An attribute as Python's own numbers, text and lists."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, int | float | list) else str(value)


def _places(groups: list[Any]) -> FloatArray:
    """(groups, 3) in metres, or (0, 3) unless each has its position."""
    places = [np.asarray(group.attrs.get("Position", ())) for group in groups]
    if not all(p.shape == (3,) and p.dtype.kind in "fiu" for p in places):
        places = []
    return np.array(places, dtype=np.float64).reshape(-1, 3)


def _positions(receivers: FloatArray, sources: FloatArray) -> Positions:
    """Coordinates on the axis that the receivers follow, which is x for only one."""
    if not len(receivers) or (varies := np.ptp(receivers, axis=0) > 0).sum() > 1:
        return None, None
    axis = varies.argmax()
    fixed = np.full(len(receivers), sources[0, axis]) if len(sources) == 1 else None
    return receivers[:, axis], fixed


def _scan_places(
    path: Path, file: Any, receiver: str, count: int
) -> tuple[FloatArray, FloatArray]:
    """Of a merged scan's receiver and its only source: each (count, 3), or (0, 3)."""

    def places(group: Any) -> FloatArray:
        data = group.get("Position") if hasattr(group, "keys") else None
        if data is None:
            return np.zeros((0, 3))
        sound = getattr(data, "shape", None) == (count, 3) and data.dtype.kind in "fiu"
        if sound and not data.external and data.id.get_storage_size():
            values = data[()].astype(np.float64)
            if np.all(np.abs(values) < 1e9):
                return values
        warn_accuracy(
            f"{data.name} in {path} is not a place for each of the {count} traces, and "
            "was left out; give positions with radargram.replace"
        )
        return np.zeros((0, 3))

    sources = _numbered(file, "trace_metadata/srcs", "src")
    sources = sources or _numbered(file, "trace_metadata/tls", "tl")
    source = sources[0] if len(sources) == 1 else None
    return places(file.get(f"trace_metadata{receiver}")), places(source)


def _scan_positions(receivers: FloatArray, sources: FloatArray) -> Positions:
    """Midpoints if the antennas move together, or else each one's place."""
    if not len(receivers) or not len(sources):
        return _positions(receivers, sources)
    varies = np.ptp([receivers, sources], axis=1) > _ROUNDING
    if np.ptp(receivers - sources, axis=0).max() <= _ROUNDING:
        centres = (receivers + sources) / 2
        if varies.any(axis=0).sum() > 1:
            return np.linalg.norm(
                np.diff(centres, axis=0, prepend=centres[:1]), axis=1
            ).cumsum(), None
        return centres[:, varies.any(axis=0).argmax()], None
    if varies.any(axis=0).sum() > 1:
        return None, None
    axis = varies.any(axis=0).argmax()
    moving, other = (receivers, sources) if varies[0].any() else (sources, receivers)
    return moving[:, axis], other[:, axis]
