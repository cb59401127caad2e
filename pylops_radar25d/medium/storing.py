"""A medium as named arrays and a few entries of a header, and back."""

from collections.abc import Mapping
from typing import Any, cast

from numpy.typing import NDArray

from ..grid import Grid
from .cells import (
    PARAMETERS,
    Medium,
    cuts_of,
    outlines_of,
    pipes_of,
    properties,
    with_cuts,
    with_outlines,
    with_pipes,
)
from .cuts import Cuts
from .outlines import Outlines
from .pipes import Pipes
from .relaxations import ColeCole, Debye

_RELAXATIONS = {
    "Debye": (Debye, ("delta_eps", "tau")),
    "ColeCole": (ColeCole, ("delta_eps", "tau", "alpha")),
}
_CUT_ARRAYS = "cells", "normals", "offsets", "slack", "fills", "opaque", "strength"
_CUT_MEDIA = "painted", "materials"
_OUTLINE_ARRAYS = "fixed", "bars", "stepped"
_PIPE_ARRAYS = "circles", "cells", "changes", "limits"
_PIPE_MEDIA = "ground", "materials"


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
        arrays |= {f"{prefix}cuts.{n}": getattr(cuts, n) for n in _CUT_ARRAYS}
        header["cuts"] = {"frequency": cuts.frequency} | {
            n: stored(cast(Medium, getattr(cuts, n)), arrays, f"{prefix}cuts.{n}.")
            for n in _CUT_MEDIA
        }
    if (outlines := outlines_of(medium)) is not None:
        inner = f"{prefix}outlines."
        arrays |= {inner + name: getattr(outlines, name) for name in _OUTLINE_ARRAYS}
        header["outlines"] = {
            "frequency": outlines.frequency,
            "resolved": stored(outlines.resolved, arrays, inner),
        }
    if (pipes := pipes_of(medium)) is not None:
        inner = f"{prefix}pipes."
        arrays |= {inner + name: getattr(pipes, name) for name in _PIPE_ARRAYS}
        header["pipes"] = {"frequency": pipes.frequency} | {
            n: stored(getattr(pipes, n), arrays, f"{inner}{n}.") for n in _PIPE_MEDIA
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
    if "cuts" in header:
        parts, inner = header["cuts"].copy(), f"{prefix}cuts."
        parts |= {n: restored(parts[n], arrays, f"{inner}{n}.") for n in _CUT_MEDIA}
        parts |= {name: arrays[inner + name] for name in _CUT_ARRAYS}
        medium = with_cuts(medium, Cuts(**parts))
    if "outlines" in header:
        parts, inner = header["outlines"].copy(), f"{prefix}outlines."
        parts["resolved"] = restored(parts["resolved"], arrays, inner)
        parts |= {name: arrays[inner + name] for name in _OUTLINE_ARRAYS}
        medium = with_outlines(medium, Outlines(**parts))
    if "pipes" in header:
        parts, inner = header["pipes"].copy(), f"{prefix}pipes."
        parts |= {n: restored(parts[n], arrays, f"{inner}{n}.") for n in _PIPE_MEDIA}
        parts |= {name: arrays[inner + name] for name in _PIPE_ARRAYS}
        medium = with_pipes(medium, Pipes(**parts))
    return medium
