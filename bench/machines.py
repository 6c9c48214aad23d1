"""Simulated machines, each written for SimGrid and for the planner."""

import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

RANKS_PER_HOST = 4
# Latency in seconds, and bandwidth in bytes a second.
Link = tuple[float, float]
WITHIN_HOST = (3e-7, 40e9)
HOST_LINK = (1e-6, 12.5e9)


@dataclass(frozen=True)
class Machine:
    switch_of_host: list[str]
    links: dict[tuple[str, str], Link]
    # The switches from one host's to another's, worked out here and not by the planner.
    path: Callable[[str, str], list[str]]


def tree(hosts: int, levels: list[tuple[int, list[Link]]]) -> Machine:
    """Each level has so many below one switch, and those switches' links up, in turns."""
    above: dict[str, str] = {}
    links: dict[tuple[str, str], Link] = {}
    count = hosts
    for level, (fan_in, uplinks) in enumerate(levels):
        count //= fan_in
        for n in range(count):
            last = level + 1 == len(levels)
            above[f"s{level}-{n}"] = "top" if last else f"s{level + 1}-{n // levels[level + 1][0]}"
            links[f"s{level}-{n}", above[f"s{level}-{n}"]] = uplinks[n % len(uplinks)]

    def path(a: str, b: str) -> list[str]:
        return [a] if a == b else [a, *path(above[a], above[b]), b]

    return Machine([f"s0-{n // levels[0][0]}" for n in range(hosts)], links, path)


def dragonfly(hosts: int) -> Machine:
    """Groups of 4 routers of 4 hosts. A route takes the one global link between its groups."""
    groups = range(hosts // 16)

    def gateway(group: int, towards: int) -> str:
        return f"g{group}-{(towards - (towards > group)) % 4}"

    links = {
        (f"g{group}-{a}", f"g{group}-{b}"): (3e-7, 10e9)
        for group in groups
        for a, b in itertools.combinations(range(4), 2)
    }
    for a, b in itertools.combinations(groups, 2):
        links[gateway(a, b), gateway(b, a)] = (1e-6, 5e9)

    def path(a: str, b: str) -> list[str]:
        own, other = (int(name[1:].partition("-")[0]) for name in (a, b))
        between = [] if own == other else [gateway(own, other), gateway(other, own)]
        return list(dict.fromkeys([a, *between, b]))

    return Machine([f"g{n // 16}-{n // 4 % 4}" for n in range(hosts)], links, path)


MACHINES: dict[str, Callable[[int], Machine]] = {
    "two-levels": lambda hosts: tree(hosts, [(8, [(2e-6, 10e9), (2e-6, 2.5e9)])]),
    "three-levels": lambda hosts: tree(
        hosts, [(4, [(1e-6, 8e9)]), (4, [(2e-6, 9e9), (2e-6, 14e9)])]
    ),
    "dragonfly": dragonfly,
}


def write_machine(folder: Path, name: str, ranks: int, per_host: int = RANKS_PER_HOST) -> None:
    machine = MACHINES[name](ranks // per_host)
    hosts = {f"n{n}": switch for n, switch in enumerate(machine.switch_of_host)}
    links = {**{ends: HOST_LINK for ends in hosts.items()}, **machine.links}

    def costs(link: Link, ends: dict[str, object]) -> dict[str, object]:
        return ends | {"latency_s": link[0], "bandwidth_bytes_per_s": link[1]}

    topology = {
        "hosts": list(hosts),
        "switches": sorted({end for ends in machine.links for end in ends}),
        "within_host": costs(WITHIN_HOST, {}),
        "links": [costs(link, {"from": a, "to": b}) for (a, b), link in links.items()],
    }
    (folder / "topology.json").write_text(json.dumps(topology))

    def crossing(a: str, b: str) -> str:
        link, way = (f"{a}_{b}", "UP") if (a, b) in links else (f"{b}_{a}", "DOWN")
        return f'<link_ctn id="{link}" direction="{way}"/>'

    parts = [f'<host id="{host}" speed="1Gf" core="{per_host}"/>' for host in hosts]
    parts += [
        f'<link id="{a}_{b}" latency="{latency}s" bandwidth="{bandwidth}Bps" '
        'sharing_policy="SPLITDUPLEX"/>'
        for (a, b), (latency, bandwidth) in links.items()
    ]
    for a, b in itertools.permutations(hosts, 2):
        steps = itertools.pairwise([a, *machine.path(hosts[a], hosts[b]), b])
        route = "".join(crossing(*step) for step in steps)
        parts.append(f'<route src="{a}" dst="{b}" symmetrical="NO">{route}</route>')
    (folder / "platform.xml").write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n'
        '<platform version="4.1"><zone id="all" routing="Full">\n'
        + "\n".join(parts)
        + "\n</zone></platform>\n"
    )
    (folder / "hosts").write_text("".join(f"{host}\n" * per_host for host in hosts))
