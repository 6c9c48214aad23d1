"""Builds from a git URL, without gRPC: by FetchContent with Clang and MPICH, and by pip."""

import sys

import pytest
from harness import CLUSTER, ROOT, commit_a_copy, has_namespaces, mpirun, run


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return commit_a_copy(tmp_path_factory.mktemp("toolchain") / "source")


@pytest.fixture(scope="module")
def build(source):
    build = source.parent / "build"
    run(
        "cmake",
        "-S",
        ROOT / "tests/packaging/consumer",
        "-B",
        build,
        "-G",
        "Ninja",
        f"-DRELAYOUT_URL={source.as_uri()}",
        "-DCMAKE_C_COMPILER=clang",
        "-DCMAKE_CXX_COMPILER=clang++",
        "-DMPI_EXECUTABLE_SUFFIX=.mpich",
        "-DCMAKE_CXX_FLAGS=-O1",
        "-DRELAYOUT_WERROR=ON",
    )
    cache = (build / "CMakeCache.txt").read_text().lower()
    assert "grpc_" not in cache and "protoc" not in cache and "sqlite3" not in cache
    run("cmake", "--build", build, "--target", "batch", "random_test", "relayout_c", timeout=550)
    return build


def test_builds_and_runs(build, folder):
    libraries = run(
        "ldd", build / "batch", *build.glob("_deps/*/lib/librelayout_scalapack.so")
    ).stdout
    assert (
        "libmpich" in libraries
        and "libmpi.so" not in libraries
        and "librelayout_scalapack" in libraries
    )
    job = run(
        "mpirun.mpich",
        "-np",
        2,
        build / "random_test",
        0,
        300,
        env={"RELAYOUT_PLANNER": f"unix:{folder}/nobody", "UCX_TLS": "self,sm"},
        timeout=300,
    )
    assert "300 cases, 0 failures" in job.stdout
    assert "its client cannot be loaded" in job.stderr
    run("mpirun.mpich", "-np", 4, build / "batch", env={"UCX_TLS": "self,sm"})


def test_runs_across_hosts(build):
    if not has_namespaces():
        pytest.skip("network namespaces need root")
    job = run(CLUSTER, "--mpi", "mpich", build / "random_test", 0, 100, "--real-hosts")
    assert "100 cases, 0 failures" in job.stdout


def test_a_topology_is_read_without_the_daemons_build(build):
    [library] = build.glob("_deps/*/lib/librelayout_c.so")
    variables = {"PYTHONPATH": ROOT / "bindings/python", "RELAYOUT_LIBRARY": library}
    program = f"""from relayout import *
rows, cols = Layout.split((8, 8), (2, 1)), Layout.split((8, 8), (1, 2))
topology = Topology("{ROOT}/examples/files/topology.yaml")
print(find_relabeling(Transform(rows, cols), 2, topology=topology).time_after_s > 0)"""
    assert run(sys.executable, "-c", program, env=variables).stdout == "True\n"


def test_an_mpi4py_on_another_mpi_is_named(build):
    [library] = build.glob("_deps/*/lib/librelayout_c.so")
    variables = {"PYTHONPATH": ROOT / "bindings/python", "RELAYOUT_LIBRARY": library}
    for imports in ("import relayout; from mpi4py import MPI", "from mpi4py import MPI"):
        program = f"{imports}; import relayout; relayout.Context(MPI.COMM_WORLD)"
        error = mpirun(1, sys.executable, "-c", program, env=variables, status=1).stderr
        assert "mpi4py uses" in error and "libmpich" in error


def test_pip_builds_the_library_into_a_plain_venv_with_the_newest_packages(source, folder):
    # Without a package of the daemon's, it goes on without the client.
    options = "-DCMAKE_DISABLE_FIND_PACKAGE_spdlog=ON -DCMAKE_CXX_FLAGS_RELEASE=-O0"
    run(sys.executable, "-m", "venv", folder)
    python = folder / "bin/python"
    run(
        *(python, "-m", "pip", "install", "--no-cache-dir"),
        *("mpi4py", f"git+{source.as_uri()}"),
        env={"CMAKE_ARGS": options},
        timeout=550,
    )
    mpirun(3, python, ROOT / "tests/released/reshard.py")
    assert not (folder / "bin/relayout").exists()
    tests = ROOT / "tests/bindings/python"
    job = mpirun(2, python, "-m", "mpi4py", tests / "lifetimes_on_ranks.py", "use_at_exit")
    assert job.stdout.count("True") == 2
    maps = run(python, "-c", "import relayout; print(open('/proc/self/maps').read())").stdout
    assert all(str(folder) in line for line in maps.splitlines() if "librelayout" in line)
