"""Requests from Python, on at least 2 ranks."""

import weakref

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
whole = np.arange(600.0 * 700).reshape(600, 700)
rows, cols = Layout.split(whole.shape, (ranks, 1)), Layout.split(whole.shape, (1, ranks))
plan = Context(world).plan(Transform(rows, cols))
b, expected = whole[rows.slices(rank)], whole[cols.slices(rank)]
a = np.zeros_like(expected)

# Only the request has the source, and it lets go at the end.
source = 2 * b
alive = weakref.ref(source)
if rank > 0:
    world.Barrier()
request = plan.start({(rank, 0): source}, a)
del source
if rank == 0:
    assert not request.test() and alive() is not None
    world.Barrier()
while not request.test():
    pass
assert alive() is None and request.test() and np.array_equal(a, 2 * expected)

bad = plan.start(b, a.astype("float32") if rank == 1 else a)
for report in (bad.wait, bad.test):
    with pytest.raises(Error, match="rank 1: target: its dtype"):
        report()
assert np.array_equal(a, 2 * expected)

plan.start(b, a, beta=1)
assert np.array_equal(a, 3 * expected)

# Rank 0 never waits.
request = plan.start(b, a)
if rank > 0:
    request.wait()
MPI.Finalize()
assert request.test() and np.array_equal(a, expected)
print("ok")
