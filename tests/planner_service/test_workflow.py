"""Steady relabelings, pinned profiles and budgets, as the jobs of a workflow see them."""

import json
import signal

import pytest
from harness import (
    BUILD,
    FILES,
    RACK_HOSTS,
    RELAYOUT,
    SMALL,
    UNEVEN,
    mpirun,
    refusal,
    relayout,
    run,
    wait_for,
    workflow_job,
)

SEARCH = [*UNEVEN, *RACK_HOSTS, "--relabel", "fastest"]


@pytest.fixture
def site(daemon):
    """Version 1 has two racks with thin uplinks, and version 2 has plain ones."""
    put = ["topology", "put", "site", FILES / "topology.conf", "--default"]
    daemon.ask(*put, "--oversubscription", 16)
    daemon.ask(*put)
    return daemon


def plan_in_job(address, **options):
    return workflow_job(address, "plan", json.dumps(options))


def test_without_a_profile_the_relabeling_is_the_same_on_any_hosts(site):
    expected, _ = workflow_job("", "without_profile", ranks=6, HOSTS="a")
    assert sum(one != sorted(one) for one in expected) >= 2
    places = ["node001 node017", "gpu1 gpu1 node002 node002 node030 node031", "a b c d e f"]
    for address, hosts in zip([site.address, site.address, "unix:/dev/null/absent"], places):
        found, warnings = workflow_job(address, "without_profile", ranks=6, HOSTS=hosts)
        assert found == expected and "profile" not in warnings
    status = site.ask("status")
    assert (status["solves"], status["hits"]) == (4, 4)


def test_the_commands_decline_and_pin(site):
    alone = relayout("plan", *UNEVEN)
    assert relayout("plan", *UNEVEN, "--profile", "@none") == alone
    declined = site.ask("plan", *UNEVEN, *RACK_HOSTS, "--profile", "@NONE")
    assert declined == {**alone, "planner": "daemon"}
    for version, ratio in [(1, 16), (2, 1)]:
        flags = ["--topology", FILES / "topology.conf", "--oversubscription", ratio]
        assert site.ask("plan", *SEARCH, "--profile", f"site@{version}") == {
            **relayout("plan", *SEARCH, *flags),
            "planner": "daemon",
            "profile": f"site (version {version})",
        }
    assert site.ask("topology", "get", "site@1") == site.ask("topology", "get", "--version", 1)
    for text in ["site@", "site@0", "site@-1", "site@x", "@3", "site@1@2"]:
        assert "such as site@3" in refusal("plan", *SMALL, "--profile", text)


@pytest.mark.parametrize("program", ["c_choices", "fortran_choices"])
def test_c_and_fortran_decline_pin_and_take_a_budget(site, program):
    if not (BUILD / "tests" / program).exists():
        pytest.skip("this build has no Fortran")
    variables = {"RELAYOUT_PLANNER": site.address, "RELAYOUT_HOST": "node001"}
    assert mpirun(4, BUILD / "tests" / program, env=variables).stdout == "ok\n"


def test_a_pin_that_cannot_be_had_is_an_error_on_all_ranks(site):
    def expect_errors(address, profile, why):
        errors = plan_in_job(address, profile=profile)[0]["errors"]
        assert len(errors) == 4 and all(why in error for error in errors)

    assert plan_in_job(site.address, profile="site@1")[0]["profile"] == "site (version 1)"
    expect_errors(site.address, "site@3", "has no version 3; its latest is 2")
    expect_errors("", "site@1", "no planner is set")
    # A profile that is stored anew must not pass for the one that was pinned.
    site.ask("topology", "remove", "site")
    expect_errors(site.address, "site@1", "there is no topology profile 'site'")
    site.ask("cache", "backup", site.cache.with_name("copy"))
    site.stop()
    expect_errors(site.address, "site@1", "the profile is pinned to site@1")
    site.cache.with_name("copy").replace(site.cache)
    site.start()
    assert site.ask("topology", "put", "site", FILES / "graph.json")["profile"]["version"] == 3
    assert "has no version 1" in site.refusal("plan", *SMALL, "--profile", "site@1")


@pytest.mark.parametrize("change", ["the profile goes", "the daemon goes", "a profile comes"])
def test_a_context_never_changes_a_relabeling(site, change):
    command = [RELAYOUT, "topology", "default", "--none"]
    if change == "the daemon goes":
        command = ["kill", "-9", site.process.pid]
    if change == "a profile comes":
        site.ask(*command[1:])
        command[-1] = "site"
    (first, *again, in_new_context), _ = workflow_job(site.address, "steady", "optimal", *command)
    assert again == [first, first] and in_new_context != first


@pytest.mark.parametrize("method", ["fastest", "optimal"])
def test_the_daemon_finishes_what_a_budget_cuts_short(site, method):
    flags = [*UNEVEN, *RACK_HOSTS, "--relabel", method]
    own = ["--topology", FILES / "topology.conf"]
    by_volume = ":".join(map(str, relayout("plan", *UNEVEN)["relabeling"]))
    placed = [*UNEVEN[:-1], f"{UNEVEN[-1]},ranks={by_volume}", "--relabel", "none"]
    limit = relayout("plan", *placed, *RACK_HOSTS, *own)["time_after_s"] * (1 + 1e-9)
    for quick in site.ask("plan", *flags, "--budget", 0), relayout(
        "plan", *flags, *own, "--budget", 0
    ):
        assert quick["cut_short"] and not quick["cached"] and quick["time_after_s"] <= limit
    wait_for(lambda: site.ask("status")["plans"] == 2)
    later = site.ask("plan", *flags, "--budget", 0)
    assert later["cached"] and "cut_short" not in later
    assert later["relabeling"] == relayout("plan", *flags, *own)["relabeling"]


def test_a_jobs_budget(site):
    for address in (site.address, ""):
        assert plan_in_job(address, relabel="fastest", budget=0)[0]["cut_short"]
        assert not plan_in_job(address, relabel="fastest", budget=1e4)[0]["cut_short"]
    for budget, why in [(-1, "must not be negative"), ("soon", "could not convert")]:
        assert all(why in error for error in plan_in_job("", budget=budget)[0]["errors"])
    assert "a number of seconds" in refusal("plan", *SMALL, "--budget", "1s")
    assert "must not be negative" in refusal("plan", *SMALL, "--budget", "nan")


def test_warming_without_hosts_keeps_the_start_of_every_search(folder, site):
    request = {"size": UNEVEN[1], "from": UNEVEN[3], "to": UNEVEN[5], "relabel": "fastest"}
    (folder / "warm").write_text(json.dumps({"requests": [{**request, "budget": 0}]}))
    warmed = run(RELAYOUT, "cache", "warm", folder / "warm", "--planner", site.address)
    assert "a job will most likely miss" in warmed.stderr
    site.stop(signal.SIGKILL)
    site.start()
    for solves, hosts in enumerate(["node[001-003,017-019]*2", "node[001,017-018]*4"], 1):
        flags = [*UNEVEN, "--relabel", "fastest", "--hosts", hosts]
        fresh = relayout("plan", *flags, "--topology", FILES / "topology.conf")
        assert site.ask("plan", *flags)["relabeling"] == fresh["relabeling"]
        assert site.ask("status")["solves"] == solves
    assert site.ask("plan", *UNEVEN, "--profile", "@none")["cached"]
