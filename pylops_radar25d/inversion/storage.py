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
from .appraisal.diagnostics import Diagnostic
from .fit.acquisition import Acquisition
from .fit.noise import NoiseModel
from .model.ground import GroundPrior
from .placement import Placement

FORMAT, VERSION = "pylops-radar25d inversion", 3
# The key that each version added to the header.
_KEYS = {1: "format", 2: "parts", 3: "diagnostics"}
_ARRAYS = "data", "wavelet", "gains", "history", "bands", "used", "layers"
_ANTENNA = "positions", "direction", "length"
# Each of these is built from its arrays and its entries in the header.
_PARTS: dict[str, type] = {
    "acquisition": Acquisition,
    "uncertainty": dict,
    "change": dict,
    "change_uncertainty": dict,
    "observed": Radargram,
    "predicted": Radargram,
    "prior": GroundPrior,
    "noise": NoiseModel,
    "_state": dict,
    "_ensemble": dict,
}

Attributes = dict[str, Any]


def save(
    path: str | PathLike[str], result: Attributes, others: list[Attributes]
) -> None:
    """`others` are the attributes of the surveys after the first."""
    arrays: dict[str, NDArray] = {}
    header = {
        "format": FORMAT,
        "version": VERSION,
        **stored(result["medium"], arrays),
        "reason": result["reason"],
        "problem": result["_problem"],
        "report": result.get("report", ""),
        "placement": result.get("_placement", Placement()),
        "diagnostics": [vars(each) for each in result.get("diagnostics", ())],
        **_stored(result, arrays, ""),
        "others": [_stored(part, arrays, f"{i}:") for i, part in enumerate(others, 1)],
    }
    text = json.dumps(header, default=_plain, skipkeys=True)
    archive = io.BytesIO()
    np.savez(archive, header=np.array(text), **arrays)  # type: ignore[arg-type]
    replace_files({Path(path).resolve(): archive.getvalue()})


def load(path: str | PathLike[str]) -> tuple[Attributes, list[Attributes]]:
    content = Path(path).read_bytes()
    try:
        arrays = _unpack(content)
        header = json.loads(arrays["header"].item())
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if _KEYS.get(header["version"]) in header:
            result = _restored(header, arrays, "") | {
                "medium": restored(header, arrays),
                "reason": header["reason"],
                "history": arrays["history"],
                "bands": arrays["bands"],
                "layers": arrays.get("layers"),
                "_placement": Placement(*header.get("placement", ())),
                "_problem": header["problem"],
                "report": header.get("report", ""),
                "diagnostics": tuple(
                    Diagnostic(**d) for d in header.get("diagnostics", ())
                ),
            }
            others = enumerate(header.get("others", ()), 1)
            return result, [_restored(part, arrays, f"{i}:") for i, part in others]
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


def _stored(values: Attributes, arrays: dict[str, NDArray], prefix: str) -> Attributes:
    """The header's entries for one survey; its arrays go into `arrays`."""
    survey, parts = values["survey"], {}
    own = {name: values[name] for name in _ARRAYS if values.get(name) is not None}
    own |= {"frequencies": survey.frequencies, "pairs": survey.pairs}
    for side in ("sources", "receivers"):
        own |= {f"{side}_{n}": getattr(getattr(survey, side), n) for n in _ANTENNA}
    for part in _PARTS:
        if (value := values.get(part)) is not None:
            fields = value if isinstance(value, Mapping) else vars(value)
            large = {n: f for n, f in fields.items() if isinstance(f, np.ndarray)}
            own |= {f"{part}.{name}": field for name, field in large.items()}
            parts[part] = {name: f for name, f in fields.items() if name not in large}
    arrays.update({prefix + name: array for name, array in own.items()})
    return {"damping": survey.damping, "parts": parts}


def _restored(
    header: Attributes, arrays: dict[str, NDArray], prefix: str
) -> Attributes:
    own = _under(prefix, arrays)
    sources, receivers = (
        Antennas(*(own[f"{side}_{name}"] for name in _ANTENNA))
        for side in ("sources", "receivers")
    )
    survey = Survey(
        sources, receivers, own["frequencies"], header["damping"], own["pairs"]
    )
    values = {name: own[name] for name in ("data", "wavelet", "gains")}
    for part, entries in header.get("parts", {}).items():
        values[part] = _PARTS[part](**entries, **_under(f"{part}.", own))
    return {**values, "survey": survey, "used": own.get("used")}


def _under(prefix: str, arrays: Mapping[str, NDArray]) -> dict[str, NDArray]:
    return {
        n.removeprefix(prefix): a for n, a in arrays.items() if n.startswith(prefix)
    }
