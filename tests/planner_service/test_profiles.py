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


def leaves(folder, count, hosts=4):
    lines = [f"SwitchName=leaf{n} Nodes=n{n}x[1-{hosts}]" for n in range(count)]
    lines.append(f"SwitchName=top Switches=leaf[0-{count - 1}]")
    (folder / "tree.conf").write_text("\n".join(lines))
    return folder / "tree.conf"


def test_a_dry_run_shows_the_changes_and_stores_nothing(folder, daemon):
    put = ["topology", "put", "site"]
    first = daemon.ask(*put, leaves(folder, 4), "--dry-run")
    assert all(row["time_before_s"] is None for row in first["exchanges"])
    assert daemon.ask("topology", "list") == {"profiles": []}
    assert "non-blocking" in daemon.ask(*put, leaves(folder, 4))["uplinks"]

    found = daemon.ask(*put, leaves(folder, 3, hosts=5), "--oversubscription", "10:1", "--dry-run")
    assert found["hosts_added"] == ["n0x5", "n1x5", "n2x5"]
    assert found["hosts_removed"] == ["n3x1", "n3x2", "n3x3", "n3x4"]
    assert [found[f"links_{how}"] for how in ("added", "removed", "changed")] == [3, 5, 3]
    # Both have 3 leaves of 4 hosts of 4 ranks. A host sends 4 x 44 MiB, and a leaf 16 x 32 MiB.
    [row] = (row for row in found["exchanges"] if "1 MiB each" in row["exchange"])
    assert row["time_before_s"] == pytest.approx(176 * 2**20 / 12.5e9 + 4e-6)
    assert row["time_after_s"] == pytest.approx(512 * 2**20 / 6.25e9 + 4e-6)
    assert found["warnings"] == [] and daemon.ask("topology", "list")["profiles"][0]["version"] == 1


@pytest.mark.parametrize("name", ["pairs.json", "graph.json", "dragonfly.json", "topology.yaml"])
def test_a_dry_run_between_any_two_forms(daemon, name):
    daemon.ask("topology", "put", "it", FILES / name)
    same = daemon.ask("topology", "put", "it", FILES / name, "--dry-run")
    assert all(row["time_before_s"] == row["time_after_s"] for row in same["exchanges"])
    assert (same["links_changed"], same["other_costs_changed"], same["warnings"]) == (0, [], [])
    for other in ("pairs.json", "fat-tree.json"):
        assert daemon.ask("topology", "put", "it", FILES / other, "--dry-run")["exchanges"]


@pytest.mark.parametrize("dry", [[], ["--dry-run"]])
def test_likely_slips_get_a_warning(folder, daemon, dry):
    def warnings(name, *flags):
        command = [RELAYOUT, "topology", "put", name, *flags, *dry, "--planner", daemon.address]
        return run(*command).stderr

    daemon.ask("topology", "put", "site", leaves(folder, 5), "--default")
    assert warnings("site", leaves(folder, 5)) == ""
    assert "is only 12.5 bytes/s" in warnings("site", leaves(folder, 5), "--link-bandwidth", 12.5)
    assert "is 1 s" in warnings("site", leaves(folder, 5), "--link-latency", 1)
    assert warnings("other", leaves(folder, 2)) == ""
    assert "CHECK THIS PROFILE: it drops 12 of the 20" in warnings(
        "new", leaves(folder, 2), "--default"
    )
    assert "it drops 12 of the 20 hosts" in warnings("site", leaves(folder, 2))


def test_history(folder, daemon):
    def versions(*words):
        found = daemon.ask("topology", "history", *words)["versions"]
        return [(row["version"], row["hosts"]) for row in found]

    for count in (2, 3, 4):
        daemon.ask("topology", "put", "site", leaves(folder, count), "--default")
    assert versions("site") == versions() == [(1, 8), (2, 12), (3, 16)]
    assert versions("--limit", 1) == [(3, 16)]
    daemon.ask("topology", "remove", "site")
    assert "no topology profile 'site'" in daemon.refusal("topology", "history", "site")
    daemon.ask("topology", "put", "site", leaves(folder, 2))
    assert versions("site") == [(4, 8)]


def test_what_was_not_measured_stays_with_the_profile(folder, daemon):
    graph = {**json.loads((FILES / "graph.json").read_text()), "not_measured": ["within_host"]}
    (folder / "graph").write_text(json.dumps(graph))
    put = run(RELAYOUT, "topology", "put", "it", folder / "graph", "--planner", daemon.address)
    assert "1 values (within_host)" in put.stdout
    assert daemon.ask("topology", "get", "it")["not_measured"] == ["within_host"]
