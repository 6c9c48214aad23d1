"""Frees contexts collectively.

A context has a communicator, which all its ranks must free together, on a thread that may call MPI.
Python's collector promises neither. So a context that has gone is only retired, and is freed when a
later one is made by all its ranks.
"""

import collections
import contextlib
import secrets
from ctypes import c_void_p
from typing import TYPE_CHECKING

from ._library import Handle, free

if TYPE_CHECKING:
    from mpi4py import MPI

# A number that is the same on all ranks of a context, and how many those are.
_Name = tuple[int, int]
_retired: collections.deque[tuple[_Name, c_void_p]] = collections.deque()


def _retire(pointer: c_void_p, name: _Name) -> None:
    _retired.append((name, pointer))


def adopt(handle: Handle, communicator: "MPI.Comm") -> None:
    """Collective, for a new context. Frees those that all their ranks have retired."""
    mine = {}
    with contextlib.suppress(IndexError):
        while True:
            name, pointer = _retired.pop()
            mine[name] = pointer
    told = communicator.allgather((secrets.randbits(64), list(mine)))
    handle.instead_of_freeing(_retire, (told[0][0], len(told)))
    counts = collections.Counter(name for _, names in told for name in names)
    for name, pointer in sorted(mine.items()):
        if counts[name] == name[1]:
            free("context", pointer)
        else:
            _retire(pointer, name)
