"""A whole survey: against SuperLU, on threads and ranks, and with ten times the cells.

The ranks need `pip install mpich mpi4py`.
"""

import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

from common import crosshole, fastest, start

FREQUENCIES = [90e6, 100e6]


def seconds(repeats=3, cells=160, frequencies=FREQUENCIES, **options):
    return fastest(
        lambda: crosshole(cells, 64, frequencies, **options).data(), repeats
    )[0]


def peak_bytes(cells):
    tracemalloc.start()
    crosshole(cells, 64, [100e6], workers=1).data()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def on_ranks(count):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-n", str(count), sys.executable, __file__, "--rank"]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


if "--rank" in sys.argv:
    from mpi4py import MPI

    taken = seconds(workers=1, comm=MPI.COMM_WORLD)
    if MPI.COMM_WORLD.rank == 0:
        print(taken)
    sys.exit()

start()
one, two = seconds(workers=1), seconds(workers=2)
superlu = seconds(2, workers=1, factorization="superlu")
print("64 sources by 64 receivers, 160 x 160 cells, two frequencies")
print(f"SuperLU, one thread: {superlu:.1f} s; fronts: {one:.1f} s, on two {two:.1f} s")
print(
    f"{superlu / two:.1f} times faster than SuperLU; two threads gain {one / two:.2f}"
)
one, two = on_ranks(1), on_ranks(2)
print(f"one rank {one:.1f} s, two {two:.1f} s: two ranks gain {one / two:.2f}")
small, large = (seconds(2, cells, [100e6], workers=1) for cells in (100, 316))
print(f"100² cells {small:.2f} s, 316² cells {large:.1f} s: {large / small:.1f} times")
small, large = peak_bytes(100), peak_bytes(316)
print(
    f"memory {small / 1e6:.0f} MB and {large / 1e6:.0f} MB: {large / small:.1f} times"
)
