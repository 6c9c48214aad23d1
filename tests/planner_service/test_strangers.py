"""What callers can cost the daemon in memory, with a token and without."""

import re
import resource
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import pytest
from harness import (
    GET_PLAN,
    HEALTH,
    SERVING,
    SMALL,
    channel_to,
    endless_request,
    is_sanitized,
    plan_request,
    wait_for,
)

MB = 1_000_000
# Each pair of bytes is an empty host name.
EMPTY_NAMES = b"\x3a\x00" * (63 << 19)
REFLECTION = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"


def failure_of(daemon, method, message):
    with pytest.raises(grpc.RpcError) as failure:
        daemon.call(method, message)
    return failure.value.code().name, failure.value.details()


def test_a_flood_of_large_requests_without_a_token(folder, daemons, secrets):
    daemon = daemons(*secrets[4:], listen="localhost:0")
    job = {"RELAYOUT_TOKEN_FILE": folder / "job.token"}
    with ThreadPoolExecutor(8) as pool:
        methods = [GET_PLAN, GET_PLAN, REFLECTION] * 12
        flood = pool.map(lambda method: failure_of(daemon, method, EMPTY_NAMES)[0], methods)
        assert daemon.ask("plan", *SMALL, "--strict", env=job)["planner"] == "daemon"
        assert set(flood) == {"UNAUTHENTICATED"}
        checks = pool.map(lambda _: daemon.call(HEALTH + "Check", EMPTY_NAMES), range(16))
        assert set(checks) == {SERVING}
    with channel_to(daemon.address) as channel:
        watch = channel.unary_stream(HEALTH + "Watch")
        watches = [watch(EMPTY_NAMES, timeout=60) for _ in range(4)]
        assert list(map(next, watches)) == [SERVING] * 4
        status = daemon.ask("status", env=job)
    assert (status["refusals"], status["unauthenticated_calls"]) == (24, 36)
    assert "the token is missing or wrong" in daemon.log()
    assert is_sanitized() or daemon.peak_memory() < 50 * MB


def test_refusals_do_not_flood_the_log(daemons, secrets):
    daemon = daemons(*secrets[4:])
    with channel_to(daemon.address) as channel:
        calls = [channel.unary_unary(GET_PLAN).future(b"", timeout=60) for _ in range(500)]
        assert {call.code().name for call in calls} == {"UNAUTHENTICATED"}
    wait_for(lambda: re.search(r"refused \d+ more", daemon.log()))
    assert daemon.log().count("\n") < 250


@pytest.mark.parametrize("method", [GET_PLAN, HEALTH + "Check"])
def test_a_message_of_a_gibibyte_is_refused(daemons, method):
    daemon = daemons(listen="localhost:0")
    assert failure_of(daemon, method, bytes(1 << 30))[0] == "RESOURCE_EXHAUSTED"
    assert is_sanitized() or daemon.peak_memory() < 512 * MB
    assert daemon.ask("plan", *SMALL, "--strict")["planner"] == "daemon"


def test_a_message_just_past_the_limit_is_refused(daemons):
    daemon = daemons("--max-message", "1MiB")
    code, details = failure_of(daemon, GET_PLAN, bytes((1 << 20) + 1))
    assert code == "RESOURCE_EXHAUSTED" and "1048576" in details
    wait_for(lambda: "larger than max-message" in daemon.log())


def nested(field, payload):
    size = bytes(len(payload) >> shift & 127 | (shift < 21) << 7 for shift in (0, 7, 14, 21))
    return bytes([field << 3 | 2]) + size + payload


@pytest.mark.parametrize(
    "method, make, message",
    [
        (GET_PLAN, lambda: EMPTY_NAMES, "33030144 ranks; the limit is 131072"),
        (GET_PLAN, lambda: nested(5, b"\x12\x00" * (30 << 20)), "to be parsed"),
        (GET_PLAN, lambda: b"\x78\x00" * (30 << 20), "to be parsed"),
        ("/relayout.v1.Planner/PutTopology", lambda: nested(2, b"\x22\x00" * (30 << 20)), "parsed"),
    ],
)
def test_parsing_counts_against_the_limits(daemons, method, make, message):
    daemon = daemons()
    request = make()
    with ThreadPoolExecutor(3) as pool:
        for code, details in pool.map(lambda _: failure_of(daemon, method, request), range(3)):
            assert code == "RESOURCE_EXHAUSTED" and message in details
    assert is_sanitized() or daemon.peak_memory() < 512 * MB


def test_three_large_requests_at_once_are_served(daemons):
    daemon = daemons(listen="localhost:0")
    # A field that a later release might have.
    large = plan_request().SerializeToString() + nested(15, bytes(60 << 20))
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda _: daemon.call(GET_PLAN, large), range(9)))
    assert is_sanitized() or daemon.peak_memory() < 512 * MB


def test_idle_connections_hold_up_no_job_and_make_way(daemons):
    daemon = daemons("--max-connections", 100, listen="127.0.0.1:0")
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    count = min(1500, most - 100)
    with ExitStack() as held:
        for n in range(count):
            held.enter_context(socket.create_connection(daemon.address.split(":"), 30))
            if n % 500 == 499:
                assert daemon.ask("plan", *SMALL, "--strict")["planner"] == "daemon"
        wait_for(lambda: daemon.ask("status")["dropped_connections"] >= count - 100)


def test_a_job_connects_again_and_one_that_waits_is_spared(daemons):
    daemon = daemons("--max-connections", 1, listen="127.0.0.1:0")
    request = plan_request().SerializeToString()
    with ExitStack() as held:
        busy, *idle = (held.enter_context(channel_to(daemon.address)) for _ in range(4))
        waiting = busy.unary_unary(GET_PLAN).future(endless_request(), timeout=60)
        wait_for(lambda: daemon.ask("status")["solves_in_progress"] == 1)
        assert all(channel.unary_unary(GET_PLAN)(request, timeout=10) for channel in idle)
        wait_for(lambda: sum(map(int, re.findall(r"closed (\d+) idle", daemon.log()))) >= 3)
        assert not waiting.done()
        assert idle[0].unary_unary(GET_PLAN)(request, timeout=10, wait_for_ready=True)
