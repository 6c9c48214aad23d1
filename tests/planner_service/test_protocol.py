"""What any gRPC client may expect of the daemon."""

import signal
import socket
import struct

import grpc
import pytest
from harness import (
    GET_PLAN,
    HEALTH,
    NOT_SERVING,
    SERVING,
    channel_to,
    endless_request,
    plan_request,
    wait_for,
)

DATA, HEADERS, RESET, SETTINGS = 0, 1, 3, 4


def frame(kind, flags, stream, payload=b""):
    return struct.pack(">I", len(payload))[1:] + struct.pack(">BBI", kind, flags, stream) + payload


def send_by_hand(daemon, message, headers):
    """A client that leaves all to the daemon. Returns its connection."""
    pairs = {":method": "POST", ":scheme": "http", ":path": GET_PLAN, ":authority": "test"}
    pairs |= {"content-type": "application/grpc", "te": "trailers", **headers}
    block = "".join(
        f"\0{chr(len(key))}{key}{chr(len(value))}{value}" for key, value in pairs.items()
    )
    connection = socket.create_connection(daemon.address.split(":"), 30)
    connection.sendall(
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
        + frame(SETTINGS, 0, 0)
        + frame(HEADERS, 4, 1, block.encode())
        + frame(DATA, 1, 1, struct.pack(">BI", 0, len(message)) + message)
    )
    return connection


def code_of(call):
    with pytest.raises(grpc.RpcError) as failure:
        call()
    return failure.value.code().name


def test_a_solve_ends_a_while_after_its_deadline(daemons):
    daemon = daemons("--max-background", 1, listen="127.0.0.1:0")
    with send_by_hand(daemon, endless_request(), {"grpc-timeout": "500m"}):
        wait_for(lambda: daemon.ask("status")["cancelled_solves"] == 1)


def test_only_post_is_served(daemons):
    daemon = daemons(listen="127.0.0.1:0")
    with send_by_hand(daemon, plan_request().SerializeToString(), {":method": "DELETE"}) as sent:
        answers = sent.makefile("rb")
        while (head := answers.read(9))[3] not in (HEADERS, RESET):
            answers.read(int.from_bytes(head[:3], "big"))
    assert daemon.ask("status")["requests"] == 0


def test_calls_that_are_no_requests(daemon):
    assert code_of(lambda: daemon.call(GET_PLAN, b"\xff" * 9)) == "INVALID_ARGUMENT"
    with pytest.raises(grpc.RpcError, match="not UTF-8"):
        daemon.call(GET_PLAN, b"\x3a\x01\xe9")
    assert code_of(lambda: daemon.call("/relayout.v2.Planner/GetPlan", b"")) == "UNIMPLEMENTED"
    with channel_to(daemon.address) as channel:
        nothing = channel.stream_unary(GET_PLAN)
        assert code_of(lambda: nothing(iter([]), timeout=10)) == "INVALID_ARGUMENT"
        call = channel.unary_unary(GET_PLAN)
        packed = {"timeout": 10, "compression": grpc.Compression.Gzip}
        assert code_of(lambda: call(bytes(1 << 20), **packed)) == "UNIMPLEMENTED"


def test_health_by_service_and_with_an_unknown_field(daemon):
    for request in (b"", b"\x10\x01", b"\x10\x01\n\x13relayout.v1.Planner"):
        assert daemon.call(HEALTH + "Check", request) == SERVING
    assert code_of(lambda: daemon.call(HEALTH + "Check", b"\n\x01x")) == "NOT_FOUND"


def test_many_watchers_without_a_token_hear_of_the_stop(daemons, secrets):
    daemon = daemons(*secrets[4:])
    with channel_to(daemon.address) as channel:
        watches = [channel.unary_stream(HEALTH + "Watch")(b"", timeout=60) for _ in range(40)]
        assert set(map(next, watches)) == {SERVING}
        assert daemon.stop() == 0
        assert set(map(next, watches)) == {NOT_SERVING}


def test_it_takes_no_connection_while_it_stops(daemons):
    daemon = daemons(listen="127.0.0.1:0")

    def is_refused():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(daemon.address.split(":")[1]))) != 0

    with channel_to(daemon.address) as channel:
        waiting = channel.unary_unary(GET_PLAN).future(endless_request(), timeout=60)
        wait_for(lambda: daemon.ask("status")["solves_in_progress"] == 1)
        daemon.process.send_signal(signal.SIGTERM)
        wait_for(is_refused)
        assert not waiting.done()
        assert daemon.process.wait(20) == 0
