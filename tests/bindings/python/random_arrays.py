"""Random layouts of arrays, with what each rank holds worked out by NumPy alone."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from relayout import Layout, Transform


@dataclass
class Known:
    layout: Layout
    shape: tuple  # Of the whole array.
    indices: list  # For each rank, those of its local array on each axis.
    held: list  # For each rank, which elements of its local array are its own.
    window: tuple = ()
    inner: list = None  # For each rank, which of those are not in a rim.
    listed: bool = False


def box_of(start, stop):
    indices = [np.arange(a, b) for a, b in zip(start, stop)]
    return indices, np.ones([len(axis) for axis in indices], bool)


def nothing(axes):
    """For a rank with no place in the layout. Only its indices are a tuple."""
    indices, held = box_of([0] * axes, [0] * axes)
    return tuple(indices), held


def random_grid(rng, axes, ranks):
    grid = [1] * axes
    for _ in range(3):
        axis = rng.integers(axes)
        grid[axis] *= int(rng.integers(1, ranks // math.prod(grid) + 1))
    return grid


def cyclic(rng, shape, ranks):
    grid = random_grid(rng, len(shape), ranks)
    block = [int(rng.integers(1, rng.choice([4, n + 2]))) for n in shape]
    first = [int(rng.integers(side)) for side in grid]
    listed = rng.permutation(ranks)[: math.prod(grid)]
    order = rng.choice(["row", "col"])
    parts = [nothing(len(shape))] * ranks
    for n, rank in enumerate(listed):
        place = np.unravel_index(n, grid, "C" if order == "row" else "F")
        indices = [
            np.flatnonzero((np.arange(size) // b + f) % side == p)
            for size, b, f, side, p in zip(shape, block, first, grid, place)
        ]
        parts[rank] = indices, np.ones([len(axis) for axis in indices], bool)
    return Layout.block_cyclic(shape, block, grid, order, listed, first), parts


def split(rng, shape, ranks):
    grid = random_grid(rng, len(shape), ranks)
    cuts = [np.array_split(np.arange(size), side) for size, side in zip(shape, grid)]
    parts = [(list(x), np.ones([len(y) for y in x], bool)) for x in itertools.product(*cuts)]
    return Layout.split(shape, grid), parts + [nothing(len(shape))] * (ranks - len(parts))


def tiled(rng, shape, ranks, cuts=None):
    most = 4 if len(shape) < 5 else 2
    splits = [
        [0, *sorted(rng.integers(0, n + 1, cuts[d] if cuts else rng.integers(most))), n]
        for d, n in enumerate(shape)
    ]
    owners = rng.integers(0, ranks, [len(axis) - 1 for axis in splits])
    blocks = [np.repeat(np.arange(len(axis) - 1), np.diff(axis)) for axis in splits]
    parts = []
    for rank in range(ranks):
        places = np.nonzero(owners == rank)
        indices = [np.flatnonzero(np.isin(x, place)) for x, place in zip(blocks, places)]
        parts.append((indices, owners[np.ix_(*(x[i] for x, i in zip(blocks, indices)))] == rank))
    return Layout.tiled(splits, owners), parts


def fine(rng, shape, ranks):
    """Hundreds of small blocks, if the array has room."""
    weights = rng.random(len(shape)) * np.log(np.add(shape, 1e-9).clip(1.01))
    cuts = max(400, math.prod(shape) // 40) ** (weights / weights.sum())
    return tiled(rng, shape, ranks, [int(min(cut, 2 * n)) for cut, n in zip(cuts, shape)])


def random_lists(rng, length, ranks):
    kind = rng.choice(["shuffled", "dealt", "ghosts", "runs", "repeats", "few"])
    order = rng.permutation(length) if kind in ("shuffled", "few") else np.arange(length)
    if kind == "runs":
        runs = np.array_split(order, length // 20 + 1)
        dropped = len(runs) // 9
        order = np.concatenate([runs[n] for n in rng.permutation(len(runs))[dropped:]])
    lists = np.split(order, np.sort(rng.integers(0, len(order) + 1, ranks - 1)))
    if kind == "dealt":
        owners = rng.integers(0, ranks, length)
        lists = [order[owners == rank] for rank in range(ranks)]
    if kind in ("ghosts", "repeats") and length:
        counts = rng.integers(0, length // 9 + 2 if kind == "ghosts" else 2 * length, ranks)
        extra = [rng.integers(0, length, count) for count in counts]
        lists = extra if kind == "repeats" else list(map(np.concatenate, zip(lists, extra)))
    return [own[: len(own) // 3] for own in lists] if kind == "few" else lists


def listed(rng, context, shape, axis):
    ranks = context.size
    lists = random_lists(rng, shape[axis], ranks)
    corners = [(np.zeros(len(shape), int), np.array(shape))] * ranks
    if rng.random() < 0.25:
        corners = np.sort(rng.integers(0, np.add(shape, 1), (ranks, 2, len(shape))), axis=1)
    elif rng.random() < 0.25:
        other = rng.integers(len(shape))
        for rank in range(ranks):
            corners[rank] = corners[rank][0].copy(), corners[rank][1].copy()
            corners[rank][rank % 2][other] = shape[other] // 2
    parts = []
    for own, (start, stop) in zip(lists, corners):
        indices = [own if d == axis else np.arange(start[d], stop[d]) for d in range(len(shape))]
        parts.append((indices, np.ones([len(x) for x in indices], bool)))
    return context.layout(shape, corners[context.rank], lists[context.rank], axis), parts


def from_boxes(shape, boxes):
    parts = [
        box_of(*box) if all(a < b for a, b in zip(*box)) else nothing(len(shape)) for box in boxes
    ]
    return Layout.boxes(shape, boxes), parts


def bisected(rng, shape, ranks, halo=0):
    boxes = [([0] * len(shape), list(shape))]
    for _ in range(rng.integers(ranks)):
        start, stop = boxes.pop(rng.integers(len(boxes)))
        d = rng.integers(len(shape))
        cut = int(rng.integers(start[d], stop[d] + 1))
        boxes += [
            (start, [cut if e == d else x for e, x in enumerate(stop)]),
            ([cut if e == d else x for e, x in enumerate(start)], stop),
        ]
    while len(boxes) < ranks:
        boxes.append(boxes[rng.integers(len(boxes))] if rng.random() < 0.6 else (shape, shape))
    boxes = [
        (np.maximum(np.subtract(a, halo), 0), np.minimum(np.add(b, halo), shape)) for a, b in boxes
    ]
    return from_boxes(shape, [boxes[n] for n in rng.permutation(ranks)])


def overlapping(rng, shape, ranks):
    return bisected(rng, shape, ranks, rng.integers(0, 3, len(shape)))


def anywhere(rng, shape, ranks):
    corners = rng.integers(0, np.add(shape, 1), (ranks, 2, len(shape)))
    return from_boxes(shape, list(np.sort(corners, axis=1)))


def add_rims(rng, layout, parts, shape):
    """Returns the layout, the parts with their rims, and what is inside those."""
    most = [
        1 if len(shape) > 4 else rng.choice([2, 2, min(2 * n, 40 // len(shape))]) for n in shape
    ]
    width = rng.integers(0, np.add(most, 1)) * (rng.random(len(shape)) < 4 / len(shape))
    periodic = rng.random(len(shape)) < 0.6
    widened, inner = [], []
    for indices, held in parts:
        inner.append(np.pad(held, np.transpose([width, width])) if held.size else held)
        if held.size:
            wide = [np.arange(x[0] - w, x[-1] + w + 1) for x, w in zip(indices, width)]
            indices = [x % n for x, n in zip(wide, shape)]
            inside = [(x == y) | p for x, y, p in zip(wide, indices, periodic)]
            held = np.all(np.meshgrid(*inside, indexing="ij"), axis=0)
        widened.append((indices, held))
    return layout.with_halo(width, periodic), widened, inner


def random_layout(rng, shape, ranks, is_target, context=None, axis=None):
    """With a context it may also be fine or have gaps, and with an axis it has lists."""
    before, after = rng.integers(0, 3, (2, len(shape))) * (rng.random() < 0.3)
    if len(shape) > 5:
        before, after = before // 2, after // 2
    if axis is not None:
        before[axis] = after[axis] = 0
    whole = tuple(int(n) for n in before + shape + after)
    make = rng.choice([cyclic, split, split, tiled, bisected, overlapping] + [anywhere] * is_target)
    if context:
        make = listed if axis is not None else rng.choice([make, make, fine, anywhere])
    layout, parts = make(rng, context, whole, axis) if make is listed else make(rng, whole, ranks)
    holders = [rank for rank, (_, held) in enumerate(parts) if held.any()]
    if make in (cyclic, split) and holders and rng.random() < 0.5:
        idle = [isinstance(indices, tuple) for indices, _ in parts]
        originals = [rng.choice(holders) if idle[rank] else rank for rank in range(ranks)]
        layout, parts = layout.replicated(originals), [parts[rank] for rank in originals]
    inner = [held for _, held in parts]
    if make not in (cyclic, tiled, fine, listed) and rng.random() < 0.4:
        layout, parts, inner = add_rims(rng, layout, parts, whole)
    window = tuple(slice(a, a + n) for a, n in zip(before, shape))
    indices, held = map(list, zip(*parts))
    return Known(
        layout.subarray(before, shape), whole, indices, held, window, inner, make is listed
    )


def add_at(whole, indices, values):
    """`np.add.at` for whole numbers. That itself takes many times as long on a large array."""
    if values.size < 3000:
        return np.add.at(whole, np.ix_(*indices), values)
    places = sum(x * step for x, step in zip(np.ix_(*indices), whole.strides)) // whole.itemsize
    parts = [(whole.real, values.real)]
    if np.iscomplexobj(values):
        parts.append((whole.imag, values.imag))
    for sums, terms in parts:
        added = np.bincount(places.ravel(), terms.ravel(), whole.size)
        sums += added.reshape(whole.shape).astype(sums.dtype)


def holders(known, own):
    """For each element of the window, how often it is in the `own` parts of the ranks."""
    counts = np.zeros(known.shape, int)
    for indices, part in zip(known.indices, own):
        add_at(counts, indices, part)
    return counts[known.window]


def random_member(rng, ranks, elements, context=None):
    """A transform, both sides as NumPy knows them, and the axes."""
    count = int(rng.choice([1, 2, 3, 3, 3, 4, 4, 5, 6, 7, 8]))
    weights = rng.random(count) ** 2 + 1e-9
    shape = [max(1, round(elements ** (weight / weights.sum()))) for weight in weights]
    if rng.random() < 0.03:
        shape[rng.integers(count)] = 0
    op = rng.choice(["N", "T", "C", "R"])
    axes = rng.permutation(count) if rng.random() < 0.7 else None
    order = axes if axes is not None else np.arange(count)[:: -1 if op in "TC" else 1]
    lists = [None, None]
    if context:
        axis = int(rng.choice([np.argmax(shape), rng.integers(count)]))
        same, other = list(order).index(axis), int(rng.integers(count))
        choices = [(axis, same)] * 2 + [(axis, other), (axis, None), (None, same), (None, None)] * 2
        lists = choices[rng.integers(len(choices))]
    source = random_layout(rng, shape, ranks, False, context, lists[0])
    target = random_layout(rng, [shape[axis] for axis in order], ranks, True, context, lists[1])
    combine = rng.choice([None, "sum"])
    missing = "error"
    if context:
        unheld = holders(source, source.inner).transpose(order) == 0
        has_gaps = (holders(target, target.held) * unheld).any()
        missing = rng.choice(["zero", "keep"] + ["error"] * (not has_gaps))
    return (
        Transform(source.layout, target.layout, op, axes=axes, combine=combine, missing=missing),
        source,
        target,
        order,
    )


def stored(rng, values):
    """A view with these values: in any axis order, padded, strided or reversed."""
    order = rng.permutation(values.ndim)
    plain = rng.random() < 0.6 or values.ndim > 5
    steps = np.ones(values.ndim, int) if plain else rng.choice([1, 1, 1, 2, -1], values.ndim)
    pads = rng.integers(0, 2, values.ndim) * (rng.random() < 0.5)
    room = np.full((np.abs(steps) * values.shape + pads)[order], 77, values.dtype)
    view = room.transpose(np.argsort(order))[tuple(slice(None, None, step) for step in steps)]
    view = view[tuple(map(slice, values.shape))]
    view[...] = values
    return view, room


def context_settings(rank):
    """Options of a context, none of which may change a result."""
    return [
        {},
        {"shared_memory": True, "threads": 3, "chunk_bytes": 1 << 15},
        {"shared_memory": False, "workspace_bytes": 1 << 16},
        {"host": f"host{rank // 2}", "workspace_bytes": 1 << 20, "threads": 2, "stream_bytes": 1},
    ]
