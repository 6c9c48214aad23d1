"""Index lists, missing elements and fine grids."""

import pytest
from test_structured import on_ranks


@pytest.mark.parametrize("ranks", range(1, 8))
def test_random_ones_against_numpy(ranks):
    job = on_ranks(ranks, "arrays_on_ranks.py", 500 * ranks, 90 // ranks, "irregular")
    assert job.count("ok") == ranks


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_exchanges(folder, ranks):
    assert on_ranks(ranks, "lists_on_ranks.py", folder).count("ok") == ranks


def test_a_strict_daemon_plans_for_gaps_and_is_not_asked_about_lists(daemon, folder):
    variables = {"RELAYOUT_PLANNER": daemon.address, "RELAYOUT_STRICT": "1"}
    variables["RELAYOUT_RECORD"] = folder / "record"
    assert on_ranks(3, "arrays_on_ranks.py", 0, 30, "irregular", env=variables).count("ok") == 3
    solves = daemon.ask("status")["solves"]
    daemon.ask("cache", "warm", folder / "record")
    assert daemon.ask("status")["solves"] == solves > 0
    assert '"missing"' in (folder / "record").read_text()
