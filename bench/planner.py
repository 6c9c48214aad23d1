"""The time and memory of a whole `relayout plan`, beside SciPy's solver alone on the same gains."""

import json
import random
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from common import BUILD, ROOT, Row, json_lines, print_table

# Blocks and process grid. Sources are ordered by rows, and targets by columns.
Cyclic = tuple[tuple[int, int], tuple[int, int]]


def cases(side: int) -> dict[str, tuple[int, Cyclic, Cyclic]]:
    square, wide, tall = (side, side), (side // 2, side * 2), (side * 2, side // 2)
    slab = -(-100_000 // side)
    return {
        "sparse, 32 to 128": (100_000, ((32, 32), square), ((128, 128), square)),
        "dense, 36 to 100": (100_000, ((36, 36), square), ((100, 100), wide)),
        "tie-heavy, 1 to one block a rank": (100_000, ((1, 1), square), ((slab, slab), square)),
        "dense, 37x53 to 101x67": (100_000, ((37, 53), square), ((101, 67), tall)),
        "dense, 370x530 to 1010x670": (1_000_000, ((370, 530), square), ((1010, 670), tall)),
    }


def spec(layout: Cyclic, order: str) -> str:
    return "block={}x{},grid={}x{},order={}".format(*layout[0], *layout[1], order)


def timed_plan(size: int, source: object, target: object, *flags: object) -> tuple[Row, float, str]:
    """The plan, its seconds, and its peak memory."""
    with tempfile.NamedTemporaryFile("r") as memory:
        start = time.perf_counter()
        [result] = json_lines(
            "time",
            "-f",
            "%M",
            "-o",
            memory.name,
            BUILD / "bin/relayout",
            "plan",
            "--size",
            f"{size}x{size}",
            "--from",
            source,
            "--to",
            target,
            "--json",
            *flags,
        )
        return result, time.perf_counter() - start, f"{int(memory.read()) / 1024:.0f}"


def gains(size: int, source: Cyclic, target: Cyclic) -> NDArray[Any]:
    """Bytes by label and sender."""
    index = np.arange(size)
    shared = [np.zeros((target[1][d], source[1][d])) for d in (0, 1)]
    for d in (0, 1):
        np.add.at(
            shared[d],
            (index // target[0][d] % target[1][d], index // source[0][d] % source[1][d]),
            1,
        )
    table: NDArray[Any] = 8 * np.einsum("pi,qj->qpij", *shared)
    return table.reshape(target[1][0] * target[1][1], -1)


def against_scipy() -> None:
    rows: list[list[object]] = []
    for name, (size, source, target) in cases(64).items():
        table = gains(size, source, target)
        ours, theirs = [], []
        for _ in range(3):
            start = time.perf_counter()
            best = table[linear_sum_assignment(table, maximize=True)].sum()
            theirs.append(time.perf_counter() - start)
            result, seconds, memory = timed_plan(size, spec(source, "row"), spec(target, "col"))
            ours.append(seconds)
            if result["total_bytes"] - result["remote_bytes_after"] != best:
                raise SystemExit(f"{name}: the plan keeps other bytes than SciPy's {best}")
        rows.append([name, f"{median(ours):.2f}", f"{median(theirs):.2f}", memory])
    print_table(["4096 ranks", "relayout plan, s", "SciPy's solver, s", "MiB"], rows)


def irregular(path: Path, ranks: int, seed: int) -> Path:
    rng = random.Random(seed)
    rows, cols = ([0, *sorted(rng.sample(range(1, 100_000), 999)), 100_000] for _ in range(2))
    path.write_text(
        json.dumps(
            {
                "row_splits": rows,
                "col_splits": cols,
                "owners": [rng.choices(range(ranks), k=1000) for _ in range(1000)],
            }
        )
    )
    return path


def at_scale(folder: Path) -> None:
    rows: list[list[object]] = []

    def add(name: str, size: int, source: object, target: object, *flags: object) -> None:
        _, seconds, memory = timed_plan(size, source, target, *flags)
        rows.append([name, f"{seconds:.2f}", memory])

    add(
        "100 ranks, 1 to 10000",
        100_000,
        "block=1x1,grid=10x10",
        "block=10000x10000,grid=10x10,order=col",
    )
    for name, (size, source, target) in cases(128).items():
        add(f"16384 ranks, {name}", size, spec(source, "row"), spec(target, "col"))
    for shape, hosts in [("fat-tree", 256), ("fat-tree", 4096), ("dragonfly", 256)]:
        topology = json.loads((ROOT / f"examples/files/{shape}.json").read_text())
        topology["hosts"] = f"node[1-{hosts}]"
        for level in topology.get("fat_tree", []):
            level["fan_in"] = 16 if hosts > 256 else level["fan_in"]
        (folder / "topology.json").write_text(json.dumps(topology))
        for name, (size, source, target) in list(cases(64).items())[:4]:
            add(
                f"4096 ranks, {shape} of {hosts} hosts, {name}",
                size,
                spec(source, "row"),
                spec(target, "col"),
                "--topology",
                folder / "topology.json",
            )
    for ranks in (16, 4096, 16384):
        add(
            f"{ranks} ranks, irregular 1000x1000 blocks",
            100_000,
            irregular(folder / "a.json", ranks, 1),
            irregular(folder / "b.json", ranks, 2),
        )
    print_table(["request", "s", "MiB"], rows)


if __name__ == "__main__":
    against_scipy()
    with tempfile.TemporaryDirectory() as scratch:
        at_scale(Path(scratch))
