"""Section 7.1 of the COSTA paper: 32x32 to 128x128 blocks over a range of sizes, on 2 ranks."""

import argparse
import statistics

from common import (
    BUILD,
    COLOURS,
    TCP,
    Row,
    add_drop_ins,
    drop_ins,
    json_lines,
    new_chart,
    print_table,
    save_chart,
    spread,
)

ROUTINES = ["pdgemr2d", "pdtran"]
SIZES = [200, 500, 1000, 2000, 4000, 8000]
# The rows of all runs, by routine, size and contender.
Results = dict[tuple[str, int, str], list[Row]]


def measure(names: dict[str, str], sizes: list[int], runs: int, tcp: bool = False) -> Results:
    """`names` has a name for each contender of bench_scalapack."""
    results: Results = {}
    for routine in ROUTINES:
        for size in sizes * runs:
            for row in json_lines(
                *("mpirun", "-np", 2, "--bind-to", "core", BUILD / "bench/bench_scalapack"),
                *(routine, size, *names),
                env=TCP if tcp else None,
            ):
                results.setdefault((routine, size, names[row["name"]]), []).append(row)
    return results


def draw(results: Results, names: list[str], sizes: list[int]) -> None:
    figure, panels = new_chart(2)
    for routine, panel in zip(ROUTINES, panels):
        for name, colour in zip(names, ["#777777", *COLOURS]):
            runs = [[row["seconds"] for row in results[routine, size, name]] for size in sizes]
            speeds = [8e-9 * size**2 / statistics.median(some) for size, some in zip(sizes, runs)]
            line = "--" if name == "memcpy" else "-"
            panel.plot(sizes, speeds, line, marker="o", markersize=4, color=colour, label=name)
        panel.set(
            title=routine,
            xscale="log",
            yscale="log",
            xlabel="rows and columns",
            ylabel="GB of matrix a second",
        )
        panel.set_xticks(sizes, sizes)
        panel.yaxis.set_major_formatter("{x:g}")
    panels[1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    save_chart(figure, "scalapack.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_drop_ins(parser)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--tcp", action="store_true", help="on loopback, with no shared memory")
    arguments = parser.parse_args()
    names = {"memcpy": "memcpy", **drop_ins(arguments), "ScaLAPACK": "ScaLAPACK"}
    names["batch"] = "Relayout, batch of 3"
    results = measure(names, arguments.sizes, arguments.runs, arguments.tcp)
    for routine in ROUTINES:
        for key, title in ("seconds", "ms"), ("first", "first call, ms"):
            rows: list[list[object]] = []
            for size in arguments.sizes:
                runs = [results[routine, size, name] for name in names.values()]
                times = [[row[key] * 1e3 for row in some] for some in runs]
                rows.append([size, *(spread(some, ".3g") for some in times)])
            print_table([f"{routine}, {title}", *names.values()], rows)


if __name__ == "__main__":
    main()
