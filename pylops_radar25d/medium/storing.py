"""A medium as named arrays and a few entries of a header, and back."""

from collections.abc import Mapping
from typing import Any, cast

from numpy.typing import NDArray

from ..grid import Grid
from .cells import PARAMETERS, Medium, cuts_of, properties, with_cuts
from .cuts import Cuts
from .relaxations import ColeCole, Debye

_RELAXATIONS = {
    "Debye": (Debye, ("delta_eps", "tau")),
    "ColeCole": (ColeCole, ("delta_eps", "tau", "alpha")),
}
_CUT_ARRAYS = "cells", "normals", "offsets", "slack", "fills", "opaque", "strength"
_CUT_MEDIA = "painted", "materials"


def stored(medium: Medium, arrays: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Add the medium's arrays to `arrays`, and give its entries for the header."""
    kinds = [
        "Debye" if isinstance(r, Debye) else "ColeCole" for r in medium.relaxations
    ]
    header: dict[str, Any] = {"grid": vars(medium.grid), "relaxations": kinds}
    arrays |= {prefix + name: values for name, values in properties(medium).items()}
    for i, (kind, term) in enumerate(zip(kinds, medium.relaxations, strict=True)):
        arrays |= {f"{prefix}{n}_{i}": getattr(term, n) for n in _RELAXATIONS[kind][1]}
    if (cuts := cuts_of(medium)) is not None:
        arrays |= {f"cuts.{name}": getattr(cuts, name) for name in _CUT_ARRAYS}
        header["cuts"] = {"frequency": cuts.frequency} | {
            name: stored(cast(Medium, getattr(cuts, name)), arrays, f"cuts.{name}.")
            for name in _CUT_MEDIA
        }
    return header


def restored(
    header: Mapping[str, Any], arrays: Mapping[str, NDArray], prefix: str = ""
) -> Medium:
    """Undo `stored`."""
    relaxations = []
    for i, name in enumerate(header["relaxations"]):
        kind, fields = _RELAXATIONS[name]
        relaxations.append(kind(*(arrays[f"{prefix}{field}_{i}"] for field in fields)))
    eps_r, sigma, mu_r = (arrays[prefix + name] for name in PARAMETERS)
    medium = Medium(Grid(**header["grid"]), eps_r, sigma, mu_r, relaxations)
    if "cuts" not in header:
        return medium
    parts = header["cuts"].copy()
    parts |= {n: restored(parts[n], arrays, f"cuts.{n}.") for n in _CUT_MEDIA}
    parts |= {name: arrays[f"cuts.{name}"] for name in _CUT_ARRAYS}
    return with_cuts(medium, Cuts(**parts))
