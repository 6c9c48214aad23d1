"""The program of docs/tutorial.md, for 4 ranks."""

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

context = Context(MPI.COMM_WORLD)
rank = context.rank
whole = np.arange(64.0).reshape(8, 8)

rows = Layout.split((8, 8), grid=(4, 1))
mine = context.scatter(whole if rank == 0 else None, rows)
assert np.array_equal(mine, whole[rows.slices(rank)])

squares = Layout.split((8, 8), grid=(2, 2), ranks=[0, 2, 1, 3])
square = context.reshard(mine, rows, squares)
assert np.array_equal(square, whole[squares.slices(rank)])

plan = context.plan(Transform(rows, squares), np.float64, relabel="optimal")
square = np.empty(plan.target.local_shape(rank))
plan.execute(mine, square, alpha=2)

doubled = context.gather(square, plan.target)
if rank == 0:
    assert np.array_equal(doubled, 2 * whole)
    found = plan.summary
    print("bytes:", found.remote_bytes_before, "->", found.remote_bytes_after)
    print("from the daemon:", int(found.from_daemon), "cached:", int(found.cached))
