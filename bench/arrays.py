"""Exchanges of arrays beside memcpy and their peers, on one host and on links; and large plans.

heFFTe races if the build found it (cmake -B build -DHeffte_DIR=...). `cluster` needs root.
"""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
from pathlib import Path

from common import BUILD, PYTHON, ROOT, Row, json_lines, print_table, spread
from network import PAYLOAD

PROGRAM = BUILD / "bench/bench_arrays"
ORDERS = ["0x1x2", "1x0x2", "0x2x1", "1x2x0", "2x0x1", "2x1x0"]
CUBE = "320x320x320"
HOST_CASES = [
    *(
        f"{element}:{CUBE}:{grids}:{order}"
        for element in ("f64", "c128")
        for grids in ("2x1x1:1x2x1", "1x2x1:1x1x2")
        for order in ORDERS
    ),
    "f64:301x333x317:2x1x1:1x2x1:2x0x1",
    "f64:64x60x56x52x3:2x1x1x1x1:1x1x1x2x1:0x1x2x3x4",
    "f64:64x60x56x52x3:2x1x1x1x1:1x1x1x2x1:3x1x2x0x4",
    "f64:64x60x56x52x3:2x1x1x1x1:1x1x1x2x1:4x3x2x1x0",
]


def host(cases: list[str], runs: int) -> None:
    names = ["Relayout", "heFFTe", "FFTW", "mpi4py-fft"]
    ratios: dict[tuple[str, str], list[float]] = {}
    room: dict[tuple[str, str], int] = {}
    programs: list[list[object]] = [[PROGRAM], [*PYTHON, ROOT / "bench/arrays_transfer.py"]]
    for _ in range(runs):
        for program in programs:
            found = json_lines("mpirun", "-np", 2, *program, 3, *cases)
            limit = {row["case"]: row["seconds"] for row in found if row["name"] == "memcpy"}
            for row in found:
                key = row["case"], row["name"]
                ratios.setdefault(key, []).append(row["seconds"] / limit[row["case"]])
                room[key] = row.get("workspace", 0)
    names.append("from Python")
    rows: list[list[object]] = [
        [
            case,
            *(spread(ratios[case, name]) if (case, name) in ratios else "" for name in names),
            " and ".join(f"{room[case, n] / 2**20:.0f}" for n in names[:2] if (case, n) in room),
        ]
        for case in cases
    ]
    print_table(["multiple of `memcpy`", *names, "MiB of workspace"], rows)


def ours(*command: object) -> list[Row]:
    found = json_lines(*command, env={"BENCH_ALONE": "1"})
    return [row for row in found if row["name"] == "Relayout"]


def growth() -> None:
    cases = [f"f64:{side}x{side}x{side}:2x1x1:1x2x1:2x0x1" for side in (320, 690)]
    rows: list[list[object]] = [
        [row["case"], f"{row['seconds'] * 1e3:.0f}", f"{row['workspace'] / 2**20:.1f}"]
        for row in ours("mpirun", "-np", 2, PROGRAM, 3, *cases)
    ]
    print_table(["ten times the size", "ms", "MiB of workspace"], rows)


def cluster(runs: int) -> None:
    cases = [f"c128:{CUBE}:2x1x1:1x2x1:{order}" for order in ("0x1x2", "2x0x1")]
    rows: list[list[object]] = []
    for mbit in (1000, 2000, 4000):
        links = [ROOT / "scripts/cluster", "--uplinks", f"{mbit} {mbit}", "--host-mbit", mbit]
        command = [*links, "--hosts", 1, "--ranks", 1, "env", "BENCH_ALONE=1", PROGRAM, 3, *cases]
        for same in zip(*(ours(*command) for _ in range(runs))):
            link = same[0]["sent"] * 8e-6 / mbit / PAYLOAD
            ratios = spread([row["seconds"] / link for row in same])
            rows.append([mbit, same[0]["case"], f"{link * 1e3:.0f}", ratios])
    print_table(["Mbit/s", "case", "link, ms", "Relayout over the link"], rows)


def bisection(side: int, count: int, seed: int) -> str:
    """A layout file of boxes, each cut near the middle of its longest axis."""
    chance = random.Random(seed)
    boxes = [([0, 0, 0], [side] * 3)]
    while len(boxes) < count:
        start, stop = boxes.pop(0)
        lengths = [b - a for a, b in zip(start, stop)]
        axis = lengths.index(max(lengths))
        low, high = list(stop), list(start)
        low[axis] = high[axis] = start[axis] + round(lengths[axis] * chance.uniform(0.35, 0.65))
        boxes += [(start, low), (high, stop)]
    return json.dumps({"boxes": boxes})


def planning(runs: int) -> None:
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{seed}.json") for seed in (1, 2)]
        for seed, file in enumerate(files):
            file.write_text(bisection(4000, 4096, seed))
        for name, source, target in [
            ("16384 pencils", "split=128x128x1", "split=1x128x128"),
            ("16384 pencils, across both axes", "split=128x128x1", "split=128x1x128"),
            ("4096 boxes to 4096 others", files[0], files[1]),
            ("4096 boxes to pencils", files[0], "split=1x64x64"),
        ]:
            command = ["/usr/bin/time", "-f", "%e %M", str(BUILD / "bin/relayout"), "plan"]
            command += ["--size", "4000x4000x4000", "--from", str(source), "--to", str(target)]
            used = [
                subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
                for _ in range(runs)
            ]
            memory = statistics.median(int(run[-1]) for run in used) / 1024
            rows.append([name, spread([float(run[-2]) for run in used]), f"{memory:.0f}"])
    print_table(["an exact relabeling", "seconds", "MiB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["host", "growth", "cluster", "planning"])
    parser.add_argument("--cases", nargs="+", default=HOST_CASES, help="see arrays.cpp")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.part == "host":
        host(arguments.cases, arguments.runs)
    elif arguments.part == "growth":
        growth()
    else:
        {"cluster": cluster, "planning": planning}[arguments.part](arguments.runs)


if __name__ == "__main__":
    main()
