"""Compiling, in new processes: where it is kept, and for other processors."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pylops_radar25d
from pylops_radar25d.linalg.native.simd import processor

PACKAGE, TESTS = Path(pylops_radar25d.__file__).parent, Path(__file__).parents[1]
PROGRAM = """
import sys
from matrices import random_matrix, random_vectors
from pylops_radar25d.linalg.fronts import Fronts

matrix = random_matrix((19, 18))
factors, assembled = Fronts(matrix, sys.argv[1]), matrix.tosparse()
for columns in range(1, 20):
    vectors = random_vectors(matrix.lattice, columns)
    assert abs(factors.solve(assembled @ vectors) - vectors).max() < 1e-4
if "llvmlite" in sys.modules:
    print("LLVM was loaded", file=sys.stderr)
"""
LINKS = sys.platform == "linux" and shutil.which("ld")


@pytest.fixture
def start(tmp_path):
    """Starts the program on a copy of the package, beside which nothing can be kept."""
    copy = tmp_path / PACKAGE.name
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions would not stop the superuser; a file in the folder's place does.
    (copy / "linalg" / "__pycache__").touch()
    (copy / "linalg" / "native" / "__pycache__").touch()
    usual = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    usual["PYTHONPATH"] = os.pathsep.join([str(tmp_path), str(TESTS)])

    def start(home, dtype="complex128", program=PROGRAM, **settings):
        return subprocess.Popen(
            [sys.executable, "-c", program, dtype],
            cwd=tmp_path,
            env=usual | {"HOME": str(home), "XDG_CACHE_HOME": str(home)} | settings,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def said_by(process):
    said = process.communicate(timeout=300)[1]
    assert process.returncode == 0, said
    return said


@pytest.mark.slow
def test_two_processes_fill_the_users_cache_at_once_and_later_ones_read_it(
    start, tmp_path
):
    dtypes = "complex128", "complex64"
    for process in [start(tmp_path / "home", dtype) for dtype in dtypes]:
        assert said_by(process).count("is compiling") == 1
    for dtype in dtypes:
        said = said_by(start(tmp_path / "home", dtype))
        assert said == ("" if LINKS else "LLVM was loaded\n")


@pytest.mark.slow
@pytest.mark.skipif(not LINKS, reason="needs Linux and its linker")
def test_a_damaged_library_is_made_again(start, tmp_path):
    said_by(start(tmp_path / "home"))
    [file] = tmp_path.glob("home/pylops_radar25d/*/radar25d_substitute_*")
    file.write_bytes(file.read_bytes()[:-4000] + bytes(4000))
    assert "is compiling" in said_by(start(tmp_path / "home"))
    # Where they have been made, libraries need neither the linker nor the compiler.
    assert said_by(start(tmp_path / "home", PATH="", NUMBA_DISABLE_JIT="1")) == ""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux looks for a linker")
@pytest.mark.parametrize("linker", ["missing", "failing"])
def test_without_a_linker_numba_keeps_the_kernels(start, tmp_path, linker):
    if linker == "failing":
        (tmp_path / "ld").write_text("#!/bin/sh\nexit 1\n")
        (tmp_path / "ld").chmod(0o755)
    assert "is compiling" in said_by(start(tmp_path / "home", PATH=str(tmp_path)))
    assert said_by(start(tmp_path / "home", PATH=str(tmp_path))) == "LLVM was loaded\n"
    if LINKS and linker == "failing":
        said_by(start(tmp_path / "home"))
        assert said_by(start(tmp_path / "home")) == ""


@pytest.mark.slow
def test_nothing_is_kept_of_sources_that_change_after_the_import(start, tmp_path):
    upgrade = f"""
import pylops_radar25d.linalg.dissection
print("# changed", file=open("{PACKAGE.name}/linalg/native/simd.py", "a"), flush=True)
pylops_radar25d.linalg.dissection.dissect((5, 4))
"""
    assert "is compiling" in said_by(start(tmp_path / "home", program=upgrade))
    assert not list(tmp_path.glob("home/**/*list_fronts*"))


@pytest.mark.slow
def test_a_plain_processor_with_nowhere_to_write_still_solves(start, tmp_path):
    (tmp_path / "home").touch()
    process = start(tmp_path / "home", "complex64", NUMBA_CPU_NAME="generic")
    assert "NUMBA_CACHE_DIR" in said_by(process)


@pytest.mark.slow
@pytest.mark.skipif("+avx2" not in processor()[2], reason="needs AVX2")
def test_registers_of_256_bits_solve(start, tmp_path):
    settings = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
    said_by(start(tmp_path / "home", **settings))


def test_importing_the_package_leaves_numba_alone():
    program = "import sys, pylops_radar25d; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], cwd=PACKAGE.parent, check=True)
