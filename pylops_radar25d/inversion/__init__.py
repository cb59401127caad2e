"""Full-waveform inversion, in one call or part by part."""

from .._support.former import former_module
from .appraisal.diagnostics import Diagnostic
from .appraisal.resolution import illumination, point_spread
from .bridges.autograd import torch_data
from .bridges.proximal import SmoothMisfit
from .dataset import Dataset
from .driver import invert, invert_datasets
from .fit.acquisition import Acquisition
from .fit.misfit import Fit, Misfit
from .fit.noise import NoiseModel
from .model.ground import GroundPrior
from .model.logs import Log
from .model.parameters import LogModel
from .model.penalty import Penalty
from .model.regularization import Regularization, frequency_bands
from .preparation import prepare
from .result import InversionResult, Part
from .start.tomography import Tomogram, tomogram
from .start.uniform import best_uniform
from .traces import invert_traces

__all__ = [
    "Acquisition",
    "Dataset",
    "Diagnostic",
    "Fit",
    "GroundPrior",
    "InversionResult",
    "Log",
    "LogModel",
    "Misfit",
    "NoiseModel",
    "Part",
    "Penalty",
    "Regularization",
    "SmoothMisfit",
    "Tomogram",
    "best_uniform",
    "frequency_bands",
    "illumination",
    "invert",
    "invert_datasets",
    "invert_traces",
    "point_spread",
    "prepare",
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
