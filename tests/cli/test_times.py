"""Predicted times and the fastest relabeling, through the commands and the daemon."""

import json
import shutil

import pytest
from harness import FILES, RELAYOUT, ROOT, SMALL, UNEVEN
from harness import on_hosts, refusal, relayout, run, start, wait_for

# Each of 8 ranks sends 8000 bytes to each.
ALL_TO_ALL = "--size 800x80 --from block=100x80,grid=8x1 --to block=800x10,grid=1x8".split()
TIMES = ("time_before_s", "time_after_s", "time_bound_s")


def fat_tree(folder, **uplink):
    levels = [{"fan_in": 4}, {"fan_in": 2, **uplink}]
    levels = [{**level, "latency_s": 0, "bandwidth_bytes_per_s": 1000} for level in levels]
    inside = {"latency_s": 0, "bandwidth_bytes_per_s": "inf"}
    text = json.dumps({"hosts": "n[1-8]", "fat_tree": levels, "within_host": inside})
    (folder / "tree").write_text(text)
    return ["--topology", folder / "tree"]


@pytest.mark.parametrize("ratio, seconds", [(1, 56), (2, 64), (2.5, 80), (8, 256)])
def test_oversubscription(folder, ratio, seconds):
    plan = relayout("plan", *ALL_TO_ALL, *fat_tree(folder, oversubscription=ratio))
    assert [plan[key] for key in TIMES] == pytest.approx([seconds] * 3)
    assert ("level2-switch0" in plan["busiest_after"]) == (ratio > 1)


def test_a_bad_oversubscription(folder):
    flags = fat_tree(folder, oversubscription=0.5)
    assert "fat_tree[1].oversubscription: it is 0.5" in refusal("plan", *SMALL, *flags)


def test_one_stored_plan_gets_each_networks_times(folder, daemon):
    for ratio, seconds in [(4, 128), (2, 64), (2, 64), (4, 128)]:
        plan = daemon.ask("plan", *ALL_TO_ALL, *fat_tree(folder, oversubscription=ratio))
        assert plan["time_after_s"] == pytest.approx(seconds)
    assert daemon.ask("status")["solves"] == 1
    for ratio in (4, 2):
        flags = [*fat_tree(folder, oversubscription=ratio), "--relabel", "fastest"]
        assert [daemon.ask("plan", *ALL_TO_ALL, *flags)["cached"] for _ in range(2)] == [
            False,
            True,
        ]


def test_a_version_1_plan_gets_its_times(folder, daemons):
    shutil.copy(ROOT / "tests/data/v1/plans.db", folder)
    daemon = daemons()
    (folder / "racks").write_text(json.dumps(daemon.ask("topology", "get", "racks")))
    stored = daemon.ask("plan", *SMALL, "--profile", "racks")
    fresh = relayout("plan", *SMALL, "--topology", folder / "racks")
    assert stored["cached"] and [stored[key] for key in TIMES] == [fresh[key] for key in TIMES]


def test_the_daemon_and_a_job_agree_with_the_command(daemon):
    hosts = [f"node{n:03}" for n in (1, 1, 2, 2, 3, 3, 17, 17, 18, 18, 19, 19)]
    flags = [*UNEVEN, "--relabel", "fastest"]
    for topology in ([], ["--topology", FILES / "topology.conf"]):
        alone = relayout("plan", *flags, *topology, "--hosts", ",".join(hosts))
        assert alone["time_bound_s"] <= alone["time_after_s"] < alone["time_before_s"]
        command = on_hosts(hosts, RELAYOUT, "run", *flags, "--json")
        job = json.loads(run("mpirun", *command, env={"RELAYOUT_PLANNER": daemon.address}).stdout)
        assert job["verified"] and job["planner"] == "daemon"
        assert all(job[key] == alone[key] for key in ("relabeling", *TIMES))
        daemon.ask("topology", "put", "racks", FILES / "topology.conf", "--default")
    named = daemon.ask("plan", *flags, "--hosts", ",".join(hosts))
    assert named["cached"] and named["busiest_after"] == alone["busiest_after"]


def test_a_search_is_cancelled_with_its_caller(daemon):
    job = "--size 99999x99999 --from block=997x1009,grid=64x64 --to block=1201x811,grid=64x64"
    flags = ["--relabel", "fastest", "--hosts", "n[1-512]:8", "--planner", daemon.address]
    caller = start(RELAYOUT, "plan", *job.split(), *flags)
    wait_for(lambda: daemon.ask("status")["solves_in_progress"] == 1)
    caller.kill()
    wait_for(lambda: daemon.ask("status")["cancelled_solves"] == 1)
