"""The executor beside memcpy: types, storage, grids, AVX2, threads, sizes, batches and stacks."""

import argparse
from statistics import median

from common import BUILD, TCP, Row, json_lines, print_table, spread

# The sizes give each type about the same bytes.
SHAPES = {
    "double": 8000,
    "float": 11314,
    "16-bit": 16000,
    "8-bit": 22627,
    "complex": 5657,
    "row-major": 8000,
    "blocks-7-50": 8000,
    "irregular": 8000,
    "irregular-fine": 8000,
}
MAIN = ["double:N:8000", "double:T:8000"]


def measure(
    cases: list[str],
    rounds: int,
    env: dict[str, str] | None = None,
    ranks: int = 2,
    launcher: tuple[str, ...] = (),
) -> list[Row]:
    return json_lines(
        "mpirun",
        "-np",
        ranks,
        "--bind-to",
        "core" if ranks > 1 else "none",
        *launcher,
        BUILD / "bench/bench_executor",
        rounds,
        *cases,
        env=env,
    )


def per_byte(row: Row) -> float:
    return float(row["seconds"] / row["bytes"])


def show(title: str, rows: list[Row]) -> None:
    print_table(
        [title, "ms", "x memcpy", "per byte, x the first", "workspace, MiB"],
        [
            [
                row["case"],
                f"{row['seconds'] * 1e3:.3g}",
                f"{row['seconds'] / row['memcpy_seconds']:.2f}",
                f"{per_byte(row) / per_byte(rows[0]):.2f}",
                f"{row['workspace'] / 2**20:.1f}",
            ]
            for row in rows
        ],
    )


def main_cases(rounds: int) -> None:
    show("2 ranks", measure(MAIN, rounds))
    show("2 ranks, no shared memory", measure(MAIN, rounds, {"RELAYOUT_SHARED_MEMORY": "0"}))


def shapes(rounds: int) -> None:
    """In halves, as the contexts of all would pass a process's limit on its workspace."""
    for op in "NT":
        first, *others = (f"{shape}:{op}:{size}" for shape, size in SHAPES.items())
        for half in others[:4], others[4:]:
            show("2 ranks", measure([first, *half], rounds))


def avx2(rounds: int) -> None:
    show("AVX2", measure([*MAIN, "float:T:11314"], rounds, {"RELAYOUT_SIMD": "AVX2"}))


def threads(rounds: int) -> None:
    """One run cannot have both, so runs alternate."""
    runs = [
        (measure(MAIN, rounds), measure(MAIN, rounds, {"OMP_NUM_THREADS": "2"}, ranks=1))
        for _ in range(3)
    ]
    print_table(
        ["case", "1 rank with 2 threads, x 2 ranks"],
        [
            [case, f"{median(one[n]['seconds'] / two[n]['seconds'] for two, one in runs):.2f}"]
            for n, case in enumerate(MAIN)
        ],
    )


def scaling(rounds: int) -> None:
    for op in "NT":
        show("ten times the bytes", measure([f"double:{op}:6000", f"double:{op}:18974"], rounds))


def batch(rounds: int) -> None:
    for op in "NT":
        show("three over TCP", measure([f"singles:{op}:200", f"batch:{op}:200"], 9 * rounds, TCP))


def stack(rounds: int) -> None:
    """Without address randomisation, a longer environment moves the stack through a page."""
    cases = ["float:N:6000", "float:T:6000"]
    runs = [
        measure(cases, rounds, {"PADDING": "x" * length}, launcher=("setarch", "-R"))
        for length in range(0, 4096, 64)
    ]
    print_table(
        ["by the stack's address", "x memcpy"],
        [
            [case, spread([run[n]["seconds"] / run[n]["memcpy_seconds"] for run in runs])]
            for n, case in enumerate(cases)
        ],
    )


def main() -> None:
    parts = {
        "main": main_cases,
        "shapes": shapes,
        "avx2": avx2,
        "threads": threads,
        "scaling": scaling,
        "batch": batch,
        "stack": stack,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        parts[name](arguments.rounds)


if __name__ == "__main__":
    main()
