"""Sensors & Software: traces with their own headers in a DT1, and an HD header."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from .._support.typing import FloatArray
from .._support.writing import replace_files
from ..errors import warn_accuracy
from ..radargram import Radargram
from . import decoding, files, keywords
from .decoding import FOOT, Positions
from .keywords import OWN, POSITIONS_KEY, SCALE_KEY, TextHeader

_DTYPES: dict[int, np.dtype[Any]] = {2: np.dtype("<i2"), 4: np.dtype("<f4")}
_TRACE_HEADER_BYTES = 128
# Indices among the 25 floats that start a trace.
_NUMBER, _POSITION, _SAMPLES, _WIDTH, _WINDOW, _STACKS = 0, 1, 2, 5, 6, 7
_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), FOOT),
    **dict.fromkeys(("in", "inch", "inches"), FOOT / 12),
    "cm": 0.01,
    "mm": 0.001,
}
_LENGTH_KEYS = (
    "STARTING POSITION",
    "FINAL POSITION",
    "STEP SIZE USED",
    "ANTENNA SEPARATION",
)
_DATE = re.compile(r"[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{1,4}")
_TITLE = f"Written by pylops-radar25d; see the {OWN} keys"


def _record(dtype: np.dtype[Any], samples: int) -> np.dtype[Any]:
    # Where the format has room for a comment, our files hold both antennas' positions
    # in full: float32 would move one at 100 km by millimetres.
    return np.dtype(
        [
            ("head", "<f4", (25,)),
            ("exact", "<f8", (2,)),
            ("spare", "V12"),
            ("samples", dtype, (samples,)),
        ]
    )


def read(path: Path, dt: float | None) -> Radargram:
    """Read a pair, given either of its files."""
    data_path = files.companion(path, "sample file", ".dt1")
    header_path = files.companion(path, "header", ".hd")
    lines = keywords.read_lines(header_path)
    header = TextHeader(header_path, lines, "=")
    samples = header.count("NUMBER OF PTS/TRC")
    count = header.count("NUMBER OF TRACES")
    dt = dt or decoding.interval(
        header.positive("TOTAL TIME WINDOW") / samples * 1e-9,
        f"TOTAL TIME WINDOW in {header_path}",
    )
    dtype = _sample_type(data_path, count, samples)
    files.count_traces(
        data_path,
        _TRACE_HEADER_BYTES + samples * dtype.itemsize,
        claimed=(header_path.name, count),
    )
    decoding.check_memory(data_path, count * samples)
    records = np.fromfile(data_path, _record(dtype, samples))
    lengths = records["head"][:, _SAMPLES]
    odd = np.flatnonzero((lengths != samples) & (lengths != 0))
    if odd.size:
        raise ValueError(
            f"trace {odd[0]} of {data_path} claims {lengths[odd[0]]:g} samples, but "
            f"{header_path.name} claims {samples}; the file is damaged, or the header "
            "belongs to another"
        )
    scale = header.positive(SCALE_KEY, 1)
    traces = decoding.from_stored(data_path, records["samples"], scale)
    dates = [{"DATE": line} for line in lines if _DATE.fullmatch(line)] or [{}]
    positions = _positions(data_path, header, records)
    return Radargram(traces, dt, *positions, dates[0] | header.entries())


def _sample_type(path: Path, count: int, samples: int) -> np.dtype[Any]:
    """What the first trace declares or, if it declares nothing, what fills the file."""
    with path.open("rb") as file:
        head = np.frombuffer(file.read(100).ljust(100, b"\0"), "<f4")
    if head[_WIDTH] in (2, 4):
        return _DTYPES[int(head[_WIDTH])]
    wide = path.stat().st_size == count * (_TRACE_HEADER_BYTES + 4 * samples)
    return _DTYPES[4 if wide else 2]


def _positions(path: Path, header: TextHeader, records: np.ndarray) -> Positions:
    stored = records["head"][:, _POSITION]
    moving, fixed = records["exact"].T
    # If they disagree, another program has moved the traces since we wrote them.
    exact = header.is_own and np.array_equal(moving.astype("<f4"), stored)
    sound = np.isfinite([stored, fixed] if exact else [stored]).all(axis=0)
    if not sound.all():
        raise ValueError(
            f"trace {sound.argmin()} of {path} has a position that is not a number; "
            "the file is damaged"
        )
    if exact:
        return keywords.own_positions(header, moving, fixed)
    positions: FloatArray = stored.astype(np.float64)
    if len(stored) > 1 and not np.ptp(positions):
        step = header.number("STEP SIZE USED", 0)
        if not step:
            return None, None
        start = header.number("STARTING POSITION", 0)
        positions = decoding.even_positions(start, step, len(stored), header.path)
    unit = header.text("POSITION UNITS", "").lower()
    if not unit:
        warn_accuracy(
            f"{header.path} has no POSITION UNITS, so metres are assumed; add the "
            "line POSITION UNITS = m, or ft"
        )
    elif unit not in _METRES:
        warn_accuracy(
            f"POSITION UNITS in {header.path} is {unit!r:.40}, not a length such as m "
            "or ft, so there are no positions; give them with radargram.replace"
        )
        return None, None
    return positions * _METRES.get(unit, 1), None


def header_in_metres(header: Mapping[str, Any]) -> dict[str, Any]:
    """An HD's entries with their lengths in metres, as every file we write has them."""
    entries = dict(header)
    metres = _METRES.get(str(header.get("POSITION UNITS")).lower(), 1)
    if metres != 1:
        entries["POSITION UNITS"] = "m"
        for key in entries.keys() & _LENGTH_KEYS:
            if keywords.is_number(text := str(entries[key])):
                entries[key] = f"{keywords.parse_number(text, key) * metres:.12g}"
    return entries


def write(path: Path, radargram: Radargram) -> None:
    """Write int16 samples if they are such counts, and otherwise float32."""
    count, samples = radargram.traces.shape
    dtype = _DTYPES[2 if decoding.are_counts(radargram.traces, "i2") else 4]
    moving, fixed = decoding.positions_to_store(radargram)
    window = samples * radargram.dt * 1e9
    records = np.zeros(count, _record(dtype, samples))
    head = records["head"]
    head[:, _NUMBER], head[:, _POSITION] = np.arange(1, count + 1), moving
    head[:, [_SAMPLES, _WIDTH, _WINDOW, _STACKS]] = samples, dtype.itemsize, window, 1
    records["exact"] = np.column_stack([moving, fixed])
    records["samples"] = decoding.to_stored(radargram.traces, dtype)

    known = keywords.as_entries(radargram.header, "=")
    # Some programs read an HD by line, so the usual keys are all there, in order.
    entries = {
        "NUMBER OF TRACES": count,
        "NUMBER OF PTS/TRC": samples,
        "TIMEZERO AT POINT": known.get("TIMEZERO AT POINT", 1),
        "TOTAL TIME WINDOW": f"{window:.15g}",
        "STARTING POSITION": moving[0],
        "FINAL POSITION": moving[-1],
        "STEP SIZE USED": f"{(moving[-1] - moving[0]) / max(count - 1, 1):.12g}",
        "POSITION UNITS": "m",
        "NOMINAL FREQUENCY": known.get("NOMINAL FREQUENCY", 0),
        "ANTENNA SEPARATION": known.get("ANTENNA SEPARATION", 0),
        SCALE_KEY: decoding.scale_for(radargram.traces, dtype),
        POSITIONS_KEY: keywords.kind_of_positions(radargram),
    }
    day = known.get("DATE", "")
    lines = ["1234", _TITLE, day if _DATE.fullmatch(day) else date.today().isoformat()]
    for key, value in keywords.header_entries(entries, known, "=").items():
        lines.append(f"{key:<18} = {value}")
    replace_files(
        {
            path: records.tobytes(),
            files.destination(path, ".hd"): keywords.encode_lines(lines),
        }
    )
