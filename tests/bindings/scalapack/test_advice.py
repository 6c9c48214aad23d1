"""Recording a job, and following the advice."""

import json
import re
import time

import pytest
from harness import BUILD, FILES, RELAYOUT, SMALL, mpirun, refusal, relayout, run


def bytes_sent(record, *maps):
    variables = {"RELAYOUT_RECORD": record, "RELAYOUT_STATS": 1}
    job = mpirun(6, BUILD / "tests/advised", *maps, env=variables)
    return sum(map(int, re.findall(r" sent=(\d+)", job.stderr)))


def test_the_bytes_fall_as_promised(folder, daemon):
    record = folder / "record"
    before = bytes_sent(record)
    requests = json.loads(record.read_text())["requests"]
    assert sorted(request["calls"] for request in requests) == [1, 1, 3, 7]
    assert all(request["seconds"] > 0 for request in requests)
    assert daemon.ask("cache", "warm", record) == {"solved": 4, "cached": 0}
    advice = relayout("advise", record)
    assert advice["remote_bytes_before"] == before > advice["remote_bytes_after"]
    assert "blacs_gridmap(context, [" in run(RELAYOUT, "advise", record).stdout

    maps = [
        "{}x{}={}".format(*grid["shape"], ",".join(map(str, grid["blacs_gridmap"])))
        for grid in advice["grids"]
    ]
    assert bytes_sent(record, *maps) == advice["remote_bytes_after"]
    again = relayout("advise", record)
    assert (again["calls"], again["grids"]) == (12, [])


@pytest.mark.parametrize(
    "flags",
    [
        [*SMALL, "--type", "c128", "--triangle", "strict-upper", "--relabel", "fastest"],
        [
            *SMALL[:5],
            "block=8x5,grid=3x1,ranks=3:0:1,first_owner=2x0,first_block=3x2,size=99x80,at=7x9",
        ],
        ["--size", "400x600", "--op", "T", *SMALL[2:5], FILES / "grid.json"],
    ],
)
def test_a_record_warms_the_same_job(folder, daemon, flags):
    daemon.ask("topology", "put", "racks", FILES / "topology.conf", "--default")
    command = [RELAYOUT, "run", *flags, "--repeat", 3, "--json", "--planner", daemon.address]
    mpirun(4, *command, env={"RELAYOUT_RECORD": folder / "record"})
    assert relayout("advise", folder / "record")["calls"] == 3
    daemon.ask("cache", "clear")
    daemon.ask("cache", "warm", folder / "record")
    assert json.loads(mpirun(4, *command).stdout)["cached"]


@pytest.mark.parametrize("shared", [0, 1])
def test_the_share_of_the_job_and_the_waiting(folder, shared):
    variables = {"RELAYOUT_RECORD": folder / "r", "RELAYOUT_STATS": 1}
    variables["RELAYOUT_SHARED_MEMORY"] = shared
    start = time.monotonic()
    job = mpirun(2, BUILD / "tests/scalapack_scenarios", "late", env=variables)
    elapsed = time.monotonic() - start
    line = r"rank 0 spent (\S+)% of its (\S+) s in these routines, and (\d+)% of that waiting"
    share, seconds, waiting = map(float, re.search(line, job.stderr).groups())
    assert 1.2 <= seconds <= elapsed + 0.02
    # Rank 1 comes 0.1 s late to each of four calls.
    assert 0.3 < share / 100 * seconds < seconds - 0.79 and waiting > 80
    for routine in ("pdtran", "pdgemr2d"):
        assert float(re.search(routine + r" .* rank=0 waiting=(\S+)", job.stderr)[1]) > 0.1

    advice = relayout("advise", folder / "r")
    assert advice["job_seconds"] == pytest.approx(seconds, abs=0.05)
    assert advice["call_seconds"] == pytest.approx(share / 100 * seconds, abs=0.01)
    assert advice["waiting_seconds"] > 0.3
    assert advice["most_gain_seconds"] == pytest.approx(
        advice["call_seconds"] - advice["waiting_seconds"]
    )


def test_what_a_change_could_gain_at_most(folder):
    request = {"size": "8x8", "from": "block=2x2,grid=2x1", "to": "block=2x2,grid=2x1"}
    record = {"requests": [{**request, "calls": 5, "seconds": 3}]}
    (folder / "r").write_text(json.dumps(record))
    text = run(RELAYOUT, "advise", folder / "r").stdout
    assert "no other order" in text and "gains 3.00 s if" in text and "share" not in text
    record["job"] = {"ranks": 2, "wall_seconds": 200, "call_seconds": 8, "waiting_seconds": 6}
    (folder / "r").write_text(json.dumps(record))
    text = run(RELAYOUT, "advise", folder / "r").stdout
    assert "4.00% of the job's 100" in text and "75% of that was waiting" in text
    assert "gains 1.00 s, 1.00% of the job, if" in text


def test_a_record_is_bounded(folder):
    mpirun(
        2,
        BUILD / "tests/scalapack_scenarios",
        "windows",
        5000,
        env={"RELAYOUT_RECORD": folder / "r"},
    )
    record = json.loads((folder / "r").read_text())
    assert len(record["requests"]) == 4096 and record["others"]["calls"] == 5000 - 4096


def test_a_record_that_cannot_be_written_is_a_warning(folder):
    job = mpirun(4, RELAYOUT, "run", *SMALL, env={"RELAYOUT_RECORD": folder / "no/record"})
    assert job.stderr.count("cannot write the record") == 1


def test_a_bad_record(folder):
    request = {**dict(zip(["size", "from", "to"], SMALL[1::2])), "world": [0, 1, 1, 2]}
    (folder / "r").write_text(json.dumps({"requests": [request]}))
    assert "requests[0].world[2]: it is not a rank" in refusal("advise", folder / "r")
