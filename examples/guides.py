"""The jobs of docs/guides.md and of the other guides, for 4 ranks.

It writes files into the current folder.
"""

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

context = Context(MPI.COMM_WORLD)
rank = context.rank
whole = np.arange(64.0).reshape(8, 8)
rows = Layout.split((8, 8), grid=(4, 1))
cols = Layout.split((8, 8), grid=(1, 4))
mine = whole[rows.slices(rank)].copy()


def scatter_and_gather() -> None:
    people = np.array([(n, b"name") for n in range(8)], "i2, S5")
    spread = Layout.split((8,), grid=(4,))
    part = context.scatter(people if rank == 0 else None, spread)
    again = context.gather(part, spread)
    assert rank > 0 or np.array_equal(again, people)


def describe() -> None:
    edges = [0, 1, 1, 5, 8]
    start, stop = edges[rank], edges[rank + 1]
    uneven = context.layout((8, 8), box=((start, 0), (stop, 8)))
    part = context.reshard(whole[start:stop], uneven, cols)
    assert np.array_equal(part, whole[cols.slices(rank)])


def padded() -> None:
    room = np.zeros((10, 5))
    context.reshard(mine, rows, cols, out=room[:8, :2])
    assert room[7, 1] == whole[7, 2 * rank + 1] and room[7, 2] == 0


def transpose() -> None:
    context.reshard(mine, rows, rows, axes=(1, 0), out=mine)
    assert np.array_equal(mine, whole.T[rows.slices(rank)])


def sum() -> None:
    copies = Layout.boxes((8, 8), [((0, 0), (8, 8))] * 4)
    part = context.reshard(whole, copies, cols, combine="sum")
    assert np.array_equal(part, 4 * whole[cols.slices(rank)])


def sum_rims() -> None:
    halo = rows.with_halo((1, 0), periodic=True)
    charge = np.ones(halo.local_shape(rank))
    context.plan(Transform(halo, halo, combine="sum")).execute(charge, charge)
    assert (charge == 2).all()


def cells() -> None:
    numbers = [rank, rank + 4, rank + 1, (rank + 5) % 8]
    owned = context.layout((8, 8), indices=numbers[:2])
    ghosted = context.layout((8, 8), indices=numbers)
    u = np.zeros((4, 8))
    u[:2] = whole[numbers[:2]]
    context.plan(Transform(owned, ghosted)).execute(u[:2], u)
    assert np.array_equal(u, whole[numbers])


def precision() -> None:
    part = context.reshard(mine, rows, cols, dtype=np.float32)
    assert np.array_equal(part, whole[cols.slices(rank)].astype(np.float32))


def submatrix() -> None:
    cyclic = Layout.block_cyclic((8, 8), block=(2, 2), grid=(2, 2))
    a = np.zeros(cyclic.local_shape(rank))
    corner = Transform(rows.window((0, 0), (4, 4)), cyclic.window((4, 4), (4, 4)), triangle="upper")
    context.plan(corner).execute(mine, a, alpha=2, beta=1)
    assert rank > 0 or (a[2, 3] == 2 * whole[0, 1] and a[3, 2] == 0)


def batch() -> None:
    plan = context.plan([Transform(rows, cols), Transform(rows, cols, op="T")])
    copy, turned = np.empty((8, 2)), np.empty((8, 2))
    plan.execute([mine, mine], [copy, turned], alpha=[1, -1])
    assert np.array_equal(turned, -mine.T)


def several_types() -> None:
    parts = context.reshard({"weights": mine, "flags": mine > 9}, rows, cols)
    assert np.array_equal(parts["flags"], whole[cols.slices(rank)] > 9)


def shared_nodes() -> None:
    owned = Layout.split((8,), grid=(4,))
    boxes = Layout.boxes((8,), [((2 * r,), (2 * r + 3,)) for r in range(4)])
    nodes = boxes.with_halo(0, periodic=True)
    u = np.full(3, float(rank))
    context.plan(Transform(owned, nodes)).execute(u[:2], u)
    assert u[2] == (rank + 1) % 4


def meanwhile() -> None:
    part = np.empty((8, 2))
    request = context.plan(Transform(rows, cols)).start(mine, part)
    while not request.test():
        pass  # Compute a little here.
    assert np.array_equal(part, whole[cols.slices(rank)])


def loop() -> None:
    plan = context.plan(Transform(rows, cols), checked=False)
    total = np.zeros((8, 2))
    for _ in range(100):
        plan.execute(mine, total, beta=1)
    assert np.array_equal(total, 100 * whole[cols.slices(rank)])


def files() -> None:
    with context.open("state.h5", "w") as file:
        file.save(mine, rows, name="fields/u")
        file.save(mine, rows, name="fields/v", dtype=np.float32)

    part = context.load("state.h5", cols, name="fields/v")
    assert np.array_equal(part, whole[cols.slices(rank)])


def restart() -> None:
    plan = context.plan(Transform(rows, cols), relabel="fastest", budget=1)
    state = np.empty(plan.target.local_shape(rank))
    plan.execute(mine, state)
    context.save("state.npy", state, plan.target)

    stored = plan.summary.relabeling
    again = context.load("state.npy", cols.relabeled(stored))
    assert again[0, 0] == 2 * plan.summary.label


def tiles() -> None:
    boxes = [((0, 0), (4, 4)), ((0, 4), (4, 8)), ((4, 0), (8, 4))]
    ocean = Layout.boxes((8, 8), boxes, owners=[0, 1, 0]).with_halo(1, periodic=True)

    u = {number: np.zeros(box.shape) for number, box in ocean.local_boxes(rank).items()}
    for number, tile in u.items():
        tile[1, 1] = number + 1

    fill = context.plan(Transform(ocean, ocean, missing="keep", corners=False))
    fill.execute(u, u)
    assert rank > 0 or (u[0][1, 5] == 2 and u[0][5, 1] == 3)


def sticks() -> None:
    by_stick = context.layout((16, 4), indices=[15 - rank, rank])
    by_plane = Layout.split((4, 16), grid=(4, 1))
    to_planes = context.plan(Transform(by_stick, by_plane, op="T", missing="zero"), complex)
    along_z, planes = np.arange(1, 9, dtype=complex).reshape(2, 4), np.empty((1, 16), complex)
    to_planes.execute(along_z, planes)
    assert planes[0, 15] == rank + 1 and planes[0, 8] == 0


JOBS = [scatter_and_gather, describe, padded, transpose, sum, sum_rims, cells, precision, submatrix]
JOBS += [batch, several_types, shared_nodes, meanwhile, loop, files, restart, tiles, sticks]
for job in JOBS:
    mine[...] = whole[rows.slices(rank)]
    job()
