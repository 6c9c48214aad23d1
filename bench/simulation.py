"""The real executor on a simulated fat tree with uneven links, beside the planner's prediction."""

import argparse
import json
import math
import tempfile
from pathlib import Path

from common import BUILD, COLOURS, Row, json_lines, new_chart, print_table, save_chart

RANKS_PER_HOST = 4
HOSTS_PER_LEAF = 8
# Latency in seconds, and bandwidth in bytes a second. Every second leaf has the slow uplink.
WITHIN_HOST = (3e-7, 40e9)
HOST_LINK = (1e-6, 12.5e9)
UPLINKS = [(2e-6, 10e9), (2e-6, 2.5e9)]


def write_machine(folder: Path, ranks: int) -> None:
    """The same machine for SimGrid and for the planner."""
    hosts = [f"n{n}" for n in range(ranks // RANKS_PER_HOST)]
    leaves = [f"leaf{n}" for n in range(len(hosts) // HOSTS_PER_LEAF)]
    links = [(host, leaves[n // HOSTS_PER_LEAF], *HOST_LINK) for n, host in enumerate(hosts)]
    links += [(leaf, "spine", *UPLINKS[n % 2]) for n, leaf in enumerate(leaves)]
    (folder / "topology.json").write_text(
        json.dumps(
            {
                "hosts": hosts,
                "switches": [*leaves, "spine"],
                "within_host": {
                    "latency_s": WITHIN_HOST[0],
                    "bandwidth_bytes_per_s": WITHIN_HOST[1],
                },
                "links": [
                    {"from": a, "to": b, "latency_s": latency, "bandwidth_bytes_per_s": bandwidth}
                    for a, b, latency, bandwidth in links
                ],
            }
        )
    )

    parts = [f'<host id="{host}" speed="1Gf" core="{RANKS_PER_HOST}"/>' for host in hosts]
    parts += [f'<router id="{name}"/>' for name in [*leaves, "spine"]]
    parts += [
        f'<link id="{a}-up" latency="{latency}s" bandwidth="{bandwidth}Bps" '
        'sharing_policy="SPLITDUPLEX"/>'
        for a, _, latency, bandwidth in links
    ]
    parts += [
        f'<route src="{a}" dst="{b}" symmetrical="NO">'
        f'<link_ctn id="{a}-up" direction="UP"/></route>'
        f'<route src="{b}" dst="{a}" symmetrical="NO">'
        f'<link_ctn id="{a}-up" direction="DOWN"/></route>'
        for a, b, _, _ in links
    ]
    (folder / "platform.xml").write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n'
        '<platform version="4.1"><zone id="tree" routing="Floyd">\n'
        + "\n".join(parts)
        + "\n</zone></platform>\n"
    )
    (folder / "hosts").write_text("".join(f"{host}\n" * RANKS_PER_HOST for host in hosts))


def simulate(
    folder: Path, ranks: int, size: int, op: str, source: str, target: str, latency: bool = False
) -> list[Row]:
    """Only communication takes time, and links have exactly their stated latency and bandwidth."""
    settings = [
        "smpi/simulate-computation:no",
        "smpi/test:0",
        "smpi/iprobe:0",
        "smpi/wtime:0",
        "network/model:CM02",
        "network/crosstraffic:0",
        "network/TCP-gamma:0",
        "smpi/coll-selector:mpich",
        f"network/loopback-lat:{WITHIN_HOST[0]}",
        f"network/loopback-bw:{WITHIN_HOST[1]}",
        f"smpi/tmpdir:{folder}",
    ]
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
        "latency" if latency else folder / "topology.json",
        f"{size}x{size}",
        op,
        source,
        target,
    )


def run(ranks: int, size: int) -> dict[str, list[Row]]:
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
        write_machine(Path(folder), ranks)
        return {
            name: simulate(Path(folder), ranks, size, *scenario)
            for name, scenario in scenarios.items()
        }


def small_exchange(ranks: int, size: int) -> dict[str, float]:
    """The seconds of one exchange from 8 x 8 to 32 x 32 blocks: checked, unchecked and plain."""
    grid = f"grid={math.isqrt(ranks)}x{math.isqrt(ranks)}"
    with tempfile.TemporaryDirectory() as folder:
        write_machine(Path(folder), ranks)
        rows = simulate(
            Path(folder), ranks, size, "N", f"block=8x8,{grid}", f"block=32x32,{grid}", latency=True
        )
    return {row["way"]: row["seconds"] for row in rows}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_table(
        ["512 x 512", "simulated ms"],
        [[way, f"{seconds * 1e3:.3f}"] for way, seconds in small_exchange(256, 512).items()],
    )
    results = run(256, 8192)
    print_table(
        [
            "scenario",
            "relabeling",
            "remote MB",
            "simulated ms",
            "predicted sum, ms",
            "simulated, % of none",
            "predicted, % of none",
        ],
        [
            [
                name,
                row["relabeling"],
                f"{row['remote_bytes'] / 1e6:.0f}",
                f"{row['seconds'] * 1e3:.2f}",
                f"{row['cost'] * 1e3:.0f}",
                *(f"{100 * row[key] / rows[0][key]:.0f}" for key in ("seconds", "cost")),
            ]
            for name, rows in results.items()
            for row in rows
        ],
    )
    figure, panels = new_chart(len(results), 3.4)
    for panel, (name, rows) in zip(panels, results.items()):
        for n, (key, label) in enumerate(
            [("seconds", "simulated time"), ("cost", "predicted sum of costs")]
        ):
            bars = panel.bar(
                [x + (n - 0.5) * 0.4 for x in range(3)],
                [100 * row[key] / rows[0][key] for row in rows],
                0.4,
                color=COLOURS[n],
                label=label,
            )
            panel.bar_label(bars, fmt="%.0f", fontsize=7)
        panel.set_title(name, fontsize=11)
        panel.set(ylim=(0, 145), xlabel="relabeling")
        panel.set_xticks(range(3), [row["relabeling"] for row in rows], fontsize=9)
    panels[0].set_ylabel("% of no relabeling")
    panels[2].legend(frameon=False, fontsize=8, loc="upper center")
    save_chart(figure, "simulation.png")


if __name__ == "__main__":
    main()
