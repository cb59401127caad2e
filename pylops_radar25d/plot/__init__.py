"""Pictures: figures by matplotlib, and 3D scenes by PyVista.

A figure is drawn on the `ax` it is given and returns it; a scene does the same with a
`plotter`. VTK is imported by the first scene, not by this module.
"""

from .data import data_fit, radargram
from .fences import fence
from .images import image, profile
from .inversion import convergence, wavelet
from .overview import summary
from .pipes import pipes
from .scenes import animate, scene
from .sections import cell_values, section
from .velocities import semblance

__all__ = [
    "animate",
    "cell_values",
    "convergence",
    "data_fit",
    "fence",
    "image",
    "pipes",
    "profile",
    "radargram",
    "scene",
    "section",
    "semblance",
    "summary",
    "wavelet",
]
