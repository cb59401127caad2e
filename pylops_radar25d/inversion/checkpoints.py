"""Keeping an inversion on disk as it goes, and taking it up again."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .._support.frozen import Frozen
from .._support.writing import refuse_unwritable
from ..solver.ranks import Ranks
from .result import InversionResult, summary_of


class Checkpoint:
    """The file at `path`, if any, for a problem with these named `inputs`."""

    def __init__(
        self, path: str | PathLike[str] | None, inputs: Mapping[str, Any], ranks: Ranks
    ) -> None:
        self._path = None if path is None else Path(path)
        self._ranks = ranks
        self.problem = {name: _summary(value) for name, value in inputs.items()}

    def load(self) -> InversionResult | None:
        """From the disk of rank 0, which the others need not see."""
        return self._ranks.from_first(self._load)

    def save(self, result: InversionResult) -> None:
        if self._path is not None:
            path, writes = self._path, self._ranks.rank == 0
            self._ranks.together(lambda: result.save(path) if writes else None)

    def of_piece(self, index: int) -> Path | None:
        """The file beside it in which a piece of a long line is kept."""
        return self._path and self._path.with_name(f"{self._path.name}.piece{index}")

    def remove_pieces(self, count: int) -> None:
        for index in range(count if count > 1 and not self._ranks.rank else 0):
            if path := self.of_piece(index):
                path.unlink(missing_ok=True)

    def _load(self) -> InversionResult | None:
        if self._path is None:
            return None
        refuse_unwritable(self._path.resolve())
        if not self._path.exists():
            return None
        saved = InversionResult.load(self._path)
        # A later release may know of more inputs than the file does, and leaves them
        # None.
        for name, summary in (
            dict.fromkeys(self.problem) | dict(summary_of(saved))
        ).items():
            if not _alike(summary, self.problem.get(name)):
                raise ValueError(
                    f"checkpoint {self._path} belongs to an inversion with a different "
                    f"{name}; give another path, or delete it to start anew"
                )
        return saved


def _summary(value: Any) -> Any:
    """JSON that tells inputs apart, but not two roundings of the same numbers."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Frozen):
        value = {k: v for k, v in vars(value).items() if not k.startswith("_")}
    if isinstance(value, Mapping):
        return {name: _summary(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return {str(index): _summary(item) for index, item in enumerate(value)}
    numbers = np.array(value, dtype=complex, order="C").ravel().view(float)
    # Compressed, so that metal does not hide the ground.
    typical = np.median(np.abs(numbers[numbers != 0])) if numbers.any() else 1
    numbers = np.append(np.arcsinh(numbers / typical), np.log(typical))
    # The size, and three projections on patterns that nothing real resembles.
    turns = np.arange(1, len(numbers) + 1) ** 2 % 1_000_003
    projections = [numbers @ np.cos(rate * turns) for rate in (1, 2, 3)]
    return [np.linalg.norm(numbers), *projections]


def _alike(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        grown = "0" in new and len(new) != len(old)
        return not grown and all(_alike(v, new.get(k)) for k, v in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return bool(np.allclose(old, new, rtol=0, atol=1e-9 * old[0]))
    return old == new
