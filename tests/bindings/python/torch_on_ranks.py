"""PyTorch's tensors as arrays, on 2 ranks."""

import pytest
import torch
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

context = Context(MPI.COMM_WORLD)
rank = context.rank
rows, cols = Layout.split((6, 8), (2, 1)), Layout.split((6, 8), (1, 2))
for dtype in (torch.float32, torch.bfloat16, torch.int8, torch.complex128):
    whole = torch.arange(48).reshape(6, 8).to(dtype)
    mine, expected = whole[rows.slices(rank)], whole[cols.slices(rank)]
    out = torch.zeros((4, 6), dtype=dtype).T
    assert context.reshard(mine, rows, cols, out=out) is out and torch.equal(out, expected)
    out.zero_()
    context.plan(Transform(rows, cols), dtype).start(mine.clone(), out).wait()
    assert torch.equal(out, expected)
    out.zero_()
    context.scatter(whole if rank == 0 else None, cols, out=out)
    assert torch.equal(out, expected)

with pytest.raises(Error, match="rank 1: source: the Tensor does not give its memory"):
    context.reshard(torch.zeros((3, 8), requires_grad=rank == 1), rows, cols)

whole = torch.arange(48.0).reshape(6, 8)
negated = torch.complex(whole, whole).conj().imag
assert negated.is_neg()
got = context.reshard(negated[rows.slices(rank)], rows, cols)
assert (got == -whole[cols.slices(rank)].numpy()).all()
with pytest.raises(Error, match="target: it is a negated view"):
    context.reshard(whole[rows.slices(rank)], rows, cols, out=negated[cols.slices(rank)])

weights, saved = torch.ones((6, 4), requires_grad=True), torch.ones((6, 4))
loss = (weights * saved).sum()
context.reshard(whole[rows.slices(rank)], rows, cols, out=saved)
with pytest.raises(RuntimeError, match="modified by an inplace operation"):
    loss.backward()
print("ok")
