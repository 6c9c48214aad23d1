"""No memory fault and no hang where plain mpi4py has none."""

import sys
from pathlib import Path

import pytest
from harness import PYTHON_PACKAGE, mpirun


def on_two_ranks(case, **options):
    script = Path(__file__).with_name("lifetimes_on_ranks.py")
    command = ["env", *PYTHON_PACKAGE, sys.executable, "-m", "mpi4py", script, case]
    return mpirun(2, *command, timeout=30, **options)


@pytest.mark.parametrize(
    "case",
    ["interrupted_start", "open_at_exit", "collected_request", "contexts_are_freed_together"]
    + ["context_while_open", "communicator_while_open", "blocked_thread"],
)
def test_it_ends_well(case):
    assert on_two_ranks(case).stderr == ""


@pytest.mark.parametrize("case", ["use_at_exit", "use_in_del"])
def test_a_plan_works_as_long_as_it_can_be_reached(case):
    assert on_two_ranks(case).stdout.count("True") == 2


@pytest.mark.parametrize(
    "case",
    ["exception_with_a_request", "exit_with_a_request", "exception_with_a_temporary"]
    + ["exception_with_many_requests"],
)
def test_a_rank_that_fails_with_an_open_request_ends_the_job(case):
    assert "a fault of the program" in on_two_ranks(case, status=None).stderr


def test_a_failure_that_nobody_asked_for_is_printed():
    job = on_two_ranks("failure_at_exit")
    assert job.stderr.count("dropped has failed: target: its shape") == 2
