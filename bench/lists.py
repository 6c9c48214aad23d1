"""Index lists, beside the same by hand and by PETSc's star forest. `cluster` needs root."""

import argparse
import re
import subprocess

import simulation
from common import BUILD, ROOT, compare, json_lines, print_table, spread

HOST: list[object] = ["mpirun", "-np", 2]
STICKS = BUILD / "bench/bench_sticks"
LISTS = BUILD / "bench/bench_lists"
MBIT = 2000


def exchanges(runs: int) -> None:
    compare([*HOST, STICKS], ["200:100:1", "200:199:1", "64:32:1", "200:100:16", "64:32:16"], runs)
    compare([*HOST, LISTS], ["shuffle:400000:60", "shuffle:4000000:60", "shuffle:10000000:1"], runs)
    compare([*HOST, LISTS], ["ghosts:400000:60", "ghosts:400000:1", "ghosts:10000000:1"], runs)
    compare([*HOST, LISTS], ["owners:1000000:1"], runs)


def planning(runs: int) -> None:
    rows: list[list[object]] = []
    cases = [f"plan:{count}:{spacing}" for count in (10**6, 10**7) for spacing in (1, 10**11)]
    for case in [*cases, "plan-owners:1000000:1"]:
        found = [json_lines(*HOST, LISTS, case)[0] for _ in range(runs)]
        each = [row["bytes"] / int(case.split(":")[1]) for row in found]
        rows.append([case, spread([row["seconds"] for row in found]), spread(each, ".0f")])
    print_table(["case", "s", "bytes per index"], rows)


def cluster(runs: int) -> None:
    links = [ROOT / "scripts/cluster", "--uplinks", f"{MBIT} {MBIT}", "env", "BENCH_ALONE=1"]
    ratios: dict[str, list[float]] = {}
    jobs = [(STICKS, "200:100:1", "64:32:16"), (LISTS, "shuffle:400000:60", "shuffle:10000000:1")]
    for job in jobs * runs:
        for row in json_lines(*links, *job):
            if row["name"] == "Relayout":
                # A frame of 1514 bytes carries 1448.
                seconds = row["sent"] * 1514 / 1448 * 8 / (MBIT * 1e6)
                ratios.setdefault(row["case"], []).append(row["seconds"] / seconds)
    print_table(["case", "over the link"], [[case, spread(x)] for case, x in ratios.items()])


def simulated(_: int) -> None:
    rows: list[list[object]] = []
    for ranks in (64, 256, 1024):
        row = simulation.plan_lists(ranks, 100_000)
        times = [f"{row[key] * 1e3:.2f}" for key in ("seconds", "processor_seconds")]
        rows.append([ranks, *times, f"{row['bytes'] / 2**20:.2f}"])
    print_table(["ranks", "simulated ms", "processor's ms per rank", "MiB per rank"], rows)


def fft(runs: int) -> None:
    rows: list[list[object]] = []
    for side in (64, 200):
        command = [*map(str, HOST), str(BUILD / "bench/bench_plane_waves"), str(side)]
        lines = [subprocess.check_output(command, text=True, timeout=600) for _ in range(runs)]
        ours, theirs = zip(*(map(float, re.findall(r"\d*\.\d+", line)) for line in lines))
        ratios = [a / b for a, b in zip(ours, theirs)]
        rows.append([side, spread(list(ours)), spread(list(theirs)), spread(ratios)])
    print_table(["side", "Relayout, ms", "by hand, ms", "ratio"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (exchanges, planning, cluster, simulated, fft)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    parts[arguments.part](arguments.runs)


if __name__ == "__main__":
    main()
