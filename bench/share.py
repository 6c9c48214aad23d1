"""What a new plan without relabeling costs one rank, as the job grows."""

import argparse

from common import BUILD, json_lines, print_table, spread


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    runs = [json_lines(BUILD / "bench/bench_share") for _ in range(5)]
    print_table(
        ["blocks", "ranks", "senders to the rank", "µs", "KiB"],
        [
            [
                *(same[0][key] for key in ("blocks", "ranks", "peers")),
                spread([row["seconds"] * 1e6 for row in same], ".0f"),
                f"{same[0]['bytes'] / 1024:.0f}",
            ]
            for same in zip(*runs)
        ],
    )


if __name__ == "__main__":
    main()
