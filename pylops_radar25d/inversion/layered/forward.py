"""The Green's functions of a stack, and their derivatives by its unknowns."""

import numpy as np

from ..._support.typing import ComplexArray, FloatArray
from ...analytic.flat import FlatGround, Layers, level_of
from ...survey import Antennas, Survey
from ..fit.acquisition import Acquisition
from .stack import Stack

# The steps of the differences by the offset and the squared length. Each changes a near
# trace by about 2 %, far above the error of single precision.
_STEPS = np.array([1e-3, 5e-3])


class Forward:
    """Exact for the offsets and length of the stack `about`, and linear around them.

    Each geometry needs Bessel functions of its own, which cost more than many stacks.

    Attributes
    ----------
    bounds : ndarray, (2, 3)
        The least and the most of `Stack.antennas`. No offset changes by over half, only
        points across the line get a length, of up to half a wavelength, and buried
        antennas are not raised.
    """

    def __init__(
        self, survey: Survey, surface: float | None, about: Stack, single: bool
    ) -> None:
        sides = survey.sources, survey.receivers
        along = [
            np.vecdot(side.direction[used], survey.offsets)
            for side, used in zip(sides, survey.pairs.T, strict=True)
        ]
        across = np.allclose(along, 0, atol=1e-3) and not any(
            s.length.any() for s in sides
        )
        self._in_air = surface is not None and level_of(survey) <= surface
        half = np.linalg.norm(survey.offsets, axis=1).min() / (2 * about.wavelength)
        self.bounds = np.array([(-half, 0, 0), (half, across / 4, self._in_air)])

        self._about = about.antennas[:2]
        steps = np.vstack([(0, 0), np.diag(_STEPS * [1, across])])
        copies = [
            corrections(
                Acquisition.none(survey), np.append(each, 0), about.wavelength
            ).corrected(survey)
            for each in self._about + steps
        ]
        thrice = survey.replace(
            sources=_joined([copy.sources for copy in copies]),
            receivers=_joined([copy.receivers for copy in copies]),
            pairs=np.vstack(
                [survey.pairs + i * np.array([*map(len, sides)]) for i in range(3)]
            ),
        )
        self._ground = FlatGround(thrice, surface, single)

    def suits(self, stack: Stack) -> bool:
        """Whether being linear errs by under about 0.5 % for it."""
        return bool(np.all(np.abs(stack.antennas[:2] - self._about) < 5 * _STEPS))

    def data(self, stack: Stack) -> ComplexArray:
        """(frequencies, traces)."""
        layers = _under_air(stack) if stack.antennas[2] else stack.layers
        return self._moved(self._ground.data(layers), stack)

    def derivatives(self, stack: Stack) -> tuple[ComplexArray, ComplexArray]:
        """The data, and (unknowns, frequencies, traces)."""
        air = int(self._in_air)
        data, by = self._ground.derivatives(_under_air(stack) if air else stack.layers)
        by_height = by.thickness[0] * stack.wavelength if air else 0 * data
        by_layers = stack.chain(Layers(*(each[air:] for each in by)))
        rows = (
            self._moved(by_layers, stack),
            _slopes(data),
            [self._moved(by_height, stack)],
        )
        return self._moved(data, stack), np.vstack(rows)

    def _moved(self, thrice: ComplexArray, stack: Stack) -> ComplexArray:
        longer, wider = (stack.antennas[:2] - self._about).tolist()
        by_offset, by_length = _slopes(thrice)
        return np.split(thrice, 3, axis=-1)[0] + longer * by_offset + wider * by_length


def corrections(
    acquisition: Acquisition, antennas: FloatArray, wavelength: float
) -> Acquisition:
    """With the offset, length and height that `Stack.antennas` stands for."""
    offset, square, height = antennas
    return acquisition.replace(
        offset=offset * wavelength,
        length=square**0.5 * wavelength if square > 0 else None,
        height=height * wavelength,
    )


def _slopes(thrice: ComplexArray) -> list[ComplexArray]:
    here, *there = np.split(thrice, 3, axis=-1)
    return [
        (each - here) / step for each, step in zip(there, _STEPS.tolist(), strict=True)
    ]


def _joined(sides: list[Antennas]) -> Antennas:
    names = "positions", "direction", "length"
    return Antennas(*(np.concatenate([getattr(s, n) for s in sides]) for n in names))


def _under_air(stack: Stack) -> Layers:
    """Raised antennas lie on a layer of air."""
    air = 1, 0, stack.antennas[2] * stack.wavelength
    return Layers(*map(np.append, air, stack.layers))
