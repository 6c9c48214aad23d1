"""Arrays on the command line, in files, and through the daemon."""

import json
import re

import grpc
import numpy as np
import pytest
from harness import FILES, RELAYOUT, messages, mpirun, refusal, relayout, run

SIZE = ["--size", "12x14x9"]
PENCILS = [*SIZE, "--from", "split=2x2x1", "--to", "split=1x2x2", "--axes", "2,0,1"]


def verified(*flags, **options):
    job = mpirun(4, RELAYOUT, "run", *flags, "--json", **options)
    result = json.loads(job.stdout)
    assert result["verified"]
    return {**result, "warnings": job.stderr}


@pytest.mark.parametrize(
    "source, target, flags, elements",
    [
        ("split=2x2x1", "split=1x2x2,order=col", ["--axes", "2,0,1"], 1512),
        ("block=2x3x1,grid=2x1x2", FILES / "tiled.json", ["--op", "C", "--type", "c128"], 1512),
        (FILES / "boxes.json", "split=4x1x1,halo=1", [], (12 + 6) * 14 * 9),
        ("split=2x1x1,originals=0:1:1:0", "split=1x1x1,originals=0:0:0:0", [], 4 * 1512),
        ("split=1x1x4,size=13x15x20,at=1x1x3", FILES / "boxes.json", ["--op", "R"], 1512),
    ],
)
def test_run_and_the_cache(daemon, source, target, flags, elements):
    request = [*SIZE, "--from", source, "--to", target, *flags]
    result = verified(*request, "--planner", daemon.address, "--strict")
    assert result["total_bytes"] == elements * (16 if "c128" in flags else 8)
    again = daemon.ask("plan", *request, "--ranks", 4)
    assert again["cached"] and again["relabeling"] == result["relabeling"]


COPIES = "split=1x1x1,originals=0:0:0:0"
WRAPPED = "split=2x2x1,halo=1x1x0,periodic=1"


@pytest.mark.parametrize(
    "source, target, flags, remote_bytes",
    [
        (WRAPPED, WRAPPED, [], 4 * (8 * 9 - 6 * 7) * 9 * 8),
        (WRAPPED, "split=2x2x1", ["--combine", "sum", "--beta", "3"], 4 * 30 * 9 * 8),
        (COPIES, "split=4x1x1", ["--combine", "sum", "--type", "bf16"], 3 * 1512 * 2),
        (
            COPIES,
            COPIES,
            ["--combine", "sum", "--type", "i8", "--target-type", "i32"],
            3 * 1512 * 5,
        ),
        ("split=4x1x1", "split=1x2x1", ["--target-type", "f16"], 1512 * 3 // 4 * 2),
    ],
)
def test_halos_sums_and_conversions(daemon, source, target, flags, remote_bytes):
    request = [*SIZE, "--from", source, "--to", target, *flags]
    result = verified(*request, "--planner", daemon.address, "--strict")
    assert result["bytes_sent"] == result["remote_bytes_after"] == remote_bytes
    request = [word for word in request if word not in ("--beta", "3")]
    assert daemon.ask("plan", *request)["cached"]
    timed = daemon.ask("plan", *request, "--topology", FILES / "graph.json", "--relabel", "fastest")
    assert 0 < timed["time_after_s"] <= timed["time_before_s"]


def test_the_predicted_time_of_a_sum_onto_all_ranks(folder):
    pair = {"latency_s": 0, "bandwidth_bytes_per_s": 1000}
    (folder / "star").write_text(
        json.dumps(
            {
                "links": [{"from": x, "to": "s", **pair} for x in "abcd"],
                "hosts": list("abcd"),
                "switches": ["s"],
                "within_host": pair,
            }
        )
    )
    request = [*SIZE, "--from", COPIES, "--to", COPIES, "--combine", "sum"]
    plan = relayout("plan", *request, "--topology", folder / "star")
    assert plan["time_after_s"] == pytest.approx(2 * 3 / 4 * 1512 * 8 / 1000, rel=0.1)


@pytest.mark.parametrize("missing", ["zero", "keep"])
def test_a_source_with_gaps(daemon, folder, missing):
    (folder / "boxes").write_text(json.dumps({"boxes": [[], [[0, 0, 0], [6, 14, 5]]]}))
    request = [*SIZE, "--from", folder / "boxes", "--to", "split=4x1x1", "--missing", missing]
    result = verified(*request, "--beta", "2", "--planner", daemon.address, "--strict")
    assert result["total_bytes"] == 2 * result["bytes_sent"] == 6 * 14 * 5 * 8


def test_files(folder):
    whole = np.random.default_rng(0).normal(size=(14, 9, 12)).astype(">f8", "F")
    np.save(folder / "b.npy", whole)
    request = ["--load", folder / "b.npy", *PENCILS[2:], "--target-type", "f16"]
    assert relayout("plan", *request)["total_bytes"] == 1512 * 2
    verified(*request, "--save", folder / "a.npy")
    assert np.load(folder / "a.npy").tolist() == whole.transpose(2, 0, 1).astype("f2").tolist()


def test_a_permutation_that_relabeling_undoes():
    # The source's first two axes are the target's last two, and the grids are filled differently.
    plan = relayout("plan", *PENCILS[:5], "split=1x2x2,order=col", *PENCILS[6:])
    assert (plan["relabeling"], plan["remote_bytes_after"]) == ([0, 2, 1, 3], 0)
    assert plan["remote_bytes_before"] == 12 * 7 * (5 + 4) * 8


def test_times_and_the_report(folder):
    flags = ["--topology", FILES / "graph.json", "--relabel", "fastest"]
    request = [*SIZE, "--from", FILES / "boxes.json", "--to", "split=1x2x2,halo=1", *flags]
    plan = relayout("plan", *request)
    assert 0 < plan["time_bound_s"] <= plan["time_after_s"] <= plan["time_before_s"]
    run(RELAYOUT, "plan", *PENCILS, "--report", folder / "page")
    assert "Permutation (2, 0, 1) of 12 × 14 × 9" in (folder / "page").read_text()


@pytest.mark.parametrize(
    "source, target, axes, planes",
    [
        ("4x1x1", "1x1x4", "0,1,2", [(0, 2), (0, 2)]),
        ("1x4x1", "4x1x1", "2,0,1", [(2, 1), (0, 2)]),
        ("2x2x1", "1x2x2", "1,2,0", [(1, 0), (0, 2)]),
    ],
)
def test_the_report_draws_the_same_plane_of_both(folder, source, target, axes, planes):
    layouts = ["--from", f"split={source}", "--to", f"split={target}", "--axes", axes]
    run(RELAYOUT, "plan", *SIZE, *layouts, "--report", folder / "page")
    drawn = re.findall(r"Axis (.) down and axis (.) across", (folder / "page").read_text())
    assert [tuple(map(int, plane)) for plane in drawn] == [*planes, planes[1]]


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--from", "split=2x2"], "a number for each of 3 axes"),
        (["--from", "split=2x2x1", "--axes", "0,1"], "axes"),
        (["--from", "split=2x2x1", "--axes", "0,1,1"], "once"),
        (["--from", "split=2x1x1,periodic=1"], "'periodic' needs 'halo'"),
        (["--from", "split=2x1x1,halo=1,periodic=1x0"], "one for each of 3 axes"),
        (["--from", "split=2x1x1", "--type", "c64", "--target-type", "f32"], "cannot be converted"),
        (["--from", "split=2x1x1,originals=1:1"], "rank 0"),
        (["--from", "split=2x1x1,block=1x1x1"], "does not go with 'split'"),
    ],
)
def test_refusals(flags, message):
    assert message in refusal("plan", *SIZE, "--to", "split=1x2x2", *flags)


def test_limits_hold_for_arrays(daemons):
    daemon = daemons("--max-ranks", 3)
    result = verified(*PENCILS, "--planner", daemon.address)
    assert result["planner"] == "embedded" and "the limit is 3" in result["warnings"]


def test_a_daemon_that_ignores_the_new_fields_has_nothing_to_answer(daemon, impostor):
    """To it, an array is a layout of no kind."""

    def without_arrays(data, call):
        request = messages().GetPlanRequest.FromString(data)
        for member in request.batch:
            member.ClearField("axes")
            member.ClearField("terms")
            for layout in (member.source, member.target):
                layout.ClearField("array")
                layout.ClearField("halo")
        with pytest.raises(grpc.RpcError) as refused:
            daemon.get_plan(request)
        refusals.append(refused.value.code())
        call.abort(refused.value.code(), refused.value.details())

    refusals = []
    address = impostor(GetPlan=without_arrays)
    matrix = ["--size", "8x8", "--from", "block=2x2,grid=2x1,originals=0:1:0:1"]
    plain = ["--size", "8x8", "--from", "split=2x2", "--to"]
    for request in (
        PENCILS,
        [*matrix, "--to", "block=2x2,grid=2x2"],
        [*plain, "split=4x1,halo=1,periodic=1"],
        [*plain, "split=4x1", "--combine", "sum"],
    ):
        result = verified(*request, "--planner", address)
        assert result["planner"] == "embedded" and result["warnings"]
    assert refusals == [grpc.StatusCode.INVALID_ARGUMENT] * 4
