"""The cache loses nothing."""

import itertools
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import threading
import time
from contextlib import closing

import grpc
import pytest
from harness import FILES, RELAYOUTD, ROOT, SMALL, plan_request, relayout, run


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("listen", [None, "127.0.0.1:0"])
def test_serves_the_stored_plan_after_a_kill(daemons, listen):
    daemon = daemons(listen=listen)
    first = daemon.ask("plan", *SMALL)
    assert first == {**relayout("plan", *SMALL), "planner": "daemon"}
    daemon.stop(signal.SIGKILL)
    daemon.start()
    assert daemon.ask("plan", *SMALL) == {**first, "cached": True}


def test_daemon_and_in_process_plans_are_identical(daemon):
    rng = random.Random(2)

    def layout():
        return "block={}x{},grid={}x{},order={},size=999x999,at={}x{}".format(
            *rng.choices(range(1, 90), k=2),
            *rng.choices(range(1, 7), k=2),
            rng.choice(["row", "col"]),
            *rng.choices(range(99), k=2),
        )

    for _ in range(30):
        flags = [
            "--size",
            "{}x{}".format(*rng.choices(range(900), k=2)),
            "--from",
            layout(),
            "--to",
            layout(),
            "--op",
            rng.choice("NTC"),
            "--triangle",
            rng.choice(["all", "upper", "strict-lower"]),
            "--relabel",
            rng.choice(["optimal", "greedy"]),
        ]
        assert daemon.ask("plan", *flags) == {**relayout("plan", *flags), "planner": "daemon"}


def test_equal_requests_share_an_entry(daemon):
    daemon.ask("plan", *SMALL)
    assert daemon.ask(
        "plan",
        "--size",
        "64x64",
        "--op",
        "T",
        "--type",
        "i64",
        "--from",
        "block=8x8,grid=2x2,order=col",
        "--to",
        "block=8x8,grid=2x2,ranks=3:1:2:0,size=99x99,at=8x24",
    )["cached"]
    assert not daemon.ask("plan", *SMALL, "--type", "f32")["cached"]


def test_a_hash_collision_cannot_return_the_wrong_plan(daemon):
    right = [daemon.get_plan(plan_request(size)).plan for size in (64, 80)]
    daemon.stop()
    sql(daemon.cache, "UPDATE plans SET hash = (SELECT hash FROM plans WHERE id = 2)")
    daemon.start()
    assert daemon.get_plan(plan_request(80)).plan == right[1] != right[0]
    daemon.stop()
    sql(daemon.cache, "DELETE FROM plans WHERE id = 2")
    daemon.start()
    answer = daemon.get_plan(plan_request(80))
    assert answer.plan == right[1] and not answer.cached


def test_kills_during_writes_lose_no_plan_that_was_served(daemon):
    rng = random.Random(1)
    sizes = itertools.count(100)
    served = {}
    hot_journals = 0

    def write_until_killed():
        try:
            for size in sizes:
                served[size] = daemon.get_plan(plan_request(size)).plan
        except grpc.RpcError:
            pass

    for _ in range(100):
        writers = [threading.Thread(target=write_until_killed) for _ in range(3)]
        for writer in writers:
            writer.start()
        time.sleep(rng.uniform(0.005, 0.04))
        daemon.stop(signal.SIGKILL)
        for writer in writers:
            writer.join()
        hot_journals += os.path.exists(f"{daemon.cache}-journal")
        daemon.start()
    assert hot_journals > 0 and served
    for size, plan in served.items():
        answer = daemon.get_plan(plan_request(size))
        assert answer.cached and answer.plan == plan
    assert "damaged" not in daemon.log()


def fill_and_recover(daemon, make_room):
    for size in itertools.count(100):
        assert (
            daemon.get_plan(plan_request(size, blocks=(3, 7))).plan.total_bytes == size * size * 8
        )
        if size % 20 == 0 and daemon.ask("status")["failed_writes"] > 0:
            break
        assert size < 2000
    assert "cannot write to the cache" in daemon.log()
    assert daemon.get_plan(plan_request(100, blocks=(3, 7))).cached
    make_room()
    assert [daemon.ask("plan", *SMALL)["cached"] for _ in range(2)] == [False, True]
    assert sql(daemon.cache, "PRAGMA integrity_check") == [("ok",)]


def test_a_file_that_cannot_grow(daemons):
    daemon = daemons("--log-level", "warning", prefix=["prlimit", "--fsize=80000:unlimited"])
    fill_and_recover(
        daemon, lambda: run("prlimit", "--pid", daemon.process.pid, "--fsize=unlimited")
    )


def test_a_full_disk(folder, daemons):
    disk = folder / "disk"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=160k", "none", disk], capture_output=True
    ).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        (folder / "plans.db").symlink_to(disk / "plans.db")
        (disk / "plans.db").touch()
        fill_and_recover(daemons(), lambda: run("mount", "-o", "remount,size=4m", disk))
    finally:
        run("umount", "--lazy", disk)


def test_a_damaged_entry_is_computed_again(daemon):
    first = daemon.ask("plan", *SMALL)
    sql(daemon.cache, "UPDATE plan_data SET plan = substr(plan, 1, 20)")
    assert daemon.ask("plan", *SMALL) == first
    assert daemon.ask("plan", *SMALL)["cached"]
    assert daemon.ask("cache", "stats")["damaged_entries"] == 1


@pytest.mark.parametrize("where, running", [("header", False), ("plans", False), ("plans", True)])
def test_a_damaged_database_is_set_aside(folder, daemon, where, running):
    daemon.ask("topology", "put", "kept", FILES / "graph.json")
    daemon.ask("plan", *SMALL)
    page = (
        1
        if where == "header"
        else sql(daemon.cache, "SELECT rootpage FROM sqlite_master WHERE name = 'plan_data'")[0][0]
    )
    if not running:
        daemon.stop()
    with daemon.cache.open("r+b") as file:
        file.seek(24)  # The change counter, so that SQLite reads the pages again.
        file.write(b"\x7f")
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    damaged = daemon.cache.read_bytes()
    if not running:
        daemon.start()
    assert [daemon.ask("plan", *SMALL)["cached"] for _ in range(2)] == [False, True]
    [aside] = folder.glob("plans.db.damaged-*")
    assert aside.read_bytes() == damaged and f"set aside as {aside}" in daemon.log()
    assert len(daemon.ask("topology", "list")["profiles"]) == (where == "plans")


@pytest.mark.parametrize(
    "change, message",
    [
        ("PRAGMA user_version = 99", "schema version 99, from a newer release"),
        ("PRAGMA application_id = 1", "the database of another program"),
    ],
)
def test_a_database_that_is_not_ours_is_refused_untouched(daemon, change, message):
    daemon.stop()
    sql(daemon.cache, change)
    before = daemon.cache.read_bytes()
    assert (
        message
        in run(
            RELAYOUTD, "--listen", daemon.address, "--cache", daemon.cache, status=1, timeout=10
        ).stderr
    )
    assert daemon.cache.read_bytes() == before


def test_a_version_1_database_opens_whole(folder, daemons):
    shutil.copy(ROOT / "tests/data/v1/plans.db", folder)
    daemon = daemons()
    assert daemon.ask("plan", *SMALL, "--profile", "racks")["cached"]
    assert daemon.ask("plan", *SMALL, "--relabel", "none")["cached"]
    assert [
        (p["name"], p["version"], p["default"]) for p in daemon.ask("topology", "list")["profiles"]
    ] == [("racks", 2, True)]
    assert daemon.ask("topology", "get", "racks", "--version", 1)["latency_s"] == [
        [0, 2e-6],
        [2e-6, 0],
    ]
    # A rollback journal needs no shared memory, which NFS lacks.
    assert sql(daemon.cache, "PRAGMA journal_mode") == [("delete",)]


def test_eviction_takes_the_least_recently_used_and_no_profile(daemons):
    daemon = daemons("--cache-limit", "4KiB")
    daemon.ask("topology", "put", "large", FILES / "fat-tree.json")
    for size in range(100, 130):
        daemon.get_plan(plan_request(size))
        assert daemon.get_plan(plan_request(100)).cached
    stats = daemon.ask("cache", "stats")
    assert (
        stats["bytes"] <= 4096
        and stats["plans"] + stats["evictions"] == 30
        and stats["evictions"] > 0
    )
    assert (
        daemon.get_plan(plan_request(129)).cached and not daemon.get_plan(plan_request(101)).cached
    )
    assert len(daemon.ask("topology", "get", "large")["hosts"]) == 256


def test_warm_list_show_and_clear(daemon):
    daemon.ask("topology", "put", "kept", FILES / "graph.json")
    assert daemon.ask("cache", "warm", FILES / "requests.json") == {"solved": 2, "cached": 0}
    plan = daemon.ask(
        "plan",
        "--size",
        "400x600",
        "--op",
        "T",
        "--from",
        "block=32x32,grid=2x2",
        "--to",
        FILES / "grid.json",
    )
    assert plan["cached"]
    latest, earlier = daemon.ask("cache", "list")["plans"]
    assert (latest["hits"], earlier["hits"]) == (1, 0) and "400x600, op T" in latest["description"]
    assert daemon.ask("cache", "show", latest["hash"][:8])["relabeling"] == plan["relabeling"]
    assert "no plan has a hash" in daemon.refusal("cache", "show", "zz")
    assert daemon.ask("cache", "clear") == {"removed": 2}
    assert daemon.ask("cache", "stats")["plans"] == 0 and daemon.ask("topology", "list")["profiles"]
