"""Calls from Python, each beside what it should cost. An argument is KIND:SIZE."""

import json
import math
import statistics
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

world = MPI.COMM_WORLD
Step = Callable[[], object]


def seconds(step: Step, calls: int) -> float:
    world.Barrier()
    start = MPI.Wtime()
    for _ in range(calls):
        step()
    return float(world.allreduce(MPI.Wtime() - start, MPI.MAX)) / calls


def race(case: str, steps: dict[str, Step], count_wrong: Callable[[Step], int]) -> None:
    calls = max(round(0.02 / max(seconds(step, 3) for step in steps.values())), 2)
    times = np.array([[seconds(step, calls) for step in steps.values()] for _ in range(11)])
    for (name, step), turns in zip(steps.items(), times.T):
        row = {"case": case, "name": name, "wrong": world.allreduce(count_wrong(step))}
        if world.rank == 0:
            print(json.dumps({**row, "seconds": statistics.median(turns)}))


def numbered(layout: Layout) -> np.ndarray[tuple[int, int], np.dtype[np.float64]]:
    rows, cols = layout.local_indices(world.rank)
    return np.add.outer(rows * layout.shape[1], cols).astype(float)


def halo_step(case: str, side: int) -> None:
    halo = Layout.split((side, side), (world.size, 1)).with_halo(1, periodic=True)
    plan = Context(world).plan(Transform(halo, halo), checked=False)
    right = numbered(halo)
    u = right.copy()
    above, below = (world.rank - 1) % world.size, (world.rank + 1) % world.size

    def by_hand() -> None:
        u[1:-1, 0] = u[1:-1, -2]
        u[1:-1, -1] = u[1:-1, 1]
        world.Sendrecv(u[1], above, recvbuf=u[-1], source=below)
        world.Sendrecv(u[-2], below, recvbuf=u[0], source=above)

    def count_wrong(step: Step) -> int:
        u[[0, -1]] = u[:, [0, -1]] = -1
        step()
        return int((u != right).sum())

    race(case, {"Relayout": lambda: plan.execute(u, u), "by hand": by_hand}, count_wrong)


def reshard(case: str, side: int) -> None:
    context = Context(world)
    rows, cols = (Layout.split((side, side), g) for g in ((world.size, 1), (1, world.size)))
    plan = context.plan(Transform(rows, cols))
    local, right = numbered(rows), numbered(cols)
    used = np.zeros_like(right)

    def execute(target: object) -> object:
        plan.execute(local, target)
        return target

    steps: dict[str, Step] = {
        "Relayout": lambda: context.reshard(local, rows, cols),
        "`np.empty` and `execute`": lambda: execute(np.empty(right.shape)),
        "`execute` alone": lambda: execute(used),
    }
    race(case, steps, lambda step: int((step() != right).sum()))


def planning(case: str, count: int) -> None:
    """Of a periodic halo for ten times so many boxes, beside that for so many."""

    def planner(boxes: int) -> Step:
        grid = (boxes // 400, 20, 20)
        starts = 16 * np.indices(grid).reshape(3, -1).T
        owners = np.arange(len(starts)) * world.size // len(starts)
        tiles = Layout.boxes([16 * n for n in grid], np.stack([starts, starts + 16], 1), owners)
        halo = tiles.with_halo(1, periodic=True)

        def plan() -> None:
            with Context(world) as context:
                context.plan(Transform(halo, halo), relabel="optimal")

        return plan

    steps = {"Relayout": planner(10 * count), "a tenth of the boxes": planner(count)}
    for name, step in steps.items():
        if (time := seconds(step, 1)) and world.rank == 0:
            print(json.dumps({"case": case, "name": name, "wrong": 0, "seconds": time}))


def minimum(case: str, mib: int) -> None:
    copies = Layout.boxes([mib << 17], [((0,), (mib << 17,))] * world.size)
    context = Context(world)
    least = context.plan(Transform(copies, copies, combine="min"))
    total = context.plan(Transform(copies, copies, combine="sum"))
    terms, result = np.full(mib << 17, float(world.rank)), np.empty(mib << 17)
    steps: dict[str, Step] = {
        "Relayout": lambda: least.execute(terms, result),
        "a sum": lambda: total.execute(terms, result),
    }

    def count_wrong(step: Step) -> int:
        step()
        return int((result != (0 if step is steps["Relayout"] else sum(range(world.size)))).sum())

    race(case, steps, count_wrong)


def model(case: str, width: int) -> None:
    """The 150 arrays of a transformer of 12 layers, from rows to columns."""
    products = [(width, 3 * width), (width, width), (width, 4 * width), (4 * width, width)]
    layer = [*products, *((cols,) for _, cols in products), *[(width,)] * 4]
    shapes = [(50257, width), (1024, width), *layer * 12, *[(width,)] * 4]
    count = sum(map(math.prod, shapes))
    context = Context(world)

    def mover(all_shapes: list[tuple[int, ...]]) -> Step:
        named = {str(n): shape for n, shape in enumerate(all_shapes)}
        sources, targets = (
            {name: Layout.split(x, grid if x[1:] else [world.size]) for name, x in named.items()}
            for grid in ([world.size, 1], [1, world.size])
        )
        local = {name: np.ones(x.local_shape(world.rank), "f4") for name, x in sources.items()}
        out = context.reshard(local, sources, targets)
        return lambda: context.reshard(local, sources, targets, out=out)

    def count_wrong(step: Step) -> int:
        arrays: Any = step()
        return sum(int((array != 1).sum()) for array in arrays.values())

    steps = {"Relayout": mover(shapes), "one array": mover([(count // (4 * width), 4 * width)])}
    race(case, steps, count_wrong)


KINDS = dict(halo=halo_step, reshard=reshard, planning=planning, minimum=minimum, model=model)
for argument in sys.argv[1:]:
    kind, size = argument.split(":")
    KINDS[kind](argument, int(size))
