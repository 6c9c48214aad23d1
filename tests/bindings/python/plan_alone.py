"""Planning starts no MPI."""

import sys

import pytest
from relayout import Error, Layout, Transform, find_relabeling

source = Layout.block_cyclic((64, 64), (8, 8), (2, 2), "row")
target = Layout.block_cyclic((64, 64), (8, 8), (2, 2), "col")
summary = find_relabeling(Transform(source, target), ranks=4)
assert summary.relabeling == [0, 2, 1, 3] and summary.remote_bytes_after == 0

corner = source.submatrix((8, 0), (9, 20))
assert (corner.shape, corner.owner(0, 8), corner.owner(8, 8)) == ((9, 20), 3, 1)
with pytest.raises(Error, match="does not lie inside the 9x20 matrix"):
    corner.submatrix((1, 0), (9, 1)).validate()

assert "mpi4py" not in sys.modules
