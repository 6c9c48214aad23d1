"""What jobs report, and what the daemon makes of it."""

import http.client
import json
import math
import re
import signal

import grpc
import pytest
from harness import (
    FILES,
    RACK_HOSTS,
    RELAYOUT,
    SMALL,
    UNEVEN,
    messages,
    mpirun,
    relayout,
    run,
    sql,
    wait_for,
    workflow_job,
)


@pytest.fixture
def site(daemons):
    daemon = daemons("--metrics", "127.0.0.1:0")
    daemon.ask("topology", "put", "site", FILES / "topology.conf", "--default")
    return daemon


def usage(daemon):
    return {(row["name"], row["version"]): row for row in daemon.ask("usage")["profiles"]}


def report(daemon, *plans):
    from relayout.v1 import usage_pb2

    request = usage_pb2.ReportUsageRequest(plans=plans)
    daemon.call("/relayout.v1.Planner/ReportUsage", request.SerializeToString())


def entry(profile="site", version=1, **sums):
    messages()
    usual = {"bottleneck": 1, "count": 10, "measured_s": 8, "predicted_s": 2, "planning_s": 1}
    return {"profile": profile, "version": version, "executions": {**usual, **sums}}


@pytest.mark.parametrize("how", ["left open", "unchecked", "requests", "two contexts"])
def test_each_job_reports_once(site, how):
    for jobs in (1, 2):
        predicted, warnings = workflow_job(site.address, "report", how)
        [(key, row)] = usage(site).items()
        assert (key, row["jobs"], row["executions"]) == (("site", 1), jobs, 200 * jobs)
        assert row["predicted_s"] == pytest.approx(200 * jobs * predicted) and warnings == ""
        assert 0 < row["measured_s"] < 100 and 0 < row["planning_s"] < 100
    assert row["hits"] == row["requests"] - 1 and row["saved_solving_s"] > 0


def test_a_context_reports_when_it_ends_and_a_backup_has_that(folder, site, daemons):
    (folder / "other").mkdir()
    backup = folder / "other/plans.db"
    workflow_job(site.address, "report", "closed", COMMAND=RELAYOUT, BACKUP=backup)
    assert usage(daemons(folder=folder / "other")) == usage(site)
    assert usage(site)["site", 1]["executions"] == 200


def test_thousands_of_plans_fit_into_one_report(site):
    workflow_job(site.address, "report", "many plans")
    row = usage(site)["site", 1]
    assert (row["jobs"], row["executions"]) == (1, 200) and row["requests"] > 2000


def test_one_variable_turns_it_off(site):
    workflow_job(site.address, "report", "left open", RELAYOUT_REPORT=0)
    row = usage(site)["site", 1]
    assert (row["jobs"], row["executions"], row["requests"]) == (0, 0, 1)


@pytest.mark.parametrize("checked", ["checked", "unchecked"])
def test_waiting_for_a_late_rank_is_left_out(site, checked):
    workflow_job(site.address, "late", checked)
    row = usage(site)["@none", 0]
    assert row["executions"] == 20 and 0 < row["measured_s"] < 20 * 0.02 / 2
    assert row["measured_over_predicted"] is None


def test_the_time_is_that_of_the_slowest_rank(site):
    least, _ = workflow_job(site.address, "bystander")
    assert usage(site)["@none", 0]["measured_s"] > 10 * least / 4


def test_a_frozen_daemon_fails_no_job(site):
    seconds, warnings = workflow_job(site.address, "frozen", site.process.pid)
    assert seconds < 2 and warnings == ""


def test_bytes_saved_are_shown_by_executions_too(site):
    for _ in range(3):
        site.ask("plan", *SMALL, "--profile", "@none")
    flags = ["--profile", "@none", "--repeat", 5, "--planner", site.address]
    mpirun(4, RELAYOUT, "run", *SMALL, *flags)
    # Two of the four ranks keep their quarter of 64 x 64 doubles.
    status = site.ask("status")
    assert (status["executions"], status["executed_bytes_saved"]) == (5, 5 * 16384)
    assert status["bytes_saved"] == 4 * 16384


def test_totals_by_version_and_busiest_link_outlive_the_daemon(site):
    site.ask("topology", "put", "site", FILES / "topology.conf")
    report(site, entry(), entry(bottleneck=2, measured_s=2), entry(version=2, measured_s=3))
    report(site, entry(), entry(bottleneck=0, predicted_s=0))
    wait_for(lambda: len(sql(site.cache, "SELECT * FROM usage")) == 2)
    site.ask("cache", "list")
    site.ask("cache", "clear")
    site.stop(signal.SIGKILL)
    site.start()
    for _ in range(4):
        site.ask("plan", *UNEVEN, *RACK_HOSTS)
    site.stop()
    site.start()
    first, second = usage(site).values()
    assert (first["jobs"], first["executions"], first["planning_s"]) == (2, 40, 4)
    assert (first["measured_s"], first["measured_over_predicted"]) == (26, 18 / 6)
    ratios = {k: v["measured_over_predicted"] for k, v in first["by_busiest_link"].items()}
    assert ratios == {"switch_link": 4, "host_link": 1, "unknown": None}
    assert (second["jobs"], second["hit_rate"], second["measured_over_predicted"]) == (1, 0.75, 1.5)

    text = run(RELAYOUT, "usage", "--planner", site.address).stdout
    assert [line.split()[0] for line in text.splitlines() if "SLOWER" in line] == ["between"]
    connection = http.client.HTTPConnection(re.findall(r"http://(\S+)/metrics", site.log())[-1])
    connection.request("GET", "/metrics")
    page = connection.getresponse().read().decode()
    labels = '{busiest="switch_link",profile="site",version="1"}'
    for line in [f"measured_over_predicted{labels} 4", f"executions_total{labels} 20"]:
        assert f"relayout_{line}\n" in page
    assert 'relayout_answers_cached_total{profile="site",version="2"} 3\n' in page


@pytest.mark.parametrize(
    "fault",
    [{"measured_s": value} for value in (-1, math.nan, math.inf, 1e9)]
    + [{"predicted_s": math.nan}, {"planning_s": -1}, {"bytes_saved": 1e300}, {"bottleneck": 9}]
    + [{"count": value} for value in (-1, 0, 1 << 62)]
    + [{"profile": "other"}, {"version": 2}, {"version": 0}, {"profile": ""}, None],
    ids=str,
)
def test_an_absurd_report_is_refused_whole(site, fault):
    with pytest.raises(grpc.RpcError) as failure:
        report(site, entry(), *([entry(**fault)] if fault else [entry()] * 1024))
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT and usage(site) == {}


def test_the_totals_are_bounded(site):
    site.stop()
    sql(site.cache, "UPDATE profiles SET version = 3000")
    site.start()
    for first in (1, 1001, 2001):
        report(site, *(entry(version=first + n) for n in range(1000)))
    kept = usage(site)
    assert len(kept) == 1024 and ("site", 3000) in kept
    site.stop()
    assert sql(site.cache, "SELECT count(*) FROM usage") == [(1024,)]


def test_advise_names_the_planners_time_and_adds_up_its_rows(folder):
    flags = ["--size", "960x960", *UNEVEN[2:], "--relabel", "fastest", "--repeat", 3, "--json"]
    job = mpirun(12, RELAYOUT, "run", *flags, env={"RELAYOUT_RECORD": folder / "record"})
    advice = relayout("advise", folder / "record")
    assert 0 < advice["planning_seconds"] < advice["call_seconds"]
    assert "\nplanner " in run(RELAYOUT, "advise", folder / "record").stdout
    [row] = advice["requests"]
    assert advice["remote_bytes_before"] == row["remote_bytes"] > 0
    assert row["remote_bytes"] <= 3 * json.loads(job.stdout)["remote_bytes_after"]
