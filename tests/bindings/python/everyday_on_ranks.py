"""The jobs of one call, any element and any array, against NumPy, on 4 ranks."""

import array
import ctypes

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

context = Context(MPI.COMM_WORLD, threads=2, shared_memory=False, workspace_bytes=1 << 20)
rank = context.rank
rng = np.random.default_rng(5)
slabs = Layout.split((37, 5, 41), (3, 1, 1), ranks=[3, 1, 2])
turned = Layout.block_cyclic((41, 37, 5), (3, 20, 5), (2, 2, 1), "col", first_block=(1, 0, 0))


def same(one, other):
    assert one.dtype == other.dtype and one.shape == other.shape
    assert one.tobytes() == other.tobytes()


def part(whole, layout):
    return whole[np.ix_(*layout.local_indices(rank))]


record = [("a", "u1"), ("b", ">f8", (2,)), ("c", "S3")]
for name in ["?", "i1", "u2", "f2", ">f8", ">c16", "V16", "U5", "M8[s]", "f4", record]:
    dtype = np.dtype(name)
    raw = rng.integers(0, 2 if name == "?" else 256, 37 * 5 * 41 * dtype.itemsize, np.uint8)
    whole = raw.view(dtype).reshape(37, 5, 41)
    mine = context.scatter(whole if rank == 2 else None, slabs, root=2)
    same(mine, part(whole, slabs))
    # Rank 0 holds nothing, and does not know the dtype.
    other = context.reshard(mine if rank else None, slabs, turned, axes=(2, 0, 1))
    same(other, part(whole.transpose(2, 0, 1), turned))
    back = context.gather(mine if rank else None, slabs)
    assert back is None if rank else back.tobytes() == whole.tobytes() and back.dtype == dtype

# A call that is repeated heeds all that has changed about its arrays.
rows, cols = Layout.split((8, 8), (4, 1)), Layout.split((8, 8), (1, 4))
plan = context.plan(Transform(rows, cols))
mine, out = np.empty((2, 8)), np.empty((8, 2))
for move in (plan.execute, lambda b, a: context.reshard(b, rows, cols, out=a)):
    for order in "CCFFCC":
        whole = rng.random((8, 8))
        mine[...] = part(whole, rows)
        spaced = np.zeros((16, 2))[::-2]
        for target in (out, out, np.empty((8, 2), order=order), spaced, spaced.copy(), out):
            target[...] = 0
            move(np.asarray(mine, order=order), target)
            same(target, part(whole, cols))
        results = [context.reshard(x, rows, cols) for x in (mine, 2 * mine, mine.astype("f4"))]
        for result, expected in zip(results, (whole, 2 * whole, whole.astype("f4"))):
            same(result, part(expected, cols))
    for owner, name, bad, message in [
        (out, "shape", (2, 8), "its shape is"),
        (out.flags, "writeable", False, "it is read-only"),
        (out, "dtype", np.dtype("i8"), "dtype|element types|int"),
    ]:
        good = getattr(owner, name)
        setattr(owner, name, bad if rank == 1 else good)
        with pytest.raises(Error, match=message):
            move(mine, out)
        setattr(owner, name, good)
        move(mine, out)

# The holes of a new result are zero, whatever its memory held.
rimmed = cols.with_halo(1)
for _ in range(3):
    result = context.reshard(mine, rows, rimmed)
    same(result, np.pad(whole, 1)[:, np.arange(4) + 2 * rank])
    result[...] = 7
    del result

# In place, and into memory that is given.
whole = rng.random((8, 8))
mine = np.empty((2, 8))
assert context.scatter(whole, rows, out=mine) is mine
same(context.reshard(mine, rows, cols, out=mine.reshape(8, 2)), part(whole, cols))
same(mine.reshape(8, 2), part(whole, cols))
mine = part(whole, rows)
context.reshard(mine, rows, rows, axes=(1, 0), out=mine)
same(mine, part(whole.T, rows))

assert context.layout((8, 8), box=rows.box(rank)) == rows
assert context.layout((8,), ([0], [8]) if rank == 3 else None).owner((7,)) == 3


class OnlyDLPack:
    def __init__(self, held, device=1):
        self.__dlpack__ = held.__dlpack__
        self.__dlpack_device__ = lambda: (device, 0)


spread, dealt = Layout.split((8,), (4,)), Layout.block_cyclic((8,), (1,), (4,))
for make in [
    lambda values: array.array("h", values),
    lambda values: (ctypes.c_int16 * 2)(*values),
    lambda values: OnlyDLPack(np.repeat(np.array(values, "i2"), 2)[::2]),
]:
    out = make([0, 0])
    context.plan(Transform(spread, dealt), "i2").start(make([2 * rank, 2 * rank + 1]), out).wait()
    same(context.reshard(out, dealt, dealt), np.array([rank, rank + 4], "i2"))

# Batches are lists.
plan = context.plan([Transform(rows, cols), Transform(rows, rows, "T", conjugate=True)], complex)
b, a = part(whole * 1j, rows), [np.ones((8, 2), complex), np.ones((2, 8), complex)]
plan.execute([b, b], a, alpha=[2, 1j], beta=1)
same(a[0], part(whole * 2j + 1, cols))
same(a[1], part(whole.T + 1 + 0j, rows))


def to_the_next(sender, receiver, package):
    return 0 if receiver == (sender + 1) % 4 else package.bytes


plan = context.plan(Transform(rows, rows), relabel="optimal", cost=to_the_next, checked=False)
assert plan.target == rows.relabeled([1, 2, 3, 0]) and not plan.checked
assert (plan.summary.label, plan.summary.bytes_to_send) == ((rank + 3) % 4, 128)
with pytest.raises(Error) as failure:
    context.plan(Transform(rows, rows), relabel="optimal", cost=lambda *_: 1 / 0)
assert isinstance(failure.value.__cause__, ZeroDivisionError) == (rank == 0)

counts = context.statistics()
assert (counts.threads, counts.workspace_limit, counts.bytes_sent_shared) == (2, 1 << 20, 0)
context.release_workspace()


def on(faulty, bad, good):
    return bad if rank == faulty else good


pair, out = np.zeros(2, "i2"), np.full(2, 7, "i2")
plan = context.plan(Transform(spread, dealt), "i2")
for message, work in {
    "rank 1: source: the OnlyDLPack is on a GPU": lambda: plan.execute(
        on(1, OnlyDLPack(pair, 2), pair), out
    ),
    "int16 can only be moved, and not scaled": lambda: plan.execute(pair, out, beta=1),
    "rank 3: target: it is read-only": lambda: context.reshard(
        pair, spread, dealt, out=on(3, memoryview(bytes(4)).cast("h"), out)
    ),
    "rank 2: source: it is a list": lambda: context.reshard(on(2, [0, 0], pair), spread, dealt),
    "rank 2: source: .* absent": lambda: context.reshard(on(2, None, pair), spread, dealt, out=out),
    "element types": lambda: context.reshard(on(1, pair.view("f2"), pair), spread, dealt),
    "no rank has passed an array": lambda: context.reshard(None, spread, dealt),
    "point into one process": lambda: context.scatter(np.zeros(8, object), spread),
    "conjugating needs a number": lambda: context.plan(Transform(rows, rows, "C"), ">c16"),
    "rank 1: the root has passed None": lambda: context.scatter(None, spread, root=1),
    "rank 0: source: its shape is": lambda: context.scatter(np.zeros(9), spread),
    "rank 3: the root is 4": lambda: context.gather(pair, spread, root=on(3, 4, 0)),
    "rank 1: the target layout is None": lambda: context.reshard(pair, spread, on(1, None, dealt)),
    "rank 2: its box is 5": lambda: context.layout((8,), on(2, 5, None)),
    "no BLACS": lambda: Layout.from_descriptor([1, 0, 8, 8, 2, 2, 0, 0, 8], context),
    "rank 0: .*allocate": lambda: context.gather(
        np.broadcast_to(0.0, (1 << 27, 1 << 27)), Layout.split((1 << 27, 1 << 27), (1, 1))
    ),
}.items():
    with pytest.raises(Error, match=message):
        work()
assert (out == 7).all()
print("ok")
