"""Seeded random layouts compare, hash, print and pickle, with no MPI."""

import copy
import pickle

import numpy as np
from relayout import Layout

rng = np.random.default_rng(3)


def numbers(low, high, axes):
    return rng.integers(low, high, axes).tolist()


def random_layout(kind):
    axes = int(rng.integers(1, 5))
    shape, grid = numbers(0, 9, axes), numbers(1, 3, axes)
    ranks = rng.permutation(np.prod(grid)).tolist() if rng.random() < 0.5 else None
    if kind == 0:
        layout = Layout.split(shape, grid, ranks)
    elif kind == 1:
        firsts = numbers(0, grid, axes), numbers(0, 3, axes)
        order = rng.choice(["row", "col"])
        layout = Layout.block_cyclic(shape, numbers(1, 4, axes), grid, order, ranks, *firsts)
    elif kind == 2:
        splits = [[0, *sorted(numbers(0, n + 1, parts - 1)), n] for n, parts in zip(shape, grid)]
        layout = Layout.tiled(splits, rng.integers(0, 5, grid))
    else:
        corners = np.sort(rng.integers(0, np.add(shape, 1), (3, 2, axes)), axis=1)
        layout = Layout.boxes(shape, [*corners, None])
    holders = [rank for rank in range(16) if 0 not in layout.local_shape(rank)]
    if holders and rng.random() < 0.3:
        layout = layout.replicated([*range(16), holders[0]])
    if rng.random() < 0.4:
        start, stop = np.sort(rng.integers(0, np.add(shape, 1), (2, axes)), axis=0)
        layout = layout.window(start, stop - start)
    return layout


def facts(layout):
    owners = [layout.owner(index) for index in np.ndindex(layout.shape)]
    held = [[axis.tolist() for axis in layout.local_indices(rank)] for rank in range(17)]
    return layout.shape, owners, held


seen = {}
for number in range(400):
    layout = random_layout(number % 4)
    assert seen.setdefault(layout, facts(layout)) == facts(layout)
    for again in (pickle.loads(pickle.dumps(layout)), eval(repr(layout)), copy.deepcopy(layout)):
        assert again == layout and hash(again) == hash(layout), (layout, again)
        assert facts(again) == seen[layout], layout

rows = Layout.split((8, 6), (2, 1))
assert rows == Layout.boxes((8, 6), [((0, 0), (4, 6)), ((4, 0), (8, 6))]) != rows.relabeled([1, 0])
assert repr(Layout.block_cyclic((8,), (2,), (3,))) == (
    "Layout.block_cyclic((8,), block=(2,), grid=(3,))"
)
faulty = pickle.loads(pickle.dumps(Layout.split((8,), (0,))))
assert "it must have from 1" in repr(faulty) and faulty != rows != "rows"
