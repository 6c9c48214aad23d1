"""A periodic halo step from Python, beside the same in NumPy and mpi4py. Arguments are sides."""

import json
import statistics
import sys
from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

world = MPI.COMM_WORLD


def seconds(step: Callable[[], None], calls: int = 300) -> float:
    world.Barrier()
    start = MPI.Wtime()
    for _ in range(calls):
        step()
    return float(world.allreduce(MPI.Wtime() - start, MPI.MAX)) / calls


def race(side: int) -> None:
    halo = Layout.split((side, side), (world.size, 1)).with_halo(1, periodic=True)
    plan = Context(world).plan(Transform(halo, halo), checked=False)
    rows, cols = halo.local_indices(world.rank)
    right = rows[:, None] * side + cols.astype(float)
    u = right.copy()
    above, below = (world.rank - 1) % world.size, (world.rank + 1) % world.size

    def by_hand() -> None:
        u[1:-1, 0] = u[1:-1, -2]
        u[1:-1, -1] = u[1:-1, 1]
        world.Sendrecv(u[1], above, recvbuf=u[-1], source=below)
        world.Sendrecv(u[-2], below, recvbuf=u[0], source=above)

    steps = {"Relayout": lambda: plan.execute(u, u), "by hand": by_hand}
    times = np.array([[seconds(step) for step in steps.values()] for _ in range(9)])
    for (name, step), turns in zip(steps.items(), times.T):
        u[[0, -1]] = u[:, [0, -1]] = -1
        step()
        row = {"case": side, "name": name, "wrong": world.allreduce(int((u != right).sum()))}
        if world.rank == 0:
            print(json.dumps({**row, "seconds": statistics.median(turns)}))


for argument in sys.argv[1:]:
    race(int(argument))
