"""The C API, through ctypes."""

import ctypes
import functools
import os
import sys
import weakref
from collections.abc import Callable
from ctypes import c_char_p, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any, NoReturn, Protocol

import numpy as np

_NAME = "librelayout_c.so.1"
MAX_AXES = 8
INVALID_ARGUMENT, OUT_OF_MEMORY, CANCELLED = 1, 3, 6


class Error(RuntimeError):
    """A failure in the library. A collective call raises it on every rank.

    Its `code` is the status of the C API.
    """

    def __init__(self, message: str, code: int = INVALID_ARGUMENT) -> None:
        super().__init__(message)
        self.code = code


# What bad arguments raise here. On one rank alone, that would leave the others waiting.
FAULTS = (ValueError, TypeError, AttributeError, OverflowError, MemoryError, Error)


# The parameters of each function: int, long (64 bits), pointer or string.
_LAYOUT_MAKERS = {
    "split": "ippp",
    "block_cyclic": "ipppp",
    "tiled": "ippp",
    "boxes": "ipip",
    "numbered_boxes": "ipipp",
    "window": "pipp",
    "replicated": "pip",
    "with_rim": "pippp",
    "relabeled": "pip",
    "invalid": "s",
}
_SIGNATURES = {
    **_LAYOUT_MAKERS,
    "layout_free": "p",
    "validate": "p",
    "shape": "ppp",
    "owner": "ppp",
    "local_shape": "pip",
    "has_holes": "pip",
    "box": "pipp",
    "local_indices": "piip",
    "blocks": "pilpp",
    "local_boxes": "pilpp",
    "private_is_numbered": "p",
    "describe": "pp",
    "make_context_f": "ipp",
    "context_free": "p",
    "get_statistics": "pp",
    "release_workspace": "p",
    "make_layout": "pippp",
    "from_descriptor": "ppp",
    "topology_read": "sp",
    "topology_parse": "sp",
    "topology_free": "p",
    "make_plan": "plippp",
    "plan_free": "p",
    "get_summary": "pp",
    "find_summary": "ilippp",
    "plan_target": "pip",
    "plan_new_communicator_f": "pp",
    "plan_set_checked": "pi",
    "execute": "pppss",
    "start": "pppssp",
    "request_test": "pp",
    "request_wait": "p",
    "request_free": "p",
    "private_reshard": "plppp",
    "private_reshard_batch": "pippp",
    "save": "pslppp",
    "open": "pssp",
    "file_save": "plppp",
    "file_load": "plppp",
    "file_read_header": "psp",
    "file_names": "ppp",
    "file_close": "p",
    "file_free": "p",
    "refuse": "pis",
    "first_text": "psp",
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
        library_function.restype = c_void_p if name in _LAYOUT_MAKERS else c_int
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
    if status := getattr(_library, "relayout_" + name)(*arguments):
        raise last_error(status)


def function_named(name: str) -> Callable[..., int]:
    """For a call in a loop, whose numbers are known to fit. It returns the status."""
    function: Callable[..., int] = getattr(_library, "relayout_" + name)
    return function


def last_error(status: int) -> Error:
    return Error(_library.relayout_error_message().decode(errors="replace"), status)


def free(kind: str, pointer: c_void_p) -> None:
    getattr(_library, f"relayout_{kind}_free")(pointer)


class Handle:
    """Owns what a function of the C API returns, or creates in its last parameter.

    That stays usable as long as anything can reach it, also in a `__del__` or an `atexit` handler.
    It keeps its `owner` until it has been freed.
    """

    def __init__(self, kind: str, function: str, *arguments: Any, owner: object = None) -> None:
        self._kind = kind
        self.pointer = c_void_p()
        self.owner = owner
        if function in _LAYOUT_MAKERS:
            self.pointer.value = getattr(_library, "relayout_" + function)(*arguments)
        else:
            call(function, *arguments, ctypes.byref(self.pointer))
        # The collector calls back for the objects of a cycle before it runs their `__del__`. An
        # array is in no cycle, so it goes only when this handle really has.
        self._life = np.empty(0)
        self._end = self._at_end(lambda pointer, _owner: free(kind, pointer), owner)

    @property
    def is_closed(self) -> bool:
        return "pointer" not in vars(self)

    def close(self) -> None:
        """Frees it now. Any later use raises `Error`."""
        if self._end.detach():
            free(self._kind, self.pointer)
            del self.pointer

    def __getattr__(self, name: str) -> Any:
        if name == "pointer":
            is_file = self._kind == "file"
            raise Error(
                "the file has been closed"
                if is_file
                else "the context has been closed, and its plans with it"
            )
        raise AttributeError(name)

    def _at_end(self, action: Callable[..., object], *arguments: object) -> Any:
        """Calls `action(pointer, *arguments)` when the handle has gone, but not during exit."""
        end = weakref.finalize(self._life, action, self.pointer, *arguments)
        end.atexit = False
        return end

    def instead_of_freeing(self, action: Callable[..., object], *arguments: object) -> None:
        self._end.detach()
        self._end = self._at_end(action, *arguments)


class ContextLike(Protocol):
    """A `Context`, for the modules that come before it."""

    _handle: Handle

    def _refuse(self, error: Exception) -> NoReturn:
        ...
