"""An installation outside the checkout, as users and packagers meet it."""

import json
import re
import shutil
import sys

import pytest
from harness import (
    BUILD,
    ROOT,
    SMALL,
    SMALL_RELABELING,
    install_in_new_venv,
    mpirun,
    run,
    start,
    wait_for,
)

EXAMPLES = ROOT / "examples"
RELEASED = ROOT / "tests/released"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed in one place, and then moved."""
    base = tmp_path_factory.mktemp("install")
    run("cmake", "--install", BUILD, "--prefix", base / "first")
    return (base / "first").rename(base / "moved")


@pytest.fixture(scope="module")
def python(prefix):
    """An interpreter with the package alone from pip, on the installation's library."""
    source = shutil.copytree(ROOT / "bindings/python", prefix.parent / "package")
    return install_in_new_venv(prefix.parent / "venv", source, pkg_config_for(prefix))


def pkg_config_for(prefix):
    return {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}


def test_the_main_job_through_the_daemon(prefix, folder):
    daemon = start(
        prefix / "bin/relayoutd",
        "--listen",
        f"unix:{folder}/s",
        "--cache",
        "db",
        "--address-file",
        "address",
        cwd=folder,
    )
    try:
        wait_for((folder / "address").exists)
        job = mpirun(
            4,
            prefix / "bin/relayout",
            "run",
            *SMALL,
            "--json",
            "--strict",
            cwd=folder,
            env={"RELAYOUT_PLANNER": f"unix:{folder}/s"},
        )
    finally:
        daemon.terminate()
        daemon.wait()
    assert {
        "verified": True,
        "planner": "daemon",
        "relabeling": SMALL_RELABELING,
    }.items() <= json.loads(job.stdout).items()
    assert str(BUILD) not in run("ldd", prefix / "bin/relayout", *prefix.glob("lib/*/*.so")).stdout


def test_libraries_are_versioned_thin_and_export_only_the_public_names(prefix):
    for name in ["relayout", "relayout_c", "relayout_fortran", "relayout_scalapack"]:
        library = prefix / f"lib/lib{name}.so"
        number = {"relayout": 5, "relayout_fortran": 4}.get(name, 1)
        assert f"soname: [lib{name}.so.{number}]" in run("readelf", "-d", library).stdout
        needed = run("ldd", library).stdout
        assert not re.search(r"grpc|protobuf|sqlite|libg?omp\b|not found", needed)

    def exported(name):
        return run(
            "nm", "-DCg", "--defined-only", "--format=just-symbols", prefix / f"lib/lib{name}.so"
        ).stdout.splitlines()

    public = (
        r"(typeinfo (name )?for |vtable for )?relayout::(Layout|Context|ArrayFile|RawPlan|RawView|"
        r"Request|Topology|Error|Conversion|find_relabeling|(read|parse)_topology|"
        r"workspace_estimate|"
        r"detail::(footprint|has_holes|Allocation|CallClock|first_number|"
        r"refuse_context|first_text|count_disagreements|for_each_part|"
        r"network_of|tiled_matrix|Guest|BlacsLayout))\b|RELAYOUT_5$"
    )
    assert [name for name in exported("relayout") if not re.match(public, name)] == []
    headers = [prefix / f"include/relayout/{n}" for n in ("relayout.h", "released/functions.inc")]
    headers.append(ROOT / "bindings/c/private.h")
    declared = re.findall(r"(relayout_\w+)\(", "".join(header.read_text() for header in headers))
    assert sorted(exported("relayout_c")) == sorted(set(declared))


def test_each_header_compiles_alone_and_shows_no_dependency(prefix):
    flags = run("pkg-config", "--cflags", "relayout", env=pkg_config_for(prefix)).stdout.split()
    headers = sorted((prefix / "include/relayout").glob("*.h*"))
    assert not re.search(
        r"include <(grpc|google|sqlite|boost|hwy|fmt)",
        "".join(header.read_text() for header in headers),
    )
    run("mpicxx", "-std=c++20", "-fsyntax-only", "-x", "c++", *flags, *headers)


@pytest.mark.parametrize(
    "package, compiler, source",
    [
        ("relayout", "mpicxx -std=c++20", "batch.cpp"),
        ("relayout-c", "mpicc", "tutorial.c"),
        ("relayout-fortran", "mpifort", "tutorial.f90"),
    ],
)
def test_pkg_config(prefix, folder, package, compiler, source):
    flags = run(
        "pkg-config", "--cflags", "--libs", package, env=pkg_config_for(prefix)
    ).stdout.split()
    run(*compiler.split(), EXAMPLES / source, *flags, f"-Wl,-rpath,{prefix}/lib", cwd=folder)
    mpirun(4, folder / "a.out")


@pytest.mark.parametrize(
    "source, flags, count", [(EXAMPLES, "-DRELAYOUT_HIDE_RELEASED", 21), (RELEASED, "", 8)]
)
def test_the_examples(prefix, folder, source, flags, count):
    run(
        "cmake",
        "-S",
        source,
        "-B",
        folder,
        f"-DCMAKE_PREFIX_PATH={prefix}",
        f"-DCMAKE_C_FLAGS={flags}",
        f"-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror {flags}",
    )
    run("cmake", "--build", folder, "-j2")
    assert (
        f"0 tests failed out of {count}"
        in run("ctest", "--test-dir", folder, "--output-on-failure", timeout=300).stdout
    )


def test_a_project_of_fortran_alone_finds_the_package(prefix, folder):
    (folder / "CMakeLists.txt").write_text(
        f"""cmake_minimum_required(VERSION 3.25)
project(solver LANGUAGES Fortran)
find_package(relayout REQUIRED)
add_executable(tutorial {EXAMPLES}/tutorial.f90)
target_link_libraries(tutorial relayout::fortran)
"""
    )
    run("cmake", "-S", folder, "-B", folder / "out", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", folder / "out")
    mpirun(4, folder / "out/tutorial", cwd=folder)


def test_the_costa_package_is_found_only_by_those_who_ask(prefix, folder):
    configure = ["cmake", "-S", ROOT / "tests/packaging/costa", "-B", folder]
    assert "costaConfig" in run(*configure, f"-DCMAKE_PREFIX_PATH={prefix}", status=1).stderr
    assert not (prefix / "include/costa").exists() and not list(prefix.glob("lib/libcosta*"))
    run(*configure, f"-Dcosta_DIR={prefix}/lib/cmake/relayout/costa", "-UCMAKE_PREFIX_PATH")
    run("cmake", "--build", folder)
    job = mpirun(2, folder / "main", env={"RELAYOUT_STATS": 1})
    assert job.stderr.count("pdtran calls=1 forwarded=0") == 2

    library = prefix / "lib/librelayout_costa_prefixed.so"
    header = prefix / "include/relayout/costa/costa/prefixed_scalapack.h"
    names = re.findall(r"^RELAYOUT_DECLARE_COSTA\((\w+)", header.read_text(), re.M)
    spellings = [f"costa_{name}{end}" for name in names for end in ("", "_", "__")]
    exported = run("nm", "-D", "--defined-only", "--format=just-symbols", library).stdout.split()
    assert len(names) == 11
    assert sorted(exported) == sorted(spellings + [f"COSTA_{name.upper()}" for name in names])


@pytest.mark.parametrize("threads", [1, 3])
def test_python_gets_the_threads_that_it_asks_for(python, threads):
    program = ROOT / "tests/bindings/python/threads.py"
    job = mpirun(1, python, program, env={"OMP_NUM_THREADS": threads})
    assert int(job.stdout) == threads - 1


def test_no_search_path_has_the_current_directory(prefix):
    for tree in (BUILD, prefix):
        for path in [*tree.glob("bin/*"), *tree.glob("lib/*.so"), *tree.glob("lib/*/*.so")]:
            for entries in re.findall(r"PATH\).*\[(.*)\]", run("readelf", "-d", path).stdout):
                assert all(re.match(r"/|\$ORIGIN", entry) for entry in entries.split(":")), path


def test_the_python_package_plans_without_mpi(python):
    run(python, ROOT / "tests/bindings/python/plan_alone.py")
    assert list(python.parents[1].glob("lib/*/site-packages/relayout/py.typed"))


def test_the_debian_package(folder):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, timeout=300)
    [package] = folder.glob("relayout_*.deb")
    assert "libgrpc++" in run("dpkg-deb", "--field", package, "Depends").stdout
    run("dpkg-deb", "--extract", package, folder / "root")
    assert "100.0% saved" in run(folder / "root/usr/bin/relayout", "plan", *SMALL).stdout
    assert list((folder / "root/usr/share/man/man1").glob("relayoutd.1*"))
    variables = {"PYTHONPATH": folder / "root/usr/lib/python3/dist-packages"}
    mpirun(2, sys.executable, RELEASED / "reshard.py", env=variables)


def test_an_interpreter_under_the_prefix_finds_the_package(folder):
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", folder)
    run("cmake", "--install", BUILD, "--prefix", folder)
    mpirun(3, folder / "bin/python", RELEASED / "reshard.py")
