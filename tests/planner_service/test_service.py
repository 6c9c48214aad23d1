"""The daemon under load, its limits, its access rules and its operation."""

import http.client
import re
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from harness import (
    ENDLESS,
    FILES,
    RELAYOUT,
    RELAYOUTD,
    SMALL,
    channel_to,
    finish,
    plan_request,
    relayout,
    run,
    start,
    wait_for,
)


def endless(daemon, *flags):
    return start(RELAYOUT, "plan", *ENDLESS, "--strict", "--planner", daemon.address, *flags)


def wait_for_status(daemon, **counts):
    wait_for(lambda: counts.items() <= daemon.ask("status").items())


def test_identical_concurrent_requests_are_solved_once(daemon):
    request = plan_request(100000, (32, 64), 2048, (37, 101))
    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(daemon.get_plan, [request] * 20))
    assert all(answer.plan == answers[0].plan for answer in answers)
    assert sum(not answer.cached for answer in answers) == daemon.ask("status")["solves"] == 1


def test_long_solves_hold_up_no_hit_and_end_with_their_last_caller(daemons):
    daemon = daemons("--max-solves", 1, "--max-queue", 1)
    daemon.ask("plan", *SMALL)
    callers = [endless(daemon), endless(daemon)]
    try:
        wait_for_status(daemon, requests_in_progress=2, solves_in_progress=1)
        # It passes for a while, and then waits.
        callers.append(endless(daemon, "--type", "f32"))
        wait_for_status(daemon, solves_in_progress=2)
        wait_for_status(daemon, requests_in_progress=3, solves_in_progress=1)
        assert daemon.ask("plan", *SMALL, "--strict")["cached"]
        callers.append(endless(daemon, "--type", "i16"))
        wait_for_status(daemon, solves_in_progress=2)
        full = daemon.refusal("plan", *ENDLESS, "--type", "i8", "--strict")
        assert "overloaded: 1 solves are waiting" in full
        callers.pop().kill()
        callers.pop().kill()
        callers.pop().kill()
        wait_for_status(daemon, requests_in_progress=1)
        # A healthy daemon is waited for beyond the time allowed to a frozen one.
        time.sleep(5)
        assert callers[0].poll() is None and daemon.ask("status")["solves_in_progress"] == 1
    finally:
        for caller in callers:
            caller.kill()
    wait_for_status(daemon, solves_in_progress=0, cancelled_solves=3)


def test_a_solve_does_not_wait_for_ever(daemons):
    daemon = daemons("--max-solves", 1, "--max-wait", 1)
    caller = endless(daemon)
    wait_for_status(daemon, solves_in_progress=1)
    second = daemon.refusal("plan", *ENDLESS, "--type", "f32", "--strict")
    assert "overloaded: no solver came free in 1 s" in second
    caller.kill()


def test_a_plan_past_4_mb(daemon):
    flags = [
        "--size",
        "900000000000x1",
        "--from",
        "block=100003x1,grid=2x1",
        "--to",
        "block=99991x1,grid=2x1",
        "--strict",
    ]
    assert daemon.ask("plan", *flags) == {**relayout("plan", *flags), "planner": "daemon"}
    assert daemon.ask("plan", *flags)["cached"] and daemon.ask("cache", "stats")["bytes"] > 4 << 20


def test_a_request_past_4_mb(daemon):
    request = plan_request(1, ranks=300)
    for layout in (request.batch[0].source, request.batch[0].target):
        layout.grid.row_splits.extend(range(1101))
        layout.grid.col_splits.extend(range(1101))
        layout.grid.owners.extend(128 + n % 171 for n in range(1100 * 1100))
    assert request.ByteSize() > 4 << 20 and daemon.get_plan(request).plan.remote_bytes_after == 0


def expanding_overlay():
    request = plan_request(1 << 40, (50, 50), 2500, (999983, 100003))
    request.batch[0].source.block_cyclic.size.cols = request.batch[
        0
    ].target.block_cyclic.size.cols = 1
    request.batch[0].source.block_cyclic.grid.rows = 49
    return request


def expanding_batch():
    request = plan_request(64, (256, 256), 65536)
    request.batch.extend([request.batch[0]] * 999)
    return request


@pytest.mark.parametrize(
    "make, code, message",
    [
        (lambda: plan_request(ranks=1 << 30), "RESOURCE_EXHAUSTED", "ranks; the limit is 131072"),
        (expanding_overlay, "RESOURCE_EXHAUSTED", "overlay runs; the limit is 4194304"),
        (expanding_batch, "RESOURCE_EXHAUSTED", "blocks; the limit is 16777216"),
        (lambda: plan_request(grid=(1 << 40, 1 << 40)), "INVALID_ARGUMENT", "does not fit 4 ranks"),
        (lambda: plan_request(1 << 40), "INVALID_ARGUMENT", "is too large"),
        (
            lambda: plan_request(blocks=(8, 0)),
            "INVALID_ARGUMENT",
            "target layout: the block's row count is 0",
        ),
    ],
)
def test_a_small_request_for_too_much_is_refused(daemon, make, code, message):
    with pytest.raises(grpc.RpcError) as failure:
        daemon.get_plan(make())
    assert failure.value.code().name == code and message in failure.value.details()
    assert daemon.ask("status")["refusals"] == 1


@pytest.mark.parametrize(
    "flag, value, message",
    [
        ("--max-message", 20, "larger than max"),
        ("--max-memory", 100, "bytes of memory"),
        ("--max-products", 2, "products of index sets"),
    ],
)
def test_limits_can_be_set(daemons, flag, value, message):
    assert message in daemons(flag, value).refusal("plan", *SMALL, "--strict")


def test_starts_with_no_configuration_for_its_own_user(folder):
    variables = {"XDG_RUNTIME_DIR": folder, "XDG_CACHE_HOME": folder / "cache"}
    process = start(RELAYOUTD, env=variables)
    try:
        assert "listening on unix:" in process.stderr.readline()
        assert relayout("status", env=variables)["cache"] == str(folder / "cache/relayout/plans.db")
        assert (folder / "relayout").stat().st_mode & 0o777 == 0o700
    finally:
        process.terminate()
    assert "stopped" in finish(process).stderr


def test_the_network_needs_tls_and_a_token_or_a_flag(folder, secrets):
    for flags in ([], secrets[:4], secrets[4:]):
        refused = run(
            RELAYOUTD,
            "--listen",
            "0.0.0.0:0",
            "--cache",
            folder / "db",
            *flags,
            status=1,
            timeout=10,
        )
        assert "can be reached from other hosts" in refused.stderr


def test_rights_over_tls(folder, daemons, secrets):
    daemon = daemons(
        *secrets,
        "--log-level",
        "debug",
        listen="localhost:0",
        env={"GRPC_TRACE": "all", "GRPC_VERBOSITY": "debug"},
    )
    tls = {"RELAYOUT_TLS_CA": folder / "tls.crt"}
    job = {**tls, "RELAYOUT_TOKEN_FILE": folder / "job.token"}
    admin = {**tls, "RELAYOUT_TOKEN_FILE": folder / "admin.token"}
    assert daemon.ask("plan", *SMALL, env=job)["planner"] == "daemon"
    assert "cannot be reached" in daemon.refusal("status", env={**job, "RELAYOUT_TLS_CA": ""})
    for token in ("", "wrong-secret", "job-secret-012345678"):
        assert "token is missing or wrong" in daemon.refusal(
            "plan", *SMALL, "--strict", env={**tls, "RELAYOUT_TOKEN": token}
        )
    for command in (
        ["topology", "put", "x", FILES / "graph.json"],
        ["topology", "default", "x"],
        ["topology", "remove", "x"],
        ["cache", "clear"],
        ["cache", "backup", folder / "copy"],
    ):
        assert "needs the administrator's token" in daemon.refusal(*command, env=job)
        daemon.ask(*command, env=admin)
    assert (
        "refused" in daemon.log() and "secret" not in daemon.log() and "PRIVATE" not in daemon.log()
    )


def test_a_jobs_token_alone_makes_nobody_an_administrator(folder, daemons, secrets):
    assert "administrator" in daemons(*secrets[4:6]).refusal(
        "cache", "clear", env={"RELAYOUT_TOKEN_FILE": folder / "job.token"}
    )


@pytest.mark.parametrize("listen", [None, "127.0.0.1:0"])
def test_a_second_daemon_is_refused(folder, daemons, listen):
    first = daemons(listen=listen)
    for address, cache, what in [
        (first.address, folder / "other.db", "the address"),
        (f"unix:{folder}/other", first.cache, "the cache"),
    ]:
        assert re.search(
            what + r" \S+ is in use",
            run(RELAYOUTD, "--listen", address, "--cache", cache, status=1, timeout=10).stderr,
        )
    assert first.ask("plan", *SMALL)["planner"] == "daemon"


def test_another_programs_socket_or_file_is_left_alone(folder):
    (folder / "file").write_text("mine")
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(folder / "socket"))
        other.listen()
        for name, message in [("socket", "in use by another program"), ("file", "is not a socket")]:
            assert (
                message
                in run(
                    RELAYOUTD,
                    "--listen",
                    f"unix:{folder}/{name}",
                    "--cache",
                    folder / "db",
                    status=1,
                    timeout=10,
                ).stderr
            )
    assert (folder / "file").read_text() == "mine"


def test_health_metrics_and_log_levels(daemons):
    daemon = daemons("--metrics", "127.0.0.1:0")
    for _ in range(3):
        daemon.ask("plan", *SMALL)
    with channel_to(daemon.address) as channel:
        for request in (b"", b"\n\x13relayout.v1.Planner"):
            assert (
                channel.unary_unary("/grpc.health.v1.Health/Check")(request, timeout=10)
                == b"\x08\x01"
            )  # SERVING
    connection = http.client.HTTPConnection(
        re.search(r"http://(\S+)/metrics", daemon.log())[1], timeout=10
    )
    connection.request("GET", "/metrics")
    metrics = {
        name: float(value)
        for name, value in re.findall(
            r"^relayout_(\w+) (\S+)$", connection.getresponse().read().decode(), re.M
        )
    }
    assert {
        "requests_total": 3,
        "cache_hits_total": 2,
        "solve_seconds_count": 1,
        "bytes_saved_total": 3 * 16384,
        "cache_plans": 1,
    }.items() <= metrics.items()
    assert "info: solved" in daemon.log() and "debug:" not in daemon.log()


def test_sigterm_stops_it_cleanly_during_a_solve(daemon):
    caller = endless(daemon)
    wait_for_status(daemon, solves_in_progress=1)
    assert daemon.stop(signal.SIGTERM) == 0
    assert "no plan from the planner" in finish(caller, status=1).stderr
    assert daemon.log().endswith("stopped\n") and not daemon.address_file.exists()
