"""Topology profiles in the daemon."""

import json

import pytest
from harness import FILES, RELAYOUT, SMALL, on_hosts, relayout, run

UNEVEN = [
    "--size",
    "96x96",
    "--from",
    "block=8x8,grid=4x1",
    "--to",
    "block=24x96,grid=2x1",
    "--json",
]


def job(daemon, hosts):
    done = run(
        "mpirun",
        *on_hosts(hosts, RELAYOUT, "run", *UNEVEN),
        env={"RELAYOUT_PLANNER": daemon.address}
    )
    result = json.loads(done.stdout)
    assert result["verified"] and result["planner"] == "daemon"
    return result, done.stderr


def test_jobs_get_the_default_profile_with_no_change(folder, daemon):
    daemon.ask("topology", "put", "racks", FILES / "topology.conf", "--default")
    hosts = ["node001", "node017", "node018", "node018"]
    first, _ = job(daemon, hosts)
    (folder / "hosts").write_text("\n".join(hosts))
    embedded = relayout(
        "plan", *UNEVEN[:-1], "--topology", FILES / "topology.conf", "--hosts", folder / "hosts"
    )
    assert first["profile"] == "racks (version 1)" and sorted(first["relabeling"][:2]) == [2, 3]
    assert (first["relabeling"], first["cost_after"]) == (
        embedded["relabeling"],
        embedded["cost_after"],
    )

    assert job(daemon, ["gpu1", "node002", "node009", "node009"])[0]["cached"]
    assert not job(daemon, ["node001", "node002", "node003", "node003"])[0]["cached"]

    daemon.ask("topology", "put", "racks", FILES / "topology.conf", "--link-latency", "5e-6")
    changed, _ = job(daemon, hosts)
    assert not changed["cached"] and changed["cost_after"] > first["cost_after"]
    assert changed["profile"] == "racks (version 2)"

    _, warning = job(daemon, ["node001", "node002", "stranger", "stranger"])
    assert warning.count("does not list host 'stranger'; assuming a latency of 2e-05 s") == 1


@pytest.mark.parametrize("name", ["graph.json", "dragonfly.json", "topology.conf"])
def test_what_get_prints_plans_as_the_original(folder, daemon, name):
    daemon.ask("topology", "put", "it", FILES / name)
    (folder / "copy.json").write_text(
        run(RELAYOUT, "topology", "get", "it", "--planner", daemon.address).stdout
    )
    expected = relayout("plan", *SMALL, "--op", "T", "--topology", FILES / name)
    assert daemon.ask("plan", *SMALL, "--op", "T", "--topology", folder / "copy.json") == {
        **expected,
        "planner": "daemon",
    }
    assert daemon.ask("plan", *SMALL, "--op", "T", "--profile", "it")["cached"]


def test_versions_default_and_removal(daemon):
    def listed():
        return [
            (p["name"], p["version"], p["default"])
            for p in daemon.ask("topology", "list")["profiles"]
        ]

    for name, file in [("a", "pairs.json"), ("a", "graph.json"), ("b", "pairs.json")]:
        daemon.ask("topology", "put", name, FILES / file)
    daemon.ask("topology", "default", "b")
    assert listed() == [("a", 2, False), ("b", 1, True)]
    assert daemon.ask("topology", "get", "a", "--version", 1) == daemon.ask("topology", "get")
    assert (
        "is for 2 ranks, so the cost is remote bytes"
        in run(RELAYOUT, "plan", *SMALL, "--planner", daemon.address).stderr
    )
    daemon.ask("topology", "remove", "b")
    assert listed() == [("a", 2, False)]
    assert "no default topology profile" in daemon.refusal("topology", "get")
    assert "no version 3" in daemon.refusal("topology", "get", "a", "--version", 3)
    assert "no topology profile 'b'" in daemon.refusal("plan", *SMALL, "--profile", "b")
    assert "a profile's name has" in daemon.refusal("topology", "put", "../x", FILES / "pairs.json")
