"""Features together, against NumPy, on at least 2 ranks."""

import itertools
import mmap

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
context = Context(world)


def counting(*shape):
    return np.arange(1.0, 1 + np.prod(shape)).reshape(shape)


def check_lists_into_a_halo():
    whole = counting(60, 50)
    mine = np.random.default_rng(1).permutation(60)[rank::ranks]
    lists = context.layout(whole.shape, indices=mine)
    for axes, width in itertools.product([(0, 1), (1, 0)], [(0, 2), (3, 0), (1, 2)]):
        turned = whole.transpose(axes)
        boxes = Layout.split(turned.shape, (1, ranks))
        got = context.reshard(whole[mine], lists, boxes.with_halo(width, True), axes)
        around = [slice(s.start, s.stop + 2 * w) for s, w in zip(boxes.slices(rank), width)]
        expected = np.pad(turned, [(w, w) for w in width], "wrap")[tuple(around)]
        np.testing.assert_array_equal(got, expected)


def check_lists_on_two_axes_with_a_repeat():
    whole = counting(5, 9)
    cols = np.arange(9)[::-1][rank::ranks]
    rows = [0, 1, 2, 3, 4, 0] if rank == 0 else []
    for shares in (False, True):
        own = Context(world, shared_memory=shares)
        source, target = own.layout((5, 9), indices=cols, axis=1), own.layout((5, 9), indices=rows)
        np.testing.assert_array_equal(own.reshard(whole[:, cols], source, target), whole[rows])


def check_zeros_into_a_halo():
    for hole, width in itertools.product((1, 2, 3), repeat=2):
        source = Layout.boxes((9,), [((hole,), (9,))])
        target = Layout.split((9,), (1,)).with_halo(width, True)
        whole = counting(9) * (np.arange(9) >= hole)
        got = context.reshard(whole[hole:] if rank == 0 else None, source, target, missing="zero")
        assert rank > 0 or (got == np.pad(whole, width, "wrap")).all()


def check_a_rank_of_empty_blocks_gets_zeros():
    source = Layout.split((6, 6), (1, 1))
    target = Layout.tiled([[0, 6, 6], [0, 6, 6]], [[0, 1], [1, 0]])
    for _ in range(3):
        assert len([np.full((6, 6), 9.0) for _ in range(30)]) == 30
        got = context.reshard(np.ones(source.local_shape(rank)), source, target)
        assert (got == (rank == 0)).all()


def check_sums_in_place_from_any_rim():
    inner = Layout.split((8 * ranks, 8, 8), (ranks, 1, 1))
    for width in (1, 2, 3, 4):
        u = np.ones((8 + 2 * width,) * 3)
        middle = u[(slice(width, -width),) * 3]
        plan = context.plan(Transform(inner.with_halo(width, True), inner, combine="sum"))
        plan.execute(u, middle)
        terms = np.bincount(np.arange(-width, 8 + width) % 8)
        np.testing.assert_array_equal(middle, np.einsum("i,j,k", terms, terms, terms))


def check_conversions_where_a_rank_has_nothing():
    whole, parts = counting(12), Layout.split((12,), (ranks,))
    mine = np.arange(12 if rank == ranks - 1 else 0)
    sources = [context.layout((12,), indices=mine), Layout.split((12,), (1,), [ranks - 1])]
    for source, nothing in itertools.product(sources, [None, np.empty(0), np.empty(0, "S3")]):
        local = whole if mine.size else nothing
        got = context.reshard(local, source, parts, dtype="f4")
        assert got.dtype == "f4" and (got == whole[parts.slices(rank)]).all()
        assert context.reshard(local, source, parts).dtype == whole.dtype
        out = np.zeros(12, "f4") if rank == 0 else None
        context.gather(local, source, out=out)
        assert rank > 0 or (out == whole).all()
    with pytest.raises(Error, match="the ranks passed different") as refusal:
        context.reshard(whole[parts.slices(rank)].astype("f4" if rank else "f8"), parts, parts)
    assert refusal.value.code == 1


def check_masks_travel():
    whole = np.ma.masked_greater(counting(6, 4 * ranks) % 7, 4)
    whole.fill_value = -9
    rows, cols = (Layout.split(whole.shape, grid) for grid in [(ranks, 1), (1, ranks)])
    expected = whole[cols.slices(rank)]
    got = context.reshard(whole[rows.slices(rank)], rows, cols)
    assert got.tolist() == expected.tolist() and got.fill_value == -9
    out = np.ma.masked_all(expected.shape, "f4")
    assert context.scatter(whole if rank == 0 else None, cols, out=out) is out
    assert out.tolist() == expected.tolist()
    context.reshard(whole.data[rows.slices(rank)], rows, cols, out=out)
    assert out.tolist() == expected.data.tolist()

    # Only one rank has a mask, and a sum is masked if any of its terms is.
    copies = Layout.split(whole.shape, (1, 1)).replicated([0] * ranks)
    total = context.reshard(whole if rank == 1 else whole.data, copies, cols, combine="sum")
    assert total.tolist() == (ranks * expected).tolist()
    gathered = context.gather(expected, cols)
    assert rank > 0 or gathered.tolist() == whole.tolist()


def check_the_plan_cache_counts_lists():
    def resident():
        return int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE

    small = Context(world, plan_cache_bytes=4 << 20)
    before = resident()
    for length in range(200_000 * ranks, 200_000 * ranks + 50):
        mine = np.array_split(np.arange(length), ranks)[rank]
        lists = small.layout((length,), indices=mine)
        small.reshard(np.ones(mine.size, "u1"), lists, Layout.split((length,), (ranks,)))
    # The lists of all steps have 80 MB on each rank.
    assert resident() - before < 40 << 20


def check_closing():
    rows, cols = (Layout.split((8, 8), grid) for grid in [(2, 1), (1, 2)])
    b, a = np.ones(rows.local_shape(rank)), np.zeros(cols.local_shape(rank))
    with Context(world) as own:
        plan = own.plan(Transform(rows, cols))
        request = plan.start(b, a)
    assert a.all() and request.test()
    own.close()
    for use in (lambda: plan.execute(b, a), lambda: own.reshard(b, rows, cols), own.statistics):
        with pytest.raises(Error, match="has been closed"):
            use()
    with pytest.raises(KeyError), Context(world) as own:
        raise KeyError
    assert own.reshard(b, rows, cols).all()


for name, check in list(globals().items()):
    if name.startswith("check_"):
        check()
print("ok")
