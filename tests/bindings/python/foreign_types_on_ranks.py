"""JAX's arrays and the small floats of ml_dtypes, on 2 ranks. The argument is a folder."""

import sys

import jax.numpy as jnp
import ml_dtypes
import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

context = Context(MPI.COMM_WORLD)
rank, path = context.rank, sys.argv[1] + "/a.npy"
rows, cols = Layout.split((4, 2), (2, 1)), Layout.split((4, 2), (1, 2))
for name in ["bfloat16", "float8_e4m3fn", "float8_e5m2", "float8_e4m3fnuz", "float32"]:
    dtype = np.dtype(getattr(ml_dtypes, name, name))
    whole = np.arange(8.0).reshape(4, 2).astype(dtype)
    mine, expected = whole[rows.slices(rank)], whole[cols.slices(rank)]
    record = mine if name == "float32" else mine.view([(name, f"V{dtype.itemsize}")])
    plan = context.plan(Transform(rows, cols), name)
    for other in (jnp.asarray(mine), record):
        out = np.zeros((4, 1), dtype)
        plan.execute(other, out)
        assert (out == expected).all()
        assert context.reshard(other if rank else mine, rows, cols).tobytes() == expected.tobytes()
        context.save(path, other if rank else mine, rows)
        assert (context.load(path, cols, dtype=dtype) == expected).all()
        if rank == 0:
            np.save(path + ".npy", whole)
        assert (context.load(path + ".npy", cols, dtype=dtype) == expected).all()
    target = jnp.zeros((4, 1), dtype)
    with pytest.raises(Error, match="target: it is read-only"):
        plan.execute(mine, target)
    assert not np.asarray(target).any()
print("ok")
