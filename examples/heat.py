"""The heat equation on a periodic grid, with a restart on any number of ranks.

mpirun -np 4 python3 heat.py state.h5 30   # 30 steps, from the beginning
mpirun -np 3 python3 heat.py state.h5 20   # 20 more

Each run compares its result with that of all steps on one rank.
"""

import os
import sys

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from relayout import Context, Layout, Transform

SHAPE = (90, 70)
path, steps = sys.argv[1], int(sys.argv[2])


def beginning() -> NDArray[np.float64]:
    i, j = np.indices(SHAPE)
    return np.asarray((i * 37 + j * 11) % 101 / 7)


def step(u: NDArray[np.float64]) -> None:
    neighbours = (u[:-2, 1:-1] + u[2:, 1:-1]) + (u[1:-1, :-2] + u[1:-1, 2:])
    u[1:-1, 1:-1] = u[1:-1, 1:-1] / 2 + neighbours / 8


context = Context(MPI.COMM_WORLD)
grid = MPI.Compute_dims(context.size, 2)
halo = Layout.split(SHAPE, grid).with_halo(1, periodic=True)
fill = context.plan(Transform(halo, halo), checked=False)

counter = Layout.split([1], [1]).replicated([0] * context.size)
if MPI.COMM_WORLD.bcast(os.path.exists(path)):
    with context.open(path, "r") as file:
        u = file.load(halo, name="temperature")
        done = file.load(counter, name="step")
else:
    u = context.scatter(beginning() if context.rank == 0 else None, halo)
    done = np.zeros(1, int)

for _ in range(steps):
    fill.execute(u, u)
    step(u)
    done += 1

with context.open(path, "w") as file:
    file.save(u, halo, name="temperature")
    file.save(done, counter, name="step")

whole = context.gather(u, halo)
if context.rank == 0:
    serial = beginning()
    for _ in range(done[0]):
        padded = np.pad(serial, 1, mode="wrap")
        step(padded)
        serial = padded[1:-1, 1:-1]
    assert np.array_equal(whole, serial), "other bits than on one rank"
    print(f"after {done[0]} steps, the same bits as on one rank: yes")
