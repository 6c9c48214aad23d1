"""The cache loses nothing."""

import itertools
import os
import random
import shutil
import signal
import threading
import time

import grpc
import pytest
from harness import FILES, RELAYOUTD, ROOT, SMALL, UNEVEN
from harness import plan_request, relayout, run, sql, wait_for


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
    wait_for(lambda: daemon.ask("status")["plans"] == size - 99)
    assert [daemon.ask("plan", *SMALL)["cached"] for _ in range(2)] == [False, True]
    assert sql(daemon.cache, "PRAGMA integrity_check") == [("ok",)]


def test_a_file_that_cannot_grow(daemons):
    daemon = daemons("--log-level", "warning", prefix=["prlimit", "--fsize=80000:unlimited"])
    fill_and_recover(
        daemon, lambda: run("prlimit", "--pid", daemon.process.pid, "--fsize=unlimited")
    )


def test_a_full_disk(daemons, small_disk):
    disk = small_disk(160)
    fill_and_recover(daemons(), lambda: run("mount", "-o", "remount,size=8m", disk))


def fill_disk(disk):
    run("dd", "if=/dev/zero", f"of={disk}/other", "bs=4k", "oflag=append", "conv=notrunc", status=1)


@pytest.mark.parametrize("how", ["clear", "limit"])
def test_a_full_disk_can_be_freed(daemons, small_disk, how):
    disk = small_disk(2000)
    daemon = daemons()
    daemon.ask("topology", "put", "kept", FILES / "graph.json")
    for size in range(9000, 9100):
        daemon.get_plan(plan_request(size, blocks=(97, 101)))
    before = daemon.cache.stat().st_size
    fill_disk(disk)
    if how == "clear":
        assert daemon.ask("cache", "clear") == {"removed": 100}
    else:
        daemon.stop()
        daemon.flags = ["--cache-limit", "20KiB"]
        daemon.start()
        assert daemon.get_plan(plan_request(9099, blocks=(97, 101))).cached
    assert daemon.cache.stat().st_size < before / 4
    assert daemon.ask("cache", "warm", FILES / "requests.json")["solved"] == 2
    assert daemon.ask("topology", "list")["profiles"]
    assert sql(daemon.cache, "PRAGMA integrity_check") == [("ok",)]


def test_warm_tells_of_a_full_disk(daemons, small_disk):
    disk = small_disk(200)
    daemon = daemons()
    fill_disk(disk)
    for _ in range(2):
        assert "2 of 2 plans are not stored. requests[0]: the disk is full" in daemon.refusal(
            "cache", "warm", FILES / "requests.json"
        )
    (disk / "other").unlink()
    assert daemon.ask("cache", "warm", FILES / "requests.json") == {"solved": 0, "cached": 2}
    assert sql(daemon.cache, "SELECT count(*) FROM plans") == [(2,)]


def test_warm_tells_of_a_low_limit(daemons):
    daemon = daemons()
    daemon.ask("cache", "warm", FILES / "requests.json")
    sizes = [plan["bytes"] for plan in daemon.ask("cache", "list")["plans"]]
    for limit, why in [
        (max(sizes), "evicted again"),
        (min(sizes), "larger than the cache's limit"),
    ]:
        daemon.ask("cache", "clear")
        daemon.stop()
        daemon.flags = ["--cache-limit", limit]
        daemon.start()
        message = daemon.refusal("cache", "warm", FILES / "requests.json")
        assert "1 of 2 plans are not stored" in message and why in message


@pytest.mark.parametrize("content", [b"x", b"my notes\n", b"a" * 4096, bytes(range(256)) * 32])
def test_someone_elses_file_is_refused_untouched(folder, content):
    (folder / "mine").write_bytes(content)
    for _ in range(2):
        flags = ["--listen", "127.0.0.1:0", "--cache", folder / "mine"]
        assert "is not a cache of Relayout" in run(RELAYOUTD, *flags, status=1, timeout=10).stderr
    assert os.listdir(folder) == ["mine"] and (folder / "mine").read_bytes() == content


def test_a_backup_under_load_can_be_restored(folder, daemons):
    daemon = daemons()
    for name in ("graph.json", "pairs.json"):
        daemon.ask("topology", "put", "a", FILES / name)
    daemon.ask("topology", "put", "b", FILES / "fat-tree.json", "--default")
    # Large enough for several parts.
    requests = [plan_request(1 << 27, blocks=(9973, 10007 + 2 * n)) for n in range(14)]
    plans = [daemon.get_plan(request).plan for request in requests]
    daemon.get_plan(requests[3])
    listed = daemon.ask("cache", "list")["plans"]
    assert sum(plan["bytes"] for plan in listed) > 8 << 20
    done = threading.Event()

    def store_plans():
        for size in itertools.takewhile(lambda _: not done.is_set(), range(100, 99999)):
            daemon.get_plan(plan_request(size))

    writer = threading.Thread(target=store_plans)
    writer.start()
    try:
        wait_for(lambda: daemon.ask("status")["plans"] > 20)
        saved = [daemon.ask("cache", "backup", folder / "copy") for _ in range(3)][-1]
    finally:
        done.set()
        writer.join()
    profiles = [daemon.ask("topology", "list"), daemon.ask("topology", "get", "a", "--version", 1)]
    assert "in use by another relayoutd" in daemon.refusal("cache", "backup", daemon.cache)
    assert "is not a cache" in daemon.refusal("cache", "backup", daemon.log_file)
    daemon.stop()
    assert "cannot be reached" in daemon.refusal("cache", "backup", folder / "copy")
    assert [path.name for path in folder.glob("copy*")] == ["copy"]

    (folder / "copy").replace(daemon.cache)
    daemon.start()
    restored = daemon.ask("cache", "list", "--limit", 0)["plans"]
    assert (saved["plans"], saved["profile_versions"]) == (len(restored), 3)
    assert restored[-14:] == listed
    assert profiles == [
        daemon.ask("topology", "list"),
        daemon.ask("topology", "get", "a", "--version", 1),
    ]
    for request, plan in zip(requests, plans):
        answer = daemon.get_plan(request)
        assert answer.cached and answer.plan == plan


def test_a_damaged_entry_is_computed_again(daemon):
    first = daemon.ask("plan", *SMALL)
    sql(daemon.cache, "UPDATE plan_data SET plan = substr(plan, 1, 20)")
    # While the disk is busy, a copy in memory is served.
    wait_for(lambda: daemon.ask("plan", *SMALL) == first)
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
    wait_for(lambda: not daemon.ask("plan", *SMALL)["cached"])
    assert daemon.ask("plan", *SMALL)["cached"]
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


@pytest.mark.parametrize("name", ["v1/2cf6698.db", "v1/8a0db45.db", "v2/plans.db"])
def test_the_plans_of_each_release_stay_hits(folder, daemons, name):
    """Each file is from that release's daemon, which was warmed with these requests."""
    shutil.copy(ROOT / "tests/data" / name, folder / "plans.db")
    daemon = daemons()
    requests = ROOT / "tests/data/v1/requests.json"
    assert daemon.ask("cache", "warm", requests)["solved"] == 0
    assert daemon.ask("topology", "history")["versions"][-1]["version"] == 1
    totals = {row["name"]: row["hits"] for row in daemon.ask("usage")["profiles"]}
    assert totals["racks"] >= 2 and sql(daemon.cache, "PRAGMA user_version") == [(2,)]
    # What was kept by volume is what a job would find without the daemon.
    kept = daemon.ask("plan", *UNEVEN, "--profile", "@none")
    assert kept["cached"] and kept["relabeling"] == relayout("plan", *UNEVEN)["relabeling"]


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
