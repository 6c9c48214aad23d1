"""A chain of jobs on changing nodes of a site: hits, waits and predicted times."""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import BUILD, Row, json_lines, print_table, spread

RELAYOUT = BUILD / "bin/relayout"
NODES, JOB_NODES, RANKS_PER_NODE = 2048, 128, 32
BLOCKS = {"dense": ("37x53", "101x67"), "coarse": ("997x1009", "1201x811")}
WAYS: dict[str, list[object]] = {
    "@none": ["--profile", "@none"],
    "fastest, budget 1 s": ["--relabel", "fastest", "--budget", 1],
    "fastest": ["--relabel", "fastest"],
}
HEADER = ["plan", "hits", "wait, s", "predicted ms", "% of the gain", "% of labels moved"]


def write_site(folder: Path, oversubscription: float) -> Path:
    """64 leaves of 32 nodes, in 8 pods."""
    link = {"latency_s": 1e-6, "bandwidth_bytes_per_s": 12.5e9}
    upper = {**link, "fan_in": 8, "oversubscription": oversubscription}
    site = {
        "hosts": f"n[0-{NODES - 1}]",
        "fat_tree": [dict(link, fan_in=32), upper, upper],
        "within_host": {"latency_s": 3e-7, "bandwidth_bytes_per_s": 25e9},
    }
    (folder / "site.json").write_text(json.dumps(site))
    return folder / "site.json"


def allocation(job: int) -> str:
    """Runs of 1 to 16 nodes anywhere, as a busy scheduler leaves them."""
    chance = random.Random(job)
    nodes: set[int] = set()
    while len(nodes) < JOB_NODES:
        first = chance.randrange(NODES - 16)
        nodes.update(range(first, first + min(2 ** chance.randrange(5), JOB_NODES - len(nodes))))
    return ",".join(f"n{node}" for node in sorted(nodes)) + f":{RANKS_PER_NODE}"


def relayout(*words: object) -> Row:
    return json_lines(RELAYOUT, *words, "--json")[0]


@contextmanager
def daemon(site: Path) -> Iterator[list[object]]:
    """With an empty cache. Yields the flags that name it."""
    with tempfile.TemporaryDirectory() as folder:
        address, ready = f"unix:{folder}/socket", Path(folder, "address")
        flags = ["--listen", address, "--cache", f"{folder}/db", "--address-file", str(ready)]
        with subprocess.Popen([BUILD / "bin/relayoutd", *flags, "--log-level", "error"]) as process:
            try:
                while not ready.exists() and process.poll() is None:
                    time.sleep(0.01)
                relayout("topology", "put", "site", site, "--default", "--planner", address)
                yield ["--planner", address]
            finally:
                process.terminate()


def chain(site: Path, blocks: tuple[str, str], way: list[object], jobs: int) -> list[Row]:
    source, target = f"block={blocks[0]},grid=64x64", f"block={blocks[1]},grid=64x64,order=col"
    problem = ["plan", "--size", "100000x100000", "--from", source, "--to"]
    plans = []
    with daemon(site) as planner:
        for job in range(jobs):
            hosts = ["--hosts", allocation(job)]
            start = time.perf_counter()
            plan = relayout(*problem, target, *hosts, *way, *planner, "--strict")
            plan["wait_s"] = time.perf_counter() - start
            # A job runs for longer than the rest of its search.
            while relayout("status", *planner)["solves_in_progress"]:
                time.sleep(0.05)
            if "time_after_s" not in plan:
                placed = f"{target},ranks={':'.join(map(str, plan['relabeling']))}"
                priced = relayout(*problem, placed, *hosts, "--relabel", "none", "--topology", site)
                plan["time_after_s"] = priced["time_after_s"]
            plans.append(plan)
    return plans


def compare(site: Path, blocks: str, jobs: int) -> list[list[object]]:
    """A row under HEADER for each way to plan."""
    chains = {way: chain(site, BLOCKS[blocks], WAYS[way], jobs) for way in WAYS}
    times = {way: [plan["time_after_s"] * 1e3 for plan in plans] for way, plans in chains.items()}
    rows: list[list[object]] = []
    for way, plans in chains.items():
        each_job = zip(times["@none"], times[way], times["fastest"])
        gains = [100 * (start - now) / (start - best) for start, now, best in each_job]
        moved = [
            statistics.mean(x != y for x, y in zip(one["relabeling"], other["relabeling"]))
            for one, other in zip(plans, plans[1:])
        ]
        hits, waits = sum(plan["cached"] for plan in plans), [plan["wait_s"] for plan in plans]
        figures = spread(waits), f"{statistics.median(times[way]):.1f}", spread(gains, ".0f")
        rows.append([way, hits, *figures, f"{100 * statistics.mean(moved or [0]):.0f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=30)
    parser.add_argument("--oversubscription", type=float, default=4)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        site = write_site(Path(folder), arguments.oversubscription)
        rows = [[name, *row] for name in BLOCKS for row in compare(site, name, arguments.jobs)]
    print_table(["blocks", *HEADER], rows)


if __name__ == "__main__":
    main()
