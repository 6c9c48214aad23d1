"""`relayout plan`, `run`, `race` and `probe`."""

import itertools
import json
import re

import pytest
from harness import (
    FILES,
    RELAYOUT,
    SMALL,
    SMALL_RELABELING,
    mpirun,
    on_hosts,
    refusal,
    relayout,
    run,
)


def test_plan_prints_the_fixed_keys():
    assert relayout("plan", *SMALL) == {
        "relabeling": SMALL_RELABELING,
        "total_bytes": 32768,
        "remote_bytes_before": 16384,
        "remote_bytes_after": 0,
        "cost_before": 16384,
        "cost_after": 0,
        "planner": "embedded",
        "cached": False,
    }
    assert "16.0 KiB before, 0 B after (100.0% saved)" in run(RELAYOUT, "plan", *SMALL).stdout
    assert (
        relayout("plan", *SMALL, "--relabel", "none", "--type", "c128")["remote_bytes_after"]
        == 32768
    )


def test_a_pair_matrix_is_read_by_sender_and_receiver(folder):
    latency = [[0, 5, 1], [2, 0, 7], [3, 1, 0.5]]
    bandwidth = [[100, 8, 16], [4, 50, 2], [1, 32, 10]]
    (folder / "t.json").write_text(
        json.dumps({"latency_s": latency, "bandwidth_bytes_per_s": bandwidth})
    )
    (folder / "l.json").write_text(
        '{"row_splits": [0, 4, 9], "col_splits": [0, 7], "owners": [[1], [0]]}'
    )
    packages = {(0, 1): 3 * 56, (1, 1): 56, (1, 0): 2 * 56, (2, 0): 3 * 56}
    costs = {
        taken: sum(
            latency[s][taken[j]] + size / bandwidth[s][taken[j]]
            for (s, j), size in packages.items()
        )
        for taken in itertools.permutations(range(3))
    }
    plan = relayout(
        "plan",
        "--size",
        "9x7",
        "--from",
        "block=3x7,grid=3x1",
        "--to",
        folder / "l.json",
        "--topology",
        folder / "t.json",
    )
    assert plan["cost_before"] == pytest.approx(costs[0, 1, 2])
    assert plan["cost_after"] == pytest.approx(min(costs.values()))
    assert plan["cost_after"] == pytest.approx(costs[tuple(plan["relabeling"])])


@pytest.mark.parametrize(
    "ranks, flags",
    [
        (1, "--size 0x5 --from block=2x2,grid=1x1 --to block=3x3,grid=1x1"),
        (
            4,
            "--size 400x600 --op T --from block=32x32,grid=2x2 --to grid.json "
            "--alpha 0.3 --beta -1.7 --type f32",
        ),
        (
            4,
            "--size 90x70 --op C --type c128 --alpha 1+2i --beta 3i --storage row "
            "--triangle strict-lower "
            "--from block=1x1,grid=3x1,ranks=3:0:2,size=99x99,at=5x2 "
            "--to block=7x9,grid=2x2,first_owner=1x1",
        ),
        (
            2,
            "--size 50x50 --type i64 --alpha 3 --beta 2 --repeat 3 --topology pairs.json "
            "--from block=5x5,grid=2x1 --to block=5x5,grid=1x2",
        ),
    ],
)
def test_run_verifies_and_sends_what_was_planned(ranks, flags):
    result = json.loads(mpirun(ranks, RELAYOUT, "run", *flags.split(), "--json", cwd=FILES).stdout)
    assert result["verified"] is True
    assert result["bytes_sent"] == result["remote_bytes_after"]


def test_run_reports_bad_input_once_and_does_not_hang():
    failed = mpirun(2, RELAYOUT, "run", *SMALL, status=None)
    assert failed.stderr.count("is not a rank of this communicator (size 2)") == 1
    layouts = ["--size", "8x8", "--from", "block=2x2,grid=2x1", "--to"]
    failed = mpirun(
        1,
        RELAYOUT,
        "run",
        *layouts,
        "block=1x1,grid=1x2",
        ":",
        "-np",
        1,
        RELAYOUT,
        "run",
        *layouts,
        "absent.json",
        status=None,
    )
    assert "rank 1: --to: cannot read absent.json" in failed.stderr


@pytest.mark.parametrize(
    "flag, value, message",
    [
        ("--size", "64*64", "--size: '64*64' is not of the form ROWSxCOLUMNS"),
        ("--from", "block=8x8", "'grid' is missing"),
        ("--from", "blok=8x8,grid=2x2", "unknown key 'blok'"),
        ("--to", "block=0x8,grid=2x2", "it must be at least 1"),
        (
            "--to",
            FILES / "grid.json",
            "the splits make a 400x600 matrix, but a 64x64 one is needed",
        ),
        ("--op", "X", "--op: 'X' is not one of N, T, C"),
        ("--ranks", "3", "owner 3 of process grid position (1, 1) is not a rank"),
        ("--hosts", FILES, "Is a directory"),
        ("--profile", "cluster", "--profile needs a daemon"),
    ],
)
def test_plan_names_the_cause(flag, value, message):
    flags = {**dict(zip(SMALL[::2], SMALL[1::2])), flag: value}
    assert message in refusal("plan", *itertools.chain(*flags.items()))


def test_probe_writes_a_profile_that_plans(folder):
    hosts = ["a", "a", "b", "b", "c"]
    probed = run("mpirun", *on_hosts(hosts, RELAYOUT, "probe", "-o", folder / "p.json"))
    assert "round 3 of 3" in probed.stderr and "1 hosts have one rank" in probed.stderr
    profile = json.loads((folder / "p.json").read_text())
    assert profile["hosts"] == ["a", "b", "c"]
    assert 0 < profile["latency_s"][0][0] < 1 and 0 < profile["latency_s"][2][1] < 1
    assert all(1e5 < value < 1e13 for row in profile["bandwidth_bytes_per_s"] for value in row)
    assert profile["not_measured"] == ["within c"]
    assert 0 < profile["transpose_s_per_byte"] + profile["pack_s_per_run"] < 1e-5
    assert 0 < relayout("plan", *SMALL, "--topology", folder / "p.json")["cost_after"] < 10

    # A site can paste what it advises.
    advised = dict(re.findall(r"^probe: export (\w+)=(\d+) ", probed.stderr, re.M))
    assert [name[9:] for name in advised] == ["DIRECT", "EAGER_LIMIT", "MERGE", "RECEIVES"]
    run("mpirun", *on_hosts(hosts, RELAYOUT, "race", "--package", 64), env=advised)


def test_race_times_each_size_three_ways():
    job = run("mpirun", *on_hosts("aab", RELAYOUT, "race", "--package", "8,4K", "--json"))
    found = json.loads(job.stdout)
    assert found["ranks"] == 3 and [row.pop("bytes") for row in found["packages"]] == [8, 4096]
    assert all(len(row) == 3 and min(row.values()) > 0 for row in found["packages"])


@pytest.mark.parametrize("size", ["4", "2G", "large", "-8"])
def test_race_refuses_a_size(size):
    assert f"--package is '{size}'" in refusal("race", f"--package={size}")
