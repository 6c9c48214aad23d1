"""The drop-in beside MKL's ScaLAPACK, in both widths, and in programs of another MPI."""

import shutil
from pathlib import Path

import pytest
from harness import BUILD, DROP_IN, PRELOAD, ROOT, TOOLS, counts, mpirun, run

PROGRAM = [
    Path(__file__).with_name("any_scalapack.c"),
    f"-I{ROOT}/bindings/scalapack/include",
    f"-I{ROOT}/base/include",
]
MKL = TOOLS / "lib"


def mkl(width, interface="intel"):
    parts = [f"scalapack_{width}", f"{interface}_{width}", "sequential", "core"]
    libraries = [f"-lmkl_{part}" for part in [*parts, f"blacs_openmpi_{width}"]]
    return [f"-L{MKL}", f"-Wl,-rpath,{MKL}", "-Wl,--no-as-needed", *libraries, "-lm"]


@pytest.mark.parametrize("linked", [False, True], ids=["preloaded", "linked"])
@pytest.mark.parametrize("width", ["lp64", "ilp64"])
def test_mkl_is_served(folder, width, linked):
    ours = [DROP_IN, f"-Wl,-rpath,{BUILD}/lib"] if linked else []
    wide = ["-DRELAYOUT_ILP64"] if width == "ilp64" else []
    run("mpicc", *PROGRAM, *wide, *ours, *mkl(width), cwd=folder)
    if not linked:
        assert mpirun(4, folder / "a.out").stdout == "ok\n"
    prefix = ["env", "RELAYOUT_STATS=1"] if linked else PRELOAD
    job = mpirun(4, *prefix, folder / "a.out", *["far"] * len(wide))
    routines = counts(job.stderr)
    assert job.stdout == "ok\n" and "warning" not in job.stderr
    assert {"pdgemr2d", "pigemr2d", "pdtrmr2d", "pdtran", "pdgeadd"} <= routines.keys()
    assert all(routine["forwarded"] == 0 for routine in routines.values())
    assert routines["pigemr2d"]["bytes"] == 4 * 48 * 48 * (8 if wide else 4)


def test_layouts_from_mkls_blacs(folder):
    ours = [f"-I{BUILD}/bindings/fortran/modules", BUILD / "lib/librelayout_fortran.so"]
    program = ROOT / "tests/bindings/fortran/blacs_test.f90"
    run("mpifort", program, *ours, f"-Wl,-rpath,{BUILD}/lib", *mkl("lp64", "gf"), cwd=folder)
    mpirun(4, folder / "a.out")


def test_a_program_of_another_mpi_is_told_once_and_goes_on(folder):
    run("mpicc.mpich", *PROGRAM, "-lscalapack-mpich", "-lm", cwd=folder)
    command = ["mpirun.mpich", "-np", 4, *PRELOAD, folder / "a.out"]
    job = run(*command, env={"UCX_TLS": "self,sm"}, timeout=300)
    [warning] = job.stderr.splitlines()
    assert job.stdout == "ok\n" and "built for, which is Open MPI" in warning


def test_a_drop_in_that_was_copied_alone_says_so_and_goes_on(folder):
    run("mpicc", *PROGRAM, "-lscalapack-openmpi", "-lm", cwd=folder)
    job = mpirun(4, "env", f"LD_PRELOAD={shutil.copy(DROP_IN, folder)}", folder / "a.out")
    [warning] = job.stderr.splitlines()
    assert job.stdout == "ok\n" and "librelayout_routines.so" in warning
