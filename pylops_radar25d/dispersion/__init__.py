"""How fast plane waves travel on the grid, and what cell size follows from that.

K is the cell size over the wavelength on the grid. A wave travels along
(x, y, z) = (sin φ·sin θ, cos φ, sin φ·cos θ): φ is counted from the y axis, and θ
from the z axis in the x-z plane. The medium has no loss.
"""

from .relations import cell_size, group_velocity, optimal_weights, phase_velocity

__all__ = ["cell_size", "group_velocity", "optimal_weights", "phase_velocity"]
