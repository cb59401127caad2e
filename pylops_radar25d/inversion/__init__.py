from .misfit import Fit, Misfit
from .parameters import LogModel
