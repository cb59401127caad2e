"""Full-waveform inversion, in one call or part by part."""

from .appraisal import illumination, point_spread
from .autograd import torch_data
from .defaults import Regularization, frequency_bands
from .driver import invert
from .misfit import Fit, Misfit
from .parameters import LogModel
from .penalty import Penalty
from .proximal import SmoothMisfit
from .result import InversionResult
from .uniform import best_uniform

__all__ = [
    "Fit",
    "InversionResult",
    "LogModel",
    "Misfit",
    "Penalty",
    "Regularization",
    "SmoothMisfit",
    "best_uniform",
    "frequency_bands",
    "illumination",
    "invert",
    "point_spread",
    "torch_data",
]
