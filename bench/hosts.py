"""An FFT's transpose and a 27-point halo, in imitations of a cluster on one machine.

link   2 ranks that count as two hosts, on MPI's shared memory, which is as quick as RDMA
node   32 ranks of one host. They share the cores, so the time is their work.
hosts  4 hosts of 8 ranks over TCP. It needs root.
halos  8 hosts of 4 ranks over TCP. It needs root.

heFFTe races if the build found it (cmake -B build -DHeffte_DIR=...).
"""

import argparse
import statistics

from common import BUILD, ROOT, compare, json_lines, print_table, ratio, seconds_by_case

TRANSPOSES = BUILD / "bench/bench_hosts"
SIDES = {
    "link": [16, 32, 48, 64, 96, 128, 256],
    "node": [32, 64, 128, 256],
    "hosts": [32, 64, 96, 128],
    "halos": [8, 32, 64],
}
# A long job sets shared memory up within its first calls. The others are Open MPI's.
VARIABLES = {
    "RELAYOUT_SHARED_MEMORY": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def command(part: str, cases: list[int], mpi: str = "openmpi", launcher: str = "") -> list[object]:
    """A case is the side of the array, or for halos that of a rank's box."""
    settings = ["env", *(f"{name}={value}" for name, value in VARIABLES.items())]
    cluster: list[object] = [*settings, ROOT / "scripts/cluster", "--mpi", mpi]
    cluster += ["--launcher", launcher, "--uplinks", 20000, "--host-mbit", 20000]
    mpirun: list[object] = [launcher or f"mpirun.{mpi}", "--bind-to"]
    shared = ["env", "RELAYOUT_SHARED_MEMORY=1"]
    job: list[object] = [TRANSPOSES, *cases]
    if part == "halos":
        cubes = [f"{4 * n}x{4 * n}x{2 * n}:4x4x2" for n in cases]
        return [*cluster, "--hosts", 8, "--ranks", 4, *shared, BUILD / "bench/bench_halos", *cubes]
    if part == "link":
        first, second = (["-np", 1, "env", f"RELAYOUT_HOST={host}", *job] for host in "ab")
        return [*settings, *mpirun, "core", *first, ":", *second]
    if part == "node":
        return [*settings, "OMPI_MCA_mpi_yield_when_idle=1", *mpirun, "none", "-np", 32, *job]
    return [*cluster, "--hosts", 4, "--ranks", 8, *shared, *job]


def package_kib(part: str, side: int) -> str:
    return f"{16 * side**3 / (2 if part == 'link' else 32) ** 2 / 1024:g}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=SIDES)
    parser.add_argument("--sides", type=int, nargs="+", help="multiples of the ranks")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--mpi", choices=["openmpi", "mpich"], default="openmpi", help="that of the build"
    )
    parser.add_argument("--launcher", default="", help="its mpirun, if that is not Debian's")
    arguments = parser.parse_args()
    part = arguments.part
    job = command(part, arguments.sides or SIDES[part], arguments.mpi, arguments.launcher)
    if part == "halos":
        return compare(job, [], arguments.runs)
    found = [row for _ in range(arguments.runs) for row in json_lines(*job)]
    rows: list[list[object]] = []
    for side, by_name in seconds_by_case(found).items():
        by_hand = by_name.pop("by hand")
        ratios = [ratio(some, by_hand) for some in by_name.values()]
        time = f"{statistics.median(by_hand) * 1e6:.0f}"
        rows.append([package_kib(part, int(side)), time, *ratios])
    print_table(["package, KiB", "by hand, µs", *(f"{name} over it" for name in by_name)], rows)


if __name__ == "__main__":
    main()
