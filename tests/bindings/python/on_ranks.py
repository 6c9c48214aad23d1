"""The Python package against NumPy, on 4 ranks."""

import itertools

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Operands, Transform

context = Context(MPI.COMM_WORLD)
rank = context.rank
rng = np.random.default_rng(1)
cyclic = Layout.block_cyclic((30, 20), (4, 3), (2, 2), "col")
slabs = Layout.block_cyclic((20, 30), (5, 30), (4, 1), ranks=[1, 2, 3, 0])
rows, cols = np.arange(30), np.arange(20)
mine = np.ix_(rows[rows // 4 % 2 == rank % 2], cols[cols // 3 % 2 == rank // 2])
my_slab = slice((rank + 3) % 4 * 5, (rank + 3) % 4 * 5 + 5)


def padded(array):
    return np.pad(array, 2)[2:-2, 2:-2]


for dtype, store_b, store_a in itertools.product(
    ["float32", "float64", "complex64", "complex128", "int32", "uint64"],
    *[[np.ascontiguousarray, np.asfortranarray, padded]] * 2
):
    whole = rng.integers(0, 99, (30, 20)).astype(dtype)
    if whole.dtype.kind == "c":
        whole *= 1 + 2j
    a = store_a(np.ones((5, 30), dtype))
    context.plan(Transform(cyclic, slabs, "C"), dtype).execute(store_b(whole[mine]), a, 2, 3)
    np.testing.assert_array_equal(a, 2 * whole.conj().T[my_slab] + 3)

# A relabeled batch into a general grid, by blocks and as one array.
whole = rng.random((20, 30))
grid = Layout.grid([0, 5, 10, 15, 20], [0, 7, 30], [[0, 0], [1, 1], [2, 2], [3, 3]])
plan = context.plan(
    [Transform(slabs, grid), Transform(slabs, grid, triangle="upper", diagonal=2)],
    relabel="optimal",
)
assert plan.summary.relabeling == [1, 2, 3, 0] and plan.summary.remote_bytes_after == 0
assert plan.communicator().Get_rank() == (rank + 3) % 4
blocks = {
    (block.row, block.col): np.empty((block.rows, block.cols)) for block in plan.target.blocks(rank)
}
upper = np.zeros(plan.targets[1].local_shape(rank))
plan.execute_batch([Operands(whole[my_slab], blocks), Operands(whole[my_slab], upper)])
np.testing.assert_array_equal(np.hstack(list(blocks.values())), whole[my_slab])
np.testing.assert_array_equal(upper, np.triu(whole, 2)[my_slab])

plan = context.plan(Transform(cyclic, slabs, "T"), relabel="fastest", hosts=["a", "b", "c", "d"])
assert 0 < plan.summary.time_bound_s <= plan.summary.time_after_s <= plan.summary.time_before_s

# A fault on one rank is an error on all.
plan = context.plan(Transform(cyclic, slabs, "T"))
a = np.zeros((5, 30))
for bad, message in [
    (np.zeros((5, 29)), "its shape is"),
    (np.zeros((5, 30), "float32"), "its dtype is float32"),
    (np.broadcast_to(0.0, (5, 30)), "it is read-only"),
    (np.lib.stride_tricks.as_strided(a, strides=(8, 8)), "the stride of axis . is 8 bytes"),
    (None, "the pointer is null"),
]:
    with pytest.raises(Error, match="rank 1: target: " + message):
        plan.execute(whole.T[mine], bad if rank == 1 else a)
with pytest.raises(Error, match="is not a value of float64"):
    plan.execute(whole.T[mine], a, alpha=1j)
with pytest.raises(Error, match="rank 2: target layout: owners has the shape"):
    context.plan(Transform(slabs, Layout.grid([0, 20], [0, 30], [[0, 0]] if rank == 2 else [[0]])))
assert not a.any() and 0 < context.workspace_bytes <= 64 << 20

# Unchecked, it is an error where the faulty rank's data was needed: here on all.
plan.execute(whole.T[mine], a)
plan.checked = False
with pytest.raises(Error, match="its shape is" if rank == 1 else "rank 1 has bad operands"):
    plan.execute(whole.T[mine], np.zeros((5, 29)) if rank == 1 else a)
plan.execute(whole.T[mine], a, alpha=2)
np.testing.assert_array_equal(a, 2 * whole[my_slab])
print("ok")
