"""The real executor on simulated trees and a dragonfly, beside the planner's prediction."""

import argparse
import math
import tempfile
from pathlib import Path

from common import BUILD, COLOURS, Row, json_lines, new_chart, print_table, save_chart
from machines import MACHINES, WITHIN_HOST, write_machine

GROWTH_HEADER = ["hosts x ranks", "ms", "messages per rank", "MiB per rank"]


def simulate(folder: Path, ranks: int, *arguments: object, poll: float = 0) -> list[Row]:
    """Only communication and polls take time. Links have exactly their latency and bandwidth."""
    settings = [
        "smpi/simulate-computation:no",
        f"smpi/test:{poll / math.sqrt(ranks)}",
        f"smpi/iprobe:{poll}",
        "smpi/grow-injected-times:no",
        "smpi/wtime:0",
        "network/model:CM02",
        "network/crosstraffic:0",
        "network/TCP-gamma:0",
        "smpi/coll-selector:mpich",
        f"network/loopback-lat:{WITHIN_HOST[0]}",
        f"network/loopback-bw:{WITHIN_HOST[1]}",
        f"smpi/tmpdir:{folder}",
    ]
    if poll > 0:
        # SimGrid searches one list of all eager messages whenever one arrives.
        settings.append("smpi/send-is-detached-thresh:0")
    return json_lines(
        "smpirun",
        "-np",
        ranks,
        "-platform",
        folder / "platform.xml",
        "-hostfile",
        folder / "hosts",
        *(f"--cfg={setting}" for setting in settings),
        "--log=root.thres:error",
        BUILD / "bench/bench_simulation",
        *arguments,
    )


def run(ranks: int, size: int, machine: str = "two-levels", only: str = "") -> dict[str, list[Row]]:
    side = math.isqrt(ranks)
    square = f"grid={side}x{side}"
    scenarios = {
        "32 to 128 blocks": ("N", f"block=32x32,{square}", f"block=128x128,{square},order=col"),
        "transpose, other grid": (
            "T",
            f"block=64x64,{square}",
            f"block=64x64,grid={side // 2}x{side * 2}",
        ),
        "tiles into slabs": (
            "N",
            f"block={size // side}x{size // side},{square},order=col",
            f"block={size // ranks}x{size},grid={ranks}x1",
        ),
        "onto half the ranks": (
            "N",
            f"block=32x32,{square},order=col",
            f"block=128x128,grid={side // 2}x{side}",
        ),
        "unaligned blocks": (
            "N",
            f"block={size // 25}x{size // 25},{square}",
            f"block={size // 18}x{size // 18},{square},order=col",
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        write_machine(Path(folder), machine, ranks)
        return {
            name: simulate(
                Path(folder), ranks, f"{folder}/topology.json", f"{size}x{size}", *scenario
            )
            for name, scenario in scenarios.items()
            if only in name
        }


def small_exchange(ranks: int, size: int) -> dict[str, float]:
    """The seconds of one exchange from 8 x 8 to 32 x 32 blocks: checked, unchecked and plain."""
    grid = f"grid={math.isqrt(ranks)}x{math.isqrt(ranks)}"
    with tempfile.TemporaryDirectory() as folder:
        write_machine(Path(folder), "two-levels", ranks)
        rows = simulate(
            Path(folder),
            ranks,
            "latency",
            f"{size}x{size}",
            "N",
            f"block=8x8,{grid}",
            f"block=32x32,{grid}",
        )
    return {row["way"]: row["seconds"] for row in rows}


def plan_lists(ranks: int, indices: int) -> Row:
    """What planning between two layouts of lists takes."""
    with tempfile.TemporaryDirectory() as folder:
        write_machine(Path(folder), "two-levels", ranks)
        return simulate(Path(folder), ranks, "lists", indices)[0]


def grow(pattern: str, side: int) -> Row:
    """One checked exchange on so many hosts of so many ranks."""
    ranks = side * side
    if pattern == "transpose":
        size, source, target = f"{8 * ranks}x{ranks}", f"split={ranks}x1", f"split=1x{ranks}"
        # About a hundredth of the time that the slowest link is busy.
        poll = max(1e-6, 2e-9 * side**3)
    else:
        grid = [2 ** ((ranks.bit_length() - 1 + d) // 3) for d in range(3)]
        size = "x".join(str(8 * count) for count in grid)
        source = "split={}x{}x{}".format(*grid)
        target = f"{source},halo=1,periodic=1"
        poll = 2e-6
    with tempfile.TemporaryDirectory() as folder:
        write_machine(Path(folder), "two-levels", ranks, side)
        return simulate(Path(folder), ranks, "growth", size, "N", source, target, poll=poll)[0]


def growth_cells(pattern: str, side: int) -> list[object]:
    row = grow(pattern, side)
    figures = row["seconds"] * 1e3, row["messages"] / side**2, row["workspace"] / 2**20
    return [f"{side} x {side}", *(f"{figure:.3g}" for figure in figures)]


def draw(results: dict[str, list[Row]]) -> None:
    figure, panels = new_chart(len(results), 3.4)
    for panel, (name, rows) in zip(panels, results.items()):
        for n, (key, label) in enumerate([("seconds", "simulated"), ("predicted", "predicted")]):
            places = [x + (n - 0.5) * 0.4 for x in range(len(rows))]
            panel.bar(places, [row[key] * 1e3 for row in rows], 0.4, color=COLOURS[n], label=label)
        panel.axhline(
            rows[0]["bound"] * 1e3, color="black", linestyle="--", linewidth=1, label="bound"
        )
        panel.set_title(name, fontsize=11)
        panel.set_xticks(range(len(rows)), [row["relabeling"] for row in rows], rotation=30)
    panels[0].set_ylabel("ms")
    panels[-1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    save_chart(figure, "simulation.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", nargs="+", choices=MACHINES, default=list(MACHINES))
    parser.add_argument("--ranks", type=int, default=256, help="the square of a multiple of 8")
    parser.add_argument("--size", type=int, default=8192)
    parser.add_argument("--only", default="", help="the scenarios with this in their name")
    parser.add_argument("--growth", choices=["transpose", "halo"], help="time only this exchange")
    parser.add_argument(
        "--hosts",
        type=int,
        nargs="+",
        default=[8, 16, 32],
        help="for --growth; from 32 on, SimGrid needs a vm.max_map_count above Linux's default",
    )
    arguments = parser.parse_args()
    if arguments.growth:
        rows = [growth_cells(arguments.growth, side) for side in arguments.hosts]
        return print_table(GROWTH_HEADER, rows)
    for machine in arguments.machines:
        results = run(arguments.ranks, arguments.size, machine, arguments.only)
        print_table(
            [
                f"{machine}: simulated (predicted) ms",
                "none",
                "volume",
                "topology",
                "fastest",
                "bound",
            ],
            [
                [
                    name,
                    *(f"{row['seconds'] * 1e3:.3g} ({row['predicted'] * 1e3:.3g})" for row in rows),
                    f"{rows[0]['bound'] * 1e3:.3g}",
                ]
                for name, rows in results.items()
            ],
        )
        if (machine, arguments.ranks, arguments.size, arguments.only) == (
            "two-levels",
            256,
            8192,
            "",
        ):
            small = small_exchange(256, 512)
            print_table(["512 x 512", "ms"], [[way, f"{s * 1e3:.3f}"] for way, s in small.items()])


if __name__ == "__main__":
    main()
