"""A wheel from a git URL, with the commands, in a plain venv."""

import json
import sys

import harness
from harness import SMALL, SMALL_RELABELING, commit_a_copy, mpirun, run


def test_pip_gives_the_commands(folder, daemons, monkeypatch):
    source = commit_a_copy(folder / "source")
    run(sys.executable, "-m", "venv", folder / "venv")
    tools = folder / "venv/bin"
    options = {"CMAKE_ARGS": "-DCMAKE_CXX_FLAGS_RELEASE=-O0"}
    build = [tools / "pip", "wheel", "--no-cache-dir", "--no-deps", f"git+{source.as_uri()}"]
    run(*build, env=options, cwd=folder, timeout=550)
    run(tools / "pip", "install", *folder.glob("*.whl"), cwd=folder)

    monkeypatch.setattr(harness, "RELAYOUTD", tools / "relayoutd")
    job = [tools / "relayout", "run", *SMALL, "--json", "--strict", "--planner", daemons().address]
    found = json.loads(mpirun(4, *job, cwd=folder).stdout)
    assert found["verified"] and found["relabeling"] == SMALL_RELABELING
    [binary] = folder.glob("venv/lib/*/site-packages/relayout/bin/relayout")
    libraries = [line for line in run("ldd", binary).stdout.splitlines() if "librelayout" in line]
    assert libraries and all(str(folder) in line for line in libraries)
