"""Arrays against NumPy."""

import sys
from pathlib import Path

import pytest
from harness import PYTHON_PACKAGE, mpirun, run
from test_structured import on_ranks


@pytest.mark.parametrize("ranks", [1, 3])
def test_types_views_and_orders(ranks, folder):
    assert on_ranks(ranks, "arrays_on_ranks.py", folder).count("ok") == ranks


@pytest.mark.parametrize("ranks", [2, 3])
def test_combinations(ranks):
    assert on_ranks(ranks, "combinations_on_ranks.py").count("ok") == ranks


def test_a_mask_that_cannot_travel_is_named_once():
    program = """import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform
whole = Layout.split((3,), (1,))
plan = Context(MPI.COMM_WORLD).plan(Transform(whole, whole))
for _ in range(2):
    plan.execute(np.ma.masked_equal([1.0, 2.0, 3.0], 2), np.zeros(3))"""
    job = mpirun(1, "env", *PYTHON_PACKAGE, sys.executable, "-c", program)
    assert job.stderr.count("relayout: warning: a mask is ignored") == 1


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
