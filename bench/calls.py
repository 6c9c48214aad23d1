"""The calls that programs make: loops of small ones, other types and shapes, and new targets."""

import argparse
import statistics
import subprocess

from common import BUILD, TCP, add_drop_ins, drop_ins, json_lines, print_table, spread

# The arguments of bench_calls.
SMALL = {
    "`pdgemr2d`, 16 x 16": "pdgemr2d N 16x16 4x4 2x1 8x8 1x2 whole 500 0",
    "`pdtran`, 16 x 16": "pdtran T 16x16 4x4 2x1 4x4 2x1 whole 500 0",
    "`pdgeadd`, 64 x 64, aligned": "pdgeadd N 64x64 32x32 2x1 32x32 2x1 whole 500 1",
    "`pdgemr2d`, columns of 2000": "pdgemr2d N 2000x1000 32x32 2x1 64x64 1x2 panels 1000 0",
    "`pdgeadd`, columns of 2000, aligned": "pdgeadd N 2000x1000 32x32 1x2 32x32 1x2 panels 1000 1",
    "`pdgeadd`, columns of 2000": "pdgeadd N 2000x1000 32x32 2x1 64x64 2x1 panels 1000 1",
    "`pdgeadd`, columns of 8, aligned": "pdgeadd N 8x1000 32x32 1x2 32x32 1x2 panels 1000 1",
    "`pdgeadd`, columns of 8": "pdgeadd N 8x1000 32x3 1x2 32x2 1x2 panels 1000 0",
    "`pdtran`, panels of 3200 x 8": "pdtran T 3200x3200 32x32 2x1 32x32 2x1 panels 400 0",
    "`pdtradd`, 64 x 64, aligned": "pdtradd N 64x64 8x8 2x1 8x8 2x1 whole 500 1",
    "`pdtradd`, 64 x 64, transposed": "pdtradd T 64x64 8x8 2x1 8x8 2x1 whole 500 1",
    "`pdtradd`, 300 x 300, transposed": "pdtradd T 300x300 32x32 1x2 32x32 1x2 whole 100 0",
    "`pdtrmr2d`, 64 x 64": "pdtrmr2d N 64x64 8x8 2x1 16x16 1x2 whole 500 0",
    "`pdgemr2d`, 100 x 100, new grids": "pdgemr2d N 100x100 32x32 2x1 100x100 1x1 regrid 100 0",
}
LARGE = {
    "floats, to another grid": "psgemr2d N 9000x9000 64x64 2x1 256x256 1x2 whole 1 0",
    "floats, transposed": "pstran T 9001x8999 48x48 1x2 48x48 1x2 whole 1 0",
    "integers, blocks of 5 to 16": "pigemr2d N 9000x9000 5x5 2x1 16x16 2x1 whole 1 0",
    "onto one rank": "pdgemr2d N 6000x6000 64x64 2x1 6000x6000 1x1 whole 1 0",
    "a submatrix, shifted": "pdgemr2d N 7000x7000 64x64 2x1 64x64 2x1 inner 1 0",
    "blocks of 2 to 3": "pdgemr2d N 5000x5000 2x2 2x1 3x3 2x1 whole 1 0",
    "3 rows": "pdgemr2d N 3x4000000 3x64 1x2 1x1000 2x1 whole 1 0",
    "1 column": "pdgemr2d N 8000000x1 64x1 2x1 4000000x1 2x1 whole 1 0",
    "8 MB, in the cache": "pdgemr2d N 1000x1000 32x32 2x1 64x64 1x2 whole 20 0",
    "8 MB, complex, transposed": "pztranc C 700x700 32x32 2x1 32x32 2x1 whole 20 0",
    "8 MB, transposed": "pdtran T 1000x1000 32x32 2x1 32x32 2x1 whole 20 0",
}
# Their blocks are equal where they transpose, as MKL 2025.3's pdtran corrupts the heap otherwise.
MEMORY = {
    "`pdgemr2d`, 64000 x 160": "pdgemr2d N 64000x160 64000x80 1x2 32000x160 2x1 {} 1 0",
    "`pdgemr2d`, 8000 x 8000": "pdgemr2d N 8000x8000 32x32 2x1 128x128 2x1 {} 1 0",
    "`pdtran`, 4000 x 4000": "pdtran T 4000x4000 64x64 2x1 64x64 2x1 {} 1 0",
    "`pdtran`, 8000 x 8000": "pdtran T 8000x8000 128x128 2x1 128x128 2x1 {} 1 0",
}
PROGRAMS = {"ScaLAPACK": "bench_calls", "MKL": "bench_calls_mkl"}
Runs = list[dict[str, float]]


def measure(
    case: str, libraries: dict[str, str], runs: int, env: dict[str, str], peer: str = "ScaLAPACK"
) -> Runs:
    """For each run, the seconds of a call by contender. Other drop-ins are left out of a case in
    which one crashes, hangs or is wrong."""
    command = "mpirun -np 2 --bind-to core --timeout 120".split()
    command += [str(BUILD / "bench" / PROGRAMS[peer]), *case.split()]
    names = {**libraries, "ScaLAPACK": peer}
    try:
        return [
            {
                names.get(row["name"], row["name"]): row["seconds"]
                for row in json_lines(*command, *libraries, env=env)
            }
            for _ in range(runs)
        ]
    except (subprocess.CalledProcessError, SystemExit):
        if len(libraries) == 1:
            raise
        return measure(case, dict(list(libraries.items())[:1]), runs, env, peer)


def median_of(runs: Runs, who: str, unit: float) -> str:
    return f"{statistics.median(run[who] for run in runs) / unit:.3g}" if who in runs[0] else ""


def ratio(runs: Runs, upper: str, lower: str) -> str:
    return spread([run[upper] / run[lower] for run in runs])


def small(libraries: dict[str, str], runs: int, env: dict[str, str]) -> None:
    ours = dict(list(libraries.items())[:1])
    rows: list[list[object]] = []
    for name, case in SMALL.items():
        plain, mkl = measure(case, libraries, runs, env), measure(case, ours, runs, env, "MKL")
        times = [median_of(plain, who, 1e-6) for who in (*libraries.values(), "ScaLAPACK")]
        gains = ratio(plain, "ScaLAPACK", "Relayout"), ratio(mkl, "MKL", "Relayout")
        rows.append([name, *times, median_of(mkl, "MKL", 1e-6), *gains])
    gains = "times as fast as ScaLAPACK", "as MKL"
    print_table(["µs per call", *libraries.values(), *PROGRAMS, *gains], rows)


def large(libraries: dict[str, str], runs: int, env: dict[str, str]) -> None:
    names = [*libraries.values(), "ScaLAPACK"]
    rows: list[list[object]] = []
    for name, case in LARGE.items():
        found = measure(case, libraries, runs, env)
        times = [median_of(found, who, 1e-3) for who in names]
        rows.append([name, *times, ratio(found, "Relayout", "memcpy")])
    print_table(["ms", *names, "multiple of `memcpy`"], rows)


def memory(libraries: dict[str, str], runs: int, env: dict[str, str]) -> None:
    names = ["memcpy", *libraries.values(), "MKL"]
    rows: list[list[object]] = []
    for name, case in MEMORY.items():
        for target, walk in (("used", "whole"), ("new", "fresh")):
            found = measure(case.format(walk), libraries, runs, env, "MKL")
            times = [median_of(found, who, 1e-3) for who in names]
            gains = ratio(found, "Relayout", "memcpy"), ratio(found, "MKL", "Relayout")
            rows.append([name, target, *times, *gains])
    print_table(["ms", "target", *names, "multiple of `memcpy`", "times as fast as MKL"], rows)


def main() -> None:
    kinds = {"small": small, "large": large, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    add_drop_ins(parser)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--tcp", action="store_true", help="on loopback, with no shared memory")
    arguments = parser.parse_intermixed_args()
    kinds[arguments.kind](drop_ins(arguments), arguments.runs, TCP if arguments.tcp else {})


if __name__ == "__main__":
    main()
