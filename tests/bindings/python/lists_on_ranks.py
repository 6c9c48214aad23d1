"""Index lists against NumPy, on any number of ranks. The argument is a folder for files."""

import itertools
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Topology, Transform
from settings import context_settings

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
context = Context(world)
SETTINGS = context_settings(rank)
rng = np.random.default_rng(1)


def check_sums_have_the_bits_of_add_at():
    for cells, levels in [(7, 1), (30000, 1), (3000, 9)]:
        lists = [rng.integers(0, cells, 40000 // levels) for _ in range(ranks)]
        terms = [rng.normal(size=(len(own), levels)) for own in lists]
        whole = np.zeros((cells, levels))
        np.add.at(whole, np.concatenate(lists), np.concatenate(terms))
        for settings in SETTINGS:
            own = Context(world, **settings)
            source = own.layout(whole.shape, indices=lists[rank])
            ghosted = own.layout(whole.shape, indices=lists[rank][: 5 * cells])
            for target in ghosted, Layout.split(whole.shape, (ranks, 1)):
                got = own.reshard(terms[rank], source, target, combine="sum", missing="zero")
                assert (got == whole[np.ix_(*target.local_indices(rank))]).all()


def check_a_huge_axis():
    for length in 2**41, 2**63 - 1:
        # Most crowd at one end.
        names = np.unique([0, length - 1, *rng.integers(0, length, 50), *range(5000)])
        held, wanted = rng.permutation(names)[rank::ranks], rng.choice(names, 3000)
        source = context.layout((2, length), indices=held.astype(np.uint64), axis=-1)
        target = context.layout((2, length), indices=list(wanted), axis=1)
        got = context.reshard(np.stack([held, -held]), source, target)
        assert (got == [wanted, -wanted]).all()


def check_ghosts_in_place():
    for cells, levels, by_lists in itertools.product([50, 60000], [1, 5], [False, True]):
        whole = rng.random((cells, levels))
        owned = Layout.split(whole.shape, (ranks, 1))
        mine = owned.local_indices(rank, 0)
        if by_lists:
            mine = rng.permutation(cells)[rank::ranks]
            owned = context.layout(whole.shape, indices=mine)
        # Some ghosts are of the rank's own cells, as on a periodic mesh.
        ghosts = rng.integers(0, cells, (ranks, cells // 10))
        both = np.concatenate([mine, ghosts[rank]])
        plan = context.plan(
            Transform(owned, context.layout(whole.shape, indices=both)), checked=False
        )
        u = np.zeros((len(both), levels))
        for factor in 1, 2, 3:
            u[: len(mine)] = factor * whole[mine]
            plan.execute(u[: len(mine)], u)
            assert (u == factor * whole[both]).all()

        only = context.layout(whole.shape, indices=ghosts[rank])
        back = context.plan(Transform(only, owned, combine="sum", missing="keep"))
        u[:] = whole[both]
        inner, outer = np.split(u, [len(mine)])
        back.execute(outer, inner, beta=1)
        np.add.at(whole, ghosts.ravel(), whole[ghosts.ravel()])
        assert (u[: len(mine)] == whole[mine]).all()


def check_sticks_and_planes():
    side = 48
    x, y = np.divmod(np.arange(side * side), side)
    columns = np.flatnonzero(np.minimum(x, side - x) ** 2 + np.minimum(y, side - y) ** 2 < 200)
    whole = np.zeros((side * side, side), complex)
    whole[columns] = rng.random((len(columns), side)) + 1j
    mine = rng.permutation(columns)[rank::ranks]
    planes = Layout.split((side, side * side), (ranks, 1))
    for settings, missing in itertools.product(SETTINGS, ["zero", "keep"]):
        own = Context(world, **settings)
        sticks = own.layout(whole.shape, indices=mine)
        plan = own.plan([Transform(sticks, planes, "C", missing=missing)] * 3, complex)
        out = np.full((3, *planes.local_shape(rank)), np.nan, complex)
        plan.execute([whole[mine]] * 3, list(out), alpha=[1, 2, 3])
        expected = whole.T.conj()[planes.slices(rank)] * np.reshape([1, 2, 3], (3, 1, 1))
        gaps = np.nan if missing == "keep" else 0
        np.testing.assert_array_equal(out, np.where(expected == 0, gaps, expected))
        assert (own.reshard(out[0], planes, sticks, axes=(1, 0)) == whole[mine].conj()).all()


def as_blocks(layout, whole):
    blocks = {}
    for row, col, top, left, height, width in layout.blocks(rank):
        blocks[row, col] = whole[top:, left:][:height, :width].copy("CF"[row % 2])
    return blocks


def check_columns_of_a_block_cyclic_matrix():
    whole = rng.random((23, 31))
    matrix = Layout.block_cyclic(whole.shape, (4, 3), (1, ranks))
    order = np.argsort(whole[0])
    mine = matrix.local_indices(rank, 1)
    sorted_columns = context.layout(whole.shape, indices=order[mine], axis=1)
    for local in whole[:, mine], as_blocks(matrix, whole):
        assert (context.reshard(local, matrix, sorted_columns) == whole[:, order][:, mine]).all()
    blocks = as_blocks(matrix, 0 * whole)
    context.reshard(whole[:, order[mine]], sorted_columns, matrix, out=blocks)
    np.testing.assert_equal(blocks, as_blocks(matrix, whole))


def check_fine_grids_stored_by_block():
    whole = rng.random((90, 200))

    def fine(shape):
        splits = [[0, *sorted(rng.integers(0, n, 20)), n] for n in shape]
        return Layout.tiled(splits, rng.integers(0, ranks, (21, 21)))

    for op, sides in itertools.product("NT", ["ff", "fc", "cf"]):
        turned = whole.T if op == "T" else whole
        source, target = (
            fine(x.shape) if side == "f" else Layout.block_cyclic(x.shape, (16, 40), (ranks, 1))
            for side, x in zip(sides, [whole, turned])
        )
        plan = context.plan(Transform(source, target, op))
        blocks = as_blocks(target, turned)
        for alpha in 1, 0:
            plan.execute(as_blocks(source, whole), blocks, alpha, 3)
        np.testing.assert_equal(blocks, as_blocks(target, 3 * (turned + 3 * turned)))
        local = np.zeros(target.local_shape(rank))
        plan.execute(as_blocks(source, whole), local)
        assert (context.scatter(turned, target) == local).all()


def check_fine_grids_that_interleave_in_one_array():
    if ranks == 1:
        return
    board = np.add.outer(range(20), range(20)) % 2
    source, target = (Layout.tiled([np.arange(21)] * 2, x) for x in (board, 1 - board))
    whole = rng.random((20, 20))
    u = np.where(board == rank, whole, -1)
    context.plan(Transform(source, target)).execute(u, u)
    assert rank > 1 or (u == whole).all()
    with pytest.raises(Error, match="overlap"):
        context.plan(Transform(source, source, "T")).execute(u, u)


def check_an_owner_for_each_element():
    owners = rng.integers(0, ranks, 50000)
    fine, slabs = Layout.tiled([np.arange(50001)], owners), Layout.split((50000,), (ranks,))
    got = context.reshard(np.flatnonzero(owners == rank), fine, slabs)
    assert (got == slabs.local_indices(rank, 0)).all()
    assert (context.reshard(got, slabs, fine) == np.flatnonzero(owners == rank)).all()


def check_relabeling_from_counted_traffic():
    slabs = Layout.split((60 * ranks,), (ranks,))
    lists = [np.unique(rng.integers(0, 60 * ranks, 50 * ranks)) for _ in range(ranks)]
    lists = [x[(x // 60 == (n + 1) % ranks) | (x % 7 == n)] for n, x in enumerate(lists)]
    source = context.layout(slabs.shape, indices=lists[rank])
    held = [[np.sum(x // 60 == label) for x in lists] for label in range(ranks)]
    best = max(np.trace(np.take(held, p, 1)) for p in itertools.permutations(range(ranks)))
    total = len(np.unique(np.concatenate(lists)))
    if rank == 0:
        Path(sys.argv[1], "star").write_text("SwitchName=s Nodes=n[0-9]")
    star = Topology(world.bcast(f"{sys.argv[1]}/star"))
    for options in {}, {"topology": star, "hosts": [f"n{n}" for n in range(ranks)]}:
        plan = context.plan(Transform(source, slabs, missing="keep"), int, "optimal", **options)
        assert plan.summary.remote_bytes_after == 8 * (total - best)
        assert plan.summary.total_bytes == 8 * total and not plan.summary.from_daemon
        out = plan.target.local_indices(rank, 0)
        plan.execute(-lists[rank], out)
        assert world.allreduce(np.sum(out == -plan.target.local_indices(rank, 0))) >= total
    plan = context.plan(Transform(slabs, source), int, "optimal")
    assert plan.summary.relabeling == list(range(ranks)) and plan.target == source


def check_any_element_type_and_files():
    words = np.array([f"word {n}" for n in range(40)])
    mine = rng.permutation(40)[rank::ranks]
    layout = context.layout(words.shape, indices=mine)
    path = f"{sys.argv[1]}/words.npy"
    context.save(path, words[mine], layout)
    assert (np.load(path) == words).all() and (context.load(path, layout) == words[mine]).all()
    assert (context.scatter(words, layout) == words[mine]).all()
    whole = context.gather(words[mine], layout)
    assert rank > 0 or (whole == words).all()
    few = context.layout(words.shape, indices=mine[mine != 17])
    with pytest.raises(Error, match=r"cannot save .* holds element \(17\)"):
        context.save(path, words[mine[mine != 17]], few)
    assert (np.load(path) == words).all()


def check_what_a_layout_tells():
    mine = [4, 1, 4] if rank == 0 else []
    layout = context.layout((9, 6), box=([1], [3]), indices=mine)
    assert layout.local_shape(0) == (3, 2) and layout.local_shape(rank) == (len(mine), 2)
    assert [list(axis) for axis in layout.local_indices(rank)] == [mine, [1, 2]]
    assert layout == context.layout((9, 6), box=((0, 1), (9, 3)), indices=mine)
    assert layout != context.layout((9, 6), box=([1], [3]), indices=sorted(mine))
    assert "index lists on axis 0" in repr(layout)
    assert context.layout((9,), indices=mine or None) == context.layout((9,), indices=mine)
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(layout)
    for call, text in [
        (lambda: layout.owner((4, 1)), "no owner"),
        (lambda: layout.local_indices(rank + 1, 0), "only its own"),
        (lambda: layout.blocks(rank), "no blocks"),
        (layout.with_halo(1).validate, "cannot have a halo"),
        (layout.replicated([0]).validate, "cannot be replicated"),
        (layout.window((1, 0), (8, 6)).validate, "cannot cut axis 0"),
    ]:
        with pytest.raises(Error, match=text):
            call()


def check_refusals():
    last = ranks - 1
    for bad in 9, -1, 2**63, 2**70:
        with pytest.raises(Error, match=f"list of rank {last} has {bad} at position 2; axis 1 "):
            mine = np.array([0, 1, bad], np.uint64 if bad == 2**63 else None)
            context.layout((4, 9), indices=mine if rank == last else [], axis=1)
    for options, text in [
        ({"indices": [0.5]}, "whole numbers"),
        ({"indices": [True]}, "whole numbers"),
        ({"indices": [[0]]}, "list of whole numbers"),
        ({"indices": [0], "axis": 2}, "of axis 2"),
        ({"indices": [0], "box": ([0], [10])}, f"box of rank {last}"),
    ] + [({"indices": [0], "axis": 1}, "same axis"), ({"box": ([0, 0], [1, 1])}, "same axis")] * (
        ranks > 1
    ):
        with pytest.raises(Error, match=text):
            context.layout((4, 9), **(options if rank == last else {"indices": [1]}))

    crowded = context.layout((9,), indices=np.zeros(5000, int))
    with pytest.raises(Error, match="sum onto a layout without repeats"):
        context.plan(Transform(crowded, crowded, combine="sum"))

    gappy = context.layout((4, 9), indices=[0, 1, 3])
    out = np.full((4, 9), 5.0)
    everywhere = Layout.split((4, 9), (1, 1)).replicated([0] * ranks)
    for source, target in [
        (gappy, everywhere),
        (gappy, context.layout((4, 9), indices=[3, 2, 1, 0])),
        (gappy, context.layout((4, 9), indices=range(9), axis=1)),
        (Layout.boxes((4, 9), [((0, 0), (2, 9))]), context.layout((4, 9), indices=[0, 2, 2, 1])),
    ]:
        with pytest.raises(Error, match=r"holds element \(2, 0\), which the target needs"):
            context.reshard(np.zeros(source.local_shape(rank)), source, target, out=out)
        assert (out == 5).all()
    for options, text in [
        ({"profile": "site"}, "planned in-process"),
        ({"batch": Transform(gappy, gappy, triangle="upper")}, "a triangle needs"),
        ({"batch": Transform(gappy, gappy, missing="skip")}, "must be one of"),
    ]:
        with pytest.raises(Error, match=text):
            context.plan(**{"batch": Transform(gappy, gappy), **options})


for name, check in list(globals().items()):
    if name.startswith("check_"):
        check()
print("ok")
