"""The spectra and the traces that the layers predict."""

from dataclasses import replace

import numpy as np

from ..._support.typing import ComplexArray, FloatArray
from ...analytic.flat import FlatGround
from ...survey import Survey
from ...synthesis.transform import Transform
from ..fit.acquisition import Acquisition
from .gather import Gather
from .samples import taper
from .stack import Stack
from .window import Window


def predictions(
    gather: Gather, stack: Stack, acquisition: Acquisition, survey: Survey
) -> tuple[ComplexArray, ComplexArray, FloatArray]:
    """The data of `survey`, the wavelet in them, and the traces in time.

    The search leaves out the lowest frequencies, so its wavelet is arbitrary there, and
    is fitted anew.
    """
    window = Window(replace(gather, low=0), gather.end, gather.top, 64, stack)
    for _ in range(3):
        window.reweigh(stack)
    taps = window.match(stack).taps

    def spectra(survey: Survey) -> tuple[ComplexArray, ComplexArray]:
        wavelet = window.sampled.wavelet(taps, survey.omega)
        wavelet *= taper(survey.frequencies, gather.top, whole=0.75)
        ground = FlatGround(acquisition.corrected(survey), gather.surface)
        green = ground.data(stack.layers) * acquisition.factors(survey)
        return wavelet[:, None] * green, wavelet

    # What wraps around is weakened 20² times.
    impulse = np.eye(1, len(gather.times))[0] / gather.times[1]
    transform = Transform.of(impulse, gather.times[1], period=2, growth=20)
    band = transform.frequencies < gather.top
    comb = survey.replace(
        frequencies=transform.frequencies[band], damping=transform.damping
    )
    transform = replace(transform, spectrum=transform.spectrum[band])
    return *spectra(survey), transform.forward(spectra(comb)[0])
