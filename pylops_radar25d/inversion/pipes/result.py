"""What `fit_pipes` gives."""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from ..._support.frozen import Frozen
from ...grid import Grid
from ...medium import Medium
from ...models import Circle, Layer, Material, paint
from ...radargram import Radargram
from ..appraisal.diagnostics import Diagnostic

# The cells of `medium` to a wavelength in the ground, which gives water about seven.
_CELLS_PER_WAVELENGTH = 24


class PipeFit(Frozen):
    """The pipes under a profile. Draw them with `plot.pipes`.

    Attributes
    ----------
    pipes : structured ndarray, (pipes,)
        In the order of `x`, with the `cover`, which is the depth of the top, and the
        `diameter`, all in metres; whether each is `metal`; and the `eps_r` of its
        filling, which is NaN for metal. `x_std`, `cover_std`, `diameter_std` and
        `eps_r_std` are their standard deviations.
    eps_r, eps_r_std : float
        The ground's relative permittivity at `frequency`, and its standard deviation.
        On a long line, that includes how much its pieces differ.
    frequency : float
        That of the recorded pulse, in hertz.
    ground : models.Material
        With its conductivity and its dispersion.
    height, length : float
        Of the antennas, in metres. They stand for all that shapes the pattern.
    separation : float
        Between the antennas, in metres.
    observed, predicted : Radargram
        All traces, less their offsets and any recorded gain; and those of the fitted
        pipes, direct wave included. These are zero beyond the times that were fitted.
    diagnostics : tuple of inversion.Diagnostic
        The findings that limit trust.
    report : str
        The table, what was fitted with it, and those findings.
    """

    pipes: np.ndarray
    eps_r: float
    eps_r_std: float
    frequency: float
    ground: Material
    height: float
    length: float
    separation: float
    observed: Radargram
    predicted: Radargram
    diagnostics: tuple[Diagnostic, ...]
    report: str

    def __init__(self, fillings: tuple[Material, ...], **attributes: Any) -> None:
        self._set(_fillings=fillings, **attributes)

    _fillings: tuple[Material, ...]

    @property
    def medium(self) -> Medium:
        """The ground and its pipes under air, painted anew, on a grid that holds the
        antennas too. The surface is at z = 0."""
        pipes, x = self.pipes, np.asarray(self.observed.positions)
        wavelength = speed_of_light / np.sqrt(self.eps_r) / self.frequency
        cell, room = (
            wavelength / _CELLS_PER_WAVELENGTH,
            wavelength + self.separation / 2,
        )
        top = -cell * np.ceil(self.height / cell + 3)
        bottom = np.max(pipes["cover"] + pipes["diameter"], initial=0) + wavelength / 2
        shape = np.ceil(np.array([np.ptp(x) + 2 * room, bottom - top]) / cell)
        circles = [
            Circle(filling, (at, cover + size / 2), size / 2)
            for filling, (at, cover, size) in zip(
                self._fillings, pipes[["x", "cover", "diameter"]].tolist(), strict=True
            )
        ]
        air = Medium(Grid(shape, cell, (x.min() - room, top)), 1)
        bodies = [Layer(self.ground, top=0), *circles]
        return paint(air, bodies, frequency=self.frequency)

    def __repr__(self) -> str:
        count, metal = len(self.pipes), self.pipes["metal"].sum()
        return (
            f"PipeFit({count} pipe{'s' * (count != 1)}, {metal} of metal, "
            f"eps_r={self.eps_r:.3g} ± {self.eps_r_std:.2g})"
        )
