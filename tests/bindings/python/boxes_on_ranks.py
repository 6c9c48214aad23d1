"""Numbered boxes, parts of rims, shared nodes and batches against NumPy, on any number of ranks."""

import itertools
import pickle
import sys
import warnings

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
context = Context(world)
WHOLE = np.random.default_rng(1).random((8, 12))
ROWS, COLS = (Layout.split(WHOLE.shape, grid) for grid in ((ranks, 1), (1, ranks)))
TILES = [((i, j), (i + 2, j + 3)) for i in range(0, 8, 2) for j in range(0, 12, 3)]
# The last of many ranks holds nothing.
OWNERS = [n % min(ranks, 7) for n in range(len(TILES))]


def messages_of(call):
    before = context.statistics().messages_sent
    call()
    return context.statistics().messages_sent - before


def around(box, widths=((0, 0), (0, 0))):
    """Its indices in the periodic whole."""
    ranges = zip(*box[:2], widths, WHOLE.shape)
    return np.ix_(*(np.arange(a - low, b + high) % n for a, b, (low, high), n in ranges))


def same(found, expected):
    return found.keys() == expected.keys() and all(
        np.array_equal(found[key], expected[key]) for key in expected
    )


def check_a_star_stencil_sends_only_faces():
    grid = (2, 2, 2) if ranks == 8 else (1, 1, 1)
    halo = Layout.split((4, 4, 4), grid).with_halo(2, periodic=True)
    u = np.zeros(halo.local_shape(rank))
    for corners, count in (True, 7), (False, 3):
        plan = context.plan(Transform(halo, halo, depth=1, corners=corners))
        assert messages_of(lambda: plan.execute(u, u)) == (count if ranks == 8 else 0)


def check_boxes_fill_sum_and_travel():
    widths = [(0, 2), (1, 1)]
    inner = Layout.boxes(WHOLE.shape, TILES, owners=OWNERS)
    halo = inner.with_halo(widths, periodic=True)
    assert pickle.loads(pickle.dumps(halo)) == halo == eval(repr(halo)) != inner
    boxes = halo.local_boxes(rank)
    assert list(boxes) == [n for n, owner in enumerate(OWNERS) if owner == rank]
    filled = {n: WHOLE[around(box, widths)] for n, box in boxes.items()}
    assert same(context.reshard(WHOLE[ROWS.slices(rank)], ROWS, halo), filled)

    plan = context.plan(Transform(halo, halo))
    for _ in range(3):
        u = {n: np.pad(WHOLE[around(box)], widths) for n, box in boxes.items()}
        assert messages_of(lambda: plan.execute(u, u)) < ranks
        assert same(u, filled)
    assert np.array_equal(context.reshard(u, halo, COLS), WHOLE[COLS.slices(rank)])

    path = f"{sys.argv[1]}/boxes.npy"
    context.save(path, u, halo)
    assert np.array_equal(np.load(path), WHOLE) and same(context.load(path, halo), filled)

    counts = np.zeros(WHOLE.shape)
    for tile in TILES:
        np.add.at(counts, around(tile, widths), 1)
    ones = {n: np.ones(box.shape) for n, box in boxes.items()}
    context.plan(Transform(halo, halo, combine="sum")).execute(ones, ones)
    assert same(ones, {n: counts[around(box, widths)] for n, box in boxes.items()})

    moved = inner.relabeled(np.roll(range(ranks), 1))
    plan = context.plan(Transform(inner, moved), relabel="optimal")
    assert plan.summary.remote_bytes_after == 0 and plan.target == inner


def check_a_gather_leaves_out_the_land():
    sea = Layout.boxes(WHOLE.shape, TILES[1:], owners=OWNERS[1:])
    local = {n: WHOLE[around(box)] for n, box in sea.local_boxes(rank).items()}
    with pytest.raises(Error, match=r"no box holds element \(0, 0\)"):
        context.gather(local, sea)
    for missing, out, land in ("zero", None, 0), ("keep", np.full(WHOLE.shape, 9.0), 9):
        expected = WHOLE.copy()
        expected[:2, :3] = land
        whole = context.gather(local, sea, out=out, missing=missing)
        assert rank > 0 or np.array_equal(whole, expected)


def check_shared_nodes_on_a_ring():
    owned = Layout.split((3 * ranks,), (ranks,))
    past_the_end = Layout.boxes(owned.shape, [((3 * n,), (3 * n + 4,)) for n in range(ranks)])
    with pytest.raises(Error, match="must lie in the .* periodic"):
        context.plan(Transform(owned, past_the_end.with_halo(1)))
    nodes = past_the_end.with_halo(0, periodic=True)
    assert pickle.loads(pickle.dumps(nodes)) == nodes and nodes.owner((0,)) == 0
    u = np.array([3.0 * rank, 3 * rank + 1, 3 * rank + 2, -1])
    context.plan(Transform(owned, nodes)).execute(u[:3], u)
    assert list(u) == list(np.arange(3 * rank, 3 * rank + 4) % (3 * ranks))
    u[:] = 1
    context.plan(Transform(nodes, nodes, combine="sum")).execute(u, u)
    assert list(u) == [2, 1, 1, 2]


def check_extremes():
    copies = Layout.boxes((200,), [((0,), (200,))] * ranks)
    for name, combine in itertools.product("f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8".split(), (0, 1)):
        terms = np.random.default_rng(2).integers(-100, 100, (ranks + 1, 200)).astype(name)
        if name[0] == "f":
            terms[np.random.default_rng(3).random(terms.shape) < 0.05] = np.nan
            terms[:, 5], terms[-2, 6], terms[0, 7] = 0, np.inf, -np.inf
        extreme = (np.minimum, np.maximum)[combine]
        transform = Transform(copies, copies, combine=("min", "max")[combine])
        plan, target = context.plan(transform, name), terms[-1].copy()
        beta = int(name[1] in "48")
        plan.execute(terms[rank], target, beta=beta)
        np.testing.assert_array_equal(target, extreme.reduce(terms[: ranks + beta]))
    for scalars in {"alpha": 2}, {"alpha": 0}, {"beta": 2}:
        with pytest.raises(Error, match="an alpha of 1, and a beta of 0 or 1"):
            plan.execute(terms[rank], target, **scalars)
    with pytest.raises(Error, match="needs a real or an integer type, not complex128"):
        context.plan(transform, complex)


def check_integers_become_reals():
    for held, wanted in itertools.product("i1 i2 i4 i8 u1 u2 u4 u8".split(), "f2 f4 f8 c8".split()):
        limits = np.iinfo(held)
        whole = np.random.default_rng(4).integers(limits.min, limits.max, WHOLE.shape, held, True)
        whole >>= np.arange(12, dtype=held) * 5 % (8 * whole.itemsize)
        found = context.reshard(whole[ROWS.slices(rank)], ROWS, COLS, dtype=wanted)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            assert np.array_equal(found, whole[COLS.slices(rank)].astype(wanted))


def check_a_triangle_is_mirrored_in_place():
    whole = np.random.default_rng(5).random((40, 40)) * (1 + 2j)
    layout = Layout.block_cyclic(whole.shape, (3, 4), (ranks, 1))
    mine = np.ix_(*layout.local_indices(rank))
    a = whole[mine]
    context.plan(Transform(layout, layout, "C", "upper", 1), complex).execute(a, a)
    assert np.array_equal(a, (np.tril(whole) + np.tril(whole, -1).conj().T)[mine])
    with pytest.raises(Error, match="overlap in memory"):
        context.plan(Transform(layout, layout, "C", "upper"), complex).execute(a, a)


def check_members_of_several_types():
    wholes = [WHOLE, (WHOLE * 100).astype("i1"), WHOLE.astype("f4")]
    sources = [whole[ROWS.slices(rank)] for whole in wholes]
    targets = [np.ones(COLS.local_shape(rank), name) for name in ("f8", "i1", "c8")]
    dtypes = [[array.dtype for array in side] for side in (sources, targets)]
    plan = context.plan([Transform(ROWS, COLS)] * 3, dtypes[0], target_dtype=dtypes[1])
    assert messages_of(lambda: plan.execute(sources, targets, [2, 1, 1j], [1, 0, 0])) == ranks - 1
    for target, whole in zip(targets, [2 * wholes[0] + 1, wholes[1], wholes[2] * 1j]):
        assert np.array_equal(target, whole[COLS.slices(rank)])
    with pytest.raises(Error, match="int8 can only be moved"):
        plan.execute(sources, targets, 2)
    with pytest.raises(Error, match="there are 3 dtypes, but the batch has 2 members"):
        context.plan([Transform(ROWS, COLS)] * 2, dtypes[0])


def check_a_dict_of_arrays():
    wholes = {"w": WHOLE, "b": (WHOLE * 9).astype("i2"), "names": WHOLE.astype("U3")}
    order = list(wholes)[:: -1 if rank % 2 else 1]
    local = {name: wholes[name][ROWS.slices(rank)] for name in order}
    expected = {name: whole[COLS.slices(rank)] for name, whole in wholes.items()}
    out = {name: np.zeros_like(array) for name, array in expected.items()}
    assert messages_of(lambda: context.reshard(local, ROWS, COLS, out=out)) == ranks - 1
    found = context.reshard(local, ROWS, COLS)
    assert same(out, expected) and same(found, expected) and list(found) == order
    listed = context.reshard([local["b"], local["w"]], ROWS, [COLS, ROWS], dtype=["f4", None])
    assert listed[0].dtype == "f4" and same(dict(enumerate(listed)), {0: out["b"], 1: local["w"]})

    # Each array starts on another rank, which alone knows its dtype.
    sources = {x: Layout.split(WHOLE.shape, (1, 1), [n % ranks]) for n, x in enumerate(wholes)}
    own = {x: wholes[x] if sources[x].owner((0, 0)) == rank else None for x in wholes}
    assert same(context.reshard(own if rank < 3 else None, sources, COLS), expected)

    local["w"] = np.ma.masked_less(local["w"], 0.5)
    assert np.array_equal(context.reshard(local, ROWS, COLS)["w"].mask, expected["w"] < 0.5)
    with pytest.raises(Error, match="the target layout has nothing for 'b'"):
        context.reshard(local, ROWS, {"w": COLS, "names": COLS})
    if ranks > 1:
        with pytest.raises(Error, match="not all have 'a'"):
            context.reshard({"ab"[rank == 1]: local["b"]}, ROWS, COLS)


def check_bad_requests():
    tiles = Layout.boxes(WHOLE.shape, TILES, owners=OWNERS)
    for layout, text in [
        (Layout.boxes(WHOLE.shape, TILES, owners=[0]), "there are 1 owners, but 16 boxes"),
        (Layout.boxes(WHOLE.shape, TILES, owners=[-1] * 16), "owner -1 of box 0 is not a rank"),
        (Layout.boxes(WHOLE.shape, TILES, owners=[ranks] * 16), "not a rank of this communicator"),
        (Layout.boxes(WHOLE.shape, [((0, 0), (17, 1))], owners=[0]).with_halo(0, True), "box 0"),
        (tiles.with_halo([(1, 2, 3), 1]), r"or \(low, high\)"),
        (tiles.with_halo([(0, -2), 1]), "width is -2"),
        (tiles.replicated([0, 0]), "cannot be replicated"),
    ]:
        with pytest.raises(Error, match=text):
            context.plan(Transform(ROWS, layout))
    with pytest.raises(Error, match="the depth is -1"):
        context.plan(Transform(tiles, tiles, depth=-1))
    if ranks > 1:
        with pytest.raises(Error, match="the ranks passed different"):
            context.plan(Transform(tiles, tiles, corners=rank == 0))
    plan = context.plan(Transform(ROWS, tiles))
    good = {n: np.zeros(box.shape) for n, box in tiles.local_boxes(rank).items()}
    for bad, text in [
        ({n: array for n, array in good.items() if n > 0}, "box 0: the pointer is null"),
        ({**good, 99: np.zeros((2, 3))}, "box 99 is not one of rank 0's"),
        ({**good, 0: np.zeros((3, 2))}, r"box 0: its shape is \(3, 2\)"),
        (np.zeros((2, 3)), "rank 0 has .* boxes"),
    ]:
        with pytest.raises(Error, match=text):
            plan.execute(WHOLE[ROWS.slices(rank)], bad if rank == 0 else good)
    assert not any(array.any() for array in good.values())


for name, check in list(globals().items()):
    if name.startswith("check_"):
        check()
print("ok")
