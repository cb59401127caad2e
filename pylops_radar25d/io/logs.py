"""GPS logs and lists of marks, which lie beside a recording.

The traces are whole without them, so what is wrong in a log gives a warning.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import reduce
from operator import xor

import numpy as np

from .._support.typing import BoolArray, FloatArray
from ..errors import warn_accuracy
from . import decoding, keywords
from .files import File

# A trace from 0, longitude, latitude and elevation; or a line that is damaged.
_Fix = tuple[float, float, float, float] | str
_Parser = Callable[[list[str]], Iterator[_Fix]]

# Beyond its ends, a track is continued for so many of its usual intervals.
_REACH = 2
# A gap is worth a warning if it is so many intervals, and this share of the traces.
_GAP = 10, 0.1
# In metres: no ground, and no aircraft with a radar, is further from sea level.
_HIGHEST = 2e4
_METRES = {"M": 1, "FT": decoding.FOOT}
_TRACE = re.compile(r"\$GSSIS\s*,\s*(-?[0-9]{1,12})\b|TRACE\s*#\s*([0-9]{1,12})\b")
_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC),[^*$]*)(?:\*([0-9A-F]{2}))?")


def coordinates(
    log: File | None, parse: _Parser, count: int, channels: int = 1
) -> FloatArray | None:
    """(count, 3) from the fixes in `log`, with NaN for traces far outside them."""
    lines = _lines(log)
    found = list(parse(lines))
    if lines and not found and not any(_TRACE.search(line.upper()) for line in lines):
        warn_accuracy(
            f"{log} has no fixes by trace number, so there are no coordinates"
        )
    if damaged := [line for line in found if isinstance(line, str)]:
        warn_accuracy(
            f"{log} is truncated or damaged: {len(damaged)} of its fixes were left "
            f"out, first {damaged[0]!r:.90}; mend or delete those lines"
        )
    fixes = np.array([fix for fix in found if not isinstance(fix, str)]).reshape(-1, 4)
    # Some receivers give zeros until they have a fix.
    fixes = fixes[fixes[:, 1:3].any(axis=1)]
    if not len(fixes):
        return None
    fixes = fixes[fixes[:, 0].argsort(kind="stable")]
    # An array's log may count the traces of all channels.
    if fixes[-1, 0] > count * (channels + 1) / 2:
        fixes[:, 0] //= channels
    traces = np.unique(fixes[:, 0])
    interval = np.median(np.diff(traces)) if len(traces) > 1 else 0
    if (traces >= count).sum() > max(len(traces) / 10, _REACH) or traces[0] > count:
        warn_accuracy(
            f"{log} has fixes up to trace {traces[-1] + 1:.0f}, but the recording has "
            f"{count} traces, so there are no coordinates; is it the log of another?"
        )
        return None
    fixes[:, 1] = np.unwrap(fixes[:, 1], period=360)
    places = np.column_stack(
        [decoding.between_fixes(fixes[:, 0], column, count) for column in fixes.T[1:]]
    )
    places[:, 0] -= 360 * np.round(places[:, 0] / 360)
    places[:, 1] = places[:, 1].clip(-90, 90)
    index, reach = np.arange(count), _REACH * interval
    places[(index < traces[0] - reach) | (index > traces[-1] + reach)] = np.nan
    _warn_of_gaps(log, traces, interval, np.isnan(places[:, 0]))
    return places


def _warn_of_gaps(
    log: File | None, traces: FloatArray, interval: float, unknown: BoolArray
) -> None:
    gap = np.diff(traces).max(initial=0)
    if unknown.any():
        warn_accuracy(
            f"{log} has fixes only from trace {traces[0]:.0f} to {traces[-1]:.0f}, "
            f"counted from 0, so {unknown.sum()} traces have NaN as coordinates; leave "
            "them out with processing.select"
        )
    elif gap > max(_GAP[0] * interval, _GAP[1] * len(unknown)):
        warn_accuracy(
            f"{log} has no fix for {gap - 1:.0f} traces in a row, which were put on a "
            "straight line; check their coordinates"
        )


def in_rows(lines: list[str]) -> Iterator[_Fix]:
    """A ``.cor``: trace from 1, date, time, latitude, N, longitude, E, elevation, M."""
    for line in lines:
        cells = keywords.cells(line.upper())
        sides = [i for i, cell in enumerate(cells) if cell in ("N", "S") and i > 1]
        if not cells or not cells[0][:1].isdigit():
            continue  # A title.
        try:
            north, pole, east, side, *height = cells[sides[0] - 1 :]
            trace, y, x = (
                keywords.parse_number(n, "") for n in (cells[0], north, east)
            )
            yield _checked(trace - 1, x, side, y, pole, height)
        except (ValueError, IndexError):
            yield line


def in_sentences(lines: list[str]) -> Iterator[_Fix]:
    """A ``.DZG`` or a ``.GPS``: a line that names a trace, and then NMEA sentences.

    Of these the first GGA counts. An RMC, which has no elevation, serves without one.
    """
    kind = "GGA" if any("GGA," in line.upper() for line in lines) else "RMC"
    trace = None
    for line in lines:
        if name := _TRACE.search(line.upper()):
            trace = int(name[1]) if name[1] else int(name[2]) - 1
        sentence = _SENTENCE.search(line.upper())
        if sentence and sentence[2] == kind and trace is not None:
            try:
                yield from _decoded(sentence, trace)
            except ValueError:
                yield line
            trace = None


def _decoded(sentence: re.Match[str], trace: int) -> Iterator[_Fix]:
    """The sentence's fix, if the receiver had one."""
    if sentence[3] and int(sentence[3], 16) != _checksum(sentence[1]):
        raise ValueError
    fields = [field.strip() for field in sentence[1].split(",")]
    if sentence[2] == "GGA":
        north, pole, east, side, quality, _, _, *height = fields[2:]
    else:
        quality, north, pole, east, side, *height = fields[2:7]
    if quality not in ("", "0", "V"):
        # Degrees and minutes stand in one number, as ddmm.mmm.
        y, x = (divmod(keywords.parse_number(n, ""), 100) for n in (north, east))
        if max(x[1], y[1]) > 60:
            raise ValueError
        yield _checked(trace, x[0] + x[1] / 60, side, y[0] + y[1] / 60, pole, height)


def _checked(
    trace: float, east: float, side: str, north: float, pole: str, height: list[str]
) -> _Fix:
    """`height` starts with a number and its unit; without that it may be cut short."""
    elevation = math.nan
    if len(height) > 1 and all(height[:2]):
        if height[1] not in _METRES:
            raise ValueError
        elevation = keywords.parse_number(height[0], "") * _METRES[height[1]]
    sound = side in ("E", "W") and pole in ("N", "S") and -1 <= trace < 1e12
    if not sound or abs(east) > 360 or abs(north) > 90 or abs(elevation) > _HIGHEST:
        raise ValueError
    east = -abs(east) if side == "W" else east
    return trace, east, -abs(north) if pole == "S" else north, elevation


def _checksum(text: str) -> int:
    return reduce(xor, text.encode(errors="replace"), 0)


def marks(log: File | None, count: int) -> BoolArray:
    """A ``.mrk``: rows that start with a trace from 1."""
    rows = filter(None, map(keywords.cells, _lines(log)))
    traces = [int(row[0]) for row in rows if re.fullmatch("[0-9]{1,12}", row[0])]
    if max(traces, default=0) > count:
        warn_accuracy(
            f"{log} marks trace {max(traces)}, but the recording has {count}; such "
            "marks were left out"
        )
    return np.isin(np.arange(1, count + 1), traces)


def _lines(log: File | None) -> list[str]:
    try:
        return [] if log is None else keywords.read_lines(log)
    except (OSError, ValueError) as error:
        warn_accuracy(f"{log} was left out: {error}")
        return []


def as_rows(places: FloatArray) -> bytes:
    """A ``.cor``. The times of the fixes are not known."""
    return keywords.encode_lines(
        [
            f"{trace}\t1970-01-01\t00:00:00\t{abs(y):.12f}\t{'NS'[y < 0]}\t"
            f"{abs(x):.12f}\t{'EW'[x < 0]}"
            + ("" if math.isnan(z) else f"\t{z:.6f}\tM\t0")
            for trace, (x, y, z) in enumerate(places.tolist(), 1)
            if not math.isnan(x + y)
        ]
    )


def as_sentences(places: FloatArray, positions: FloatArray) -> bytes:
    """A ``.GPS``."""
    lines = []
    for trace, (x, y, z) in enumerate(places.tolist()):
        if not math.isnan(x + y):
            north, east = (100 * (abs(a) // 1) + 60 * (abs(a) % 1) for a in (y, x))
            body = (
                f"GPGGA,000000.00,{north:015.10f},{'NS'[y < 0]},{east:016.10f},"
                f"{'EW'[x < 0]},1,,,{'' if math.isnan(z) else f'{z:.6f}'},M,,M,,"
            )
            lines.append(f"Trace #{trace + 1} at position {positions[trace]:f}")
            lines.append(f"${body}*{_checksum(body):02X}")
    return keywords.encode_lines(lines)
