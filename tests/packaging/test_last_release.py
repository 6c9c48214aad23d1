"""The last release's daemon, commands and Python package, beside today's. It is built from git."""

import json
import subprocess
import sys

import harness
import pytest
from harness import BUILD, FILES, ROOT, SMALL, SMALL_RELABELING, mpirun, run, workflow_job

RELEASE = "8a0db45"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    home = tmp_path_factory.mktemp("release")
    archive = ["git", "-C", ROOT, "archive", "--output", home / "tar", RELEASE]
    if subprocess.run(archive, capture_output=True).returncode:
        pytest.skip("this checkout has no history")
    run("tar", "-xf", "tar", cwd=home)
    options = ["-DRELAYOUT_WITH_FORTRAN=OFF", "-DCMAKE_CXX_FLAGS_RELEASE=-O0 -DNDEBUG"]
    run("cmake", "-B", "build", *options, cwd=home)
    targets = ["relayoutd", "relayout_cli", "relayout_c"]
    run("cmake", "--build", "build", "--parallel", 2, "--target", *targets, cwd=home, timeout=500)
    return home


@pytest.fixture
def old_daemon(release, daemons, monkeypatch):
    monkeypatch.setattr(harness, "RELAYOUTD", release / "build/bin/relayoutd")
    daemon = daemons()
    daemon.ask("topology", "put", "site", FILES / "topology.conf", "--default")
    return daemon


def test_a_released_job_works_with_todays_daemon(release, daemon):
    daemon.ask("topology", "put", "site", FILES / "topology.conf", "--default")
    command = [release / "build/bin/relayout", "run", *SMALL, "--planner", daemon.address]
    for cached in (False, True):
        job = mpirun(4, *command, "--relabel", "fastest", "--strict", "--json")
        found = json.loads(job.stdout)
        assert found["verified"] and found["cached"] == cached
        assert found["relabeling"] == SMALL_RELABELING


def test_a_released_package_works_with_todays_c_library(release):
    package = [f"PYTHONPATH={release}/bindings/python"]
    package.append(f"RELAYOUT_LIBRARY={BUILD}/lib/librelayout_c.so")
    run("env", *package, sys.executable, release / "tests/bindings/python/plan_alone.py")


def test_a_job_says_what_a_released_daemon_cannot_do(old_daemon):
    def plan(**options):
        return workflow_job(old_daemon.address, "plan", json.dumps(options))

    plain, warnings = plan()
    assert plain["profile"] == "site (version 1)" and warnings == ""
    errors = plan(profile="site@1")[0]["errors"]
    assert len(errors) == 4 and all("of an earlier release" in error for error in errors)
    declined, warnings = plan(profile="@none")
    assert declined["relabeling"] == workflow_job("", "plan")[0]["relabeling"]
    assert "of an earlier release" in warnings and not declined["from_daemon"]
    searched, warnings = plan(relabel="fastest", budget=0)
    assert "ignores the budget" in warnings and not searched["cut_short"]
    assert "no such method" not in old_daemon.log()
    assert len(old_daemon.ask("topology", "history")["versions"]) == 1
    assert "incompatible version" in old_daemon.refusal("usage")


def test_a_released_daemon_answers_rightly_or_not_at_all(release, daemons, monkeypatch):
    monkeypatch.setattr(harness, "RELAYOUTD", release / "build/bin/relayoutd")
    address, halo = daemons().address, "split=2x2,halo=2,periodic=1"
    for words in [
        f"--from {FILES / 'numbered.json'} --to split=2x2",
        "--from split=2x2 --to split=4x1,halo=0:1x0,periodic=1",
        "--from split=4x1,halo=0:2x0,periodic=1 --to split=2x2 --combine sum",
        f"--from {halo} --to {halo} --depth 1",
        f"--from {halo} --to {halo} --no-corners",
        f"--from {halo} --to split=4x1 --combine min",
    ]:
        command = [harness.RELAYOUT, "run", "--size", "8x12", "--json", *words.split()]
        asked, alone = (
            json.loads(mpirun(4, *command, "--relabel", "optimal", *planner).stdout)
            for planner in (["--planner", address], [])
        )
        assert asked["verified"] and asked["bytes_sent"] == asked["remote_bytes_after"]
        for key in "relabeling", "total_bytes", "remote_bytes_before", "remote_bytes_after":
            assert asked[key] == alone[key], words


def test_what_a_released_package_saved_is_loaded(release, folder):
    start = """
import numpy as np
from mpi4py import MPI
from relayout import Context, Layout
context, rows = Context(MPI.COMM_WORLD), Layout.split((6, 5), (2, 1))
own = np.arange(30.0).reshape(6, 5)[rows.slices(context.rank)]
kinds = "f8", ">c8", "?", "i2,f4", [("bfloat16", "V2")], [("float8_e4m3fn", "V1")]
for n, kind in enumerate(kinds):
    array = np.asfortranarray(np.frombuffer(own.tobytes(), kind, 15).reshape(3, 5))
"""
    save = "    context.save(f'{n}.h5', array, rows)"
    load = "    loaded = context.load(f'{n}.h5', rows)\n"
    load += "    assert loaded.tobytes() == array.astype(loaded.dtype).tobytes(), kind"
    for home, libraries, step in (release, release / "build", save), (ROOT, BUILD, load):
        package = [f"PYTHONPATH={home}/bindings/python"]
        package.append(f"RELAYOUT_LIBRARY={libraries}/lib/librelayout_c.so")
        mpirun(2, "env", *package, sys.executable, "-m", "mpi4py", "-c", start + step, cwd=folder)
