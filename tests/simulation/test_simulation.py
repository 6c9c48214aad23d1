"""The real executor on 64 simulated ranks. The program checks every element."""

import sys

from harness import ROOT

sys.path.insert(0, str(ROOT / "bench"))
import simulation  # noqa: E402


def test_unchecked_execution_saves_the_agreement():
    """Simulated time is the same in every run."""
    seconds = simulation.small_exchange(64, 256)
    assert seconds["unchecked"] <= 1.2 * seconds["plain"] < seconds["checked"]


def test_every_relabeling_gives_the_right_matrix():
    results = simulation.run(64, 1024)
    for none, volume, topology in results.values():
        assert none["wrong"] == volume["wrong"] == topology["wrong"] == 0
        assert volume["remote_bytes"] <= min(none["remote_bytes"], topology["remote_bytes"])
        assert topology["cost"] <= min(none["cost"], volume["cost"])
    none, _, topology = results["32 to 128 blocks"]
    assert 0 < topology["seconds"] < none["seconds"] / 2
