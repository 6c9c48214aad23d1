"""Halos, sums, conversions, batches and files, beside the same by hand, by MPI and by PETSc.

`cluster` needs root. The files go to a temporary folder, or to that of TMPDIR.
"""

import argparse
import tempfile

from common import BUILD, PYTHON, ROOT, compare

HALOS = BUILD / "bench/bench_halos"
OTHERS = BUILD / "bench/bench_structured"
SQUARES = [f"{n}x{n}:{grid}" for n in (64, 512, 4096, 13000) for grid in ("1x2", "2x1")]
CUBES = [f"{n}x{n}x{n}:{grid}" for n in (64, 256, 552) for grid in ("1x1x2", "1x2x1", "2x1x1")]
SLABS = [f"4096x4096x8:{grid}" for grid in ("1x2x1", "2x1x1")]
BOXES = BUILD / "bench/bench_boxes"
# 64 boxes for each rank, and then the faces of one.
TILINGS = [f"{n}x{n}:8x16:{part}" for n in (16, 64, 512) for part in ("all", "faces")]
TILINGS += [f"{n}x{n}x{n}:4x4x8:{part}" for n in (8, 32, 64) for part in ("all", "faces")]
TILINGS += [f"{n}x{n}x{n}:1x1x2:faces" for n in (32, 128, 256)]
SUMS = [f"{onto}:{mib}" for onto in ("scatter", "all") for mib in (1, 8, 80, 800)]
CONVERSIONS = [f"convert:{n}:{to}" for n in (500, 4000, 12650) for to in ("32:128:N", "32:128:T")]
FILES = ["darray:4096:64", "darray:12928:64", "subarray:256:0", "subarray:256:1", "subarray:552:0"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["halos", "boxes", "sums", "conversions", "batches", "files", "cluster", "python"]
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    host: list[object] = ["mpirun", "-np", 2]
    python = [*host, *PYTHON, ROOT / "bench/python_calls.py"]
    with tempfile.TemporaryDirectory() as folder:
        on_files = [*python[:-1], ROOT / "bench/files.py"]
        files = [f"{case}:{folder}" for case in FILES]
        links = [ROOT / "scripts/cluster", "--uplinks", "2000 2000", "env", "BENCH_ALONE=1"]
        jobs: dict[str, list[tuple[list[object], list[str]]]] = {
            "halos": [([*host, HALOS], SQUARES + CUBES + SLABS)],
            "boxes": [
                ([*host, BOXES], TILINGS),
                ([*links, BOXES], TILINGS),
                (python, ["planning:10000"]),
                (python, [f"minimum:{n}" for n in (1, 8, 80)]),
                (python, ["model:768"]),
            ],
            "sums": [([*host, OTHERS], SUMS)],
            "conversions": [([*host, OTHERS], CONVERSIONS)],
            "batches": [
                ([*host, BUILD / "bench/bench_batches"], ["weights", "interleaved", "many"])
            ],
            "files": [([*host, OTHERS], files)]
            + [
                (on_files, [f"{kind}:{mib}:{folder}" for mib in (125, 1250)])
                for kind in ("fields", "hdf5", "compressed", "tiles")
            ],
            "python": [
                (python, ["halo:60", "halo:600"]),
                (python, [f"reshard:{n}" for n in (16, 500, 2000, 6000)]),
            ],
            "cluster": [
                ([*links, HALOS], SQUARES[:6] + CUBES[:6]),
                ([*links, OTHERS], ["scatter:1", "scatter:10", "all:1", "all:10"]),
                ([*links, OTHERS], ["convert:2000:32:128:N", "convert:6324:32:128:T"]),
                ([*links, OTHERS], files[:1] + files[2:3]),
            ],
        }
        for command, cases in jobs[arguments.part]:
            compare(command, cases, arguments.runs)


if __name__ == "__main__":
    main()
