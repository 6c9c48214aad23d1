"""Halos, sums and conversions against NumPy, on any number of ranks."""

import itertools
import warnings

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform
from settings import context_settings

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
context = Context(world)
SETTINGS = context_settings(rank)


def sent_by(call, counted="bytes_sent"):
    before = getattr(context.statistics(), counted)
    call()
    return getattr(context.statistics(), counted) - before


def wrapped(layout, width, shape, owner=rank):
    return np.ix_(
        *(np.arange(a - width, b + width) % n for a, b, n in zip(*layout.box(owner), shape))
    )


def check_halos_in_place():
    shapes = [(13,), (2, 11), (9, 1, 8)]
    for shape, width, periodic in itertools.product(shapes, [1, 2, 12], [False, True]):
        whole = np.random.default_rng(1).random(shape)
        inner = Layout.split(shape, [ranks] + [1] * (len(shape) - 1))
        halo = inner.with_halo(width, periodic)
        plan = context.plan(Transform(halo, halo), checked=False)
        padded = (
            np.pad(whole, width, "wrap") if periodic else np.pad(whole, width, constant_values=-1)
        )
        is_empty = 0 in inner.local_shape(rank)
        for _ in range(2):
            u = None if is_empty else np.pad(whole[inner.slices(rank)], width, constant_values=-1)
            plan.execute(u, u)
            if not is_empty:
                assert halo.box(rank) == inner.box(rank)
                expected = padded[tuple(slice(a, b + 2 * width) for a, b in zip(*inner.box(rank)))]
                np.testing.assert_array_equal(u, expected)
                assert not periodic or (whole[np.ix_(*halo.local_indices(rank))] == u).all()


def check_one_message_for_a_batch():
    shape = (8 * ranks, 10, 12)
    halo = Layout.split(shape, (ranks, 1, 1)).with_halo(2, True)
    whole = np.random.default_rng(2).random((*shape, 3))
    expected = whole[wrapped(halo, 2, shape)]
    # The fields interleave in one array.
    u = np.pad(expected[2:-2, 2:-2, 2:-2], [(2, 2)] * 3 + [(0, 0)])
    fields = [u[..., n] for n in range(3)]
    plan = context.plan([Transform(halo, halo)] * 3)
    assert sent_by(lambda: plan.execute(fields, fields), "messages_sent") == min(ranks - 1, 2)
    np.testing.assert_array_equal(u, expected)


def check_sums_in_place():
    shape = (6 * ranks, 700)
    inner = Layout.split(shape, (ranks, 1))
    corners = [inner.box(r) for r in range(ranks)]
    touching = Layout.boxes(shape, [(a, np.minimum(np.add(b, 1), shape)) for a, b in corners])
    copies = Layout.split(shape, (1, 1)).replicated([0] * ranks)
    cyclic = Layout.block_cyclic(shape, (2, 3), (1, 1)).replicated([0] * ranks)
    layouts = [inner.with_halo(2, True), inner.with_halo((7, 0), True), touching, copies, cyclic]
    for layout, settings, (alpha, beta) in itertools.product(layouts, SETTINGS, [(1, 0), (2, 3)]):
        whole = np.zeros(shape)
        terms = [
            np.random.default_rng(r).integers(99, size=layout.local_shape(r)) for r in range(ranks)
        ]
        for r, term in enumerate(terms):
            np.add.at(whole, np.ix_(*layout.local_indices(r)), term)
        u = terms[rank].astype(float)
        own = Context(world, **settings)
        own.plan(Transform(layout, layout, combine="sum")).execute(u, u, alpha, beta)
        expected = alpha * whole[np.ix_(*layout.local_indices(rank))] + beta * terms[rank]
        np.testing.assert_array_equal(u, expected)
        if layout is layouts[0]:
            u = terms[rank].astype(float)
            own.plan(Transform(layout, inner, combine="sum")).execute(u, u[2:-2, 2:-2])
            np.testing.assert_array_equal(u[2:-2, 2:-2], whole[inner.slices(rank)])


def check_the_bits_of_sums():
    shape = (310, 420)
    corners = np.random.default_rng(3).integers(0, 150, (ranks, 2, 2))
    ragged = Layout.boxes(shape, [((0, 0), shape)] + [(a, shape - b) for a, b in corners[1:]])
    copies = Layout.boxes(shape, [((0, 0), shape)] * ranks)
    halo = Layout.split(shape, (1, ranks)).with_halo(90, True)
    targets = [
        copies,
        Layout.split(shape, (ranks, 1)),
        Layout.block_cyclic(shape, (3, 2), (ranks, 1)),
    ]
    for source, target, dtype in itertools.product([copies, ragged, halo], targets, ["f4", "f2"]):
        terms = [
            np.random.default_rng(r).normal(size=source.local_shape(r)).astype(dtype)
            for r in range(ranks)
        ]
        results = []
        for n, settings in enumerate(SETTINGS):
            local = np.asarray(terms[rank], order="CF"[n % 2])
            results.append(Context(world, **settings).reshard(local, source, target, combine="sum"))
        if source is not halo:
            whole = np.zeros(shape, dtype)
            for r, term in enumerate(terms):
                whole[source.slices(r)] += term
            results.append(whole[np.ix_(*target.local_indices(rank))])
        assert len({result.tobytes() for result in results}) == 1


def check_the_traffic_of_sums():
    shape = (300, 200)
    copies = Layout.boxes(shape, [((0, 0), shape)] * ranks)
    nearly = Layout.boxes(shape, [((r, 0), shape) for r in range(ranks)])
    for source in (copies, nearly):
        term = np.ones(source.local_shape(rank))
        assert (
            sent_by(lambda: context.reshard(term, source, copies, combine="sum")) <= 2 * 8 * 60000
        )


def check_overlapping_sources():
    shape = (4 * ranks + 1,)
    touching = Layout.boxes(shape, [((4 * r,), (4 * r + 5,)) for r in range(ranks)])
    own = np.full(5, rank)
    assert (
        sent_by(lambda: context.plan(Transform(touching, touching), own.dtype).execute(own, own))
        == 0
    )
    whole = context.gather(own, touching)
    assert rank != 0 or list(whole) == [touching.owner((n,)) for n in range(shape[0])]


def convert(values, dtype):
    """Half of them go to another rank."""
    source = Layout.block_cyclic(values.shape, (1000,), (ranks,))
    target = Layout.split(values.shape, (ranks,))
    result = context.reshard(values[source.local_indices(rank, 0)], source, target, dtype=dtype)
    return result, target.slices(rank)


def awkward_doubles():
    """Every half, the points between them, their neighbours, and any bits."""
    halves = np.arange(1 << 16, dtype="u2").view("f2").astype(float)
    ties = (halves[:-1] + halves[1:]) / 2
    near = [np.nextafter(ties.astype(t), t(to)) for t in (np.float32, float) for to in (-1e9, 1e9)]
    rng = np.random.default_rng(4)
    noise = rng.integers(1 << 63, size=9999).view(float), rng.integers(
        1 << 32, size=9999, dtype="u4"
    ).view("f4")
    return np.concatenate([halves, ties, *near, *noise, [65519.99, 65520, 1e39, -1e300, 5e-324]])


def check_conversions():
    warnings.simplefilter("ignore", RuntimeWarning)
    doubles = awkward_doubles()
    reals, integers = ["f2", "f4", "f8"], [a + b for a in "iu" for b in "1248"]
    pairs = [*itertools.product(reals, reals + ["c8", "c16"]), ("c8", "c16"), ("c16", "c8")]
    for held, wanted in pairs + list(itertools.product(integers, repeat=2)):
        given = doubles[-9000:].view("i8") if held in integers else doubles
        values = (given[: given.size // 2 * 2].view(complex) if held[0] == "c" else given).astype(
            held
        )
        result, own = convert(values, wanted)
        expected = values.astype(wanted)[own]
        assert result.dtype == wanted
        for part in (np.real, np.imag):
            np.testing.assert_array_equal(part(result), part(expected), f"{held} to {wanted}")
            assert (np.signbit(part(result)) == np.signbit(part(expected))).all()

    # A bfloat16 is the nearer of a float's two neighbours, or the even one.
    floats = np.concatenate(
        [doubles.astype("f4"), (np.arange(1 << 17, dtype="u4") << 15).view("f4")]
    )
    brain, own = convert(floats, "bfloat16")
    below = floats[own].view("u4") >> 16
    rest = floats[own].view("u4") & 0xFFFF
    nearest = ((below + ((rest > 0x8000) | (rest == 0x8000) & (below % 2 == 1))) << 16).view("f4")
    expected = np.where(np.isnan(floats[own]), np.nan, nearest)
    np.testing.assert_array_equal((brain.view("u2").astype("u4") << 16).view("f4"), expected)
    slabs = Layout.split(floats.shape, (ranks,))
    for wanted in reals + ["c8"]:
        np.testing.assert_array_equal(
            context.reshard(brain, slabs, slabs, dtype=wanted), expected.astype(wanted)
        )


def check_the_smaller_type_travels():
    rows, columns = (Layout.split((60 * ranks,) * 2, grid) for grid in [(ranks, 1), (1, ranks)])
    for held, wanted in ["df", "fd"]:
        local = np.ones(rows.local_shape(rank), held)
        assert sent_by(lambda: context.reshard(local, rows, columns, dtype=wanted)) == 4 * 3600 * (
            ranks - 1
        )
    # A rank without an array learns the types from the others.
    first, last = (Layout.split((3,), (1,), [r]) for r in (0, ranks - 1))
    out = np.zeros(3, "f4") if rank == ranks - 1 else np.empty(0, "i1")
    context.reshard(np.full(3, 0.1) if rank == 0 else None, first, last, out=out)
    assert (out == np.float32(0.1)).all()


def check_refusals():
    slabs = Layout.split((4 * ranks, 6), (ranks, 1))
    halo = slabs.with_halo(1)
    for held, wanted, message in [
        ("c16", "f8", "complex128 cannot be converted to float64"),
        ("f4", "i4", "float32 cannot be converted to int32"),
        ("f2", "u1", "float16 cannot be converted to uint8"),
        ("?", "i1", "bool cannot be converted to int8"),
    ]:
        out = np.ones((4, 6), wanted)
        with pytest.raises(Error, match=message):
            context.reshard(np.zeros((4, 6), held), slabs, slabs, out=out)
        assert (out == 1).all()
    for transform, dtype, message in [
        (Transform(slabs, slabs, combine="sum"), "?", "a sum needs a number type"),
        (Transform(slabs, slabs, combine="or"), "f8", "combine is 'or'; it must be one of"),
        (Transform(slabs, halo, triangle="upper"), "f8", "a triangle cannot be written to a halo"),
        (Transform(slabs, slabs.with_halo(-1)), "f8", "the halo's width is -1"),
        (Transform(slabs, slabs.with_halo((1, 1, 1))), "f8", "a number for each of 2 axes"),
        (Transform(slabs, slabs.with_halo(10**9, True)), "f8", "images of the array"),
        (
            Transform(slabs, Layout.tiled([[0, 1, 2, 3]], [0, 1, 0]).with_halo(1)),
            "f8",
            "rank 0 form none",
        ),
    ]:
        with pytest.raises(Error, match=message):
            context.plan(transform, dtype)
    if ranks > 1:
        for differs in [
            Transform(halo, slabs, combine="sum"),
            Transform(halo, slabs.with_halo(1, True)),
        ]:
            with pytest.raises(Error, match="the ranks passed different"):
                context.plan(differs if rank == 0 else Transform(halo, slabs))

    # Without an agreement, no rank takes an incomplete sum for the whole.
    copies = Layout.split((5000,), (1,)).replicated([0] * ranks)
    plan = context.plan(Transform(copies, copies, combine="sum"), checked=False)
    u = np.ones(5000)
    plan.execute(u, u)
    with pytest.raises(Error, match="its shape is|has bad operands"):
        plan.execute(u[: 5000 if rank else 9], u)
    u[:] = 1
    plan.execute(u, u)
    assert (u == ranks).all()


for name, check in list(globals().items()):
    if name.startswith("check_"):
        check()
print("ok")
