"""Section 7.1 of the COSTA paper: 32x32 to 128x128 blocks over a range of sizes, on 2 ranks."""

import argparse
import statistics

from common import (
    BUILD,
    COLOURS,
    TCP,
    add_drop_ins,
    drop_ins,
    json_lines,
    new_chart,
    print_table,
    save_chart,
    spread,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_drop_ins(parser)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--sizes", type=int, nargs="+", default=[200, 500, 1000, 2000, 4000, 8000])
    parser.add_argument(
        "--tcp",
        action="store_true",
        help="over TCP on loopback, with no shared memory and no chart",
    )
    arguments = parser.parse_args()
    libraries = drop_ins(arguments)
    names = {
        "memcpy": "memcpy",
        "ScaLAPACK": "ScaLAPACK",
        **libraries,
        "batch": "Relayout, batch of 3",
    }

    figure, panels = new_chart(2)
    for routine, panel in zip(["pdgemr2d", "pdtran"], panels):
        times: dict[tuple[int, str], list[float]] = {}
        firsts: dict[tuple[int, str], list[float]] = {}
        for size in arguments.sizes * arguments.runs:
            for row in json_lines(
                *("mpirun", "-np", 2, "--bind-to", "core", BUILD / "bench/bench_scalapack"),
                *(routine, size, *names),
                env=TCP if arguments.tcp else None,
            ):
                times.setdefault((size, row["name"]), []).append(row["seconds"] * 1e3)
                firsts.setdefault((size, row["name"]), []).append(row["first"] * 1e3)
        print_table(
            [f"{routine}, ms", *names.values()],
            [
                [size, *(spread(times[size, key], ".3g") for key in names)]
                for size in arguments.sizes
            ],
        )
        called = [key for key in names if key not in ("memcpy", "batch")]
        print_table(
            [f"{routine}, first call, ms", *(names[key] for key in called)],
            [
                [size, *(spread(firsts[size, key], ".3g") for key in called)]
                for size in arguments.sizes
            ],
        )
        for (key, label), colour in zip(
            names.items(), ["#777777", COLOURS[1], COLOURS[0], *COLOURS[2:]]
        ):
            panel.plot(
                arguments.sizes,
                [
                    8e-6 * size * size / statistics.median(times[size, key])
                    for size in arguments.sizes
                ],
                "--" if key in ("memcpy", "batch") else "-",
                marker="o",
                markersize=4,
                color=colour,
                label=label,
            )
        panel.set(
            title=routine,
            xscale="log",
            yscale="log",
            xlabel="rows and columns",
            ylabel="GB of matrix a second",
        )
        panel.set_xticks(arguments.sizes, arguments.sizes)
        panel.yaxis.set_major_formatter("{x:g}")
    panels[1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    if not arguments.tcp:
        save_chart(figure, "scalapack.png")


if __name__ == "__main__":
    main()
