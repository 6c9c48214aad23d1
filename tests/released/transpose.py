"""Transposes a block-cyclic matrix into three slabs, on 4 ranks."""

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

context = Context(MPI.COMM_WORLD)
source = Layout.block_cyclic((600, 400), block=(32, 32), grid=(2, 2))
target = Layout.grid([0, 100, 250, 400], [0, 600], [[3], [0], [1]])
plan = context.plan(Transform(source, target, "T"), np.float64, relabel="optimal")

rows, cols = source.local_indices(context.rank)
b = 1000.0 * rows[:, None] + cols
a = np.empty(plan.target.local_shape(context.rank), order="F")
plan.execute(b, a, alpha=2)

rows, cols = plan.target.local_indices(context.rank)
np.testing.assert_array_equal(a, 2 * (1000.0 * cols + rows[:, None]))
print(f"rank {context.rank}: 0 wrong")
