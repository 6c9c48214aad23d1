"""Short solves beside long ones, and solves that go on without a caller."""

import grpc
import pytest
from harness import (
    ENDLESS,
    GET_PLAN,
    RACK_HOSTS,
    RELAYOUT,
    SMALL,
    UNEVEN,
    endless_request,
    plan_request,
    start,
    wait_for,
)


def wait_for_status(daemon, **counts):
    wait_for(lambda: counts.items() <= daemon.ask("status").items())


def time_out(daemon, message):
    with pytest.raises(grpc.RpcError) as failure:
        daemon.call(GET_PLAN, message, timeout=0.2)
    assert failure.value.code() == grpc.StatusCode.DEADLINE_EXCEEDED


def search_request():
    """Takes a second or more."""
    request = plan_request(100000, (64, 64), 4096, (37, 101))
    request.relabel = 3
    request.hosts.extend(f"n{rank // 32}" for rank in range(4096))
    return request


@pytest.mark.parametrize("types", [["f64", "f32"], ["f64", "f32", "i16", "i8"]])
def test_short_solves_pass_long_ones(daemons, types):
    daemon = daemons("--max-solves", 2, "--max-wait", 100)
    flags = ["--strict", "--planner", daemon.address]
    callers = [start(RELAYOUT, "plan", *ENDLESS, "--type", name, *flags) for name in types]
    try:
        wait_for_status(daemon, requests_in_progress=len(types))
        assert not daemon.ask("plan", *SMALL, "--strict")["cached"]
        search = daemon.ask("plan", *UNEVEN, *RACK_HOSTS, "--relabel", "fastest", "--strict")
        assert search["time_after_s"] < search["time_before_s"]
        assert all(caller.poll() is None for caller in callers)
    finally:
        for caller in callers:
            caller.kill()
    wait_for_status(daemon, solves_in_progress=0)


def test_the_retry_after_a_timeout_is_a_hit(daemon):
    time_out(daemon, search_request().SerializeToString())
    wait_for_status(daemon, plans=2, solves_in_progress=0, cancelled_solves=0)
    assert daemon.get_plan(search_request()).cached


def test_a_solve_in_the_background_gives_up_its_place_and_gets_it_back(daemons):
    daemon = daemons("--max-solves", 1, "--max-wait", 100)
    time_out(daemon, endless_request())
    wait_for_status(daemon, requests_in_progress=0, solves_in_progress=1)
    caller = start(RELAYOUT, "plan", *ENDLESS, "--strict", "--planner", daemon.address)
    wait_for_status(daemon, solves_in_progress=2)
    wait_for_status(daemon, solves_in_progress=1)
    caller.kill()
    # The caller's solve is the one that is cancelled, so it had the place.
    wait_for_status(daemon, cancelled_solves=1, solves_in_progress=1)
    assert "nobody waits for: 9000000x9000000, op N, from 37x53 blocks" in daemon.log()
    assert daemon.stop() == 0


def test_a_budget_gets_a_plan_while_all_solvers_are_busy(daemons):
    daemon = daemons("--max-solves", 1)
    caller = start(RELAYOUT, "plan", *ENDLESS, "--strict", "--planner", daemon.address)
    wait_for_status(daemon, solves_in_progress=1)
    request = search_request()
    request.budget_s = 0
    quick = daemon.get_plan(request)
    assert quick.plan.cut_short and not quick.cached and not quick.hash
    caller.kill()
    wait_for_status(daemon, plans=2, solves_in_progress=0)
    later = daemon.get_plan(request)
    assert later.cached and not later.plan.cut_short
    assert later.plan.prediction.time_after_s < quick.plan.prediction.time_after_s
