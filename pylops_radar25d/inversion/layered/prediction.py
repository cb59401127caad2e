"""The spectra and the traces that the layers predict."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..._support.typing import ComplexArray
from ...analytic.flat import FlatGround
from ...radargram import Radargram
from ...survey import Survey
from ..fit.acquisition import Acquisition
from .gather import Gather, taper
from .stack import Stack
from .window import Window

# The wavelet is fitted down to this share of the central frequency, on so many traces.
_LOWEST, _TRACES = 0.02, 64
# It is kept whole up to this share of the band's top.
_WHOLE_BAND = 0.75
# What wraps around the traces' period of two records is weakened by this factor.
_WRAP = 300


class Prediction:
    """Layers with a wavelet that is fitted anew, over the whole band.

    The search leaves out the lowest frequencies, and at times the highest, so its own
    wavelet is arbitrary there.
    """

    def __init__(self, gather: Gather, stack: Stack, acquisition: Acquisition) -> None:
        self._gather, self._layers, self._acquisition = (
            gather,
            stack.layers,
            acquisition,
        )
        whole = replace(gather, low=_LOWEST * gather.centre)
        window = Window(whole, gather.end, gather.top, _TRACES)
        for _ in range(3):
            window.reweigh(stack)
        self._frame, self._taps = window.frame, window.match(stack).taps

    def spectra(self, survey: Survey) -> tuple[ComplexArray, ComplexArray]:
        """The data of `survey`, and the wavelet in them."""
        wavelet = self._frame.wavelet(self._taps, survey.omega)
        wavelet *= taper(survey.frequencies, self._gather.top, _WHOLE_BAND)
        green = FlatGround(survey, self._gather.surface).data(self._layers)
        return wavelet[:, None] * green * self._acquisition.factors(survey), wavelet

    def traces(self, survey: Survey, like: Radargram) -> Radargram:
        samples = fft.next_fast_len(2 * len(like.times), real=True)
        frequencies = np.fft.rfftfreq(samples, like.dt)
        damping = np.log(_WRAP) / (2 * np.pi * samples * like.dt)
        comb = survey.replace(
            frequencies=frequencies[frequencies < self._gather.top], damping=damping
        )
        damped = fft.irfft(self.spectra(comb)[0].conj().T, samples)[
            :, : len(like.times)
        ]
        growth = np.exp(2 * np.pi * damping * like.times)
        return like.replace(traces=damped * growth / like.dt)
