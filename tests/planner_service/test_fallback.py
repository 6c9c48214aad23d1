"""A job never dies or hangs because of the planner."""

import json
import signal
import socket
import threading
import time

import grpc
import pytest
from harness import (
    BUILD,
    RELAYOUT,
    SMALL,
    SMALL_RELABELING,
    finish,
    messages,
    mpirun,
    run,
    start,
    wait_for,
)

CLIENT = BUILD / "tests/planner_client"


def outcomes(job):
    """For each of the client's three plans: where it came from, and how long it took."""
    lines = [line.split() for line in job.stdout.splitlines()]
    assert len(lines) == 3 and all(line[0] == "right" for line in lines)
    return [line[1] for line in lines], [float(line[2]) for line in lines]


def expect_fallback(job, why):
    origins, seconds = outcomes(job)
    assert origins == ["embedded"] * 3
    [warning] = job.stderr.splitlines()
    assert why in warning and "topology profile" in warning
    return seconds


def client(address, **variables):
    return start("mpirun", "-np", 4, CLIENT, env={"RELAYOUT_PLANNER": address, **variables})


def test_one_rank_asks_once_for_each_plan(daemon):
    job = finish(client(daemon.address))
    assert outcomes(job)[0] == ["daemon"] * 3 and job.stderr == ""
    assert daemon.ask("status")["requests"] == 3


def test_a_connect_that_grpc_misreads_is_made_again(daemons, folder):
    daemon = daemons(listen="127.0.0.1:0")
    shim = {
        "LD_PRELOAD": BUILD / "tests/liblost_errno.so",
        "ASAN_OPTIONS": "verify_asan_link_order=0:detect_leaks=0",
        "SPOIL_PORT": daemon.address.rpartition(":")[2],
        "SPOIL_IF": folder / "spoil",
    }
    (folder / "spoil").touch()
    job = finish(client(daemon.address, **shim))
    assert outcomes(job)[0] == ["daemon"] * 3 and job.stderr == ""
    assert not (folder / "spoil").exists()
    (folder / "spoil").touch()
    assert daemon.ask("status", env=shim)["requests"] == 3
    assert not (folder / "spoil").exists()


def test_all_spellings_of_a_request_are_asked_once(daemon):
    job = mpirun(4, CLIENT, "spellings", env={"RELAYOUT_PLANNER": daemon.address})
    assert job.stdout.split() == ["0", "1", "2"] and daemon.ask("status")["requests"] == 2


def test_a_strict_one_call_asks(daemon):
    variables = {"RELAYOUT_PLANNER": daemon.address, "RELAYOUT_STRICT": 1}
    assert mpirun(4, CLIENT, "spellings", env=variables).stdout.split() == ["1", "2", "3"]


def test_the_connection_is_kept(daemon, folder):
    job = start("mpirun", "-np", 4, CLIENT, folder / "go", env={"RELAYOUT_PLANNER": daemon.address})
    wait_for(lambda: daemon.ask("status")["requests"] == 1)
    # No new connection can be made now.
    (folder / "socket").unlink()
    (folder / "go").touch()
    job = finish(job)
    # The last plan is asked for by another process.
    assert outcomes(job)[0] == ["daemon", "daemon", "embedded"]


def test_a_restart_between_two_plans_is_no_loss(daemon, folder):
    job = start("mpirun", "-np", 4, CLIENT, folder / "go", env={"RELAYOUT_PLANNER": daemon.address})
    assert job.stdout.readline().startswith("right daemon")
    daemon.stop(signal.SIGKILL)
    daemon.start()
    (folder / "go").touch()
    job = finish(job)
    assert job.stdout.count("right daemon") == 2 and job.stderr == ""


def test_a_second_job_gets_the_cached_plan(daemon):
    for cached in (False, True):
        result = json.loads(
            mpirun(4, RELAYOUT, "run", *SMALL, "--json", "--planner", daemon.address).stdout
        )
        assert (result["planner"], result["cached"], result["verified"]) == ("daemon", cached, True)
        assert result["relabeling"] == SMALL_RELABELING


def test_proxies_are_ignored(daemons):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        proxy = f"http://127.0.0.1:{silent.getsockname()[1]}"
        job = finish(
            client(
                daemons(listen="127.0.0.1:0").address,
                http_proxy=proxy,
                https_proxy=proxy,
                grpc_proxy=proxy,
            )
        )
    assert outcomes(job)[0] == ["daemon"] * 3


def test_absent(folder):
    expect_fallback(finish(client(f"unix:{folder}/nobody")), "cannot be reached")
    expect_fallback(finish(client("nonsense")), "is not an address")


def test_strict_mode_makes_it_an_error(folder):
    job = finish(client(f"unix:{folder}/nobody", RELAYOUT_STRICT=1), status=None)
    assert job.stderr.count("strict mode is on") == 4
    assert (
        "cannot be reached"
        in run(
            RELAYOUT, "plan", *SMALL, "--planner", f"unix:{folder}/nobody", "--strict", status=1
        ).stderr
    )


def test_frozen_is_waited_for_once(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    first, *later = expect_fallback(finish(client(daemon.address)), "frozen")
    assert 3 < first < 5 and sum(later) < 3


def test_killed_in_mid_request(daemon):
    # It freezes with the request in its socket, and then dies.
    daemon.process.send_signal(signal.SIGSTOP)
    job = client(daemon.address)
    path = daemon.address.removeprefix("unix:")
    wait_for(lambda: open("/proc/net/unix").read().count(path + "\n") > 1)
    daemon.stop(signal.SIGKILL)
    expect_fallback(finish(job), "cannot be reached")


def test_overloaded(impostor):
    address = impostor(
        GetPlan=lambda request, call: call.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "overloaded")
    )
    expect_fallback(finish(client(address)), "it refused: overloaded")


def test_past_a_limit(daemons):
    expect_fallback(
        finish(client(daemons("--max-ranks", 3).address)), "needs at least 4 ranks; the limit is 3"
    )


def test_incompatible(impostor):
    expect_fallback(finish(client(impostor())), "incompatible version")


def test_not_grpc_at_all():
    with socket.create_server(("127.0.0.1", 0)) as server:
        job = client(f"127.0.0.1:{server.getsockname()[1]}")
        server.settimeout(60)
        with server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" * 20)
            expect_fallback(finish(job), "no plan from the planner")


SPOILERS = {
    "repeated rank": lambda plan: plan.relabeling.__setitem__(0, plan.relabeling[1]),
    "rank out of range": lambda plan: plan.relabeling.__setitem__(0, 1 << 30),
    "short relabeling": lambda plan: plan.relabeling.pop(),
    "run past the matrix": lambda plan: plan.overlays[0].rows[0].runs.__setitem__(1, 1 << 40),
    "wrong bytes": lambda plan: setattr(plan, "remote_bytes_after", 8),
    "nan cost": lambda plan: setattr(plan, "cost_after", float("nan")),
    "empty": lambda plan: plan.Clear(),
}


@pytest.mark.parametrize("name", SPOILERS)
def test_a_wrong_plan(daemon, impostor, name):
    def spoiled(request, call):
        answer = daemon.get_plan(messages().GetPlanRequest.FromString(request))
        SPOILERS[name](answer.plan)
        return answer.SerializeToString()

    expect_fallback(finish(client(impostor(GetPlan=spoiled))), "it sent a plan that is wrong")


def test_bytes_that_are_no_plan(impostor):
    expect_fallback(
        finish(client(impostor(GetPlan=lambda request, call: b"\xff" * 99))),
        "no plan from the planner",
    )


@pytest.mark.parametrize(
    "in_progress, timeout, why",
    [(1, 600, None), (0, 600, "not working on the request"), (1, 1, "did not answer in time")],
)
def test_a_slow_answer(daemon, impostor, in_progress, timeout, why):
    delays = iter([6, 0, 0])

    def slow(request, call):
        ended = threading.Event()
        call.add_callback(ended.set)
        ended.wait(next(delays))
        return daemon.get_plan(messages().GetPlanRequest.FromString(request)).SerializeToString()

    status = messages().GetStatusResponse(requests_in_progress=in_progress).SerializeToString()
    began = time.monotonic()
    job = finish(
        client(
            impostor(GetPlan=slow, GetStatus=lambda request, call: status),
            RELAYOUT_PLANNER_TIMEOUT=timeout,
        )
    )
    if why:
        expect_fallback(job, why)
    else:
        assert outcomes(job)[0] == ["daemon"] * 3 and time.monotonic() - began > 6
