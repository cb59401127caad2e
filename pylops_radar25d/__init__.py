"""3D ground-penetrating radar over a 2D medium, as pylops operators.

Units are SI, points are (x, y, z) with z down, the medium does not vary along y,
and the time dependence is exp(-iωt) with ω = 2π(frequency + i·damping).
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that reading a file or evaluating a closed form does
# not wait for the solver, pylops or VTK.
_HOMES = {
    "AccuracyWarning": "errors",
    "Antennas": "survey",
    "Born": "operators",
    "Calibration": "imaging",
    "ColeCole": "medium",
    "Debye": "medium",
    "Field": "field",
    "Green": "operators",
    "Grid": "grid",
    "InversionResult": "inversion",
    "Medium": "medium",
    "Misfit": "inversion",
    "PipeFit": "inversion.pipes.result",
    "Radargram": "radargram",
    "RayBorn": "operators",
    "Section": "imaging",
    "Simulation": "simulation",
    "Survey": "survey",
    "TimeBorn": "operators",
    "as_complex": "operators",
    "as_real": "operators",
    "calibrate_profile": "imaging",
    "fit_pipes": "inversion.pipes.driver",
    "image_profile": "imaging",
    "invert": "inversion",
    "invert_traces": "inversion",
    "migrate": "imaging",
    "read": "io",
    "synthesize": "synthesis",
    "to_spectra": "processing",
    "write": "io",
}
_MODULES = (
    "analytic",
    "dispersion",
    "inversion",
    "layouts",
    "models",
    "mpi",
    "petrophysics",
    "plot",
    "processing",
    "wavelets",
)

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_MODULES, "__version__"]
