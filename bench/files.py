"""Files of several arrays and HDF5, beside one raw array of the same bytes. structured.py runs it.

Each argument is KIND:MIB:FOLDER. Parallel HDF5 is in the race where h5py has it.
"""

import json
import os
import statistics
import sys
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI
from relayout import Context, Layout

world = MPI.COMM_WORLD
context = Context(world)
Ways = dict[str, Callable[[], object]]
WIDTH, FIELDS = 4096, 20


def on_first(action: Callable[[], object]) -> None:
    if world.rank == 0:
        action()
    world.Barrier()


def remove(path: str) -> None:
    on_first(lambda: os.unlink(path) if os.path.exists(path) else None)


def race(case: str, ways: Ways, stale: str = "") -> None:
    """A file that is `stale` is removed before each call, outside its time."""
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(5):
        for name, way in ways.items():
            remove(stale)
            start = MPI.Wtime()
            way()
            times[name].append(world.allreduce(MPI.Wtime() - start, MPI.MAX))
    for name, all_times in times.items() if world.rank == 0 else ():
        row = dict(case=case, name=name, seconds=statistics.median(all_times), wrong=0)
        print(json.dumps(row | dict(workspace=context.statistics().workspace_bytes)), flush=True)


def pencils(rows: int) -> tuple[Layout, Any]:
    layout = Layout.split((rows, WIDTH), (1, world.size))
    return layout, np.random.default_rng(world.rank).integers(0, 999, layout.local_shape(0)) / 8


def fields(mib: int, folder: str) -> None:
    (whole, array), (part, field) = pencils(32 * mib), pencils(32 * mib // FIELDS)
    path = f"{folder}/a.h5"

    def save(layout: Layout, local: Any, count: int) -> None:
        with context.open(path, "w") as file:
            for n in range(count):
                file.save(local, layout, name=f"field{n}")

    def load(layout: Layout, local: Any, count: int) -> None:
        with context.open(f"{path}{count}") as file:
            for n in range(count):
                file.load(layout, name=f"field{n}", out=local[n])

    ways: Ways = {"Relayout": lambda: save(part, field, FIELDS)}
    race(f"save {mib} MiB", ways | {"one array": lambda: save(whole, array, 1)}, path)
    for arguments in (part, field, FIELDS), (whole, array, 1):
        save(*arguments)
        on_first(lambda: os.rename(path, f"{path}{arguments[2]}"))
    outs = np.split(array[: FIELDS * len(field)], FIELDS)
    ways = {"Relayout": lambda: load(part, outs, FIELDS)}
    race(f"load {mib} MiB", ways | {"one array": lambda: load(whole, [array], 1)})
    assert (outs[-1] == pencils(32 * mib)[1][-len(field):]).all()
    for count in 1, FIELDS:
        remove(f"{path}{count}")


def hdf5(mib: int, folder: str) -> None:
    (layout, local), path = pencils(32 * mib), f"{folder}/a.h5"

    def in_parallel(mode: str) -> None:
        with h5py.File(path, mode, driver="mpio", comm=world) as file:
            dataset = file.require_dataset("x", layout.shape, "f8")
            with dataset.collective:
                if mode == "w":
                    dataset.write_direct(local, dest_sel=layout.slices(world.rank))
                else:
                    dataset.read_direct(local, layout.slices(world.rank))

    ways: Ways = {
        "raw": lambda: context.save(path, local, layout, offset=0),
        "parallel HDF5": lambda: in_parallel("w"),
        "Relayout": lambda: context.save(path, local, layout, name="x"),
    }
    names = [name for name in ways if h5py.get_config().mpi or name != "parallel HDF5"]
    race(f"save {mib} MiB", {name: ways[name] for name in names}, path)
    offset = context.read_header(path, "x").offset
    ways = {
        "raw": lambda: context.load(path, layout, offset=offset, out=local),
        "parallel HDF5": lambda: in_parallel("r"),
        "Relayout": lambda: context.load(path, layout, name="x", out=local),
    }
    race(f"load {mib} MiB", {name: ways[name] for name in names})
    assert (local == pencils(32 * mib)[1]).all()


def compressed(mib: int, folder: str) -> None:
    """Beside ranks that each read an equal share of the chunks, and keep it."""
    (layout, local), path = pencils(32 * mib), f"{folder}/a.h5"
    whole = context.gather(local, layout)

    def write() -> None:
        with h5py.File(path, "w") as file:
            file.create_dataset("x", data=whole, chunks=(256, 256), compression=1)

    def by_h5py() -> None:
        with h5py.File(path) as file:
            file["x"].read_direct(local, layout.slices(world.rank))

    on_first(write)
    ways: Ways = {"h5py": by_h5py}
    ways["Relayout"] = lambda: context.load(path, layout, name="x", out=local)
    race(f"load {mib} MiB", ways)
    assert (local == pencils(32 * mib)[1]).all()


def tiles(mib: int, folder: str) -> None:
    """Tiles of 32 x 32, dealt out along either axis, beside the same as a block-cyclic layout."""
    shape, path = (32 * mib, WIDTH), f"{folder}/a.npy"
    for axis in (0, 1):
        grid = [world.size if d == axis else 1 for d in (0, 1)]
        cyclic = Layout.block_cyclic(shape, (32, 32), grid)
        owners = np.indices([n // 32 for n in shape])[axis] % world.size
        tiled = Layout.tiled([np.arange(0, n + 1, 32) for n in shape], owners)
        local = np.ones(cyclic.local_shape(world.rank))
        ways: Ways = {
            "Relayout": lambda: context.save(path, local, tiled),
            "block-cyclic": lambda: context.save(path, local, cyclic),
        }
        race(f"save {mib} MiB, dealt along axis {axis}", ways, path)
        ways = {
            "Relayout": lambda: context.load(path, tiled, out=local),
            "block-cyclic": lambda: context.load(path, cyclic, out=local),
        }
        race(f"load {mib} MiB, dealt along axis {axis}", ways)


for argument in sys.argv[1:]:
    kind, size, where = argument.split(":")
    dict(fields=fields, hdf5=hdf5, compressed=compressed, tiles=tiles)[kind](int(size), where)
