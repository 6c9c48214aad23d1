"""Halos, sums, conversions and files."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from harness import PYTHON_PACKAGE, mpirun


def on_ranks(ranks, script, *arguments, **options):
    python = [sys.executable, "-m", "mpi4py", Path(__file__).with_name(script)]
    return mpirun(ranks, "env", *PYTHON_PACKAGE, *python, *arguments, **options).stdout


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_exchanges(ranks):
    assert on_ranks(ranks, "structured_on_ranks.py").count("ok") == ranks


@pytest.mark.parametrize("ranks", [1, 3, 8])
def test_boxes_and_batches(folder, ranks):
    assert on_ranks(ranks, "boxes_on_ranks.py", folder).count("ok") == ranks


@pytest.mark.parametrize("ranks", [1, 3])
def test_files(folder, ranks):
    assert on_ranks(ranks, "files_on_ranks.py", folder).count("ok") == ranks


@pytest.mark.skipif(os.geteuid() != 0, reason="being another user needs root")
def test_a_colleagues_file_keeps_its_group():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        path = Path(folder, "a.npy")
        path.touch()
        os.chown(path, 5678, 4321)
        path.chmod(0o660)
        on_ranks(1, "files_on_ranks.py", folder, "as_a_colleague")
        assert (path.stat().st_gid, path.stat().st_mode & 0o777) == (4321, 0o660)
        assert np.load(path).shape == (35, 6)


def test_a_full_disk_leaves_the_old_file(small_disk):
    disk = small_disk(1024)
    np.save(disk / "a.npy", [1, 2, 3])
    assert on_ranks(2, "files_on_ranks.py", disk, "on_a_full_disk").count("ok") == 2
    assert list(np.load(disk / "a.npy")) == [1, 2, 3] and not list(disk.glob("*partial*"))


def test_a_killed_rank_leaves_the_old_file(folder):
    np.save(folder / "a.npy", [1, 2, 3])
    on_ranks(2, "files_on_ranks.py", folder, "with_a_killed_rank", status=None)
    assert list(np.load(folder / "a.npy")) == [1, 2, 3] and list(folder.glob("*partial*"))
