"""The drop-in in whole programs of our own."""

import re
import sys
from pathlib import Path

import pytest
from harness import BUILD, DROP_IN, PRELOAD, counts, mpirun, on_hosts, run

SCENARIOS = BUILD / "tests/scalapack_scenarios"


@pytest.mark.parametrize(
    "scenario",
    ["churn 100000", "orders", "repeat", "sizes", "in-place", "large", "finalize", "blacs-exit"]
    + ["frugal", "grids", "workspace 64", "requests"],
)
def test_scenario(scenario):
    job = mpirun(2, SCENARIOS, *scenario.split(), env={"RELAYOUT_STATS": 1}, timeout=400)
    assert job.stdout == "ok\n"
    assert counts(job.stderr) and all(
        routine["forwarded"] == 0 for routine in counts(job.stderr).values()
    )


@pytest.mark.parametrize("scenario", ["churn 2000", "orders", "repeat", "finalize", "blacs-exit"])
def test_scenario_in_shared_memory(scenario):
    job = mpirun(2, SCENARIOS, *scenario.split(), env={"RELAYOUT_SHARED_MEMORY": 1})
    assert job.stdout == "ok\n"


def test_a_process_that_stands_by_is_not_waited_for():
    assert mpirun(3, SCENARIOS, "pipeline", timeout=30).stdout == "ok\n"


def test_small_packages_go_host_by_host():
    variables = {"RELAYOUT_SHARED_MEMORY": 1}
    assert run("mpirun", *on_hosts("aabbab", SCENARIOS, "parcels"), env=variables).stdout == "ok\n"
    run("mpirun", *on_hosts("abaaba", BUILD / "tests/differential_test"), env=variables)


def test_a_small_workspace_holds_for_all_grids():
    assert mpirun(2, SCENARIOS, "workspace", 2, env={"RELAYOUT_WORKSPACE": "2MiB"}).stdout == "ok\n"


def test_only_strict_mode_asks_the_daemon(daemon, folder):
    for address in (daemon.address, f"unix:{folder}/nobody"):
        job = mpirun(2, SCENARIOS, "frugal", env={"RELAYOUT_PLANNER": address})
        assert (job.stdout, job.stderr) == ("ok\n", "")
    assert daemon.ask("status")["requests"] == 0
    strict = {"RELAYOUT_PLANNER": f"unix:{folder}/nobody", "RELAYOUT_STRICT": 1}
    for scenario in ("frugal", "repeat"):
        job = mpirun(2, SCENARIOS, scenario, env=strict, status=None)
        assert "cannot be reached" in job.stderr and "strict mode is on" in job.stderr


def test_statistics_and_the_daemon(daemon):
    variables = {"RELAYOUT_STATS": 1, "RELAYOUT_PLANNER": daemon.address, "RELAYOUT_STRICT": 1}
    job = mpirun(2, SCENARIOS, "repeat", env=variables)
    assert "relayout: pdtran calls=20 forwarded=0 bytes=6400000 " in job.stderr
    # Rows 32-63, 96-127, 128-159 and 192-199 change process.
    assert counts(job.stderr)["pdgemr2d"]["sent"] == 20 * 104 * 200 * 8
    assert counts(job.stderr)["pdtran"]["seconds"] > 0
    assert daemon.ask("status")["requests"] == 2
    assert mpirun(2, SCENARIOS, "repeat").stderr == ""


@pytest.mark.parametrize(
    "scenario, message",
    [
        (
            "bad-copy 8",
            "relayout: pdgemr2d: DESCB(LLD_) is 2 on process (1, 0); it must be at least 6",
        ),
        ("bad-copy 6", "relayout: pdgemr2d: DESCB(RSRC_) is 2; it must be from 0 to 1"),
        ("bad-copy 2", "relayout: pdgemr2d: IB is 1 and M is 12, which passes DESCB(M_) = 2"),
        ("bad-copy 5", "the processes disagree on the target's descriptor"),
        ("bad-copy 1", "one of them passed -1 as its CTXT_"),
        ("ilp64 0", "relayout: pdgemr2d: the caller is ILP64"),
        ("ilp64 1", "relayout: pdtran: the caller is ILP64"),
        ("bad-transpose", "Parameter number 1211 had an illegal value"),
    ],
)
def test_a_bad_argument_on_one_rank_is_named_and_ends_the_job(scenario, message):
    job = mpirun(2, SCENARIOS, *scenario.split(), status=None)
    assert message in job.stderr and "ok" not in job.stdout


def test_finds_a_scalapack_that_was_loaded_privately():
    program = Path(__file__).with_name("private_blacs.py")
    job = mpirun(1, sys.executable, program, DROP_IN, env={"RELAYOUT_STATS": 1})
    assert "relayout: pdtran calls=2 forwarded=0 " in job.stderr
    job = mpirun(1, sys.executable, program, DROP_IN, "bad", status=None)
    assert "PBLAS ERROR" in job.stdout + job.stderr


def test_is_harmless_without_mpi():
    done = run(*PRELOAD, "LD_BIND_NOW=1", "sh", "-c", "echo a | cat")
    assert (done.stdout, done.stderr) == ("a\n", "")


def test_exports_its_routines_and_nothing_else():
    routines = [f"p{x}{kind}mr2d" for x in "sdczi" for kind in ("ge", "tr")]
    in_c = [prefix + name for name in routines for prefix in ("C", "relayout_C")]
    routines += [
        f"p{x}{kind}add" for x in "sdcz" for kind in ("ge", "tr")
    ] + "pstran pdtran pctranu pctranc pztranu pztranc".split()
    spellings = [
        prefix + name + suffix
        for name in routines
        for prefix in ("", "relayout_")
        for suffix in ("", "_", "__")
    ]
    exported = run("nm", "-D", "--defined-only", "--format=just-symbols", DROP_IN).stdout.split()
    assert sorted(exported) == sorted(in_c + spellings + [name.upper() for name in routines])
    assert not re.search("scalapack-|grpc|protobuf|sqlite|libmpi", run("ldd", DROP_IN).stdout)
