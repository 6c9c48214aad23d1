"""A program cannot tell that the drop-in is preloaded, except by its speed."""

import os
from pathlib import Path

import pytest
from harness import BUILD, ROOT, has_namespaces, mpirun, run

HERE = Path(__file__).parent
PRELOAD = ["env", f"LD_PRELOAD={BUILD}/lib/librelayout_scalapack.so"]
CORES = len(os.sched_getaffinity(0))
COMPILERS = {"gcc": ["g++", "-fopenmp"], "clang": ["clang++", "-fopenmp"], "plain": ["g++"]}


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hosts")
    includes = [ROOT, ROOT / "bindings/scalapack/include", ROOT / "base/include"]
    for name, (compiler, *flags) in COMPILERS.items():
        run(
            *("mpicxx.openmpi", "-std=c++20", "-O1", "-DOMPI_SKIP_MPICXX", *flags),
            *(f"-I{path}" for path in includes),
            *(HERE / "host.cpp", "-o", folder / name, "-lscalapack-openmpi"),
            env={"OMPI_CXX": compiler},
        )
    return folder


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    "arguments, asked, started",
    [
        ([CORES], None, CORES - 1),
        ([CORES + 2], None, 0),
        ([CORES + 2], 2, CORES + 1),
        ([CORES, "single"], None, 0),
        ([3, "single"], 3, 2),
    ],
)
def test_it_uses_the_programs_team_or_none(hosts, compiler, arguments, asked, started):
    setting = [f"OMP_NUM_THREADS={asked}"] if asked else []
    unset = ["env", "-u", "OMP_NUM_THREADS"]
    job = mpirun(1, *unset, *PRELOAD, *setting, hosts / compiler, "team", *arguments)
    assert job.stdout == f"{started} 0\n"


def test_it_starts_no_thread_in_a_program_without_openmp(hosts):
    assert mpirun(1, *PRELOAD, "OMP_NUM_THREADS=4", hosts / "plain", "team", 4).stdout == "0 0\n"


@pytest.mark.parametrize("setting", ["OMP_PROC_BIND=true", "OMP_PLACES=cores"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_it_pins_neither_a_program_nor_its_wrapper(hosts, compiler, setting):
    for wrapper in ([], ["sh", "-c", 'exec "$@"', "-"]):
        job = mpirun(1, *PRELOAD, setting, *wrapper, hosts / compiler, "cores")
        assert int(job.stdout) == CORES


def test_it_leaves_a_small_dev_shm_to_mpi(hosts):
    if not has_namespaces():
        pytest.skip("a mount namespace needs root")
    script = 'mount -t tmpfs -o size=64m none /dev/shm && exec "$@"'
    job = run(
        *("unshare", "--mount", "sh", "-c", script, "-", "mpirun", "-np", 20),
        *(*PRELOAD, "RELAYOUT_SHARED_MEMORY=1", hosts / "plain", "memory"),
    )
    assert job.stdout == "ok\n"
