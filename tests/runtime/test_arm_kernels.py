"""The kernel tests for NEON and SVE, cross-compiled and under qemu-user.

HIGHWAY_SOURCE may name a checkout of Highway to use in the place of the system's headers.
"""

import os
import re
from pathlib import Path

import pytest
from harness import ROOT, run

GTEST = Path("/usr/src/googletest")


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    flags = ["aarch64-linux-gnu-g++", "-std=c++20", "-DFMT_HEADER_ONLY", "-ffp-contract=off"]
    includes = [ROOT, GTEST / "googletest"]
    includes += [ROOT / folder / "include" for folder in ("base", "planning", "runtime")]
    includes += [GTEST / "googletest/include", GTEST / "googlemock/include"]
    highway = [ROOT / "tests/runtime/arm_targets.cpp"]
    if source := os.environ.get("HIGHWAY_SOURCE"):
        includes.append(source)
        names = ("targets", "per_target", "abort")
        highway = [path for name in names for path in Path(source).glob(f"hwy/{name}.cc")]
    flags += [*(f"-I{path}" for path in includes), "-idirafter", "/usr/include"]
    run(*flags, "-O2", "-c", ROOT / "runtime/kernels/kernels.cpp", cwd=folder, timeout=300)
    run(*flags, "-O1", "-c", ROOT / "tests/runtime/kernels_test.cpp", cwd=folder, timeout=300)
    run(
        *flags,
        "-static",
        *("kernels.o", "kernels_test.o", ROOT / "runtime/executor/shuffler.cpp"),
        *(ROOT / "base/quantity.cpp", ROOT / "base/environment.cpp", *highway),
        *(GTEST / f"googletest/src/{name}.cc" for name in ("gtest-all", "gtest_main")),
        cwd=folder,
        timeout=300,
    )
    return folder / "a.out"


@pytest.mark.parametrize(
    "cpu, targets",
    [
        ("cortex-a72", ["NEON"]),
        ("max,sve-default-vector-length=16", ["SVE2", "SVE2_128"]),
        ("max,sve-default-vector-length=32", ["SVE_256"]),
        ("a64fx", ["SVE"]),
    ],
)
def test_kernels(program, cpu, targets):
    only = ":".join(f"*/{target}" for target in targets)
    done = run("qemu-aarch64", "-cpu", cpu, program, f"--gtest_filter={only}", timeout=300)
    assert sorted(re.findall(r"OK \] Each/KernelTest.Transpose/(\w+)", done.stdout)) == targets
