"""Topology and host files in the forms that sites have."""

import json
import os

import pytest
from harness import FILES, RELAYOUT, SMALL, refusal, relayout, run

HOP = 1e-6
TREE = """SwitchName=east Nodes=elm[1-2]
SwitchName=west Nodes=oak[1-2]
SwitchName=hub Switches=east,west
"""
YAML_TREE = """  tree:
    switches:
      - switch: hub
        children: east,west
      - switch: east
        nodes: elm[1-2]
      - switch: west
        nodes: oak[1-2]
"""
ONE_LEAF = "  tree: {switches: [{switch: all, nodes: 'elm[1-2],oak[1-2]'}]}\n"
RING = "  ring:\n    rings:\n      - ring: loop\n        nodes: elm[1-2]\n"


def send_one(topology, hosts, *flags):
    """One double from the first host to the second: the links on its way, and the warnings."""
    words = "--size 1x1 --from block=1x1,grid=1x1 --to block=1x1,grid=1x1,ranks=1 --json".split()
    done = run(RELAYOUT, "plan", *words, "--topology", topology, "--hosts", hosts, *flags)
    seconds = json.loads(done.stdout)["cost_before"]
    return round((seconds - 8 / 12.5e9) / HOP, 6), done.stderr


def write(folder, content, name="f"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


TWO_LEAVES = {
    "plain": TREE,
    "shown": """SwitchName=east Level=0 LinkSpeed=1 Nodes=elm[1-2]
SwitchName=west Level=0 LinkSpeed=1 Nodes=oak[1-2]
SwitchName=hub Level=1 LinkSpeed=1 Nodes=elm[1-2],oak[1-2] Switches=east,west""",
    "shown, the top first": """SwitchName=hub LinkSpeed=0 Nodes=oak[1-2],elm[1-2] Switches=east,west
SwitchName=east LinkSpeed=0 Nodes=elm[1-2] Switches=(null)
SwitchName=west LinkSpeed=0 Nodes=oak[1-2]""",
    "empty switches": TREE + 'SwitchName=a\nSwitchName=b Nodes=""\nSwitchName=c Nodes= Switches=a',
    "joined in a name": TREE.replace("elm[", "el\\\nm\\  # more\n  [").replace("1-2", "1-\\\n2"),
    "joined before a key": TREE.replace(" Nodes", "\\\nNodes"),
    "an escaped mark": TREE.replace("hub", "hub\\#1"),
    "speeds": TREE.replace("\n", " LinkSpeed=1k\n", 1).replace("]\n", "] LinkSpeed=1024\n"),
    "blocks": "BlockName=a Nodes=elm[1-2]\nBlockName=b Nodes=oak[1-2]\nBlockSizes=2,4",
    "blocks of one size": "BlockName=a Nodes=elm[1-2]\nBlockName=c\nBlockName=b Nodes=oak[1-2]",
    "yaml": "---\n- topology: only\n" + YAML_TREE + "...\n",
    "yaml with a default": f"# ours\n- topology: a\n{RING}- topology: b\n  cluster_default: yes\n"
    f"  flat: false\n{YAML_TREE}- topology: c\n  cluster_default: true\n{ONE_LEAF}",
    "yaml with no default": f"- topology: a\n{YAML_TREE}- topology: b\n{ONE_LEAF}",
    "yaml with aliases": """%YAML 1.1
---
- topology: a
  block: {blocks: [{block: x, nodes: &elms [elm1, elm2]}, {block: y, nodes: &oaks "oak[1-2]"}]}
- topology: b
  cluster_default: true
  tree:
    switches:
    - {switch: 1, nodes: *elms, children: }
    - {switch: 2, nodes: *oaks}
    - {switch: hub, children: [1, 2]}
""",
    "yaml as scontrol shows it": """%YAML 1.1
---
- topology: ours
  cluster_default: true
  block: {}
  flat: {}
  ring: {}
  torus3d: {}
  tree:
    switches:
    - {switch: hub, children: "east,west", nodes: }
    - {switch: east, children: , nodes: "elm[1-2]"}
    - {switch: west, children: ~, nodes: "oak[1-2]"}
...
""",
    "yaml as json": '[{"topology": "a", "block": {"block_sizes": [2], "blocks": ['
    '{"block": "x", "nodes": "elm[1-2]"}, {"block": "y", "nodes": "oak[1-2]"}]}}]',
}


@pytest.mark.parametrize("form", TWO_LEAVES)
def test_every_form_of_two_leaves(folder, form):
    file = write(folder, TWO_LEAVES[form])
    assert send_one(file, "elm1,elm2") == (2, "")
    assert send_one(file, "elm2,oak1") == (4, "")


def test_another_topology_of_a_yaml_file(folder, daemon):
    file = write(folder, TWO_LEAVES["yaml with a default"])
    assert send_one(file, "elm1,oak1", "--slurm-topology", "c") == (2, "")
    for name, message in [("a", "topology a: Slurm's ring plugin"), ("d", "it has a, b, c")]:
        assert message in daemon.refusal("topology", "put", "it", file, "--slurm-topology", name)
    assert daemon.ask("topology", "put", "it", file)["assumed"] == [
        "topology 'b', the default of a, b, c"
    ]


@pytest.mark.parametrize("flat", ["flat: true", "flat: {}\n  tree: {}\n  block: {}"])
def test_a_flat_default_points_to_the_topologies_that_can_be_read(folder, flat):
    text = f"- topology: a\n  cluster_default: true\n  {flat}\n"
    file = write(folder, f"{text}- topology: b\n{RING}- topology: c\n{YAML_TREE}")
    message = refusal("plan", *SMALL, "--topology", file)
    assert "flat plugin" in message
    assert message.endswith("--slurm-topology takes another of this file: c\n")
    assert send_one(file, "elm2,oak1", "--slurm-topology", "c") == (4, "")


BLOCKS = [f"BlockName=b{n} Nodes=n[{2 * n}-{2 * n + 1}]" for n in range(9)]
SHOWN_BLOCKS = [f"{line} BlockIndex={n} BlockSize=2" for n, line in enumerate(BLOCKS)] + [
    "AggregatedBlock=b[0-1] BlockIndex=9 Nodes=n[0-3] BlockSize=4",
    "AggregatedBlock=b[0-7] BlockIndex=14 Nodes=n[0-15] BlockSize=16",
]


@pytest.mark.parametrize("lines", [BLOCKS + ["BlockSizes=2,4,16"], SHOWN_BLOCKS])
def test_each_block_size_is_a_level(folder, lines):
    file = write(folder, "\n".join(lines))
    assert [send_one(file, f"n0,n{n}")[0] for n in (1, 3, 4, 15, 16)] == [2, 4, 6, 6, 8]


def test_a_node_on_an_upper_switch_stays_there(folder):
    file = write(folder, TREE.replace("Switches", "Nodes=login,elm1 Switches"))
    assert [send_one(file, hosts)[0] for hosts in ("login,oak1", "elm1,oak1")] == [3, 4]


def test_islands(folder, daemon):
    file = write(folder, "SwitchName=x Nodes=a[1-2]\n" + TREE + "SwitchName=y Nodes=z")
    assert send_one(file, "a1,a2") == (2, "") and send_one(file, "elm1,oak1") == (4, "")
    links, warning = send_one(file, "a1,z")
    assert links == 4 and "no route from host 'a1' to host 'z'" in warning
    daemon.ask("topology", "put", "it", file)
    copy = write(folder, json.dumps(daemon.ask("topology", "get", "it")), "copy")
    assert send_one(copy, "a1,z", "--planner", daemon.address, "--strict") == (links, warning)


def test_an_include_is_beside_the_main_file(folder):
    (folder / "more").mkdir()
    write(folder, "Include more/inner", "more/outer")
    write(folder, "Include last", "more/inner")
    write(folder, TREE, "more/last")
    assert send_one(write(folder, "Include more/outer"), "elm1,oak1") == (4, "")


def rails(hosts, count, per_leaf):
    leaves = hosts // per_leaf
    lines = []
    for rail in range(count):
        for leaf in range(leaves):
            first = leaf * per_leaf
            lines.append(f"SwitchName=r{rail}l{leaf} Nodes=n[{first}-{first + per_leaf - 1}]")
        lines.append(f"SwitchName=r{rail} Switches=r{rail}l[0-{leaves - 1}]")
    return "\n".join(lines)


def test_hosts_on_many_rails(folder, daemon):
    file = write(folder, rails(4096, 8, 32))
    daemon.ask("topology", "put", "it", file)
    assert [send_one(file, hosts)[0] for hosts in ("n0,n31", "n31,n32")] == [2, 4]
    one_rail = write(folder, rails(4096, 1, 32), "one")
    job = [*SMALL, "--hosts", "n[0-4095]", "--relabel", "none"]
    first = daemon.ask("plan", *job, "--topology", one_rail)
    second = daemon.ask("plan", *job, "--profile", "it")
    assert second["cached"] and second["cost_before"] == first["cost_before"]


LAUGHS = "- &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"- &a{n + 1} [{', '.join([f'*a{n}'] * 8)}]\n" for n in range(20)
)


@pytest.mark.parametrize(
    "content, message",
    [
        ("RingName=loop Nodes=elm[1-4]", "f:1: Slurm's ring plugin"),
        ("- topology: t\n  torus3d: {toruses: []}", "Slurm's torus3d plugin"),
        ("- topology: t\n  flat: true", "Slurm's flat plugin"),
        ("- topology: t\n  flat: true\n" + YAML_TREE, "exactly one of"),
        (TREE + "BlockName=b Nodes=x", "both switches and blocks"),
        ("BlockName=b Nodes=x\nBlockSizes=2,6", "6 is not the first, 2, times a power of two"),
        ("SwitchName=a", "it lists no nodes"),
        ("SwitchName=a Nodes=x Nodes=y", "f:1: Nodes is given twice"),
        ("Include %c.conf", "f:1: %c stands for"),
        (b"\nSwitchName=a Nodes=caf\xe9", "f:2: the name 'caf\\xE9' is not UTF-8"),
        (b"SwitchName=caf\xe9 Nodes=a", "f:1: the name 'caf\\xE9' is not UTF-8"),
        (b"- topology: t\n" + YAML_TREE.replace("elm", "\xe9").encode("latin-1"), "is not UTF-8"),
        ("- topology: t\n" + YAML_TREE.replace("nodes", "node"), 'switches[1]: unknown key "node"'),
        ("- topology: t\n  topology: u", "given twice"),
        ("- topology: t\n  tree: [a\n- b: c: d", "not valid YAML"),
        ("---\n- a\n---\n- b", "f:4: a second document"),
        ("- &a [*a]", "f:1: an alias stands inside its own anchor"),
        pytest.param(LAUGHS, "aliases repeat more than 16 MiB", id="aliases"),
        pytest.param("[" * 100_000 + "]" * 100_000, "nests deeper than 32 levels", id="nesting"),
        pytest.param("- a\n" * 1_100_000, "a YAML file may have 4 MiB", id="size"),
    ],
)
def test_what_cannot_be_imported_is_named(folder, content, message):
    write(folder, content)
    assert message in refusal("plan", *SMALL, "--topology", "f", cwd=folder)


@pytest.mark.parametrize(
    "flag, start, limit", [("--topology", "#", 64), ("--hosts", "a", 64), ("--topology", "{", 512)]
)
def test_a_huge_file_is_refused_unread(folder, flag, start, limit):
    os.truncate(write(folder, start), 10**9)
    assert f"file may have {limit} MiB" in refusal("plan", *SMALL, flag, folder / "f")


def test_an_endless_pipe_is_refused():
    script = 'yes "#" | "$0" "$@" --hosts /dev/stdin'
    assert "may have 64 MiB" in run("sh", "-c", script, RELAYOUT, "plan", *SMALL, status=1).stderr


HOSTS = ["a1", "a2", "b", "10.0.0.1", "fd00::1"]


def hosts_of_ranks(folder, given, *flags):
    """Rank r transposes 8^r doubles at its host's price, so each host is a digit of the cost."""
    prices = [{"name": name, "transpose_s_per_byte": n + 1} for n, name in enumerate(HOSTS)]
    free = {"latency_s": 0, "bandwidth_bytes_per_s": "inf"}
    links = {"from": ",".join(HOSTS), "to": "s", **free}
    topology = {"hosts": prices, "switches": "s", "links": links, "within_host": free}
    splits = [(8**n - 1) // 7 for n in range(5)]
    target = {"row_splits": splits, "col_splits": [0, 1], "owners": [[0], [1], [2], [3]]}
    done = run(
        *(
            RELAYOUT,
            "plan",
            "--json",
            "--size",
            f"{splits[-1]}x1",
            "--op",
            "T",
            "--relabel",
            "none",
        ),
        *("--from", "block=1x1,grid=1x1", "--to", write(folder, json.dumps(target), "to.json")),
        *("--topology", write(folder, json.dumps(topology), "net"), "--hosts", given, *flags),
    )
    plan = json.loads(done.stdout)
    assert done.stderr == "" and len(plan["relabeling"]) == 4
    return " ".join(HOSTS[round(plan["cost_before"] / 8) // 8**rank % 8 - 1] for rank in range(4))


@pytest.mark.parametrize(
    "content, expected",
    [
        ("a1\nb\na1\nb", "a1 b a1 b"),
        ("a1 slots=3 max_slots=8\nb max-slots=1", "a1 a1 a1 b"),
        ("a1 max_slots=2\na2 slots=0\nb cpu = 2 port=22 username=me", "a1 a1 b b"),
        ("me@a1 count=2 // ours\n/* a2\n */ me@b slots=2 sockets=2", "a1 a1 b b"),
        ("a[1-2] b slots=2\n^a2", "a1 a1 b b"),
        ("10.0.0.1:3\nfd00::1 slots=1", "10.0.0.1 10.0.0.1 10.0.0.1 fd00::1"),
        ("rank 1=b slot=0:0-1\nrank 0=a2 slot=1,2\nrank 3=a1 slot=0\nrank 2=b", "a2 b b a1"),
        ("a1:3 binding=user:0,1 user=me\nb:1:ib0 ifhn=b-ib", "a1 a1 a1 b"),
        ("a1,b:2", "a1 a1 b b"),
        ("a1:1,b:3", "a1 b b b"),
        ("a1,b*3", "a1 b b b"),
        ("a[1-2]*2", "a1 a1 a2 a2"),
        ("a1 np=3 gpus=1\nb", "a1 a1 a1 b"),
        ("a1/0*2+b/0+b/1", "a1 a1 b b"),
        ("a1/0-2+b/5", "a1 a1 a1 b"),
        ("a1 1 b 3", "a1 b b b"),
        ("a2 3\nb", "a2 a2 a2 b"),
        ("3*a1:b", "a1 a1 a1 b"),
    ],
)
def test_every_form_of_hosts(folder, content, expected):
    assert hosts_of_ranks(folder, write(folder, content)) == expected
    assert hosts_of_ranks(folder, content) == expected


def test_spare_slots_stay_empty(folder, daemon):
    assert hosts_of_ranks(folder, "b:3,a[1-2]:8", "--ranks", 4) == "b b b a1"
    assert "places 3 ranks, but there are 4" in refusal(
        "plan", *SMALL, "--hosts", "a*3", "--ranks", 4
    )
    request = dict(zip(["size", "from", "to"], SMALL[1::2]))
    request |= {"ranks": 4, "hosts": "elm[1-2]*3", "topology": "f", "slurm_topology": "c"}
    file = write(folder, TWO_LEAVES["yaml with a default"])
    daemon.ask("cache", "warm", write(folder, json.dumps({"requests": [request]}), "warm"))
    job = [*SMALL, "--topology", file, "--slurm-topology", "c", "--hosts", "elm1*3,elm2"]
    assert daemon.ask("plan", *job) == {
        **relayout("plan", *job),
        "planner": "daemon",
        "cached": True,
    }


@pytest.mark.parametrize(
    "content, message",
    [
        ("a\n3", "f:2: '3' could be a host, a count or a processor"),
        ("a 0,1", "f:1: '0' could be a host, a count or a processor"),
        ("a b 3", "f:1: only some hosts are followed by a number"),
        ("a:2 slots=3", "f:1: the number of ranks is given twice"),
        ("a slots=3 max_slots=2", "f:1: slots is 3, which is above max_slots, 2"),
        ("a slots=two", "f:1: 'two' is not a number of ranks"),
        ("+n0 slots=2", "f:1: '+n0' is relative to an allocation"),
        ("rank 1=a", "f: rank 0 has no line"),
        ("a;b", "f:1: 'a;b' is no host's name"),
        ("a*9999999", "f:1: the list has more than"),
        (b"caf\xe9", "f:1: the name 'caf\\xE9' is not UTF-8"),
    ],
)
def test_an_unclear_host_file_is_refused(folder, content, message):
    write(folder, content)
    assert message in refusal("plan", *SMALL, "--hosts", "f", cwd=folder)


def test_a_mistyped_file_is_not_taken_for_a_host():
    assert "there is no file hostfle" in refusal("plan", *SMALL, "--hosts", "hostfle")
    assert "cannot read jobs/1" in refusal("plan", *SMALL, "--hosts", "jobs/1")


THREE_LEVELS = """SwitchName=a Nodes=a[1-6]
SwitchName=b Nodes=b[1-2]
SwitchName=c Nodes=c[1-4]
SwitchName=empty
SwitchName=left Switches=a,b
SwitchName=right Switches=a,b,c
SwitchName=top Switches=left,right,empty
"""


@pytest.mark.parametrize(
    "ratio, leaves, above", [("", 1, 1), ("2", 2, 2), ("4:1,1", 4, 1), (" 3:2 , 2", 1.5, 2)]
)
def test_uplinks_carry_what_comes_from_below_over_the_ratio(folder, daemon, ratio, leaves, above):
    daemon.ask("topology", "put", "it", write(folder, THREE_LEVELS), "--oversubscription", ratio)
    links = daemon.ask("topology", "get", "it")["links"]
    found = {(x["from"], x["to"]): x["bandwidth_bytes_per_s"] / 12.5e9 for x in links}
    hosts_behind = {("a", "left"): 3, ("a", "right"): 3, ("b", "left"): 1, ("c", "right"): 4}
    for link, hosts in hosts_behind.items():
        assert found[link] == pytest.approx(hosts / leaves)
    assert found["left", "top"] == pytest.approx(4 / leaves / above)
    assert found["right", "top"] == pytest.approx(8 / leaves / above)
    assert found["a1", "a"] == found["empty", "top"] == 1


@pytest.mark.parametrize("ratio", ["0.5", "1:2", "0", "inf", "nan", "two", "2:", "2:0", "1e9"])
def test_a_bad_oversubscription(folder, ratio):
    flags = ["--topology", write(folder, TREE), "--oversubscription", ratio]
    assert f"--oversubscription: '{ratio}' is not a ratio" in refusal("plan", *SMALL, *flags)


def test_only_slurms_files_take_an_oversubscription():
    flags = ["--oversubscription", 2]
    assert "needs --topology" in refusal("plan", *SMALL, *flags)
    assert "its own costs" in refusal("plan", *SMALL, *flags, "--topology", FILES / "graph.json")
