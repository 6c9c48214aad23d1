"""A tall-and-skinny pdgemm on 2 ranks, through builds of COSMA and through ScaLAPACK.

The matrices have the proportions of the COSTA paper's. Runs across hosts need root.
"""

import argparse
from pathlib import Path

from common import BUILD, ROOT, Row, json_lines, print_table, spread
from network import Cluster


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", nargs="*", metavar="NAME=libcosma_pxgemm.so")
    parser.add_argument("--mbit", type=int, nargs="+", default=[0, 4000], help="0 is one host")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    builds = {name: Path(path).resolve() for name, path in (x.split("=") for x in arguments.builds)}
    rows: list[list[object]] = []
    for mbit in arguments.mbit:
        across = [ROOT / "scripts/cluster", *Cluster((mbit, mbit), mbit).options()]
        launch: list[object] = across if mbit else ["mpirun", "-np", 2]
        for grid_rows in (2, 1):
            runs: dict[str, list[Row]] = {name: [] for name in [*builds, "ScaLAPACK"]}
            for _ in range(arguments.runs):
                for name, found in runs.items():
                    program = ["env", f"LD_PRELOAD={builds.get(name, '')}", "OMP_NUM_THREADS=1"]
                    program += [str(BUILD / "bench/bench_product"), "80000", "400", "32"]
                    found += json_lines(*launch, *program, grid_rows)
            cells = [
                spread([run[key] * 1e3 for run in runs[name]], ".0f")
                for key, names in (("redistribution", list(builds)), ("product", list(runs)))
                for name in names
            ]
            rows.append([mbit or "one host", f"{grid_rows} x {2 // grid_rows}", *cells])
    header = [f"redistribution, {name}" for name in builds]
    header += [f"product, {name}" for name in [*builds, "ScaLAPACK"]]
    print_table(["Mbit/s", "grid", *header], rows)


if __name__ == "__main__":
    main()
