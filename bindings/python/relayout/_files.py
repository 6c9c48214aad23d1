"""Arrays to and from files."""

import ast
import atexit
import contextlib
import ctypes
import operator
import os
import weakref
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import DTypeLike

from ._elements import are_bytes_of, as_dtype, canonical, conversion_code, type_code
from ._layout import Layout, by_axis
from ._library import FAULTS, Error, Handle, call
from ._question import missing_code
from ._storage import Local, dtype_of, first_of, if_filled, maker_of_results, to_view
from ._structures import CFileHeader, CFileOptions

# It has no annotations in older NumPy.
_npy: Any = np.lib.format

Path = str | bytes | os.PathLike[str]
Order = Literal["C", "F"]
Indices = Sequence[int] | None

_BYTE_ORDERS = {"<": 1, ">": 2}
_open_files: "weakref.WeakSet[Handle]" = weakref.WeakSet()


@atexit.register
def _remove_unfinished_files() -> None:
    for handle in list(_open_files):
        handle.close()


class Header(NamedTuple):
    """What a file says of an array in it. `offset` is -1 for a dataset that is not in one piece."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Order
    offset: int


def _encoded(text: Path, what: str = "path") -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError(f"the {what} has a null character")
    return encoded


def _encoded_name(name: str | None) -> bytes | None:
    if name is not None and not (isinstance(name, str) and name):
        raise ValueError(f"the name is {name!r}; it must be a string that is not empty")
    return None if name is None else _encoded(name, "name")


class _Place(NamedTuple):
    """Where an array lies in a file."""

    name: str | None
    offset: int | None
    order: Order
    start: Indices
    shape: Indices
    reversed: bool

    def options(self, layout: Layout) -> CFileOptions:
        if not isinstance(layout, Layout):
            raise ValueError(f"the layout is {layout!r}; it must be a Layout")
        if self.order not in ("C", "F"):
            raise ValueError(f"order is {self.order!r}; it must be 'C' or 'F'")
        options = CFileOptions(
            raw=self.offset is not None,
            order=self.order == "C",
            offset=np.int64(operator.index(self.offset or 0)),
            name=_encoded_name(self.name),
            reversed=bool(self.reversed),
        )
        axes = len(layout.shape)
        for key, given in (("start", self.start), ("shape", self.shape)):
            if given is not None:
                setattr(options, key, (ctypes.c_int64 * axes)(*by_axis(given, axes, np.int64, key)))
        return options


def _as_native(stored: np.dtype[Any], own: np.dtype[Any] | None, options: CFileOptions) -> Any:
    """For numbers of the other byte order that the caller does not have so, it asks for a swap."""
    native = stored.newbyteorder("=")
    if stored == native or (own is not None and stored == own) or type_code(native) < 0:
        return stored
    options.byte_order = _BYTE_ORDERS[stored.byteorder]
    return native


def _dtype_described(descr: bytes) -> np.dtype[Any]:
    try:
        text = descr.decode()
    except UnicodeError:
        text = descr.decode("latin1")
    described = ast.literal_eval(text)
    # So NumPy saves this type of ml_dtypes, and then cannot load it.
    if described in ("<f1", "|f1", ">f1"):
        return canonical(as_dtype("float8_e5m2"))
    dtype: np.dtype[Any] = _npy.descr_to_dtype(described)
    return dtype


class Files:
    """A context's calls on files."""

    rank: int
    _handle: Handle
    _children: "weakref.WeakSet[Handle]"
    _refuse: Callable[..., NoReturn]
    _first_dtype: Callable[..., np.dtype[Any] | None]

    def open(self, path: Path, mode: Literal["r", "w", "r+"] = "r") -> "ArrayFile":
        """Opens a file for several arrays.

        "w" makes a new one, which takes the place of the old when it is closed. It is HDF5 if its
        path ends in .h5 or .hdf5. "r" reads one version throughout, and "r+" also writes, in place.
        """
        try:
            if not isinstance(mode, str):
                raise ValueError(f"the mode is {mode!r}; it must be r, w or r+")
            words = _encoded(path), _encoded(mode, "mode")
        except FAULTS as error:
            self._refuse(error)
        handle = Handle("file", "open", self._handle.pointer, *words, owner=self._handle)
        self._children.add(handle)
        _open_files.add(handle)
        return ArrayFile(self, handle, path, mode)

    def save(
        self,
        path: Path,
        local: Local,
        layout: Layout,
        *,
        dtype: DTypeLike = None,
        sync: bool = False,
        offset: int | None = None,
        order: Order = "C",
        missing: Literal["error", "zero"] = "error",
        name: str | None = None,
        start: Indices = None,
        shape: Indices = None,
        reversed: bool = False,
    ) -> None:
        """Writes the array to a .npy file, converted to `dtype`. It appears whole or not at all.

        With a `name` it is a dataset of an HDF5 file, whose axes may be `reversed`. With an
        `offset` it is raw elements in this `order`. With a `start` it is a window of a larger
        array, whose `shape` is needed unless the file tells it. All three keep what else the file
        has, by copying it. With `sync`, the data is on the disk before it replaces the old file.
        """
        place = _Place(name, offset, order, start, shape, reversed)
        arguments, kept = self._to_save(local, layout, place, dtype, sync, missing)
        try:
            encoded = _encoded(path)
        except FAULTS as error:
            self._refuse(error)
        call("save", self._handle.pointer, encoded, *arguments)

    def load(
        self,
        path: Path,
        layout: Layout,
        *,
        out: Local = None,
        dtype: DTypeLike = None,
        start: Indices = None,
        offset: int | None = None,
        order: Order = "C",
        shape: Indices = None,
        file_dtype: DTypeLike = None,
        name: str | None = None,
        reversed: bool = False,
    ) -> Any:
        """This rank's part of a .npy file's array, rims included: `out`, or a new NumPy array.

        It is converted to `dtype`, or to that of `out`. `start` says where the layout lies in a
        larger array. With a `name` it reads a dataset of an HDF5 or NetCDF-4 file, whose axes may
        be `reversed`. With an `offset`, the file has raw elements from that byte on, in this
        `order`, and of this `shape` and `file_dtype` unless they are those of the result.
        """
        with self.open(path) as file:
            place = _Place(name, offset, order, start, shape, reversed)
            return file._load(layout, place, out, dtype, file_dtype)

    def read_header(self, path: Path, name: str | None = None) -> Header:
        """Of a .npy file's array, or of a dataset."""
        with self.open(path) as file:
            return file.read_header(name)

    def _to_save(
        self, local: Local, layout: Layout, place: _Place, dtype: Any, sync: bool, missing: Any
    ) -> tuple[tuple[Any, ...], list[Any]]:
        """Collective. The last arguments of a save, and what those point to."""
        elsewhere = self._first_dtype(local, or_empty=True)
        kept: list[Any] = []
        try:
            options = place.options(layout)
            asked = None if dtype is None else as_dtype(dtype)
            held = first_of(dtype_of(if_filled(local)), elsewhere, asked)
            if held is None:
                raise ValueError("no rank has passed an array, so the dtype is unknown")
            written = held if asked is None else _as_native(asked, held, options)
            code = conversion_code(held, written)
            if code < 0:
                options.descr = repr(_npy.dtype_to_descr(canonical(held))).encode()
            options.sync, options.missing = bool(sync), missing_code(missing)
            view = to_view(local, layout, self.rank, held, False, kept)
        except FAULTS as error:
            self._refuse(error)
        return (code, ctypes.byref(view), layout._handle.pointer, ctypes.byref(options)), kept


class ArrayFile:
    """A file that all ranks of a context have open. `Context.open` gives it.

    Each method is collective. Close it, or use `with`. A new file that is only dropped is removed,
    and the old one stays.
    """

    def __init__(self, context: Files, handle: Handle, path: Path, mode: str) -> None:
        self._context, self._handle, self._path, self._mode = context, handle, path, mode

    def save(
        self,
        local: Local,
        layout: Layout,
        name: str | None = None,
        *,
        dtype: DTypeLike = None,
        sync: bool = False,
        offset: int | None = None,
        order: Order = "C",
        missing: Literal["error", "zero"] = "error",
        start: Indices = None,
        shape: Indices = None,
        reversed: bool = False,
    ) -> None:
        """As `Context.save`. An array that the file has already keeps its shape and its dtype."""
        place = _Place(name, offset, order, start, shape, reversed)
        arguments, kept = self._context._to_save(local, layout, place, dtype, sync, missing)
        call("file_save", self._handle.pointer, *arguments)

    def load(
        self,
        layout: Layout,
        name: str | None = None,
        *,
        out: Local = None,
        dtype: DTypeLike = None,
        start: Indices = None,
        offset: int | None = None,
        order: Order = "C",
        shape: Indices = None,
        file_dtype: DTypeLike = None,
        reversed: bool = False,
    ) -> Any:
        """As `Context.load`."""
        place = _Place(name, offset, order, start, shape, reversed)
        return self._load(layout, place, out, dtype, file_dtype)

    def read_header(self, name: str | None = None) -> Header:
        """Of a dataset, or without a name of a .npy file's array."""
        found = CFileHeader()
        try:
            encoded = _encoded_name(name)
        except FAULTS as error:
            self._context._refuse(error)
        call("file_read_header", self._handle.pointer, encoded, ctypes.byref(found))
        try:
            dtype = _dtype_described(found.descr)
        except (*FAULTS, SyntaxError) as error:
            why = f"cannot load {self._path!r}: NumPy lacks its dtype ({error})"
            self._context._refuse(ValueError(why))
        order: Order = "C" if found.order else "F"
        return Header(tuple(found.shape[: found.axes]), dtype, order, found.offset)

    def names(self) -> list[str]:
        """The datasets of an HDF5 file, in all its groups. Other files have none."""
        count, names = ctypes.c_int64(), ctypes.POINTER(ctypes.c_char_p)()
        call("file_names", self._handle.pointer, ctypes.byref(count), ctypes.byref(names))
        return [os.fsdecode(names[n]) for n in range(count.value)]

    def close(self) -> None:
        """With "w", the new file now takes the old one's place. A second call does nothing."""
        if self._handle.is_closed:
            return
        with contextlib.closing(self._handle):
            call("file_close", self._handle.pointer)

    def __enter__(self) -> "ArrayFile":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        """After an exception, the old file stays. The other ranks get one in their next call."""
        if error is None:
            return self.close()
        is_own = isinstance(error, Exception) and not isinstance(error, Error)
        with contextlib.closing(self._handle), contextlib.suppress(Error):
            if is_own and self._mode != "r" and not self._handle.is_closed:
                self._context._refuse(RuntimeError(f"{error!r} while {self._path!r} was open"))

    def _load(self, layout: Layout, place: _Place, out: Local, dtype: Any, file_dtype: Any) -> Any:
        context = self._context
        elsewhere = context._first_dtype(out)
        kept: list[Any] = []
        is_raw = place.offset is not None
        stored = None if is_raw else self.read_header(place.name).dtype.newbyteorder("=")
        try:
            options = place.options(layout)
            if file_dtype is not None and not is_raw:
                raise ValueError("file_dtype is only for raw elements")
            asked = None if dtype is None else as_dtype(dtype)
            wanted = first_of(asked, dtype_of(if_filled(out)), elsewhere)
            if file_dtype is not None:
                stored = _as_native(as_dtype(file_dtype), wanted, options)
            if (wanted := first_of(wanted, stored)) is None:
                raise ValueError("raw elements need a dtype")
            if stored is None or are_bytes_of(stored, wanted):
                code = type_code(wanted)
            else:
                code = conversion_code(stored, wanted)
            result = maker_of_results(layout, context.rank, wanted)() if out is None else out
            view = to_view(result, layout, context.rank, wanted, True, kept)
        except FAULTS as error:
            context._refuse(error)
        rest = layout._handle.pointer, ctypes.byref(view), ctypes.byref(options)
        call("file_load", self._handle.pointer, code, *rest)
        return result
