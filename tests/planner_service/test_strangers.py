"""What callers can cost the daemon in memory, with a token and without."""

import re
import resource
import socket
import ssl
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import grpc
import pytest
from harness import GET_PLAN, HEALTH, SMALL, channel_to, is_sanitized, plan_request, wait_for

CAP = 200_000_000
# Each pair of bytes is an empty host name.
EMPTY_NAMES = b"\x3a\x00" * (63 << 19)
DATA, HEADERS, SETTINGS, CONTINUATION = 0, 1, 4, 9


def frame(kind, flags, stream, payload=b""):
    return struct.pack(">I", len(payload))[1:] + struct.pack(">BBI", kind, flags, stream) + payload


HELLO = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0)


def headers(stream, method):
    pairs = {":method": "POST", ":scheme": "http", ":path": method, ":authority": "test"}
    block = "".join(
        f"\0{chr(len(key))}{key}{chr(len(value))}{value}" for key, value in pairs.items()
    )
    return frame(HEADERS, 4, stream, block.encode())


def announce(stream, method, size):
    return headers(stream, method) + frame(DATA, 0, stream, struct.pack(">BI", 0, size))


def connect(daemon, tls=None):
    connection = socket.create_connection(("127.0.0.1", daemon.address.rpartition(":")[2]), 30)
    return tls.wrap_socket(connection, server_hostname="localhost") if tls else connection


def capped(daemons, *flags):
    """The sanitizer's own memory is beyond any cap."""
    prefix = [] if is_sanitized() else ["prlimit", f"--data={CAP}", f"--stack={1 << 20}"]
    return daemons(*flags, listen="localhost:0", prefix=prefix)


def failure_of(daemon, method, message):
    with pytest.raises(grpc.RpcError) as failure:
        daemon.call(method, message)
    return failure.value.code().name, failure.value.details()


def test_a_flood_of_large_requests_without_a_token(folder, daemons, secrets):
    daemon = capped(daemons, *secrets[4:])
    job = {"RELAYOUT_TOKEN_FILE": folder / "job.token"}
    with ThreadPoolExecutor(8) as pool:
        flood = pool.map(lambda _: failure_of(daemon, GET_PLAN, EMPTY_NAMES)[0], range(24))
        assert daemon.ask("plan", *SMALL, "--strict", env=job)["planner"] == "daemon"
        assert set(flood) == {"UNAUTHENTICATED"}
    assert failure_of(daemon, HEALTH + "Check", EMPTY_NAMES)[0] == "RESOURCE_EXHAUSTED"
    status = daemon.ask("status", env=job)
    assert (status["refusals"], status["unauthenticated_calls"]) == (24, 24)
    assert "the token is missing or wrong" in daemon.log()
    assert is_sanitized() or daemon.peak_memory() < CAP / 4


RUDE = [
    b"",
    HELLO,
    HELLO + announce(1, GET_PLAN, 1 << 30) + frame(DATA, 0, 1, bytes(16000)) * 4,
    HELLO + b"".join(announce(n, HEALTH + "Watch", 1000) for n in range(1, 400, 2)),
    HELLO + b"".join(headers(n, GET_PLAN) for n in range(1, 400, 2)),
    HELLO
    + frame(HEADERS, 0, 1, b"\0\1a\x7f\xff\xff\x02")
    + frame(CONTINUATION, 0, 1, b"a" * 16000),
]


@pytest.mark.parametrize("encrypted", [False, True])
def test_a_flood_of_connections_without_a_token(folder, daemons, secrets, encrypted):
    daemon = capped(daemons, *(secrets if encrypted else secrets[4:]))
    job = {"RELAYOUT_TOKEN_FILE": folder / "job.token"}
    tls = ssl.create_default_context(cafile=folder / "tls.crt") if encrypted else None
    if tls:
        job["RELAYOUT_TLS_CA"] = folder / "tls.crt"
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    count = min(1500, most - 100)
    with ExitStack() as held:

        def flood():
            for n in range(count):
                with suppress(OSError):
                    held.enter_context(connect(daemon, tls)).sendall(RUDE[n % len(RUDE)])

        thread = threading.Thread(target=flood)
        thread.start()
        while thread.is_alive():
            assert daemon.ask("plan", *SMALL, "--strict", env=job)["planner"] == "daemon"
        wait_for(lambda: daemon.ask("status", env=job)["dropped_connections"] >= count - 256)
    assert is_sanitized() or daemon.peak_memory() < CAP / 2
    wait_for(lambda: re.search(r"refused or dropped \d+ more", daemon.log()))
    assert daemon.log().count("\n") < count


def test_a_message_past_the_limit_is_refused_by_its_first_bytes(daemons):
    daemon = capped(daemons)
    with connect(daemon) as connection:
        connection.sendall(HELLO + announce(1, GET_PLAN, 1 << 30))
        wait_for(lambda: "1073741824 bytes, which is larger than max-message" in daemon.log())
    assert failure_of(daemon, GET_PLAN, EMPTY_NAMES * 2)[0] == "RESOURCE_EXHAUSTED"
    assert is_sanitized() or daemon.peak_memory() < CAP / 4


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
    daemon = capped(daemons)
    request = make()
    with ThreadPoolExecutor(3) as pool:
        for code, details in pool.map(lambda _: failure_of(daemon, method, request), range(3)):
            assert code == "RESOURCE_EXHAUSTED" and message in details
    assert is_sanitized() or daemon.peak_memory() < CAP


def test_large_requests_take_turns_and_hold_up_no_small_one(daemons):
    daemon = daemons("--max-message", "1MiB", "--max-wait", 1, listen="localhost:0")
    large = plan_request()
    large.hosts.extend(["h" * 50_000] * 4)
    with connect(daemon) as connection:
        connection.sendall(HELLO + announce(1, GET_PLAN, 1 << 20) + announce(3, GET_PLAN, 1 << 20))
        wait_for(lambda: daemon.ask("status")["requests_in_progress"] == 2)
        assert daemon.ask("plan", *SMALL, "--strict")["planner"] == "daemon"
        assert "fill its buffers" in failure_of(daemon, GET_PLAN, large.SerializeToString())[1]
    with ThreadPoolExecutor(20) as pool:
        assert all(answer.plan.total_bytes for answer in pool.map(daemon.get_plan, [large] * 20))


def test_idle_connections_make_way(daemons):
    daemon = daemons("--max-connections", 3)
    with ExitStack() as held:
        for _ in range(6):
            call = held.enter_context(channel_to(daemon.address)).unary_unary(GET_PLAN)
            assert call(plan_request().SerializeToString(), timeout=10)
        assert daemon.ask("status")["dropped_connections"] == 4


def test_calls_that_are_no_requests(daemon):
    assert failure_of(daemon, GET_PLAN, b"\xff" * 9)[0] == "INVALID_ARGUMENT"
    assert "not UTF-8" in failure_of(daemon, GET_PLAN, b"\x3a\x01\xe9")[1]
    assert failure_of(daemon, "/relayout.v2.Planner/GetPlan", b"")[0] == "UNIMPLEMENTED"
    assert failure_of(daemon, HEALTH + "Check", b"\n\x01x")[0] == "NOT_FOUND"
    with channel_to(daemon.address) as channel:
        for count in (0, 2):
            with pytest.raises(grpc.RpcError) as failure:
                channel.stream_unary(GET_PLAN)(iter([b""] * count), timeout=10)
            assert failure.value.code().name == "INVALID_ARGUMENT"
