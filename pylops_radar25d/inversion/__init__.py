"""Full-waveform inversion, in one call or part by part."""

from .._support.former import former_module
from .appraisal.resolution import illumination, point_spread
from .bridges.autograd import torch_data
from .bridges.proximal import SmoothMisfit
from .driver import invert
from .fit.acquisition import Acquisition
from .fit.misfit import Fit, Misfit
from .model.parameters import LogModel
from .model.penalty import Penalty
from .model.regularization import Regularization, frequency_bands
from .result import InversionResult
from .start.tomography import Tomogram, tomogram
from .start.uniform import best_uniform
from .traces import invert_traces

__all__ = [
    "Acquisition",
    "Fit",
    "InversionResult",
    "LogModel",
    "Misfit",
    "Penalty",
    "Regularization",
    "SmoothMisfit",
    "Tomogram",
    "best_uniform",
    "frequency_bands",
    "illumination",
    "invert",
    "invert_traces",
    "point_spread",
    "tomogram",
    "torch_data",
]

former_module(f"{__name__}.calibration", gone=("Calibration", "_Groups"))
former_module(f"{__name__}.defaults", Regularization)
former_module(f"{__name__}.misfit", Fit, Misfit)
former_module(f"{__name__}.norms", gone=("Huber", "LeastSquares", "Logarithmic"))
former_module(f"{__name__}.parameters", LogModel)
former_module(f"{__name__}.penalty", Penalty)
former_module(f"{__name__}.proximal", SmoothMisfit)
