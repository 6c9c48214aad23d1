"""One build through FetchContent, with Clang and MPICH, and without gRPC, protobuf or SQLite."""

import shutil

import pytest
from harness import CLUSTER, ROOT, has_namespaces, run


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toolchain")
    source = shutil.copytree(
        ROOT, folder / "source", ignore=shutil.ignore_patterns(".git", "build", "build-*")
    )
    for command in (
        ["init", "-b", "main"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "test"],
    ):
        run("git", *command, cwd=source)
    build = folder / "build"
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
    run("cmake", "--build", build, "--target", "runtime_test", timeout=550)
    return build


def test_builds_and_runs(build, folder):
    libraries = run(
        "ldd", build / "runtime_test", *build.glob("_deps/*/lib/librelayout_scalapack.so")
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
        build / "runtime_test",
        "--gtest_filter=*/messages:*/shared:*_threads",
        env={"RELAYOUT_PLANNER": f"unix:{folder}/nobody", "UCX_TLS": "self,sm"},
        timeout=300,
    )
    assert "[  PASSED  ] 4 tests" in job.stdout
    assert job.stderr.count("its client cannot be loaded") == 1


def test_runs_across_hosts(build):
    if not has_namespaces():
        pytest.skip("network namespaces need root")
    job = run(CLUSTER, "--mpi", "mpich", build / "runtime_test", "--gtest_filter=*/placed*")
    assert "[  PASSED  ] 4 tests" in job.stdout
