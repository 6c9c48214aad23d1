"""What each fast path gains: how many times as long a case takes without it."""

import argparse
import statistics

from common import BUILD, json_lines, print_table, spread


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", help="their names; the default is all")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    program = "mpirun", "-np", 2, BUILD / "bench/bench_paths", *arguments.paths
    rows: list[list[object]] = []
    for runs in zip(*(json_lines(*program) for _ in range(arguments.runs))):
        time = f"{statistics.median(run['with'] for run in runs) * 1e6:.1f}"
        ratio = spread([run["without"] / run["with"] for run in runs])
        is_taken = any(run["taken"] for run in runs)
        rows.append([runs[0]["path"], runs[0]["case"], time, ratio if is_taken else "not taken"])
    print_table(["path", "case", "µs with it", "times as long without"], rows)


if __name__ == "__main__":
    main()
