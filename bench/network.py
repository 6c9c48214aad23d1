"""Copies and transposes over real TCP on links of a set speed, beside the links' own time.

It needs root, for scripts/cluster.
"""

import argparse
import statistics
from dataclasses import dataclass

from common import BUILD, ROOT, add_drop_ins, drop_ins, json_lines, print_table, spread

# Of a frame of 1514 bytes, TCP carries 1448.
PAYLOAD = 1448 / 1514


@dataclass(frozen=True)
class Cluster:
    uplinks: tuple[int, ...]
    host_mbit: int
    hosts: int = 1
    ranks: int = 1
    delay_us: int = 0
    size: int = 8000

    def options(self) -> list[object]:
        return [
            *("--uplinks", " ".join(map(str, self.uplinks)), "--host-mbit", self.host_mbit),
            *("--hosts", self.hosts, "--ranks", self.ranks, "--delay-us", self.delay_us),
        ]

    def busiest_link(self, traffic: list[list[int]]) -> float:
        """The seconds that the busiest direction of any link takes for its bytes."""
        seconds: dict[tuple[int, int, bool], float] = {}
        for sender, row in enumerate(traffic):
            for receiver, size in enumerate(row):
                for level, ranks in enumerate([self.ranks, self.ranks * self.hosts]):
                    ends = sender // ranks, receiver // ranks
                    for end, up in zip(ends, [True, False]) if ends[0] != ends[1] else []:
                        mbit = self.uplinks[end] if level else self.host_mbit
                        link = level, end, up
                        seconds[link] = seconds.get(link, 0) + size * 8e-6 / mbit / PAYLOAD
        return max(seconds.values())


CLUSTERS = {
    **{str(mbit): Cluster((mbit, mbit), mbit) for mbit in (1000, 2000, 4000, 8000)},
    "2000+1ms": Cluster((2000, 2000), 2000, delay_us=1000),
    "16-ranks": Cluster((400, 400, 400, 400), 1000, hosts=2, ranks=2, size=6000),
    "16-uneven": Cluster((400, 400, 200, 100), 1000, hosts=2, ranks=2, size=3000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_drop_ins(parser)
    parser.add_argument("--clusters", nargs="+", choices=CLUSTERS, default=list(CLUSTERS))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scalapack", action="store_true", help="race ScaLAPACK too")
    parser.add_argument(
        "--mpi", choices=["openmpi", "mpich"], default="openmpi", help="that of the build"
    )
    parser.add_argument("--launcher", default="", help="its mpirun, if that is not Debian's")
    arguments = parser.parse_args()
    names = {"bare": "bare", **drop_ins(arguments)}
    relayout = list(names)[1]
    if arguments.scalapack:
        names["ScaLAPACK"] = "ScaLAPACK"
    rows: list[list[object]] = []
    for name in arguments.clusters:
        cluster = CLUSTERS[name]
        for routine in ("pdgemr2d", "pdtran"):
            command = [
                *(ROOT / "scripts/cluster", "--mpi", arguments.mpi, *cluster.options()),
                *("--launcher", arguments.launcher),
                *(BUILD / "bench/bench_scalapack", routine, cluster.size),
            ]
            # The others are slow, and race in the first run only.
            runs = [
                {row["name"]: row for row in json_lines(*command, *list(names)[: 2 if n else None])}
                for n in range(arguments.runs)
            ]
            seconds = {key: [run[key]["seconds"] for run in runs if key in run] for key in names}
            link = cluster.busiest_link(runs[0]["bare"]["traffic"])
            medians = [statistics.median(some) for some in seconds.values()]
            times = [f"{s * 1e3:.0f}" for s in (link, *medians)]
            over_link = [time / link for time in seconds[relayout]]
            over_bare = [ours / bare for ours, bare in zip(seconds[relayout], seconds["bare"])]
            rows.append([name, f"`{routine}`", *times, spread(over_link), spread(over_bare)])
    header = ["cluster", "ms", "link", *names.values(), "Relayout over link", "over bare"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
