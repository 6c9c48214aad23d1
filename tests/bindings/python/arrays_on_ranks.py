"""Arrays against NumPy, on any number of ranks. The arguments are the first seed and the count."""

import itertools
import os
import sys

import numpy as np
import pytest
from mpi4py import MPI
from random_arrays import random_member, stored
from relayout import Context, Error, Layout, Operands, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size


def context_for(rng):
    os.environ["RELAYOUT_SHARED_MEMORY"] = rng.choice(["0", "1"])
    os.environ["RELAYOUT_STREAM"] = rng.choice(["1", "1GiB"])
    os.environ["OMP_NUM_THREADS"] = rng.choice(["1", "1", "3"])
    if rng.random() < 0.3:
        os.environ["RELAYOUT_HOST"] = f"host{rank // 2}"
    context = Context(world, workspace_bytes=int(rng.choice([0, 0, 1 << 16, 1 << 20])))
    os.environ.pop("RELAYOUT_HOST", None)
    return context


def numbers(rng, shape, dtype):
    values = rng.integers(0, 9999, shape).astype(dtype)
    return values + 1j * values[..., ::-1] if values.dtype.kind == "c" else values


def check_batch(seed):
    rng = np.random.default_rng(seed)
    context = context_for(rng)
    dtype = np.dtype(rng.choice(["float32", "float64", "complex64", "complex128", "int32"]))
    elements = rng.choice([30, 2000, 2000, 2000, 60000, 400000])
    members = [random_member(rng, ranks, elements) for _ in range(rng.choice([1, 1, 2, 3]))]
    relabel = rng.choice(["none", "none", "greedy", "optimal", "fastest"])
    plan = context.plan([member[0] for member in members], dtype, relabel)
    label = plan.summary.relabeling.index(rank)
    for _ in range(2):
        # Mostly all ranks store an array alike.
        storing = np.random.default_rng([rng.integers(1 << 30), rank * (rng.random() < 0.2)])
        batch, checks, remote = [], [], 0
        for transform, source, target, order in members:
            alpha, beta = [(1, 0), (1, 0), (2, 0), (2, 3), (0, 2)][rng.integers(5)]
            b, a = numbers(rng, source.shape, dtype), numbers(rng, target.shape, dtype)
            turned = b[source.window].transpose(order)
            expected = a.copy()
            expected[target.window] *= beta
            expected[target.window] += alpha * (turned.conj() if transform.op in "CR" else turned)
            own_b, own_a = np.ix_(*source.indices[rank]), np.ix_(*target.indices[label])
            local_b, _ = stored(storing, np.where(source.held[rank], b[own_b], dtype.type(-1)))
            local_a, room = stored(storing, a[own_a])
            batch.append(Operands(local_b, local_a, alpha, beta))
            checks.append((local_a, room, np.where(target.held[label], expected[own_a], a[own_a])))
            has, needs = np.zeros(source.shape, bool), np.zeros(target.shape, bool)
            has[own_b], needs[own_a] = source.held[rank], target.held[label]
            remote += (needs[target.window] & ~has[source.window].transpose(order)).sum()
        plan.start_batch(batch).wait() if (seed + rank) % 3 == 0 else plan.execute_batch(batch)
        for local, room, expected in checks:
            np.testing.assert_array_equal(local, expected, f"seed {seed}")
            local[...] = 77
            assert (room == 77).all(), seed
        assert world.allreduce(remote) * dtype.itemsize == plan.summary.remote_bytes_after, seed
        plan.checked = False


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


first, count = map(int, sys.argv[1:])
for number in range(first, first + count):
    try:
        check_batch(number)
    except Error as error:
        raise AssertionError(f"seed {number}") from error
check_every_axis_order()
check_halos_in_place()
check_refusals()
print("ok")
