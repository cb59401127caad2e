"""The profile and 64 by 64 antennas, against another checkout of this library.

Both sides use one thread, take turns, and are timed by the processor's clock.
"""

import argparse
import time
from functools import partial

import profile_radargram
from common import Checkout, crosshole, in_turn, start
from scaling import FREQUENCIES


def profile():
    return profile_radargram.ours(workers=1)


def antennas():
    return crosshole(160, 64, FREQUENCIES, workers=1).data()


def processor_seconds(job):
    begin = time.process_time()
    job()
    return time.process_time() - begin


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", help="the folder of the other one")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    start()
    sides = {"this": Checkout(), "other": Checkout(arguments.checkout)}
    for job in profile, antennas:
        for side in sides.values():
            side.call(job)
        measures = {
            n: partial(s.call, processor_seconds, job) for n, s in sides.items()
        }
        this, other = in_turn(measures, arguments.rounds).values()
        print(
            f"{job.__name__}: {this:.2f} s against {other:.2f} s, "
            f"{other / this:.2f} times as fast"
        )
