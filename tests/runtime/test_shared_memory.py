"""Shared memory as containers have it."""

import json

import pytest
from harness import BUILD, RELAYOUT, has_namespaces, run

pytestmark = pytest.mark.skipif(not has_namespaces(), reason="a mount namespace needs root")

JOB = [RELAYOUT, "run", "--size", "900x900", "--json", "--from", "block=8x8,grid=4x1"]
JOB += ["--to", "block=8x8,grid=1x4"]
ELSEWHERE = ["--mca", "btl_vader_backing_directory", "/tmp"]


def with_dev_shm(size, *command, **options):
    """Lists what is left there on standard error."""
    listing = "find /dev/shm -mindepth 1 -printf 'left: %f\\n' >&2"
    script = f'mount -t tmpfs -o size={size} none /dev/shm; "$@"; s=$?; {listing}; exit $s'
    variables = {"RELAYOUT_SHARED_MEMORY": 1}
    return run("unshare", "--mount", "sh", "-c", script, "-", *command, env=variables, **options)


@pytest.mark.parametrize("size, flags", [("16k", ELSEWHERE), ("64m", [])])
def test_a_job_runs_and_leaves_nothing_however_small_dev_shm_is(size, flags):
    job = with_dev_shm(size, "mpirun", "-np", 4, *flags, *JOB)
    assert json.loads(job.stdout)["verified"] and job.stderr == ""


def test_ranks_that_cannot_see_one_another_use_messages():
    apart = ["unshare", "--pid", "--fork", "--mount-proc"]
    tcp = ["--mca", "btl", "self,tcp", "--mca", "btl_tcp_if_include", "lo"]
    job = with_dev_shm("64m", "mpirun", "-np", 4, *tcp, *apart, *JOB)
    assert json.loads(job.stdout)["verified"]


def test_a_rank_that_is_killed_during_set_up_leaves_nothing():
    scenario = [BUILD / "tests/scalapack_scenarios", "killed"]
    job = with_dev_shm("64m", "mpirun", "-np", 2, *scenario, status=None)
    assert "killed with a segment\n" in job.stderr and "left: " not in job.stderr
