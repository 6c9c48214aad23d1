"""Prints how many threads a large copy starts, in an interpreter without OpenMP."""

from pathlib import Path

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

layout = Layout.block_cyclic((1500, 1500), (64, 64), (1, 1))
b = np.arange(1500.0 * 1500).reshape(1500, 1500)
a = np.empty_like(b)
Context(MPI.COMM_WORLD).plan(Transform(layout, layout, "T")).execute(b, a)
np.testing.assert_array_equal(a, b.T)
print(sum(name.read_text() == "relayout\n" for name in Path("/proc/self/task").glob("*/comm")))
