"""Arrays against NumPy, on any number of ranks. The arguments are the first seed and the count.

With a third, there are also index lists, fine grids and gaps.
"""

import itertools
import os
import sys
import tempfile

import numpy as np
import pytest
from mpi4py import MPI
from random_arrays import add_at, holders, random_member, stored
from relayout import Context, Error, Layout, Operands, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
IRREGULAR = len(sys.argv) > 3


def context_for(rng):
    os.environ["RELAYOUT_SHARED_MEMORY"] = rng.choice(["0", "1"])
    os.environ["RELAYOUT_STREAM"] = rng.choice(["1", "1GiB"])
    os.environ["OMP_NUM_THREADS"] = rng.choice(["1", "1", "3"])
    if rng.random() < 0.3:
        os.environ["RELAYOUT_HOST"] = f"host{rank // 2}"
    context = Context(world, workspace_bytes=int(rng.choice([0, 0, 1 << 16, 1 << 20])))
    os.environ.pop("RELAYOUT_HOST", None)
    return context


TYPES = [(x, x) for x in "f4 f8 c8 c16 i4 f2 u1".split()] + [
    pair.split(">") for pair in "f8>f4 f4>f8 f2>f8 f4>f2 f4>c16 f8>c8 c16>c8 i1>i8 i8>u2".split()
]


def numbers(rng, shape, dtype, small):
    """Their sums are exact."""
    values = rng.integers(0, 3 if small else 999, shape).astype(dtype)
    return values + 1j * values[..., ::-1] if values.dtype.kind == "c" else values


def is_held(source):
    return not IRREGULAR or holders(source, source.inner) > 0


def random_source(rng, source, sums, dtype, small):
    """The whole array that the target is to get, and this rank's local array."""
    whole = numbers(rng, source.shape, dtype, small)
    if not sums:
        whole[source.window] *= is_held(source)
        return whole, np.where(source.inner[rank], whole[np.ix_(*source.indices[rank])], 99)
    whole = np.zeros(source.shape, np.result_type(dtype, np.int64))
    terms = [np.where(held, numbers(rng, held.shape, dtype, small), 99) for held in source.held]
    for indices, held, term in zip(source.indices, source.held, terms):
        add_at(whole, indices, term * held)
    return whole, terms[rank]


def count_remote(source, target, order, label):
    has, needs = np.zeros(source.shape, int), np.zeros(target.shape, int)
    add_at(has, source.indices[rank], source.inner[rank])
    add_at(needs, target.indices[label], target.held[label])
    remote = (has[source.window] == 0) & is_held(source)
    return (needs[target.window] * remote.transpose(order)).sum()


def check_batch(seed):
    rng = np.random.default_rng(seed)
    context = context_for(rng)
    held, wanted = map(np.dtype, TYPES[rng.integers(len(TYPES))])
    sent_bytes = min(held.itemsize, wanted.itemsize)
    elements = rng.choice([30, 2000, 2000, 2000, 60000, 200000])
    members = [
        random_member(rng, ranks, elements, context if IRREGULAR else None)
        for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    relabel = rng.choice(["none", "none", "greedy", "optimal", "fastest"])
    plan = context.plan([member[0] for member in members], held, relabel, target_dtype=wanted)
    assert plan.summary.label == plan.summary.relabeling.index(rank)
    for _ in range(2):
        # Mostly all ranks store an array alike.
        storing = np.random.default_rng([rng.integers(1 << 30), rank * (rng.random() < 0.2)])
        batch, checks, silent = [], [], False
        for transform, source, target, order in members:
            choices = [(1, 0), (1, 0), (2, 0), (2, 3), (0, 2)][: 5 if wanted.itemsize > 2 else 1]
            alpha, beta = choices[rng.integers(len(choices))]
            silent = silent or alpha == 0
            sums = transform.combine == "sum"
            b, own_b = random_source(rng, source, sums, held, sums and sent_bytes < 4)
            turned = b[source.window].transpose(order).astype(wanted)
            added, kept = np.zeros(target.shape, wanted), np.ones(target.shape, wanted)
            added[target.window] = alpha * (turned.conj() if transform.op in "CR" else turned)
            kept[target.window] = beta
            if transform.missing == "keep":
                unheld = holders(source, source.held if sums else source.inner) == 0
                kept[target.window][unheld.transpose(order)] = 1
            label = rank if target.listed else plan.summary.label
            # Copies of an element start with different values.
            own = np.ix_(*target.indices[label])
            a = numbers(storing, target.held[label].shape, wanted, False) + wanted.type(rank)
            local_b, _ = stored(storing, own_b.astype(held))
            local_a, room = stored(storing, a)
            batch.append(Operands(local_b, local_a, alpha, beta))
            checks.append(
                (local_a, room, np.where(target.held[label], added[own] + kept[own] * a, a))
            )
        before = context.statistics().bytes_sent
        plan.start_batch(batch).wait() if (seed + rank) % 3 == 0 else plan.execute_batch(batch)
        for local, room, expected in checks:
            np.testing.assert_array_equal(local, expected, f"seed {seed}")
            local[...] = 77
            assert (room == 77).all(), seed
        counts = context.statistics()
        assert (
            silent or world.allreduce(counts.bytes_sent - before) == plan.summary.remote_bytes_after
        ), seed
        assert counts.workspace_bytes <= counts.workspace_limit, seed
        plan.checked = False
    if not any(member[0].combine for member in members):
        labels = [rank if member[2].listed else plan.summary.label for member in members]
        remote = sum(count_remote(*member[1:], label) for member, label in zip(members, labels))
        assert world.allreduce(remote) * sent_bytes == plan.summary.remote_bytes_after, seed


def check_file(seed, path):
    rng = np.random.default_rng(seed)
    context = context_for(rng)
    held, wanted = map(np.dtype, TYPES[rng.integers(len(TYPES))])
    _, source, target, order = random_member(
        rng, ranks, rng.choice([30, 2000, 100000]), context if IRREGULAR else None
    )
    storing = np.random.default_rng([seed, rank * (rng.random() < 0.2)])
    whole, own = random_source(rng, source, False, held, False)
    missing = "error" if np.all(is_held(source)) else "zero"
    context.save(path, stored(storing, own.astype(held))[0], source.layout, missing=missing)
    np.testing.assert_array_equal(np.load(path), whole[source.window], f"seed {seed}")
    assert np.load(path).dtype == held

    start, after = rng.choice([0, 0, 1, 2], (2, whole.ndim)) * (rng.random() < 0.5)
    after[rng.integers(whole.ndim)] += rng.choice([0, 5000]) * (whole.size < 100 and whole.ndim < 4)
    array = whole[source.window].transpose(order)
    larger = np.pad(array, np.transpose([start, after]), constant_values=55)
    larger = larger.astype(held.newbyteorder(rng.choice(["<", ">"])), rng.choice(["C", "F"]))
    version = int(rng.integers(1, 4)), 0
    world.Barrier()
    if rank == 0:
        with open(path, "wb") as file:
            np.lib.format.write_array(file, larger, version)
    world.Barrier()
    local, room = stored(storing, np.full(target.held[rank].shape, 77, wanted))
    context.load(path, target.layout, out=local, dtype=wanted, start=start)
    expected = np.full(target.shape, 77, wanted)
    expected[target.window] = array
    expected = np.where(target.held[rank], expected[np.ix_(*target.indices[rank])], 77)
    np.testing.assert_array_equal(local, expected, f"seed {seed}")
    local[...] = 77
    assert (room == 77).all(), seed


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


first, count = map(int, sys.argv[1:3])
folder = tempfile.TemporaryDirectory()
for number in range(first, first + count):
    try:
        check_batch(number)
        if number % 3 == 0:
            check_file(number, world.bcast(folder.name) + "/array.npy")
    except Error as error:
        raise AssertionError(f"seed {number}") from error
if not IRREGULAR:
    check_every_axis_order()
    check_halos_in_place()
    check_refusals()
world.Barrier()
folder.cleanup()
print("ok")
