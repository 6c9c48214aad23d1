"""Section 7.1 of the COSTA paper: 32x32 to 128x128 blocks over a range of sizes, on 2 ranks."""

import argparse
from pathlib import Path

from common import BUILD, COLOURS, TCP, json_lines, new_chart, print_table, save_chart


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "drop_ins", nargs="*", metavar="[NAME=]LIBRARY.so", help="other drop-ins to race"
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[200, 500, 1000, 2000, 4000, 8000])
    parser.add_argument(
        "--tcp",
        action="store_true",
        help="over TCP on loopback, with no shared memory and no chart",
    )
    arguments = parser.parse_args()
    libraries = {str(BUILD / "lib/librelayout_scalapack.so"): "Relayout"}
    for given in arguments.drop_ins:
        name, _, path = given.rpartition("=")
        libraries[str(Path(path).resolve())] = name or Path(path).name
    names = {
        "memcpy": "memcpy",
        "ScaLAPACK": "ScaLAPACK",
        **libraries,
        "batch": "Relayout, batch of 3",
    }

    figure, panels = new_chart(2)
    for routine, panel in zip(["pdgemr2d", "pdtran"], panels):
        runs = [
            {
                row["name"]: row
                for row in json_lines(
                    "mpirun",
                    "-np",
                    2,
                    "--bind-to",
                    "core",
                    BUILD / "bench/bench_scalapack",
                    routine,
                    size,
                    *libraries,
                    env=TCP if arguments.tcp else None,
                )
            }
            for size in arguments.sizes
        ]
        print_table(
            [f"{routine}, ms (first call)", *names.values()],
            [
                [
                    size,
                    *(
                        f"{run[key]['seconds'] * 1e3:.3g}"
                        + (
                            ""
                            if key in ("memcpy", "batch")
                            else f" ({run[key]['first'] * 1e3:.3g})"
                        )
                        for key in names
                    ),
                ]
                for size, run in zip(arguments.sizes, runs)
            ],
        )
        for (key, label), colour in zip(
            names.items(), ["#777777", COLOURS[1], COLOURS[0], *COLOURS[2:]]
        ):
            panel.plot(
                arguments.sizes,
                [
                    8e-9 * size * size / run[key]["seconds"]
                    for size, run in zip(arguments.sizes, runs)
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
