"""The fastest relabeling: what planning it takes, and what it saves on the namespace cluster."""

import argparse
import json
import math
import subprocess
import tempfile
from pathlib import Path

from common import BUILD, ROOT, json_lines, print_table, spread

RELAYOUT = BUILD / "bin/relayout"
BLOCKS = {
    "sparse": ("32x32", "128x128"),
    "dense": ("37x53", "101x67"),
    "coarse": ("997x1009", "1201x811"),
    "all to all": ("1x1", "782x782"),
}
UPLINKS = [400, 400, 200, 100]
HOST_MBIT = 400


def at_scale(folder: Path, rank_counts: list[int]) -> None:
    rows: list[list[object]] = []
    for ranks in rank_counts:
        levels = [
            {"fan_in": fan_in, "latency_s": 1e-6, "bandwidth_bytes_per_s": bandwidth}
            for fan_in, bandwidth in [(16, 25e9), (4, 1e11), (ranks, 2e11)]
        ]
        inside = {"latency_s": 3e-7, "bandwidth_bytes_per_s": 5e10}
        tree = {"hosts": f"n[1-{ranks // 16}]", "fat_tree": levels, "within_host": inside}
        (folder / "tree").write_text(json.dumps(tree))
        grid = "grid={0}x{0}".format(math.isqrt(ranks))
        for name, (source, target) in BLOCKS.items():
            [found] = json_lines(
                *(
                    "/usr/bin/time",
                    "-o",
                    folder / "used",
                    "-f",
                    "%e %M",
                    RELAYOUT,
                    "plan",
                    "--json",
                ),
                *("--size", "100000x100000", "--relabel", "fastest", "--topology", folder / "tree"),
                *("--from", f"block={source},{grid}", "--to", f"block={target},{grid},order=col"),
            )
            seconds, kibibytes = map(float, (folder / "used").read_text().split())
            after = found["time_after_s"]
            ratios = [found["time_before_s"] / after, after / found["time_bound_s"]]
            rows.append(
                [ranks, name, seconds, f"{kibibytes / 1024:.0f}", *(f"{r:.2f}" for r in ratios)]
            )
    print_table(["ranks", "blocks", "s", "MiB", "times as fast as none", "over the bound"], rows)


def on_cluster(folder: Path, runs: int) -> None:
    cluster: list[object] = [
        ROOT / "scripts/cluster",
        "--uplinks",
        " ".join(map(str, UPLINKS)),
        "--hosts",
        2,
    ]
    cluster += ["--host-mbit", HOST_MBIT, "--ranks", 2, RELAYOUT]
    lines = [f"SwitchName=leaf{n} Nodes=n[{2 * n}-{2 * n + 1}]" for n in range(len(UPLINKS))]
    (folder / "tree").write_text("\n".join([*lines, "SwitchName=spine Switches=leaf[0-3]"]))
    measured = folder / "measured"
    probe = [*cluster, "probe", "--topology", folder / "tree", "--output", measured]
    subprocess.run(list(map(str, probe)), check=True)
    links = json.loads(measured.read_text())["links"]
    print_table(
        ["link", "Mbit/s"], [[x["from"], f"{x['bandwidth_bytes_per_s'] * 8e-6:.0f}"] for x in links]
    )

    cases = {
        "unaligned blocks": ("block=700x700,grid=4x4", "block=550x550,grid=4x4,order=col"),
        "onto half the ranks": (
            "block=100x100,grid=4x4",
            "block=375x3000,grid=8x1,ranks=8:9:10:11:12:13:14:15",
        ),
    }
    topology: list[object] = ["--topology", measured]
    methods: dict[str, list[object]] = {
        "none": ["--relabel", "none", *topology],
        "by volume": ["--relabel", "optimal"],
        "by topology": ["--relabel", "optimal", *topology],
        "fastest": ["--relabel", "fastest", *topology],
    }
    rows: list[list[object]] = []
    for name, (source, target) in cases.items():
        for method, flags in methods.items():
            command = [*cluster, "run", "--size", "3000x3000", "--from", source, "--to", target]
            found = [json_lines(*command, *flags, "--json", "--repeat", 2)[0] for _ in range(runs)]
            times = spread([run["seconds"] * 1e3 for run in found], ".0f")
            predicted = found[0].get("time_after_s")
            rows.append([name, method, times, f"{predicted * 1e3:.0f}" if predicted else ""])
    print_table(["3000 x 3000", "relabeling", "measured ms", "predicted ms"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["planning", "cluster"])
    parser.add_argument("--ranks", type=int, nargs="+", default=[256, 4096, 16384])
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.kind == "planning":
            at_scale(Path(folder), arguments.ranks)
        else:
            on_cluster(Path(folder), arguments.runs)


if __name__ == "__main__":
    main()
