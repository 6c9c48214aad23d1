"""Arrays against NumPy, on any number of ranks. The argument is a folder."""

import itertools
import sys

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Operands, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
TYPES = [(x, x) for x in "f4 f8 c8 c16 i4 f2 u1".split()] + [
    pair.split(">") for pair in "f8>f4 f4>f8 f2>f8 f4>f2 f4>c16 f8>c8 c16>c8 i1>i8 i8>u2".split()
]
# Each gives a view of three axes that is half as long on each.
VIEWS = [
    lambda room: room[::2, ::2, ::2],
    lambda room: room[::-2, : room.shape[1] // 2, ::-2],
    lambda room: room.reshape(room.shape[::-1]).T[::2, ::2, : room.shape[2] // 2],
]


def stored(values, view):
    """A view with these values, and the array of 77s that it lies in."""
    room = np.full([2 * n for n in values.shape], 77, values.dtype)
    local = view(room)
    local[...] = values
    return local, room


def check_every_type_and_view():
    context = Context(world)
    source = Layout.block_cyclic((4, 5, 6), (1, 2, 3), (ranks, 1, 1))
    target = Layout.split((6, 4, 5), (1, 1, ranks))
    transform = Transform(source, target, axes=(2, 0, 1))
    for (held, wanted), b_view, a_view in itertools.product(TYPES, VIEWS, VIEWS):
        whole = np.arange(120).reshape(4, 5, 6).astype(held)
        b, _ = stored(whole[np.ix_(*source.local_indices(rank))], b_view)
        a, room = stored(np.ones(target.local_shape(rank), wanted), a_view)
        alpha, beta = (2, 3) if a.itemsize > 2 else (1, 0)
        plan = context.plan([transform], held, target_dtype=wanted)
        batch = [Operands(b, a, alpha, beta)]
        plan.start_batch(batch).wait() if rank % 2 else plan.execute_batch(batch)
        turned = whole.astype(wanted).transpose(2, 0, 1)
        np.testing.assert_array_equal(a, alpha * turned[target.slices(rank)] + beta)
        a[...] = 77
        assert (room == 77).all()


def check_every_form_of_a_file(path):
    context = Context(world)
    target = Layout.split((3, 4, 5), (1, ranks, 1))
    forms = itertools.product("<>", "CF", (1, 2, 3))
    for (held, wanted), (byte_order, order, version) in zip(TYPES * 3, itertools.cycle(forms)):
        larger = np.arange(120).reshape(4, 5, 6).astype(byte_order + held, order)
        world.Barrier()
        if rank == 0:
            with open(path, "wb") as file:
                np.lib.format.write_array(file, larger, (version, 0))
        world.Barrier()
        out, _ = stored(np.zeros(target.local_shape(rank), wanted), VIEWS[version - 1])
        context.load(path, target, out=out, start=(1, 0, 1))
        np.testing.assert_array_equal(out, larger[1:, :4, 1:][target.slices(rank)])
        context.save(path, out, target)
        assert np.load(path).dtype == wanted and (np.load(path) == larger[1:, :4, 1:]).all()


def check_every_axis_order():
    """Large enough for planes, and for merging."""
    context = Context(world)
    whole = np.arange(130 * 140 * 150, dtype=float).reshape(130, 140, 150)
    for axes, cyclic in itertools.product(itertools.permutations(range(3)), [False, True]):
        turned = whole.transpose(axes)
        source = Layout.block_cyclic(whole.shape, (130, 140, 3 if cyclic else 70), (1, 1, ranks))
        target = Layout.split(turned.shape, (ranks, 1, 1))
        result = context.reshard(whole[np.ix_(*source.local_indices(rank))], source, target, axes)
        np.testing.assert_array_equal(result, np.array_split(turned, ranks)[rank])


def check_halos_in_place():
    whole = np.arange(16.0 * 9 * 24).reshape(16, 9, 24)
    for grid in [(ranks, 1, 1), (1, 1, ranks)]:
        inner = Layout.split(whole.shape, grid)
        corners = np.array([[(s.start, s.stop) for s in inner.slices(r)] for r in range(ranks)])
        for width in (2, 99):
            wide = np.clip(corners + [-width, width], 0, np.array(whole.shape)[:, None])
            outer = Layout.boxes(whole.shape, list(wide.transpose(0, 2, 1)))
            field = np.full(outer.local_shape(rank), np.nan)
            interior = field[tuple(slice(*x) for x in corners[rank] - wide[rank, :, :1])]
            interior[...] = whole[inner.slices(rank)]
            Context(world).plan(Transform(inner, outer)).execute(interior, field)
            np.testing.assert_array_equal(field, whole[outer.slices(rank)])


def check_refusals():
    context = Context(world)
    shape = (4, 5, 6)
    everywhere = Layout.boxes(shape, [((0, 0, 0), shape)] * ranks)
    last = f"rank {ranks - 1}: " if ranks > 1 else ""
    for source, axes, message in [
        (Layout.boxes(shape, [((0, 0, 0), (4, 3, 6))]), None, r"no box holds element \(0, 3, 0\)"),
        (Layout.boxes(shape, [((0, 0, 0), (4, 5, 7))]), None, "must lie in the 4x5x6 array"),
        (Layout.split((4, 30), (1, 1)), None, "the source has 2 axes, but the target has 3"),
        (everywhere, (0, 1, 1), "each of 0 to 2 once"),
        (everywhere, (2, 0, 1), "the source is 4x5x6, but .* needs 5x6x4"),
        (
            Layout.split(shape, (1, 1)) if rank == ranks - 1 else everywhere,
            None,
            last + ".*grid is",
        ),
    ]:
        with pytest.raises(Error, match=message):
            context.plan(Transform(source, everywhere, axes=axes))
    plan = context.plan(Transform(everywhere, everywhere))
    # Fields of one array share no byte, but shifted views of it do.
    both = np.arange(4.0 * 5 * 7 * 2).reshape(4, 5, 7, 2)
    plan.execute(both[:, :, 1:, 0], both[:, :, :-1, 1])
    np.testing.assert_array_equal(both[:, :, 1:, 0], both[:, :, :-1, 1])
    before = both.copy()
    with pytest.raises(Error, match=last + "the source and the target overlap"):
        plan.execute(both[:, :, 1:, 0], both[:, :, :-1, 0 if rank == ranks - 1 else 1])
    np.testing.assert_array_equal(both, before)
    plan.execute(np.broadcast_to(np.arange(6.0), shape), both[:, :, 1:, 0])
    assert (both[:, :, 1:, 0] == np.arange(6)).all()


check_every_type_and_view()
check_every_form_of_a_file(sys.argv[1] + "/array.npy")
check_every_axis_order()
check_halos_in_place()
check_refusals()
print("ok")
