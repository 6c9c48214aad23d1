"""Calls from Python, each beside what it should cost. An argument is halo:SIDE or reshard:SIDE."""

import json
import statistics
import sys
from collections.abc import Callable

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


for argument in sys.argv[1:]:
    kind, size = argument.split(":")
    {"halo": halo_step, "reshard": reshard}[kind](argument, int(size))
