"""A busy daemon is not a frozen one. `bench/run service` has the times."""

import json
import signal
import socket
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from harness import (
    BUILD,
    FILES,
    HEALTH,
    NOT_SERVING,
    RELAYOUT,
    SERVING,
    SMALL,
    channel_to,
    finish,
    plan_request,
    relayout,
    run,
    sql,
    start,
    wait_for,
)


def expect_hits_and_misses(daemon, sizes):
    assert daemon.ask("plan", *SMALL, "--strict")["cached"]
    for size in sizes:
        first, second = [daemon.get_plan(plan_request(size)) for _ in range(2)]
        assert (first.cached, second.cached) == (False, True) and first.plan == second.plan
    return second


@pytest.mark.parametrize("begin", ["BEGIN", "BEGIN IMMEDIATE", "BEGIN EXCLUSIVE"])
def test_another_program_holds_the_file(daemon, begin):
    daemon.ask("plan", *SMALL)
    with closing(sqlite3.connect(daemon.cache)) as other:
        other.execute(begin)
        other.execute("SELECT * FROM plans").fetchall()
        assert "locked" in expect_hits_and_misses(daemon, [100, 101]).unstored
        status = daemon.ask("status")
        assert (status["plans"], status["waiting_plans"]) == (1, 2) and "locked" in status[
            "trouble"
        ]
    wait_for(lambda: daemon.ask("status")["waiting_plans"] == 0)
    daemon.stop(signal.SIGKILL)
    daemon.start()
    assert daemon.get_plan(plan_request(101)).cached


def test_a_reader_holds_up_no_first_hit_and_no_clear(daemon):
    daemon.ask("plan", *SMALL)
    daemon.stop()
    with closing(sqlite3.connect(daemon.cache)) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM plans").fetchall()
        daemon.start()
        expect_hits_and_misses(daemon, [100])
        cleared = run(RELAYOUT, "cache", "clear", "--planner", daemon.address)
        assert "2 plans" in cleared.stdout and "cannot shrink yet" in cleared.stderr
        assert not daemon.ask("plan", *SMALL)["cached"]
    wait_for(lambda: sql(daemon.cache, "SELECT hits FROM plans") == [(0,)])


def test_a_large_clear_goes_in_steps(daemon):
    daemon.stop()
    rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 20000) "
    sql(
        daemon.cache,
        rows + "INSERT INTO plans SELECT i, hex(randomblob(16)), '', 9000, 0, 0, 0, i FROM n",
    )
    sql(daemon.cache, "INSERT INTO plan_data SELECT id, 0, '', zeroblob(9000) FROM plans")
    daemon.start()
    assert len(daemon.ask("cache", "list", "--limit", 2500)["plans"]) == 2500
    clear = start(RELAYOUT, "cache", "clear", "--json", "--planner", daemon.address)
    journal = 0
    kept = []
    while clear.poll() is None:
        with suppress(FileNotFoundError):
            journal = max(journal, daemon.cache.with_name("plans.db-journal").stat().st_size)
        if kept or daemon.ask("status")["plans"] == 0:
            kept.append(plan_request(100 + len(kept)))
            daemon.get_plan(kept[-1])
    assert json.loads(finish(clear).stdout) == {"removed": 20000}
    assert kept and all(daemon.get_plan(request).cached for request in kept)
    assert journal < 10 << 20 and daemon.cache.stat().st_size < 10 << 20


def test_routing_a_large_profile_holds_up_nobody_else(folder, daemon):
    lines = [f"SwitchName=s{n} Nodes=n{n}x[0-499]" for n in range(600)]
    (folder / "large").write_text("\n".join([*lines, "SwitchName=top Switches=s[0-599]"]))
    daemon.ask("topology", "put", "large", folder / "large")
    daemon.get_plan(plan_request())
    daemon.stop()
    daemon.start()
    request = plan_request()
    request.profile = "large"
    hits = 0
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(daemon.get_plan, request)
        while not slow.done():
            hits += daemon.get_plan(plan_request()).cached
    assert slow.result().profile.name == "large" and hits > 10


def test_a_disk_that_hangs_is_noticed_and_done_without(folder, daemons):
    shim = {"LD_PRELOAD": BUILD / "tests/libhanging_disk.so", "HANG_WHILE": folder / "hang"}
    daemon = daemons(env={**shim, "ASAN_OPTIONS": "verify_asan_link_order=0:detect_leaks=0"})
    daemon.ask("plan", *SMALL)
    with channel_to(daemon.address) as channel:
        health = channel.unary_stream(HEALTH + "Watch")(b"", timeout=60)
        assert next(health) == SERVING
        (folder / "hang").touch()
        expect_hits_and_misses(daemon, [100])
        assert next(health) == NOT_SERVING
        assert "the daemon's disk hangs" in daemon.refusal("status") and "hangs" in daemon.log()
        expect_hits_and_misses(daemon, [101])
        assert "not answer" in daemon.refusal("topology", "put", "a", FILES / "graph.json")
        (folder / "hang").unlink()
        assert next(health) == SERVING
    wait_for(lambda: daemon.ask("status")["plans"] == 3)
    assert daemon.ask("topology", "list") == {"profiles": []}
    (folder / "hang").touch()
    daemon.get_plan(plan_request(102))
    assert daemon.stop() == 1 and "1 plans were never stored" in daemon.log()


@pytest.fixture
def slow_link():
    """Forwards one port to a daemon at 1 MB/s each way, and buffers whatever it is given."""
    server = socket.create_server(("127.0.0.1", 0))
    server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)

    def pump(source, sink):
        with suppress(OSError), sink:
            while part := source.recv(20_000):
                time.sleep(len(part) / 1e6)
                sink.sendall(part)

    def serve(port):
        with suppress(OSError):
            while True:
                ends = server.accept()[0], socket.create_connection(("127.0.0.1", port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=pump, args=pair, daemon=True).start()

    def forward(daemon):
        threading.Thread(
            target=serve, args=[daemon.address.rpartition(":")[2]], daemon=True
        ).start()
        return f"127.0.0.1:{server.getsockname()[1]}"

    yield forward
    server.close()


def test_large_messages_on_a_slow_link(folder, daemons, slow_link):
    daemon = daemons(listen="127.0.0.1:0")
    address = slow_link(daemon)
    matrix = [[1] * 620] * 620
    pairs = {"hosts": "n[1-620]", "latency_s": matrix, "bandwidth_bytes_per_s": matrix}
    (folder / "pairs").write_text(json.dumps(pairs))
    upload = [*SMALL, "--topology", folder / "pairs"]
    download = "--size 900000000000x1 --from block=130003x1,grid=2x1 --to block=129991x1,grid=2x1"
    cases = [upload, download.split()]
    jobs = [start(RELAYOUT, "plan", *c, "--json", "--strict", "--planner", address) for c in cases]
    for job, case in zip(jobs, cases):
        assert json.loads(finish(job).stdout) == {**relayout("plan", *case), "planner": "daemon"}
    assert daemon.ask("cache", "stats")["bytes"] > 5_000_000


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_long_job_finds_its_daemon_again(folder, daemon, how):
    daemon.process.send_signal(how)
    command = ["mpirun", "-np", 4, BUILD / "tests/planner_client", "until-daemon"]
    job = start(*command, env={"RELAYOUT_PLANNER": daemon.address})
    away = [job.stdout.readline().split() for _ in range(20)]
    assert all(line[:2] == ["right", "embedded"] for line in away)
    # Only the first waits for it.
    assert all(float(line[2]) < 3 for line in away[1:])
    if how == signal.SIGKILL:
        daemon.start()
    daemon.process.send_signal(signal.SIGCONT)
    job = finish(job)
    assert job.stdout.count("right daemon") == 2 and "wrong" not in job.stdout
    assert job.stderr.count("warning") == 1
