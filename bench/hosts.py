"""An FFT's transpose and a 27-point halo, in imitations of a cluster on one machine.

link   2 ranks that count as two hosts, on MPI's shared memory, which is as quick as RDMA
node   32 ranks of one host. They share the cores, so the time is their work.
hosts  4 hosts of 8 ranks over TCP. It needs root.
halos  8 hosts of 4 ranks over TCP. It needs root.

heFFTe races if the build found it (cmake -B build -DHeffte_DIR=...).
"""

import argparse
import os
import statistics

from common import BUILD, ROOT, compare, json_lines, print_table, spread

TRANSPOSES = BUILD / "bench/bench_hosts"
SIDES = {
    "link": [16, 32, 48, 64, 96, 128, 256],
    "node": [32, 64, 128, 256],
    "hosts": [32, 64, 96, 128],
}
# A long job sets shared memory up within its first calls. The others are Open MPI's.
VARIABLES = {
    "RELAYOUT_SHARED_MEMORY": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def race(command: list[object], ranks: int, runs: int) -> None:
    times: dict[int, dict[str, list[float]]] = {}
    for _ in range(runs):
        for row in json_lines(*command):
            by_name = times.setdefault(int(row["case"]), {})
            by_name.setdefault(row["name"], []).append(row["seconds"])
    rows: list[list[object]] = []
    for side, by_name in times.items():
        by_hand = by_name.pop("by hand")
        ratios = [spread([a / b for a, b in zip(some, by_hand)]) for some in by_name.values()]
        package = f"{16 * side**3 / ranks**2 / 1024:g}"
        rows.append([package, f"{statistics.median(by_hand) * 1e6:.0f}", *ratios])
    print_table(["package, KiB", "by hand, µs", *(f"{name} over it" for name in by_name)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=[*SIDES, "halos"])
    parser.add_argument("--sides", type=int, nargs="+", help="multiples of the ranks")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--mpi", choices=["openmpi", "mpich"], default="openmpi", help="that of the build"
    )
    parser.add_argument("--launcher", default="", help="its mpirun, if that is not Debian's")
    arguments = parser.parse_args()
    os.environ.update(VARIABLES)
    launcher = arguments.launcher or f"mpirun.{arguments.mpi}"
    cluster: list[object] = [ROOT / "scripts/cluster", "--mpi", arguments.mpi]
    cluster += ["--launcher", arguments.launcher, "--uplinks", 20000, "--host-mbit", 20000]
    shared = ["env", "RELAYOUT_SHARED_MEMORY=1"]
    if arguments.part == "halos":
        cubes = [f"{4 * n}x{4 * n}x{2 * n}:4x4x2" for n in (8, 32, 64)]
        command = [*cluster, "--hosts", 8, "--ranks", 4, *shared, BUILD / "bench/bench_halos"]
        return compare(command, cubes, arguments.runs)
    job: list[object] = [TRANSPOSES, *(arguments.sides or SIDES[arguments.part])]
    if arguments.part == "link":
        first, second = (["-np", 1, "env", f"RELAYOUT_HOST={host}", *job] for host in "ab")
        race([launcher, "--bind-to", "core", *first, ":", *second], 2, arguments.runs)
    elif arguments.part == "node":
        os.environ["OMPI_MCA_mpi_yield_when_idle"] = "1"
        race([launcher, "--bind-to", "none", "-np", 32, *job], 32, arguments.runs)
    else:
        race([*cluster, "--hosts", 4, "--ranks", 8, *shared, *job], 32, arguments.runs)


if __name__ == "__main__":
    main()
