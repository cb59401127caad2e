"""The file of an inversion's result: a zip of NumPy arrays, each with its checksum."""

import io
import json
import zipfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.writing import replace_files
from ..medium.storing import restored, stored
from ..radargram import Radargram
from ..survey import Antennas, Survey
from .fit.acquisition import Acquisition

FORMAT, VERSION = "pylops-radar25d inversion", 2
_ARRAYS = "data", "wavelet", "gains", "history", "bands"
_ANTENNA = "positions", "direction", "length"
# Version 2 adds these, each built from its arrays and its entries in the header.
_PARTS: dict[str, type] = {
    "acquisition": Acquisition,
    "uncertainty": dict,
    "observed": Radargram,
    "predicted": Radargram,
    "_state": dict,
}


def save(path: str | PathLike[str], result: Mapping[str, Any]) -> None:
    medium, survey = result["medium"], result["survey"]
    arrays = {name: result[name] for name in _ARRAYS}
    header = {
        "format": FORMAT,
        "version": VERSION,
        **stored(medium, arrays),
        "damping": survey.damping,
        "reason": result["reason"],
        "problem": result["_problem"],
        "report": result.get("report", ""),
        "parts": {},
    }
    arrays |= {"frequencies": survey.frequencies, "pairs": survey.pairs}
    for side in ("sources", "receivers"):
        arrays |= {f"{side}_{n}": getattr(getattr(survey, side), n) for n in _ANTENNA}
    if result.get("used") is not None:
        arrays["used"] = result["used"]
    for part in _PARTS:
        if (value := result.get(part)) is not None:
            header["parts"][part] = entries = {}
            fields = value if isinstance(value, Mapping) else vars(value)
            for name, field in fields.items():
                if isinstance(field, np.ndarray):
                    arrays[f"{part}.{name}"] = field
                else:
                    entries[name] = field
    text = json.dumps(header, default=_plain, skipkeys=True)
    archive = io.BytesIO()
    np.savez(archive, header=np.array(text), **arrays)
    replace_files({Path(path).resolve(): archive.getvalue()})


def load(path: str | PathLike[str]) -> dict[str, Any]:
    content = Path(path).read_bytes()
    try:
        arrays = _unpack(content)
        header = json.loads(arrays["header"].item())
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] == 1:
            return _build(header, arrays)
        if header["version"] == VERSION and "parts" in header:
            return _build(header, arrays) | _build_parts(header, arrays)
    # Damage surfaces as errors of many kinds, from the zip reader to the checks.
    except Exception as error:
        raise ValueError(
            f"{path} is damaged or is not a saved inversion ({error!r:.120}); restore "
            "it, or delete it to start anew"
        ) from error
    raise ValueError(
        f"{path} has format version {header['version']}, in a layout that this release "
        f"does not know: it reads versions 1 to {VERSION}; upgrade pylops-radar25d"
    )


def _plain(value: Any) -> Any:
    """An entry of a radargram's header that JSON has no type for."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _unpack(content: bytes) -> dict[str, NDArray]:
    """Each member is read whole, and so checked, before NumPy sees it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
        }


def _build(header: Mapping[str, Any], arrays: Mapping[str, NDArray]) -> dict[str, Any]:
    sources, receivers = (
        Antennas(*(arrays[f"{side}_{name}"] for name in _ANTENNA))
        for side in ("sources", "receivers")
    )
    frequencies, pairs = arrays["frequencies"], arrays["pairs"]
    return {name: arrays[name] for name in _ARRAYS} | {
        "medium": restored(header, arrays),
        "survey": Survey(sources, receivers, frequencies, header["damping"], pairs),
        "reason": header["reason"],
        "_problem": header["problem"],
    }


def _build_parts(
    header: Mapping[str, Any], arrays: Mapping[str, NDArray]
) -> dict[str, Any]:
    parts = {"report": header["report"], "used": arrays.get("used")}
    for part, entries in header["parts"].items():
        own = {
            name.removeprefix(f"{part}."): array
            for name, array in arrays.items()
            if name.startswith(f"{part}.")
        }
        parts[part] = _PARTS[part](**entries, **own)
    return parts
