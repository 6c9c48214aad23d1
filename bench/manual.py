"""Measures all figures of docs/performance.md and of the README, and writes them there.

Each table takes the place of the one after its comment, such as <!--hosts-->. It needs root, for
the imitated hosts. Name a COSTA build's drop-in as COSTA=LIBRARY.so to have it in the race.
"""

import argparse
import os
import platform
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import calls
import common
import executor
import hosts
import network
import planner
import relabeling
import scalapack
import simulation
import workflow
from common import BUILD, PYTHON, ROOT, json_lines, markdown, ratio, spread

RUNS = 5
Tables = dict[str, str]
Times = dict[str, list[float]]
Cells = list[list[object]]


def timed(*command: object) -> dict[str, Times]:
    return common.seconds_by_case([row for _ in range(RUNS) for row in json_lines(*command)])


def on_two(program: str, *cases: object) -> dict[str, Times]:
    is_script = program.endswith(".py")
    start = [*PYTHON, ROOT / "bench" / program] if is_script else [BUILD / f"bench/bench_{program}"]
    return timed("mpirun", "-np", 2, *start, *cases)


def duration(seconds: list[float]) -> str:
    """The median, to three digits."""
    time = float(f"{statistics.median(seconds):.3g}")
    unit, name = (1, "s") if time >= 1 else (1e-3, "ms") if time >= 1e-3 else (1e-6, "µs")
    return f"{time / unit:.3g} {name}"


def row(job: str, times: Times, other: str, its_name: str = "") -> list[object]:
    ours = times["Relayout"]
    return [job, duration(ours), its_name or other, ratio(ours, times[other])]


def beside(rows: Cells) -> str:
    return markdown(["job", "Relayout", "beside", "ratio"], rows)


def machine(_: dict[str, str]) -> Tables:
    facts = dict(re.findall(r"^(.*?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.M))
    processor = "{model name}, family {cpu family}, model {model}".format_map(facts)
    mpi = subprocess.check_output(["mpirun", "--version"], text=True).splitlines()[0]
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    cells: list[object] = [processor, os.cpu_count(), system, re.sub(r"mpirun |[()]", "", mpi)]
    return {"machine": markdown(["processor", "cores", "system", "MPI"], [cells])}


def matrices(libraries: dict[str, str]) -> Tables:
    names = {"memcpy": "memcpy", **libraries, "ScaLAPACK": "ScaLAPACK"}
    results = scalapack.measure(names, scalapack.SIZES, RUNS)
    scalapack.draw(results, list(names.values()), scalapack.SIZES)
    rows: Cells = []
    for size in 1000, 8000:
        for routine in scalapack.ROUTINES:
            times = {n: [r["seconds"] for r in results[routine, size, n]] for n in names.values()}
            cells = [*map(duration, times.values()), ratio(times["Relayout"], times["memcpy"])]
            rows.append([f"`{routine}`, {size}²", *cells])
    header = ["doubles", *names.values(), "Relayout over memcpy"]
    headline = markdown(header[:-1], [cells[:-1] for cells in rows[2:]])
    return {"matrices": markdown(header, rows), "matrices-headline": headline}


def drop_in_calls(libraries: dict[str, str]) -> Tables:
    ours = dict(list(libraries.items())[:1])
    small = ["`pdgemr2d`, 16 x 16", "`pdtran`, 16 x 16", "`pdgeadd`, columns of 8"]
    cases: list[tuple[str, str, dict[str, str]]]
    cases = [(name, calls.SMALL[name], {}) for name in [*small, "`pdgemr2d`, 100 x 100, new grids"]]
    cases += [(f"{name}, over TCP", calls.SMALL[name], common.TCP) for name in small[1:]]
    large = calls.MEMORY["`pdtran`, 4000 x 4000"]
    cases += [("`pdtran`, 4000²", large.format("whole"), {})]
    cases += [("the same into a new target", large.format("fresh"), {})]
    rows: Cells = []
    for name, case, env in cases:
        plain, mkl = (calls.measure(case, ours, RUNS, env, peer) for peer in calls.PROGRAMS)
        ratios = calls.ratio(plain, "Relayout", "ScaLAPACK"), calls.ratio(mkl, "Relayout", "MKL")
        rows.append([name, duration([run["Relayout"] for run in plain]), *ratios])
    return {"calls": markdown(["call", "Relayout", "over ScaLAPACK", "over MKL"], rows)}


def between_hosts(_: dict[str, str]) -> Tables:
    parts = {
        "link": ("a quick link", [16, 32, 96, 256]),
        "node": ("one full host", [32, 128]),
        "hosts": ("4 hosts of 8", [32, 64, 128]),
    }
    rows: Cells = []
    for part, (name, sides) in parts.items():
        for side, times in timed(*hosts.command(part, sides)).items():
            by_hand = times["by hand"]
            peers = [peer for peer in ("PETSc", "heFFTe") if peer in times]
            others = [ratio(times[peer], by_hand).split()[0] for peer in peers]
            own = ratio(times["Relayout"], by_hand)
            rows.append([name, hosts.package_kib(part, int(side)), duration(by_hand), own, *others])
    header = ["ranks", "KiB per pair", "by hand", "Relayout over that", *peers]
    title = "time over a pack and `MPI_Alltoall`"
    sizes = [f"{cells[1]} KiB per pair" for cells in rows[-3:]]
    medians = [str(cells[3]).split()[0] for cells in rows[-3:]]
    headline = markdown([title, *sizes], [["4 imitated hosts of 8 ranks", *medians]])
    return {"hosts": markdown(header, rows), "hosts-headline": headline}


def arrays(_: dict[str, str]) -> Tables:
    cube = "f64:320x320x320:2x1x1:1x2x1"
    same, turned = on_two("arrays", 3, f"{cube}:0x1x2", f"{cube}:2x0x1").values()
    rows = [row("320³ doubles, to other slabs", same, "memcpy"), row("", same, "FFTW", "FFTW-MPI")]
    rows += [row("the same with rotated axes", turned, "memcpy")]
    rows += [row("", turned, "heFFTe")] if "heFFTe" in turned else []
    slowest = {"22627² bytes": "8-bit:T:22627", "small irregular blocks": "irregular-fine:T:8000"}
    for job, case in slowest.items():
        found = [executor.measure([case], 3)[0] for _ in range(RUNS)]
        times = {"Relayout": [x["seconds"] for x in found]}
        times["memcpy"] = [x["memcpy_seconds"] for x in found]
        rows.append(row(f"a transpose of {job}", times, "memcpy"))
    sticks = on_two("sticks", "200:100:1")["to planes 200:100:1"]
    [cells] = on_two("lists", "shuffle:400000:60").values()
    [total] = on_two("structured", "all:8").values()
    rows += [row("a sphere's sticks to planes, 200³", sticks, "by hand")]
    rows += [row("400,000 cells of 60, shuffled", cells, "by hand")]
    rows += [row("a sum of 8 MiB onto all ranks", total, "MPI", "`MPI_Allreduce`")]
    return {"arrays": beside(rows)}


def halos(_: dict[str, str]) -> Tables:
    alone = on_two("halos", "64x64:1x2", "512x512:2x1", "256x256x256:1x1x2")
    boxes = on_two("boxes", "16x16:8x16:all", "64x64:8x16:all")
    python = on_two("python_calls.py", "halo:600")
    spread_out = timed(*hosts.command("halos", [8, 64]))
    jobs = ["64²", "512²", "256³", "64 boxes of 16² per rank", "64 boxes of 64² per rank"]
    jobs += ["600², from Python", "8 hosts of 4 ranks, 8³ each", "the same, 64³ each"]
    found = [times for some in (alone, boxes, python, spread_out) for times in some.values()]
    rows: Cells = [
        [job, duration(times["Relayout"]), ratio(times["Relayout"], times["by hand"])]
        for job, times in zip(jobs, found, strict=True)
    ]
    return {"halos": markdown(["array", "Relayout", "over by hand"], rows)}


def files(_: dict[str, str]) -> Tables:
    rows: Cells = []
    with tempfile.TemporaryDirectory() as folder:
        save, load = on_two("structured", f"darray:4096:64:{folder}").values()
        rows += [row("save, block-cyclic", save, "plain", "a plain write")]
        rows += [row("load", load, "plain", "a plain read"), row("", load, "view", "MPI-IO")]
        for kind, job, other in [
            ("hdf5", "HDF5", "raw"),
            ("fields", "20 fields", "one array"),
            ("compressed", "compressed HDF5", "h5py"),
        ]:
            for case, times in on_two("files.py", f"{kind}:125:{folder}").items():
                rows.append(row(f"{case.split()[0]} {job}", times, other))
    return {"files": beside(rows)}


def slow_links(libraries: dict[str, str]) -> Tables:
    names = {"2000": "2 Gbit/s", "8000": "8 Gbit/s", "16-uneven": "16 ranks, congested uplinks"}
    ours = next(iter(libraries))
    rows: Cells = []
    for key, name in names.items():
        cluster = network.CLUSTERS[key]
        job = [BUILD / "bench/bench_scalapack", "pdtran", cluster.size, "bare", ours]
        runs = [json_lines(ROOT / "scripts/cluster", *cluster.options(), *job) for _ in range(3)]
        bare, own = ([run[n]["seconds"] for run in runs] for n in (0, 1))
        link = [cluster.busiest_link(runs[0][0]["traffic"])] * len(runs)
        rows.append([name, duration(own), ratio(own, link), ratio(own, bare)])
    return {"links": markdown(["`pdtran`", "Relayout", "over the link", "over bare MPI"], rows)}


def planning(_: dict[str, str]) -> Tables:
    rows: Cells = []
    for side in 64, 128:
        size, source, target = planner.cases(side)["dense, 37x53 to 101x67"]
        layouts = planner.spec(source, "row"), planner.spec(target, "col")
        runs = [planner.timed_plan(size, *layouts) for _ in range(3)]
        rows.append([side**2, spread([seconds for _, seconds, _ in runs]), runs[0][2]])
    with tempfile.TemporaryDirectory() as folder:
        chains = workflow.compare(workflow.write_site(Path(folder), 4), "dense", 10)
    return {
        "planning": markdown(["ranks", "s", "MiB"], rows),
        "chain": markdown(workflow.HEADER, chains),
    }


def models(_: dict[str, str]) -> Tables:
    """These do not depend on the machine."""
    relabeling.block_sweep()
    relabeling.tall_and_skinny()
    simulation.draw(simulation.run(256, 8192))
    rows: Cells = []
    for pattern in "transpose", "halo":
        rows += [[pattern, *simulation.growth_cells(pattern, side)] for side in (8, 16)]
    return {"growth": markdown(["job", *simulation.GROWTH_HEADER], rows)}


def write(tables: Tables) -> None:
    for name, table in tables.items():
        print(table, flush=True)
        page = ROOT / ("README.md" if name.endswith("headline") else "docs/performance.md")
        before, mark, after = page.read_text().partition(f"<!--{name}-->\n")
        if not mark:
            raise SystemExit(f"{page} has no line <!--{name}-->")
        page.write_text(before + mark + table + re.sub(r"\A(\|.*\n)*", "", after))


def main() -> None:
    steps: list[Callable[[dict[str, str]], Tables]] = [machine, matrices, drop_in_calls]
    steps += [between_hosts, arrays, halos, files, slow_links, planning, models]
    parts = {step.__name__: step for step in steps}
    parser = argparse.ArgumentParser(description=__doc__)
    common.add_drop_ins(parser)
    parser.add_argument("--only", choices=parts, action="append")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        write(parts[name](common.drop_ins(arguments)))


if __name__ == "__main__":
    main()
