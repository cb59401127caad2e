"""SEG-Y as radar programs bend it: either byte order, and picoseconds."""

import re
import struct
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from .._support import checks
from .._support.extras import optional_module
from ..errors import warn_accuracy
from ..radargram import Radargram
from . import decoding, files, keywords, segy_positions
from .keywords import SCALE_KEY, TextHeader
from .segy_layout import (
    BINARY_FIELDS,
    CARD,
    EBCDIC,
    FILE_HEADER_BYTES,
    INTERVAL_KEY,
    TEXT_BYTES,
    TRACE_FIELDS,
    TRACE_HEADER_BYTES,
    picoseconds,
)

# Bytes per sample, by the format codes that segyio decodes.
_WIDTHS = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
_UNSIGNED = (10, 11, 12, 16)
_SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6}
# An interval of radar is below this many microseconds, and above so many ps or ns.
_SURELY_MICROSECONDS = 0.01


class _FileHeader(NamedTuple):
    lines: list[str]
    order: Literal["big", "little"]
    binary: dict[str, Any]


def read(path: Path, dt: float | None, interval_unit: str | None) -> Radargram:
    """Read a file whose traces all have one length."""
    if interval_unit is not None:
        checks.one_of("interval_unit", interval_unit, _SECONDS)
    segyio = optional_module("segyio", "reading SEG-Y", "io")
    head = _file_header(path)
    shape = _shape(path, head.binary)
    try:
        with segyio.open(path, ignore_geometry=True, endian=head.order) as file:
            if (file.tracecount, len(file.samples)) != shape:
                raise RuntimeError("its counts of samples contradict each other")
            stored = file.trace.raw[:].reshape(shape)
            fields = {
                name: file.attributes(offset + 1)[:].astype(code).astype(np.int64)
                for name, (offset, code) in TRACE_FIELDS.items()
            }
    except (RuntimeError, OSError, IndexError) as error:
        raise ValueError(f"{path} is damaged, or is not SEG-Y: {error}") from error
    odd = np.flatnonzero(~np.isin(fields["samples"], (0, shape[1] % 2**16)))
    if odd.size:
        raise ValueError(
            f"trace {odd[0]} of {path} claims {fields['samples'][odd[0]]} samples, but "
            f"the file's header claims {shape[1]}; traces must have one length"
        )
    own = TextHeader(path, head.lines, "=")
    traces = decoding.from_stored(path, stored, own.positive(SCALE_KEY, 1))
    if head.binary["format"] in _UNSIGNED:
        traces -= 2.0 ** (8 * stored.itemsize - 1)
    dt = dt or _interval(path, head, fields["interval"], own, interval_unit)
    if np.ptp(fields["delay"]):
        warn_accuracy(
            f"the traces of {path} start at different times, by their delays in bytes "
            "109-110; align them with processing.set_time_zero"
        )
    if own.is_own:
        positions = keywords.own_positions(own, *segy_positions.exact(fields))
        return Radargram(traces, dt, *positions, own.entries())
    header = {
        "text": "\n".join(head.lines),
        "byte_order": head.order,
        "format": head.binary["format"],
        "delay": int(fields["delay"][0]),
    }
    positions = segy_positions.along_line(path, fields, head.binary["units"])
    return Radargram(traces, dt, *positions, header)


def _file_header(path: Path) -> _FileHeader:
    with path.open("rb") as file:
        raw = file.read(FILE_HEADER_BYTES)
    if len(raw) < FILE_HEADER_BYTES:
        raise ValueError(
            f"{path} is truncated, or is not SEG-Y: it has {len(raw)} bytes, and the "
            f"headers alone take {FILE_HEADER_BYTES}"
        )
    # Every format code is below 256, so its zero byte shows the order.
    little = raw[BINARY_FIELDS["format"][0]] != 0
    binary = {
        name: struct.unpack_from("><"[little] + code, raw, offset)[0]
        for name, (offset, code) in BINARY_FIELDS.items()
    }
    if binary["format"] not in _WIDTHS:
        raise ValueError(
            f"{path} is not SEG-Y that can be read: its sample format code is "
            f"{binary['format']}, not one of {', '.join(map(str, _WIDTHS))}"
        )
    # Before revision 2 these bytes were free for any use.
    if 2 not in (binary["major"], binary["minor"]):
        binary |= {"long_samples": 0, "exact_interval": 0.0, "traces": 0}
    return _FileHeader(_cards(raw[:TEXT_BYTES]), "little" if little else "big", binary)


def _cards(raw: bytes) -> list[str]:
    """The lines of the text header, without their numbers."""
    is_ebcdic = raw.count(" ".encode(EBCDIC)) > raw.count(b" ")
    text = raw.decode(EBCDIC if is_ebcdic else "latin-1").replace("\0", " ")
    if "\n" in text:
        cards = text.splitlines()
    else:
        cards = [text[start : start + CARD] for start in range(0, len(text), CARD)]
    lines = (re.sub(r"^C ?[0-9]{1,2}\b", "", card).strip() for card in cards)
    return [line for line in lines if line]


def _shape(path: Path, binary: dict[str, Any]) -> tuple[int, int]:
    samples = binary["long_samples"] or binary["samples"]
    if samples < 1 or binary["more_text"] < 0:
        raise ValueError(
            f"the header of {path} claims {samples} samples in a trace (bytes 3221-"
            f"3222) and {binary['more_text']} more text headers (bytes 3505-3506); "
            "it must give both numbers"
        )
    count = files.count_traces(
        path,
        TRACE_HEADER_BYTES + samples * _WIDTHS[binary["format"]],
        FILE_HEADER_BYTES + binary["more_text"] * TEXT_BYTES,
        ("its header", binary["traces"]) if binary["traces"] else None,
    )
    decoding.check_memory(path, count * samples)
    return count, samples


def _interval(
    path: Path,
    head: _FileHeader,
    of_traces: np.ndarray,
    own: TextHeader,
    unit: str | None,
) -> float:
    source = f"the header of {path}"
    stated = sorted({head.binary["interval"], *of_traces.tolist()} - {0})
    if own.is_own and unit in (None, "ps"):
        exact = decoding.interval(own.positive(INTERVAL_KEY), source)
        # If they disagree, another program has resampled the file since we wrote it.
        if stated in ([], [picoseconds(exact)]):
            return exact
    if head.binary["exact_interval"] > 0:
        stated = [head.binary["exact_interval"]]
    if len(stated) != 1:
        found = f"both {stated[0]} and {stated[1]}" if stated else "0"
        raise ValueError(
            f"{path} gives its sample interval as {found}; pass dt, in seconds"
        )
    if unit is None and stated[0] < _SURELY_MICROSECONDS:
        unit = "us"
    if unit is None and not re.search("pico.?sec", " ".join(head.lines), re.I):
        warn_accuracy(
            f"{path} does not give the unit of its sample interval, {stated[0]:g}. The "
            "standard has microseconds, but picoseconds are assumed, as usual for "
            'radar; pass interval_unit="ps", "ns" or "us" to settle it'
        )
    return decoding.interval(stated[0] * _SECONDS[unit or "ps"], source)
