"""The manual pages and completion."""

import pytest
from harness import BUILD, RELAYOUT, RELAYOUTD, run


@pytest.mark.parametrize(
    "command, phrase", [(RELAYOUT, "relayout cache warm"), (RELAYOUTD, "--admin-token-file FILE")]
)
def test_manual_pages_render(command, phrase):
    page = run(
        "groff", "-man", "-ww", "-Tascii", "-P-cbou", BUILD / f"share/man/man1/{command.name}.1"
    )
    assert page.stderr == "" and phrase in page.stdout
    assert "Usage:" in run(command, "--help").stdout


@pytest.mark.parametrize(
    "line, expected",
    [
        ("relayout pl", "plan"),
        ("relayout cache c", "clear"),
        ("relayout run --al", "--alpha"),
        ("relayout plan --json --relabel g", "greedy"),
        ("relayout topology put x --link-l", "--link-latency"),
        ("relayoutd --tls-", "--tls-cert --tls-key"),
    ],
)
def test_completion(line, expected):
    name = line.split()[0]
    script = BUILD / "share/bash-completion/completions" / name
    completed = run(
        "bash",
        "-c",
        f"source {script}; COMP_WORDS=({line}); COMP_CWORD={len(line.split()) - 1};"
        f'_{name}_complete; echo "${{COMPREPLY[*]}}"',
    )
    assert completed.stdout.strip() == expected
    run("zsh", "-n", BUILD / f"share/zsh/site-functions/_{name}")
