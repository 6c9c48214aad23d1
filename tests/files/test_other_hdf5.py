"""In programs that have conda-forge's HDF5, or that of h5py's wheel."""

import sys
from pathlib import Path

import pytest
from harness import PYTHON_PACKAGE, TOOLS, mpirun, run

CHECKS = Path(__file__).with_name("on_ranks.py")
# Its HDF5 is loaded first, as in a program that links it. That needs conda-forge's OpenSSL.
PROGRAM = """
import ctypes
own = ctypes.CDLL("{library}", ctypes.RTLD_GLOBAL)
import numpy as np
from mpi4py import MPI
from relayout import Context, Layout
assert own.H5open() == 0
context, rows = Context(MPI.COMM_WORLD), Layout.split((4, 3), (2, 1))
for name in "ab":
    context.save("a.h5", np.full((2, 3), 1j * context.rank), rows, name=name)
assert (context.load("a.h5", rows, name="a") == 1j * context.rank).all()
assert own.H5close() == 0
"""
LATEST_FORMAT = """
import h5py
from mpi4py import MPI
from relayout import Context, Layout
with h5py.File("later.h5", "w", libver="latest") as file:
    file.create_dataset("x", data=[1.0, 2.0], compression="gzip")
Context(MPI.COMM_WORLD).load("later.h5", Layout.split((2,), (1,)), name="x")
"""


@pytest.mark.parametrize("allocator", ["", "libjemalloc.so.2"])
def test_beside_one_whose_symbols_come_first(folder, allocator):
    program = PROGRAM.format(library=TOOLS / "lib/libhdf5.so")
    python = ["env", f"LD_PRELOAD={allocator}", *PYTHON_PACKAGE, sys.executable, "-m", "mpi4py"]
    assert mpirun(2, *python, "-c", program, cwd=folder).stderr == ""
    assert '"r"' in run(TOOLS / "bin/h5dump", folder / "a.h5").stdout


def test_beside_the_wheels(folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    python = folder / "venv/bin/python"
    run(python, "-m", "pip", "install", "h5py", "netCDF4", "mpi4py", "pytest", timeout=500)
    job = mpirun(2, "env", *PYTHON_PACKAGE, python, "-m", "mpi4py", CHECKS, folder)
    assert job.stdout.count("ok") == 2 and "HDF5-DIAG" not in job.stderr
    later = run("env", *PYTHON_PACKAGE, python, "-c", LATEST_FORMAT, cwd=folder, status=1)
    assert "in a later format than HDF5 1.10 reads" in later.stderr
