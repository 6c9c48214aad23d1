"""The runtime and the drop-in across hosts: real TCP between network namespaces."""

import json
import re

import pytest
from harness import BUILD, CLUSTER, RELAYOUT, has_namespaces, run

pytestmark = pytest.mark.skipif(not has_namespaces(), reason="network namespaces need root")

TWO_HOSTS = ["--uplinks", "8000 8000"]
THREE_HOSTS_OF_TWO = ["--uplinks", "8000 4000 8000", "--ranks", 2]


def passed(*command):
    job = run(CLUSTER, *command, timeout=320)
    return int(re.search(r"PASSED  \] \S*?(\d+) test", job.stdout)[1])


def random_cases(*cluster, count=300):
    program = [BUILD / "tests/random_test", 0, count, "--real-hosts"]
    return run(CLUSTER, *cluster, *program, timeout=320).stdout


def test_hosts_have_their_own_names():
    job = run(CLUSTER, "--hosts", 2, "--ranks", 2, "hostname")
    assert sorted(job.stdout.split()) == [f"n{n // 2}" for n in range(8)]


@pytest.mark.parametrize(
    "cluster", [TWO_HOSTS, THREE_HOSTS_OF_TWO], ids=["two hosts", "three hosts of two"]
)
def test_random_cases_and_unchecked_calls(cluster):
    assert "0 failures" in random_cases(*cluster)
    chosen = "*/UncheckedTest.*:Unexpected.*:Fragments.*:*/RequestTest.Neither*"
    assert passed(*cluster, BUILD / "tests/runtime_test", f"--gtest_filter={chosen}") == 10


def test_with_latency():
    cluster = [*TWO_HOSTS, "--delay-us", 1000]
    assert "0 failures" in random_cases(*cluster, count=40)
    chosen = "*AFastRank*/messages:Fragments.*"
    assert passed(*cluster, BUILD / "tests/runtime_test", f"--gtest_filter={chosen}") == 3


def test_the_drop_in_against_scalapack():
    assert passed(*TWO_HOSTS, "--ranks", 2, BUILD / "tests/differential_test") == 6


@pytest.mark.parametrize(
    "scenario",
    ["churn 1000", "orders", "repeat", "sizes", "in-place", "large", "finalize", "blacs-exit"]
    + ["frugal", "grids", "workspace 64"],
)
def test_the_drop_ins_scenario(scenario):
    job = run(CLUSTER, *TWO_HOSTS, BUILD / "tests/scalapack_scenarios", *scenario.split())
    assert job.stdout == "ok\n"


def test_the_probe_recovers_uneven_uplinks(folder):
    uplinks = [60, 100, 140]
    lines = [f"SwitchName=leaf{n} Nodes=n[{2 * n}-{2 * n + 1}]" for n in range(3)]
    (folder / "tree").write_text("\n".join([*lines, "SwitchName=spine Switches=leaf[0-2]"]))
    cluster = ["--uplinks", " ".join(map(str, uplinks)), "--hosts", 2, "--host-mbit", 120]
    job = run(CLUSTER, *cluster, RELAYOUT, "probe", "--topology", folder / "tree")
    links = json.loads(job.stdout)["links"]
    mbit = {link["from"]: link["bandwidth_bytes_per_s"] * 8e-6 for link in links}
    assert [mbit[f"leaf{n}"] for n in range(3)] == pytest.approx(uplinks, rel=0.15)
    assert [mbit[f"n{n}"] for n in range(6)] == pytest.approx([120] * 6, rel=0.15)


def test_usage_shows_uplinks_that_are_four_times_too_fast(folder, daemon):
    lines = [f"SwitchName=leaf{n} Nodes=n[{2 * n}-{2 * n + 1}]" for n in range(2)]
    (folder / "tree").write_text("\n".join([*lines, "SwitchName=spine Switches=leaf[0-1]"]))
    cluster = [CLUSTER, "--uplinks", "100 100", "--hosts", 2, "--host-mbit", 400]
    probed = json.loads(run(*cluster, RELAYOUT, "probe", "--topology", folder / "tree").stdout)
    uplinks = [link for link in probed["links"] if link["to"] == "spine"]
    assert len({link["bandwidth_bytes_per_s"] for link in uplinks}) == 1
    assert probed["not_measured"] == ["within_host"]
    exchange = "--size 1200x1200 --from split=4x1 --to split=1x4 --repeat 5".split()
    for factor in (1, 4):
        for link in uplinks:
            link["bandwidth_bytes_per_s"] *= factor
        (folder / "profile").write_text(json.dumps(probed))
        daemon.ask("topology", "put", "site", folder / "profile", "--default")
        run(*cluster, RELAYOUT, "run", *exchange, "--strict", "--planner", daemon.address)
    right, too_fast = (row["by_busiest_link"] for row in daemon.ask("usage")["profiles"])
    text = run(RELAYOUT, "usage", "--planner", daemon.address).stdout
    print(text)
    assert 0.7 < right["switch_link"]["measured_over_predicted"] < 1.4
    assert too_fast["switch_link"]["measured_over_predicted"] > 3
    assert "SLOWER" not in text.partition("site@2")[0] and "SLOWER" in text
