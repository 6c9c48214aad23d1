"""Planning starts no MPI."""

import sys

from relayout import Layout, Transform, find_relabeling

source = Layout.block_cyclic((64, 64), (8, 8), (2, 2), "row")
target = Layout.block_cyclic((64, 64), (8, 8), (2, 2), "col")
summary = find_relabeling(Transform(source, target), ranks=4)
assert summary.relabeling == [0, 2, 1, 3] and summary.remote_bytes_after == 0

assert "mpi4py" not in sys.modules
