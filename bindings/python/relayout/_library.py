"""The C API, through ctypes."""

import ctypes
import functools
import os
import sys
import weakref
from collections.abc import Callable
from ctypes import c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

_NAME = "librelayout_c.so.1"
MAX_AXES = 8


class Error(RuntimeError):
    """A failure in the library. A collective call raises it on every rank."""

    def __init__(self, message: str, code: int = 1) -> None:
        super().__init__(message)
        self.code = code


class CTransform(ctypes.Structure):
    _fields_ = [
        ("source", c_void_p),
        ("target", c_void_p),
        ("op", c_int),
        ("triangle", c_int),
        ("diagonal", c_int64),
    ]


class CPermutation(ctypes.Structure):
    _fields_ = [("transform", CTransform), ("axis_count", c_int), ("axes", c_int * MAX_AXES)]


class CSummary(ctypes.Structure):
    _fields_ = [
        ("total_bytes", c_int64),
        ("remote_bytes_before", c_int64),
        ("remote_bytes_after", c_int64),
        ("cost_before", c_double),
        ("cost_after", c_double),
        ("from_daemon", c_int),
        ("cached", c_int),
    ]


class COptions(ctypes.Structure):
    _fields_ = [
        ("relabel", c_int),
        ("profile", c_char_p),
        ("topology", c_void_p),
        ("hosts", c_char_p),
    ]


class CPrediction(ctypes.Structure):
    _fields_ = [
        ("time_before_s", c_double),
        ("time_after_s", c_double),
        ("time_bound_s", c_double),
        ("known", c_int),
    ]


class CBlockStorage(ctypes.Structure):
    _fields_ = [
        ("row", c_int64),
        ("col", c_int64),
        ("data", c_void_p),
        ("leading_dimension", c_int64),
        ("order", c_int),
    ]


class CStorage(ctypes.Structure):
    _fields_ = [
        ("data", c_void_p),
        ("leading_dimension", c_int64),
        ("order", c_int),
        ("blocks", ctypes.POINTER(CBlockStorage)),
        ("block_count", c_int64),
    ]


class COperands(ctypes.Structure):
    _fields_ = [("alpha", c_char_p), ("source", CStorage), ("beta", c_char_p), ("target", CStorage)]


class CStridedOperands(ctypes.Structure):
    _fields_ = [
        ("operands", COperands),
        ("source_strides", ctypes.POINTER(c_int64)),
        ("target_strides", ctypes.POINTER(c_int64)),
    ]


# The parameters of each function: int, long (64 bits), pointer or string.
_SIGNATURES = {
    "layout_block_cyclic": "lllliiipiip",
    "layout_grid": "ipippp",
    "layout_invalid": "sp",
    "layout_submatrix": "pllllp",
    "layout_free": "p",
    "layout_validate": "p",
    "layout_cyclic": "ipppppp",
    "layout_tiled": "ipppp",
    "layout_split": "ippp",
    "layout_boxes": "ipipp",
    "layout_subarray": "pippp",
    "layout_replicated": "pipp",
    "layout_shape": "ppp",
    "layout_owner": "pllp",
    "layout_owner_of": "ppp",
    "layout_local_shape": "pip",
    "layout_box": "pipp",
    "layout_axis_indices": "piip",
    "layout_blocks": "pilpp",
    "context_create_f": "islp",
    "context_free": "p",
    "context_workspace": "ppp",
    "topology_read": "sp",
    "topology_parse": "sp",
    "topology_free": "p",
    "find_relabeling_permuted": "iipipppp",
    "plan_create_permuted": "piippp",
    "plan_prediction": "pp",
    "plan_free": "p",
    "plan_summary": "ppp",
    "plan_target": "pip",
    "plan_new_communicator_f": "pp",
    "plan_execute_strided": "pip",
    "plan_refuse": "ps",
    "plan_set_checked": "pi",
    "plan_start_strided": "pipp",
    "plan_start_refusal": "psp",
    "request_test": "pp",
    "request_wait": "p",
    "request_free": "p",
}


def _load() -> ctypes.CDLL:
    note = Path(__file__).with_name("library_folder.txt")
    recorded = Path(note.resolve().parent, note.read_text() if note.exists() else "", _NAME)
    path = os.environ.get("RELAYOUT_LIBRARY") or (str(recorded) if recorded.exists() else _NAME)
    try:
        library = ctypes.CDLL(path)
    except OSError as error:
        raise ImportError(
            f"cannot load Relayout's library ({error}); install it, or set "
            f"RELAYOUT_LIBRARY to the path of {_NAME}"
        ) from error
    kinds: dict[str, Any] = {"i": c_int, "l": c_int64, "p": c_void_p, "s": c_char_p}
    for name, signature in _SIGNATURES.items():
        library_function = getattr(library, "relayout_" + name)
        library_function.argtypes = [kinds[letter] for letter in signature]
    library.relayout_error_message.restype = c_char_p
    library.relayout_version.restype = c_char_p
    return library


_library = _load()


def version() -> str:
    return str(_library.relayout_version().decode())


class _Origin(ctypes.Structure):
    _fields_ = [("file", c_char_p), ("rest", c_void_p * 3)]


def _mpi_of(library: ctypes.CDLL) -> str | None:
    """The file of the MPI that a library was linked to."""
    origin = _Origin()
    if not hasattr(library, "PMPI_Init"):
        return None
    found = ctypes.CDLL(None).dladdr(library.PMPI_Init, ctypes.byref(origin))
    return os.path.realpath(origin.file.decode()) if found else None


@functools.cache
def require_same_mpi() -> None:
    """One MPI would take the other's handles for addresses."""
    ours, theirs = _mpi_of(_library), _mpi_of(ctypes.CDLL(sys.modules["mpi4py.MPI"].__file__))
    if ours and theirs and ours != theirs:
        raise Error(
            f"mpi4py uses {theirs}, but Relayout was built for {ours}; build both with one MPI. "
            "For Relayout, set CMAKE_ARGS='-DMPI_C_COMPILER=... -DMPI_CXX_COMPILER=...' for pip",
            5,
        )


def call(name: str, *arguments: Any) -> None:
    """Calls a function that returns a status."""
    for argument, kind in zip(arguments, _SIGNATURES[name]):
        # ctypes would wrap it around silently.
        if kind in "il" and abs(argument) >> (31 if kind == "i" else 63):
            raise OverflowError(f"{argument} is too large")
    status = getattr(_library, "relayout_" + name)(*arguments)
    if status != 0:
        raise Error(_library.relayout_error_message().decode(errors="replace"), status)


def free(kind: str, pointer: c_void_p) -> None:
    getattr(_library, f"relayout_{kind}_free")(pointer)


class Handle:
    """Owns what a function of the C API creates in its last parameter.

    That stays usable as long as anything can reach it, also in a `__del__` or an `atexit` handler.
    It keeps its `owner` until it has been freed.
    """

    def __init__(self, kind: str, function: str, *arguments: Any, owner: object = None) -> None:
        self.pointer = c_void_p()
        self.owner = owner
        call(function, *arguments, ctypes.byref(self.pointer))
        # The collector calls back for the objects of a cycle before it runs their `__del__`. An
        # array is in no cycle, so it goes only when this handle really has.
        self._life = np.empty(0)
        self._end = self._at_end(lambda pointer, _owner: free(kind, pointer), owner)

    def _at_end(self, action: Callable[..., object], *arguments: object) -> Any:
        """Calls `action(pointer, *arguments)` when the handle has gone, but not during exit."""
        end = weakref.finalize(self._life, action, self.pointer, *arguments)
        end.atexit = False
        return end

    def instead_of_freeing(self, action: Callable[..., object], *arguments: object) -> None:
        self._end.detach()
        self._end = self._at_end(action, *arguments)


def pair(function: str, *arguments: Any) -> tuple[int, int]:
    """Calls a function that gives two numbers in its last parameters."""
    first, second = c_int64(), c_int64()
    call(function, *arguments, ctypes.byref(first), ctypes.byref(second))
    return first.value, second.value
