"""The steps of docs/porting.md in Python. porting.c has the same exchanges by hand too."""

import numpy as np
from mpi4py import MPI
from relayout import Context, Transform

NX, NY = 10, 7
rank, ranks = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
x0, x1, y0, y1 = (length * part // ranks for length in (NX, NY) for part in (rank, rank + 1))
whole = np.arange(float(NX * NY)).reshape(NX, NY)
a, b, u = whole[x0:x1], np.empty((y1 - y0, NX)), np.pad(whole[x0:x1], [(1, 1), (0, 0)])

context = Context(MPI.COMM_WORLD)
by_x = context.layout((NX, NY), box=((x0, 0), (x1, NY)))
by_y = context.layout((NY, NX), box=((y0, 0), (y1, NX)))

transpose = context.plan(Transform(by_x, by_y, op="T"))

transpose.execute(a, b)

halo = by_x.with_halo((1, 0), periodic=(True, False))
fill = context.plan(Transform(halo, halo))
fill.execute(u, u)

context.close()

assert np.array_equal(b, whole.T[y0:y1])
assert np.array_equal(u, whole[np.arange(x0 - 1, x1 + 1) % NX])
