"""An exchange and a computation of equal length at once, on links of a set speed. It needs root."""

import argparse
import statistics

from common import BUILD, ROOT, json_lines, print_table, spread
from network import Cluster


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mbit", type=int, nargs="+", default=[200, 400, 1000])
    parser.add_argument("--intervals", type=int, nargs="+", default=[100, 1000, 10000], help="µs")
    parser.add_argument("--size", type=int, default=4000)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    rows: list[list[object]] = []
    for mbit in arguments.mbit:
        command = [ROOT / "scripts/cluster", *Cluster((mbit, mbit), mbit).options()]
        command += [BUILD / "bench/bench_overlap", arguments.size]
        cells = []
        for interval in arguments.intervals:
            runs = [json_lines(*command, interval)[0] for _ in range(arguments.runs)]
            ours, bare = (
                [run[key] / max(run["exchange"], run["computation"]) for run in runs]
                for key in ("both", "bare")
            )
            cells.append(f"{spread(ours)}; {statistics.median(bare):.2f}")
        rows.append([mbit, f"{statistics.median(r['exchange'] for r in runs) * 1e3:.0f}", *cells])
    tests = [f"a test every {interval} µs" for interval in arguments.intervals]
    print_table(["Relayout; bare MPI, at Mbit/s", "exchange, ms", *tests], rows)


if __name__ == "__main__":
    main()
