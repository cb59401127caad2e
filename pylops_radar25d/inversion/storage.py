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
from ..grid import Grid
from ..medium import ColeCole, Debye, Medium
from ..survey import Antennas, Survey

FORMAT, VERSION = "pylops-radar25d inversion", 1
_ARRAYS = "data", "wavelet", "gains", "history", "bands"
_PROPERTIES = "eps_r", "sigma", "mu_r"
_ANTENNA = "positions", "direction", "length"
_RELAXATIONS = {
    "Debye": (Debye, ("delta_eps", "tau")),
    "ColeCole": (ColeCole, ("delta_eps", "tau", "alpha")),
}


def save(path: str | PathLike[str], result: Mapping[str, Any]) -> None:
    medium, survey = result["medium"], result["survey"]
    kinds = [
        "Debye" if isinstance(r, Debye) else "ColeCole" for r in medium.relaxations
    ]
    header = {
        "format": FORMAT,
        "version": VERSION,
        "grid": vars(medium.grid),
        "relaxations": kinds,
        "damping": survey.damping,
        "reason": result["reason"],
        "problem": result["_problem"],
    }
    arrays = {name: result[name] for name in _ARRAYS}
    arrays |= {name: getattr(medium, name) for name in _PROPERTIES}
    arrays |= {"frequencies": survey.frequencies, "pairs": survey.pairs}
    for side in ("sources", "receivers"):
        arrays |= {f"{side}_{n}": getattr(getattr(survey, side), n) for n in _ANTENNA}
    for i, (kind, relaxation) in enumerate(zip(kinds, medium.relaxations, strict=True)):
        arrays |= {f"{n}_{i}": getattr(relaxation, n) for n in _RELAXATIONS[kind][1]}
    archive = io.BytesIO()
    np.savez(archive, header=np.array(json.dumps(header)), **arrays)
    replace_files({Path(path).resolve(): archive.getvalue()})


def load(path: str | PathLike[str]) -> dict[str, Any]:
    content = Path(path).read_bytes()
    try:
        arrays = _unpack(content)
        header = json.loads(arrays["header"].item())
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] <= VERSION:
            return _build(header, arrays)
    # Damage surfaces as errors of many kinds, from the zip reader to the checks.
    except Exception as error:
        raise ValueError(
            f"{path} is damaged or is not a saved inversion ({error!r:.120}); restore "
            "it, or delete it to start anew"
        ) from error
    raise ValueError(
        f"{path} has format version {header['version']}, but this release reads up "
        f"to {VERSION}; upgrade pylops-radar25d"
    )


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
    relaxations = []
    for i, name in enumerate(header["relaxations"]):
        kind, fields = _RELAXATIONS[name]
        relaxations.append(kind(*(arrays[f"{field}_{i}"] for field in fields)))
    eps_r, sigma, mu_r = (arrays[name] for name in _PROPERTIES)
    sources, receivers = (
        Antennas(*(arrays[f"{side}_{name}"] for name in _ANTENNA))
        for side in ("sources", "receivers")
    )
    frequencies, pairs = arrays["frequencies"], arrays["pairs"]
    return {name: arrays[name] for name in _ARRAYS} | {
        "medium": Medium(Grid(**header["grid"]), eps_r, sigma, mu_r, relaxations),
        "survey": Survey(sources, receivers, frequencies, header["damping"], pairs),
        "reason": header["reason"],
        "_problem": header["problem"],
    }
