"""
Frequencies over MPI ranks
==========================

Run it with ``mpiexec -n 2 python mpi_ranks.py``, after ``pip install ".[mpi]"
mpich``. Every rank makes the same calls, and factorizes only its own frequencies.
"""

# %%
import numpy as np
import pylops_mpi
from mpi4py import MPI

import pylops_radar25d as radar

grid = radar.Grid((24, 30), spacing=0.15, origin=(-0.3, -0.25))
x, z = np.meshgrid(grid.x, grid.z, indexing="ij")
true = radar.Medium(grid, 9 + np.exp(-((x - 1.5) ** 2 + (z - 2) ** 2) / 0.3), 3e-3)
holes = [[(x, 0, depth) for depth in np.linspace(0, 4, 11)] for x in (0, 3)]
survey = radar.Survey(*map(radar.Antennas, holes), [35e6, 50e6, 65e6, 80e6])

sim = radar.Simulation(true.replace(eps_r=9), survey, comm=MPI.COMM_WORLD)
observed = sim.with_medium(true).data()

# %%
# One linear step in a solver of pylops-mpi, with the data spread over the ranks.
born = radar.mpi.Distributed(radar.Born(sim, ["eps_r"], stored=True))
residual = born.data(radar.as_real(observed - sim.data()))
step = pylops_mpi.cgls(born, residual, born.model(0), niter=30, tol=0)[0].asarray()

# %%
# ``invert`` needs nothing more than the simulation.
result = radar.invert(sim, observed)

if MPI.COMM_WORLD.rank == 0:
    centre = np.unravel_index(true.eps_r.argmax(), grid.shape)
    print(f"at the centre eps_r is {true.eps_r[centre]:.2f}")
    print(f"one linear step gives {9 + step.reshape(grid.shape)[centre]:.2f}")
    print(f"invert gives {result.medium.eps_r[centre]:.2f}")
