"""BLAS is held to one thread while the solver's own threads work."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pylops_radar25d.solver.threads import serial_blas

BLAS = np.show_config("dicts")["Build Dependencies"]["blas"]["name"]


def threads():
    return {
        lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"
    }


@pytest.mark.skipif("openblas" not in BLAS, reason="NumPy has another BLAS")
def test_openblas_is_found_held_to_one_thread_and_released():
    with serial_blas():
        pass  # This loads SciPy's own.
    with threadpool_limits(2, "blas"):
        with serial_blas():
            assert threads() == {1}
        assert threads() == {2}
