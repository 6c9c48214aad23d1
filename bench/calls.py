"""The calls that programs make: loops of small ones, and other types and shapes, on 2 ranks."""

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


def measure(case: str, libraries: dict[str, str], runs: int, tcp: bool) -> list[dict[str, float]]:
    """For each run, the seconds of a call by contender. Other drop-ins are left out of a case in
    which one crashes, hangs or is wrong."""
    command = "mpirun -np 2 --bind-to core --timeout 120".split()
    command += [str(BUILD / "bench/bench_calls"), *case.split()]
    try:
        return [
            {
                libraries.get(row["name"], row["name"]): row["seconds"]
                for row in json_lines(*command, *libraries, env=TCP if tcp else None)
            }
            for _ in range(runs)
        ]
    except (subprocess.CalledProcessError, SystemExit):
        if len(libraries) == 1:
            raise
        return measure(case, dict(list(libraries.items())[:1]), runs, tcp)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["small", "large"])
    add_drop_ins(parser)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--tcp", action="store_true", help="on loopback, with no shared memory")
    arguments = parser.parse_intermixed_args()
    libraries = drop_ins(arguments)
    names = [*libraries.values(), "ScaLAPACK"]
    small = arguments.kind == "small"
    rows: list[list[object]] = []
    for name, case in (SMALL if small else LARGE).items():
        runs = measure(case, libraries, arguments.runs, arguments.tcp)
        times = [
            f"{statistics.median(run[who] for run in runs) * (1e6 if small else 1e3):.3g}"
            if who in runs[0]
            else ""
            for who in names
        ]
        ratios = [
            run["ScaLAPACK"] / run["Relayout"] if small else run["Relayout"] / run["memcpy"]
            for run in runs
        ]
        rows.append([name, *times, spread(ratios)])
    ratio = "times as fast as ScaLAPACK" if small else "multiple of `memcpy`"
    print_table(["µs per call" if small else "ms", *names, ratio], rows)


if __name__ == "__main__":
    main()
