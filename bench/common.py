"""What the benchmarks share."""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Sequence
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

# Runs the Python script that follows on the package of this build.
PYTHON: list[object] = ["env", f"PYTHONPATH={ROOT}/bindings/python"]
PYTHON += [f"RELAYOUT_LIBRARY={BUILD}/lib/librelayout_c.so", sys.executable, "-m", "mpi4py"]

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


def ratio(upper: list[float], lower: list[float]) -> str:
    """Of the times of two contenders, run by run."""
    return spread([a / b for a, b in zip(upper, lower)])


def markdown(header: list[str], rows: list[list[object]]) -> str:
    lines: list[list[Any]] = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def print_table(header: list[str], rows: list[list[object]]) -> None:
    print(markdown(header, rows), flush=True)


def seconds_by_case(found: list[Row]) -> dict[str, dict[str, list[float]]]:
    """Each contender's times. Packing and MPI's datatypes count as one: the faster by hand."""
    times: dict[str, dict[str, list[float]]] = {}
    for row in found:
        times.setdefault(row["case"], {}).setdefault(row["name"], []).append(row["seconds"])
    for by_name in times.values():
        if "packed" in by_name:
            both = zip(by_name.pop("packed"), by_name.pop("datatypes"))
            by_name["by hand"] = [min(pair) for pair in both]
    return times


def compare(command: Sequence[object], cases: list[str], runs: int) -> None:
    """A table of Relayout's time, and of that over each other's."""
    found = [row for _ in range(runs) for row in json_lines(*command, *cases)]
    room = {row["case"]: row.get("workspace", 0) for row in found}
    rows: list[list[object]] = []
    for case, by_name in seconds_by_case(found).items():
        ours = by_name.pop("Relayout")
        ratios = [ratio(ours, other) for other in by_name.values()]
        time = f"{statistics.median(ours) * 1e6:.1f}"
        rows.append([case, time, *ratios, f"{room[case] / 2**20:.0f}"])
    print_table(["case", "µs", *(f"over {name}" for name in by_name), "MiB of workspace"], rows)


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
