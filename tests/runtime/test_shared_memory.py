"""Shared memory as containers have it."""

import json
import subprocess

import pytest
from harness import RELAYOUT, run


@pytest.mark.parametrize("size", ["16k", "64m"])
def test_a_job_runs_and_leaves_nothing_however_small_dev_shm_is(size):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("a mount namespace needs root")
    job = run(
        "unshare",
        "--mount",
        "sh",
        "-ec",
        f'mount -t tmpfs -o size={size} none /dev/shm; "$@"; ls /dev/shm >&2',
        "-",
        "mpirun",
        "-np",
        4,
        "--mca",
        "btl_vader_backing_directory",
        "/tmp",
        RELAYOUT,
        "run",
        "--size",
        "900x900",
        "--json",
        "--from",
        "block=8x8,grid=4x1",
        "--to",
        "block=8x8,grid=1x4",
        env={"RELAYOUT_SHARED_MEMORY": 1},
    )
    assert json.loads(job.stdout)["verified"] and job.stderr == ""
