"""Numbered boxes, parts of rims, extremes and several types, in commands, files and the daemon."""

import json

import pytest
from harness import FILES, RELAYOUT, mpirun, relayout, run

TILES = FILES / "numbered.json"
STAR = "split=2x2,halo=2,periodic=1"


@pytest.mark.parametrize(
    "words, remote_elements",
    [
        # Each box of 4 x 6 gets two rows and two columns.
        (f"--from {STAR} --to {STAR} --depth 1 --no-corners", 4 * 20),
        (f"--from {STAR} --to split=2x2 --depth 1 --combine max", 4 * 24),
        ("--from split=2x2 --to split=2x2,halo=0:2x0,periodic=1", 4 * 12),
        ("--from split=4x1,halo=0:1x0 --to split=4x1 --combine min --beta 1", 3 * 12),
        # Rank 0 lacks the columns from 7 on, and rank 1 those from 1 to 5.
        (f"--from {TILES} --to split=2x1 --ranks 4", 4 * 5 + 4 * 5),
    ],
)
def test_a_daemon_plans_and_keeps_what_ranks_then_verify(folder, daemon, words, remote_elements):
    problem = ["--size", "8x12", "--relabel", "none", *words.split()]
    asked = [word for word in problem if word not in ("--beta", "1") or "--beta" not in words]
    plans = [daemon.ask("plan", *asked) for _ in range(2)]
    assert [plan["cached"] for plan in plans] == [False, True]
    assert plans[0]["remote_bytes_after"] == 8 * remote_elements
    relayout("plan", *asked, "--report", folder / "plan.html")
    problem = [word for word in problem if word not in ("--ranks", "4")]
    record = folder / "record.json"
    command = [RELAYOUT, "run", *problem, "--strict", "--planner", daemon.address]
    assert "verified      yes" in mpirun(4, *command, env={"RELAYOUT_RECORD": record}).stdout
    assert daemon.ask("cache", "warm", record)["solved"] == 0


def test_integers_are_verified_as_reals():
    words = f"run --size 8x12 --from split=2x1 --to {TILES} --type i16 --target-type f32 --alpha 2"
    assert "verified      yes" in mpirun(2, RELAYOUT, *words.split()).stdout


def test_each_members_type_weighs_in_the_relabeling(folder, daemon):
    """One member wants the ranks swapped, and the other wants them as they are."""
    swapped = {"size": "8x12", "from": "split=2x1", "to": "split=2x1,ranks=1:0"}
    unchanged = {**swapped, "to": "split=2x1"}
    for first, second, relabeling in ("f64", "i8", [1, 0]), ("i8", "f64", [0, 1]):
        batch = [{**swapped, "type": first}, {**unchanged, "type": second}]
        (folder / "requests.json").write_text(json.dumps({"requests": [{"batch": batch}]}))
        assert daemon.ask("cache", "warm", folder / "requests.json")["solved"] == 1
        latest = daemon.ask("cache", "list")["plans"][0]
        plan = daemon.ask("cache", "show", latest["hash"])
        assert (plan["relabeling"], plan["remote_bytes_after"]) == (relabeling, 96)


@pytest.mark.parametrize(
    "words, text",
    [
        ("--to split=2x1,halo=1:2:3", "LOW:HIGH"),
        ("--to split=2x1,halo=1 --depth one", "--depth is 'one'"),
        ("--to split=2x1,halo=1 --depth -1", "the depth is -1"),
        ("--to split=2x1 --combine least", "one, sum, min"),
    ],
)
def test_bad_words_name_their_cause(words, text):
    command = ["plan", "--size", "8x12", "--from", "split=2x1", *words.split()]
    done = run(RELAYOUT, *command, status=None)
    assert done.returncode != 0 and text in done.stderr
