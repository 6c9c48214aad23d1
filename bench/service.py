"""The daemon on loopback: the latency of a hit, 200 clients at once, and its slowest answers while
it is busy with other work."""

import json
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from common import BUILD, print_table, spread

BENCH = BUILD / "bench/bench_service"
RUNS = 3


@contextmanager
def daemon(cache: Path) -> Iterator[tuple[str, int]]:
    """Its address and its process."""
    address = cache.with_name("address")
    flags = ["--listen", "127.0.0.1:0", "--cache", str(cache), "--address-file", str(address)]
    with subprocess.Popen([BUILD / "bin/relayoutd", *flags, "--log-level", "error"]) as process:
        try:
            while not address.exists() and process.poll() is None:
                time.sleep(0.05)
            yield address.read_text().strip(), process.pid
        finally:
            process.terminate()


def fill(cache: Path, plans: int, size: int) -> None:
    with closing(sqlite3.connect(cache)) as database, database:
        last = database.execute("SELECT max(max(id), max(use_order)) FROM plans").fetchone()[0] or 0
        for n in range(last + 1, last + 1 + plans):
            database.execute(
                "INSERT INTO plans VALUES (?1, hex(randomblob(16)), '', ?2, 0, 0, 0, ?1)", (n, size)
            )
            database.execute("INSERT INTO plan_data VALUES (?, 0, '', zeroblob(?))", (n, size))


def rails(hosts: int, count: int, per_leaf: int) -> str:
    leaves = range(hosts // per_leaf)
    return "".join(
        "".join(
            f"SwitchName=r{rail}l{n} Nodes=n[{n * per_leaf}-{(n + 1) * per_leaf - 1}]\n"
            for n in leaves
        )
        + f"SwitchName=r{rail} Switches=r{rail}l[0-{leaves[-1]}]\n"
        for rail in range(count)
    )


def while_busy(cache: Path, work: Callable[[str], object], full: bool) -> dict[str, float]:
    if full:
        fill(cache, 10_000, 100_000)
    with daemon(cache) as (address, _):
        pipe = subprocess.PIPE
        with subprocess.Popen([BENCH, address], stdin=pipe, stdout=pipe) as asker:
            time.sleep(0.5)
            start = time.monotonic()
            work(address)
            seconds = time.monotonic() - start
            return {**json.loads(asker.communicate()[0]), "seconds": seconds}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cache = folder / "plans.db"
        with daemon(cache) as (address, process):
            subprocess.run([BENCH, address, str(process)], check=True, timeout=900)

        def command(words: str) -> Callable[[str], object]:
            return lambda address: subprocess.run(
                [BUILD / "bin/relayout", *words.split(), "--planner", address],
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        def hold_the_file(_address: str) -> None:
            with closing(sqlite3.connect(cache)) as database:
                database.executescript("BEGIN; SELECT count(*) FROM plans")
                time.sleep(4)

        (folder / "rails").write_text(rails(4096, 8, 32))
        (folder / "huge").write_text(rails(131072, 2, 64))
        job = "--size 64x64 --from block=1x1,grid=64x64 --to block=1x1,grid=64x64 --relabel none"
        cases = {
            "nothing": lambda _: time.sleep(2),
            "`topology put`, 4096 hosts on 8 rails": command("topology put rails rails"),
            "routing a job on all of those": command(f"plan {job} --profile rails"),
            "`topology put`, 131072 hosts on 2 rails": command("topology put huge huge"),
            "another program's open transaction": hold_the_file,
            "`cache clear`, 1 GB": command("cache clear"),
        }
        rows: list[list[object]] = []
        for label, work in cases.items():
            runs = [while_busy(cache, work, full="clear" in label) for _ in range(RUNS)]
            figures = [
                spread([run[key] for run in runs], ".3g") for key in ("seconds", "hit", "miss")
            ]
            rows.append([label, *figures, sum(run["errors"] for run in runs)])
        print_table(
            ["during", "it takes, s", "slowest hit, ms", "slowest miss, ms", "errors"], rows
        )


if __name__ == "__main__":
    main()
