"""The real executor on 64 simulated ranks. The program checks every element."""

import sys

import pytest
from harness import ROOT

sys.path.insert(0, str(ROOT / "bench"))
import simulation  # noqa: E402


def test_unchecked_execution_saves_the_agreement():
    """Simulated time is the same in every run."""
    seconds = simulation.small_exchange(64, 256)
    assert seconds["unchecked"] <= 1.2 * seconds["plain"] < seconds["checked"]


def test_every_relabeling_gives_the_right_matrix():
    results = simulation.run(64, 1024)
    for none, volume, topology, fastest in results.values():
        assert none["wrong"] == volume["wrong"] == topology["wrong"] == fastest["wrong"] == 0
        assert fastest["predicted"] <= min(row["predicted"] for row in (none, volume, topology))
        assert volume["remote_bytes"] <= min(none["remote_bytes"], topology["remote_bytes"])
        assert topology["cost"] <= min(none["cost"], volume["cost"])
    none, _, topology, _ = results["32 to 128 blocks"]
    assert 0 < topology["seconds"] < none["seconds"] / 2


@pytest.mark.parametrize("machine", ["two-levels", "dragonfly"])
def test_the_predicted_time_is_the_simulated_one(machine, monkeypatch):
    # Packages must pass the buffers, so that a stream which waits for another shows.
    monkeypatch.setenv("RELAYOUT_WORKSPACE", "16MiB")
    ranks = 256 if machine == "dragonfly" else 64
    for row in simulation.run(ranks, 4096, machine, "unaligned")["unaligned blocks"]:
        assert row["predicted"] == pytest.approx(row["seconds"], rel=0.1)


def test_planning_for_lists_does_not_slow_down_with_the_ranks():
    few, many = (simulation.plan_lists(ranks, 5000)["seconds"] for ranks in (64, 256))
    assert many < 3 * few
