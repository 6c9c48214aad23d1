"""An installation with BUILD_SHARED_LIBS=OFF."""

import json

import pytest
from harness import BUILD, ROOT, SMALL, counts, mpirun, run

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Built beside the shared one and with its flags, so that the compiler's cache has most."""
    prefix = tmp_path_factory.mktemp("static")
    build = BUILD.with_name(f"{BUILD.name}-static")
    script = """source scripts/common.sh && configure "$@" && compile "$1" """
    options = ["-DBUILD_SHARED_LIBS=OFF", "-DRELAYOUT_WERROR=ON"]
    run("bash", "-c", script, "-", build, *options, cwd=ROOT, timeout=550)
    run("cmake", "--install", build, "--prefix", prefix)
    return prefix


def flags_of(prefix, package):
    variables = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    return run("pkg-config", "--cflags", "--libs", package, env=variables).stdout.split()


def test_every_public_library_is_an_archive(prefix):
    names = ["", "_c", "_costa", "_costa_prefixed", "_fortran", "_scalapack"]
    assert {file.name for file in prefix.glob("lib/lib*")} == {f"librelayout{n}.a" for n in names}
    prefixed = run("nm", "--defined-only", prefix / "lib/librelayout_costa_prefixed.a").stdout
    assert " costa_pdgemr2d_" in prefixed and "Cpdgemr2d" not in prefixed


@pytest.mark.parametrize(
    "package, compiler, source",
    [
        ("relayout", "mpicxx -std=c++20", "tutorial.cpp"),
        ("relayout-c", "mpicc", "tutorial.c"),
        ("relayout-fortran", "mpifort", "tutorial.f90"),
    ],
)
def test_a_program_from_pkg_config_reaches_the_daemon(
    prefix, folder, daemon, package, compiler, source
):
    run(*compiler.split(), EXAMPLES / source, *flags_of(prefix, package), cwd=folder)
    assert "librelayout" not in run("ldd", folder / "a.out").stdout
    mpirun(4, folder / "a.out", env={"RELAYOUT_PLANNER": daemon.address, "RELAYOUT_STRICT": 1})
    # To scatter, to reshard, to relabel and to gather.
    assert daemon.ask("status")["requests"] == 4


def test_the_drop_in(prefix, folder):
    program = ROOT / "tests/bindings/scalapack/any_scalapack.c"
    flags = flags_of(prefix, "relayout-scalapack")
    run("mpicc", program, *flags, "-lscalapack-openmpi", cwd=folder)
    job = mpirun(4, folder / "a.out", env={"RELAYOUT_STATS": 1})
    assert job.stdout == "ok\n" and counts(job.stderr)["pdtran"]["calls"] == 4


@pytest.mark.parametrize(
    "language, target, source", [("C", "c", "tutorial.c"), ("Fortran", "fortran", "tutorial.f90")]
)
def test_a_cmake_project_without_cxx(prefix, folder, language, target, source):
    (folder / "CMakeLists.txt").write_text(
        f"""cmake_minimum_required(VERSION 3.25)
        project(one LANGUAGES {language})
        find_package(relayout REQUIRED)
        add_executable(main {EXAMPLES / source})
        target_link_libraries(main relayout::{target})"""
    )
    run("cmake", "-S", folder, "-B", folder / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", folder / "build")
    mpirun(4, folder / "build/main")


def test_costas_package(prefix, folder):
    package = f"-Dcosta_DIR={prefix}/lib/cmake/relayout/costa"
    run("cmake", "-S", ROOT / "tests/packaging/costa", "-B", folder, package)
    run("cmake", "--build", folder)
    job = mpirun(2, folder / "main", env={"RELAYOUT_STATS": 1})
    assert job.stderr.count("pdtran calls=1 forwarded=0") == 2


def test_the_command(prefix, daemon):
    command = [prefix / "bin/relayout", "run", *SMALL, "--json", "--planner", daemon.address]
    assert json.loads(mpirun(4, *command).stdout)["planner"] == "daemon"
