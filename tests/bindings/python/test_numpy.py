"""Seeded random arrays against NumPy."""

import sys
from pathlib import Path

import pytest
from harness import PYTHON_PACKAGE, mpirun, relayout, run


def program(first, count, *variables):
    script = Path(__file__).with_name("arrays_on_ranks.py")
    python = [sys.executable, "-m", "mpi4py"]
    return ["env", *PYTHON_PACKAGE, *variables, *python, script, first, count]


@pytest.mark.parametrize("ranks", range(1, 9))
def test_against_numpy(ranks):
    assert mpirun(ranks, *program(1000 * ranks, 120 // ranks)).stdout.count("ok") == ranks


@pytest.mark.parametrize("ranks", [2, 3])
def test_requests(ranks):
    script = Path(__file__).with_name("requests_on_ranks.py")
    assert mpirun(ranks, "env", *PYTHON_PACKAGE, sys.executable, script).stdout.count("ok") == ranks


@pytest.mark.parametrize("name", ["everyday_on_ranks.py", "on_ranks.py"])
def test_on_four_ranks(name):
    python = [sys.executable, "-m", "mpi4py", Path(__file__).with_name(name)]
    assert mpirun(4, "env", *PYTHON_PACKAGE, *python).stdout.count("ok") == 4


def test_layouts_are_values():
    run("env", *PYTHON_PACKAGE, sys.executable, Path(__file__).with_name("layouts_alone.py"))


def test_through_the_daemon_and_the_record(daemon, folder):
    variables = [f"RELAYOUT_PLANNER={daemon.address}", f"RELAYOUT_RECORD={folder}/record"]
    assert mpirun(4, *program(100, 40, *variables, "RELAYOUT_STRICT=1")).stdout.count("ok") == 4
    # What the record says is what was asked, so it is all in the cache.
    solves = daemon.ask("status")["solves"]
    daemon.ask("cache", "warm", folder / "record")
    assert daemon.ask("status")["solves"] == solves > 40
    advice = relayout("advise", folder / "record")
    assert 0 < advice["remote_bytes_after"] <= advice["remote_bytes_before"]
