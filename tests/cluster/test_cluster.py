"""The runtime and the drop-in across hosts: real TCP between network namespaces."""

import re

import pytest
from harness import BUILD, CLUSTER, has_namespaces, run

pytestmark = pytest.mark.skipif(not has_namespaces(), reason="network namespaces need root")

TWO_HOSTS = ["--uplinks", "8000 8000"]
THREE_HOSTS_OF_TWO = ["--uplinks", "8000 4000 8000", "--ranks", 2]


def passed(*command):
    job = run(CLUSTER, *command, timeout=320)
    return int(re.search(r"PASSED  \] \S*?(\d+) test", job.stdout)[1])


def test_hosts_have_their_own_names():
    job = run(CLUSTER, "--hosts", 2, "--ranks", 2, "hostname")
    assert sorted(job.stdout.split()) == [f"n{n // 2}" for n in range(8)]


@pytest.mark.parametrize(
    "cluster", [TWO_HOSTS, THREE_HOSTS_OF_TWO], ids=["two hosts", "three hosts of two"]
)
def test_random_plans_and_unchecked_calls(cluster):
    chosen = "*/placed*:*/messages:*/messages_wrapping:*Unchecked*/*:Unexpected.*:Fragments.*"
    assert passed(*cluster, BUILD / "tests/runtime_test", f"--gtest_filter={chosen}") == 12


def test_with_latency():
    chosen = "*/placed_in_fragments:*AFastRank*/messages:Fragments.*"
    program = [BUILD / "tests/runtime_test", f"--gtest_filter={chosen}"]
    assert passed(*TWO_HOSTS, "--delay-us", 1000, *program) == 3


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
