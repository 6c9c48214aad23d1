"""The random generator with the daemon and a record."""

from harness import BUILD, mpirun, relayout


def test_a_strict_daemon_plans_and_the_record_has_what_it_was_asked(daemon, folder):
    variables = {
        "RELAYOUT_PLANNER": daemon.address,
        "RELAYOUT_STRICT": 1,
        "RELAYOUT_RECORD": folder / "record",
        # The generator links the runtime statically.
        "LD_LIBRARY_PATH": next(BUILD.glob("lib/*/librelayout_client.so")).parent,
    }
    assert "0 failures" in mpirun(3, BUILD / "tests/random_test", 0, 160, env=variables).stdout
    solves = daemon.ask("status")["solves"]
    daemon.ask("cache", "warm", folder / "record")
    assert daemon.ask("status")["solves"] == solves > 40
    assert '"missing"' in (folder / "record").read_text()
    advice = relayout("advise", folder / "record")
    assert 0 < advice["remote_bytes_after"] <= advice["remote_bytes_before"]
