"""Planning starts no MPI."""

import sys

import pytest
from relayout import Error, Layout, Topology, Transform, find_relabeling

source = Layout.block_cyclic((64, 64), (8, 8), (2, 2), "row")
target = Layout.block_cyclic((64, 64), (8, 8), (2, 2), "col")
summary = find_relabeling(Transform(source, target), ranks=4)
assert summary.relabeling == [0, 2, 1, 3] and summary.remote_bytes_after == 0
assert summary.time_after_s is None

# Rank 1 and rank 2 swap 8192 bytes.
topology = Topology(
    {
        "hosts": "a,b",
        "latency_s": [[0, 1], [1, 0]],
        "bandwidth_bytes_per_s": [[1e9, 1024], [1024, 1e9]],
    }
)
summary = find_relabeling(
    Transform(source, target), 4, relabel="fastest", topology=topology, hosts=["a", "a", "b", "b"]
)
assert (summary.time_before_s, summary.time_after_s, summary.time_bound_s) == (9, 0, 0)
with pytest.raises(Error, match="cannot read /dev/null/none"):
    Topology("/dev/null/none")
with pytest.raises(Error, match="hosts must be a list"):
    find_relabeling(Transform(source, target), 4, hosts="abcd")

corner = source.submatrix((8, 0), (9, 20))
assert (corner.shape, corner.owner(0, 8), corner.owner(8, 8)) == ((9, 20), 3, 1)
with pytest.raises(Error, match="does not lie inside the 9x20 matrix"):
    corner.submatrix((1, 0), (9, 1)).validate()

assert "mpi4py" not in sys.modules
