"""What the benchmarks share."""

import argparse
import json
import os
import statistics
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("RELAYOUT_BUILD", ROOT / "build"))
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]

# Messages only, over Open MPI's TCP transport on loopback.
TCP = {
    "RELAYOUT_SHARED_MEMORY": "0",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
}

Row = dict[str, Any]


def json_lines(*command: object, env: dict[str, str] | None = None) -> list[Row]:
    """Runs a command, and stops the benchmark if it fails or counts a wrong element."""
    variables = {
        **os.environ,
        "RELAYOUT_PLANNER": "",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        **(env or {}),
    }
    output = subprocess.run(
        [str(word) for word in command],
        env=variables,
        check=True,
        stdout=subprocess.PIPE,
        text=True,
        timeout=1800,
    ).stdout
    rows: list[Row] = [json.loads(line) for line in output.splitlines()]
    if not rows or any(row.get("wrong") for row in rows):
        raise SystemExit(f"wrong results from {command}: {rows}")
    return rows


def plan(size: str, source: object, target: object, *flags: object) -> Row:
    return json_lines(
        BUILD / "bin/relayout",
        "plan",
        "--size",
        size,
        "--from",
        source,
        "--to",
        target,
        "--json",
        *flags,
    )[0]


def add_drop_ins(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "drop_ins", nargs="*", metavar="[NAME=]LIBRARY.so", help="other drop-ins to race"
    )


def drop_ins(arguments: argparse.Namespace) -> dict[str, str]:
    """Names by path, with Relayout first."""
    libraries = {str(BUILD / "lib/librelayout_scalapack.so"): "Relayout"}
    for given in arguments.drop_ins:
        name, _, path = given.rpartition("=")
        libraries[str(Path(path).resolve())] = name or Path(path).name
    return libraries


def spread(values: list[float], form: str = ".2f") -> str:
    """The median and the range."""
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def print_table(header: list[str], rows: list[list[object]]) -> None:
    """In Markdown."""
    lines: list[list[Any]] = [header, ["---"] * len(header), *rows]
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n", flush=True)


def new_chart(columns: int, height: float = 3.8) -> tuple[Any, list[Any]]:
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(
        1,
        columns,
        figsize=(max(7, min(11, 5 * columns)), height),
        squeeze=False,
        layout="constrained",
    )
    for panel in axes[0]:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", alpha=0.3)
        panel.set_axisbelow(True)
    return figure, list(axes[0])


def save_chart(figure: Any, name: str) -> None:
    path = ROOT / "docs/images" / name
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"wrote {path.relative_to(ROOT)}")
