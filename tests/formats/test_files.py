"""Files as people write them."""

import json
import re

import pytest
from harness import FILES, RELAYOUT, RELAYOUTD, ROOT, SMALL, refusal, relayout, run

SPELLINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "capitals": lambda text: text.upper().encode(),
    "spaces": lambda text: re.sub(r"([=:])", " \\1\u00a0", text)
    .replace("\n", " \t\n  ")
    .replace('"owners"', '" owners "')
    .encode(),
}
BIG = [
    "--size",
    "4096x4096",
    "--from",
    "block=64x64,grid=8x8",
    "--to",
    "block=256x256,grid=4x16,order=col",
]
USES = {
    "grid.json": ["--size", "400x600", "--from", "block=32x32,grid=2x2", "--to"],
    "graph.json": [*SMALL, "--op", "T", "--topology"],
    "dragonfly.json": [*BIG, "--topology"],
    "topology.conf": [*BIG, "--topology"],
    "topology.yaml": [*BIG, "--topology"],
    "hosts.txt": [*SMALL, "--topology", FILES / "topology.conf", "--hosts"],
}


@pytest.mark.parametrize("name", USES)
def test_every_spelling_gives_the_same_plan(folder, name):
    clean = run(RELAYOUT, "plan", "--json", *USES[name], FILES / name)
    for spelling, respell in SPELLINGS.items():
        (folder / name).write_bytes(respell((FILES / name).read_text()))
        other = run(RELAYOUT, "plan", "--json", *USES[name], folder / name)
        assert (other.stdout, other.stderr) == (clean.stdout, ""), spelling


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_configuration(folder, daemons, spelling):
    (folder / "conf").write_bytes(
        SPELLINGS[spelling]("# limits\ncache_limit = 3MiB  # small\nlog-level=warning\n")
    )
    daemon = daemons("--config", folder / "conf")
    assert daemon.ask("status")["limit_bytes"] == 3 << 20 and daemon.log() == ""


def test_version_1_files_give_the_plans_they_always_gave():
    # Rank 0 sends 4 rows within its rack, and 5 to the other rack.
    kept = ROOT / "tests/data/v1"
    plan = relayout(
        "plan",
        "--size",
        "9x7",
        "--from",
        "block=9x7,grid=1x1",
        "--to",
        kept / "layout.json",
        "--ranks",
        3,
        "--relabel",
        "none",
        "--topology",
        kept / "topology.json",
    )
    assert plan["cost_before"] == pytest.approx((2 + 4 * 56 / 100) + (6 + 5 * 56 / 10))


def cost_between(folder, topology, first, second):
    """Of one double, from the first host to the second."""
    (folder / "two").write_text(f"{first}\n{second}\n")
    done = run(
        RELAYOUT,
        "plan",
        "--size",
        "1x1",
        "--from",
        "block=1x1,grid=1x1",
        "--to",
        "block=1x1,grid=1x1,ranks=1",
        "--json",
        "--topology",
        topology,
        "--hosts",
        folder / "two",
    )
    assert done.stderr == ""
    return json.loads(done.stdout)["cost_before"]


@pytest.mark.parametrize(
    "name, first, second, latency, bandwidth",
    [
        ("fat-tree.json", "node001", "node016", 1e-6, 25e9),
        ("fat-tree.json", "node016", "node017", 2e-6, 12e9),
        ("fat-tree.json", "node064", "node065", 4e-6, 6e9),
        ("fat-tree.json", "node007", "node007", 3e-7, 5e10),
        ("dragonfly.json", "node001", "node004", 6e-7, 25e9),
        ("dragonfly.json", "node001", "node032", 9e-7, 15e9),
        ("dragonfly.json", "node001", "node033", 1.6e-6, 5e9),
        ("dragonfly.json", "node032", "node064", 2.2e-6, 5e9),
        ("topology.conf", "node032", "gpu2", 2e-6, 12.5e9),
        ("topology.conf", "node016", "gpu1", 4e-6, 12.5e9),
    ],
)
def test_routes_of_the_samples(folder, name, first, second, latency, bandwidth):
    assert cost_between(folder, FILES / name, first, second) == pytest.approx(
        latency + 8 / bandwidth, rel=1e-9
    )


def test_slurm_as_administrators_write_it(folder):
    (folder / "leaves.conf").write_text(
        'switchname=a nodes="r[1-2]n[08-10]" LINKSPEED=100 # caf\xe9\nSwitchName=b Nodes=b,x9\n',
        "latin-1",
    )
    (folder / "topology.conf").write_text(
        "Include leaves.conf\n\nSwitchName = top \\\n  Switches=A,\\\n b LinkSpeed=400\n"
    )
    assert cost_between(
        folder, folder / "topology.conf", "r1n09", "R2N10.example"
    ) == pytest.approx(2e-6 + 8 / 3.125e9, rel=1e-9)
    assert cost_between(folder, folder / "topology.conf", "b", "x9") == pytest.approx(
        2e-6 + 8 / 12.5e9, rel=1e-9
    )


GRID = '"row_splits": [0, 64], "col_splits": [0, 64]'
LINK = '{"latency_s": 0, "bandwidth_bytes_per_s": 1}'
PAIR = '{"latency_s": [[0, %s], [1, 0]], "bandwidth_bytes_per_s": [[1, 1], [%s, 1]]}'


@pytest.mark.parametrize(
    "flag, content, message",
    [
        ("--to", '{%s, "owner": [[0]]}' % GRID, 'f: unknown key "owner"; the keys here are'),
        ("--to", "{%s}" % GRID, 'f: the key "owners" is missing'),
        (
            "--to",
            '{%s, "owners": [[0.5]]}' % GRID,
            "f: owners[0][0]: expected a whole number, but found 0.5",
        ),
        (
            "--to",
            '{%s, "owners": [[0]], "Owners": [[1]]}' % GRID,
            'the key "owners" is given twice',
        ),
        (
            "--to",
            '{%s,\n "owners": [[0]],}' % GRID,
            "f: not valid JSON: parse error at line 2, column 18",
        ),
        ("--to", '{"version": 2, "novel": 1}', "f: version: this release reads version 1, not 2"),
        ("--topology", PAIR % (-1, 1), "f: latency_s[0][1]: it is -1"),
        ("--topology", PAIR % ("NaN", 1), "f: latency_s[0][1]: it is NaN"),
        ("--topology", PAIR % (1, 0), "f: bandwidth_bytes_per_s[1][0]: it is 0"),
        ("--topology", PAIR % ('"1,5"', 1), 'expected a number, but found "1,5"'),
        ("--topology", '{"hosts": "a"}', 'the key "within_host" is missing'),
        ("--topology", '{"hosts": "x,y", "within_host": %s}' % LINK, "from host 'x' to host 'y'"),
        ("--topology", "#\nSwitchName=a Nods=x", "f:2: unknown key 'Nods'"),
        (
            "--topology",
            "SwitchName=a Nodes=x[3-1]",
            "f:1: '3-1' in [3-1] is not a number or a rising range",
        ),
        ("--topology", "SwitchName=a Nodes=x[1-99999999999]", "f:1: the list has more than"),
        ("--topology", "SwitchName=a Nodes=x Switches=b", "f:1: switch b is not defined"),
        ("--topology", "Include f", "include one another without end"),
        ("--hosts", "a slot=4", "f:1: unknown key 'slot'"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(folder, flag, content, message):
    (folder / "f").write_text(content)
    assert message in refusal(
        "plan", *(SMALL[:4] if flag == "--to" else SMALL), flag, "f", cwd=folder
    )


@pytest.mark.parametrize(
    "content, message",
    [
        ("\nlisten_on = x", "conf:2: unknown key 'listen-on'"),
        ("cache-limit = 1,5G", "conf:1: cache-limit: '1,5G' is not a size"),
        ("max-ranks = 4\nMAX_RANKS = 5", "conf:2: 'max-ranks' was already set at conf:1"),
        ("cache =", "conf:1: 'cache' has no value"),
        ("allow-insecure = maybe", "'maybe' is not true or false"),
        ("listen 1", "conf:1: expected key = value"),
    ],
)
def test_a_fault_in_a_configuration(folder, content, message):
    (folder / "conf").write_text(content)
    assert message in run(RELAYOUTD, "--config", "conf", cwd=folder, status=1, timeout=10).stderr
