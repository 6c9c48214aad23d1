"""Slips in C, C++ and Fortran: one warning that names the likely cause, and none without a slip."""

import pytest
from harness import BUILD, ROOT, mpirun, run


def warnings(job):
    return [line for line in job.stderr.splitlines() if line.startswith("relayout: warning: ")]


@pytest.mark.parametrize("slip, cause", [("axes", "axis_count is 0"), ("strides", "in bytes")])
def test_a_slip_in_c(slip, cause):
    [warning] = warnings(mpirun(1, BUILD / "tests/c_slips", slip))
    assert cause in warning


def test_no_slip_in_c():
    assert mpirun(1, BUILD / "tests/c_slips", "none").stderr == ""


def test_a_rim_that_is_wider_than_the_layouts():
    program = BUILD / "tests/fortran_habits_test"
    if not program.exists():
        pytest.skip("the build has no Fortran")
    assert mpirun(2, program).stderr == ""
    told = warnings(mpirun(2, program, "wide"))
    assert len(told) == 2 and all("is 8x7, but its box with the halo is 6x5" in x for x in told)


def test_the_cpp_header_stops_with_one_line_before_cpp20():
    header = ROOT / "runtime/include/relayout/relayout.hpp"
    job = run("mpicxx", "-std=c++17", "-fsyntax-only", "-x", "c++", header, status=1)
    [error] = [line for line in job.stderr.splitlines() if "error:" in line]
    assert "C++20" in error


def test_a_first_exception_without_memory_is_a_status():
    job = run(BUILD / "tests/c_first_failure", BUILD / "lib/librelayout_c.so")
    assert job.stdout == "3 out of memory\n"
