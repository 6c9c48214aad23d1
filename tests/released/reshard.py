"""Reshards a NumPy array, and fills a halo in place. Run it on any number of ranks."""

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

context = Context(MPI.COMM_WORLD)
rank, ranks = context.rank, context.size
whole = np.arange(12.0 * 14 * 9).reshape(12, 14, 9)
mine = np.array_split(whole, ranks)[rank]

slabs = Layout.split((12, 14, 9), (ranks, 1, 1))
turned = Layout.split((9, 12, 14), (1, 1, ranks))
result = context.reshard(mine, slabs, turned, axes=(2, 0, 1))
assert np.array_equal(result, whole.transpose(2, 0, 1)[turned.slices(rank)])

rows = [slabs.slices(other)[0] for other in range(ranks)]
boxes = [((max(own.start - 1, 0), 0, 0), (min(own.stop + 1, 12), 14, 9)) for own in rows]
with_halos = Layout.boxes((12, 14, 9), boxes)
field = np.empty(with_halos.local_shape(rank))
inner = field[rows[rank].start - boxes[rank][0][0]:][:len(mine)]
inner[...] = mine
context.plan(Transform(slabs, with_halos)).execute(inner, field)
assert np.array_equal(field, whole[with_halos.slices(rank)])
