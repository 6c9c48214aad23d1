"""As bench_arrays, for mpi4py-fft's Transfer beside the Python package. arrays.py runs it.

Transfer keeps the order of the axes, so only such cases are timed.
"""

import json
import statistics
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft.pencil import Transfer
from numpy.typing import NDArray
from relayout import Context, Layout, Transform

WORLD = MPI.COMM_WORLD


def numbered(layout: Layout, shape: list[int]) -> NDArray[Any]:
    return np.asarray(np.ravel_multi_index(np.ix_(*layout.local_indices(WORLD.rank)), shape))


def race(case: str, rounds: int) -> None:
    element, *fields = case.split(":")
    shape, grid, other, axes = ([int(n) for n in field.split("x")] for field in fields)
    if axes != sorted(axes):
        return
    dtype: np.dtype[Any] = np.dtype(complex if element == "c128" else float)
    source, target = Layout.split(shape, grid), Layout.split(shape, other)
    b, expected = numbered(source, shape).astype(dtype), numbered(target, shape).astype(dtype)
    a = np.empty_like(expected)
    plan = Context(WORLD).plan(Transform(source, target), dtype)
    whole, cut = other.index(WORLD.size), grid.index(WORLD.size)
    transfer = Transfer(WORLD, shape, dtype, b.shape, whole, a.shape, cut)
    size = min(a.size, b.size)
    contenders: dict[str, Callable[[], object]] = {
        "memcpy": lambda: np.copyto(a.ravel()[:size], b.ravel()[:size]),
        "from Python": lambda: plan.execute(b, a),
        "mpi4py-fft": lambda: transfer.forward(b, a),
    }
    times: dict[str, list[float]] = {name: [] for name in contenders}
    wrong = 0
    for _ in range(rounds + 1):
        for name, contender in contenders.items():
            b += 1
            expected += 1
            WORLD.Barrier()
            start = MPI.Wtime()
            contender()
            times[name].append(WORLD.allreduce(MPI.Wtime() - start, MPI.MAX))
            wrong += WORLD.allreduce(name != "memcpy" and not np.array_equal(a, expected))
    for name, seconds in times.items() if WORLD.rank == 0 else []:
        median = statistics.median(seconds[1:])
        print(json.dumps({"case": case, "name": name, "seconds": median, "wrong": wrong}))


if __name__ == "__main__":
    for given in sys.argv[2:]:
        race(given, int(sys.argv[1]))
