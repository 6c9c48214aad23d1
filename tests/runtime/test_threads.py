"""The threads that the API starts in a program without OpenMP."""

import os

import pytest
from harness import BUILD, mpirun

CORES = len(os.sched_getaffinity(0))


@pytest.mark.parametrize(
    "arguments, asked, started",
    [
        (["single"], "", 0),
        (["single"], "3", 2),
        (["single", 4], "", 3),
        (["funneled"], "", CORES - 1),
        (["funneled"], "1", 0),
        (["funneled", 2], "5,2", 1),
    ],
)
def test_threads_are_started_when_asked_for_or_allowed(arguments, asked, started):
    job = mpirun(1, BUILD / "tests/threads_program", *arguments, env={"OMP_NUM_THREADS": asked})
    assert int(job.stdout) == started
