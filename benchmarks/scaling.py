"""A whole survey: against SuperLU, on threads and ranks, and with ten times the cells.

The ranks need `pip install mpich mpi4py`.
"""

import shutil
import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

from common import crosshole, in_turn, start, timed

FREQUENCIES = [90e6, 100e6]


def seconds(cells=160, frequencies=FREQUENCIES, workers=1, **options):
    return timed(
        lambda: crosshole(cells, 64, frequencies, workers=workers, **options).data()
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

    # The first run also pays for imports.
    taken = [seconds(comm=MPI.COMM_WORLD) for _ in range(2)]
    if MPI.COMM_WORLD.rank == 0:
        print(taken[1])
    sys.exit()

start()
print("64 sources by 64 receivers, 160 x 160 cells, two frequencies")
one, two = in_turn({n: partial(seconds, workers=n) for n in (1, 2)}, 9).values()
print(f"one thread {one:.1f} s, two {two:.1f} s: two threads gain {one / two:.2f}")
one, two = in_turn({n: partial(on_ranks, n) for n in (1, 2)}, 7).values()
print(f"one rank {one:.1f} s, two {two:.1f} s: two ranks gain {one / two:.2f}")
measures = {
    "superlu": partial(seconds, factorization="superlu"),
    "fronts": partial(seconds, workers=2),
}
slow, fast = in_turn(measures, 3).values()
print(
    f"SuperLU on one thread {slow:.1f} s, fronts on two {fast:.1f} s: {slow / fast:.1f}"
)
measures = {cells: partial(seconds, cells, [100e6]) for cells in (100, 316)}
small, large = in_turn(measures, 3).values()
print(f"100² cells {small:.2f} s, 316² cells {large:.1f} s: {large / small:.1f} times")
small, large = peak_bytes(100), peak_bytes(316)
print(
    f"memory {small / 1e6:.0f} MB and {large / 1e6:.0f} MB: {large / small:.1f} times"
)
