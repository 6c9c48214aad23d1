"""A context's calls on files."""

import ast
import contextlib
import ctypes
import operator
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import DTypeLike

from ._elements import are_bytes_of, as_dtype, canonical, conversion_code, type_code
from ._layout import Layout, by_axis
from ._library import FAULTS, Handle, call
from ._question import missing_code
from ._storage import Local, dtype_of, first_of, if_filled, maker_of_results, to_view
from ._structures import CFileHeader, CFileOptions

# It has no annotations in older NumPy.
_npy: Any = np.lib.format

Path = str | bytes | os.PathLike[str]
Order = Literal["C", "F"]


class Header(NamedTuple):
    """What a .npy file says of itself."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Order
    offset: int


def _encoded(path: Path) -> bytes:
    name = os.fsencode(path)
    if b"\0" in name:
        raise ValueError("the path has a null character")
    return name


def _options(layout: Layout, offset: int | None, order: Order, **lists: Any) -> CFileOptions:
    if not isinstance(layout, Layout):
        raise ValueError(f"the layout is {layout!r}; it must be a Layout")
    if order not in ("C", "F"):
        raise ValueError(f"order is {order!r}; it must be 'C' or 'F'")
    at = np.int64(operator.index(offset or 0))
    options = CFileOptions(raw=offset is not None, order=order == "C", offset=at)
    axes = len(layout.shape)
    for name, given in lists.items():
        if given is not None:
            setattr(options, name, (ctypes.c_int64 * axes)(*by_axis(given, axes, np.int64, name)))
    return options


class Files:
    rank: int
    _handle: Handle
    _refuse: Callable[..., NoReturn]
    _first_dtype: Callable[..., np.dtype[Any] | None]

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
    ) -> None:
        """Writes the array to a .npy file, converted to `dtype`. It appears whole or not at all.

        With `sync`, the data is on the disk before it takes the old file's place. With an `offset`,
        it writes raw elements in this `order` from that byte on, and keeps the file's other bytes.
        """
        elsewhere = self._first_dtype(local, or_empty=True)
        kept: list[Any] = []
        try:
            name, options = _encoded(path), _options(layout, offset, order)
            asked = None if dtype is None else as_dtype(dtype)
            held = first_of(dtype_of(if_filled(local)), elsewhere, asked)
            if held is None:
                raise ValueError("no rank has passed an array, so the dtype is unknown")
            code = conversion_code(held, held if asked is None else asked)
            if code < 0:
                options.descr = repr(_npy.dtype_to_descr(canonical(held))).encode()
            options.sync, options.missing = bool(sync), missing_code(missing)
            view = to_view(local, layout, self.rank, held, False, kept)
        except FAULTS as error:
            self._refuse(error)
        rest = ctypes.byref(view), layout._handle.pointer, ctypes.byref(options)
        call("save", self._handle.pointer, name, code, *rest)

    def load(
        self,
        path: Path,
        layout: Layout,
        *,
        out: Local = None,
        dtype: DTypeLike = None,
        start: Sequence[int] | None = None,
        offset: int | None = None,
        order: Order = "C",
        shape: Sequence[int] | None = None,
        file_dtype: DTypeLike = None,
    ) -> Any:
        """This rank's part of a .npy file's array, rims included: `out`, or a new NumPy array.

        It is converted to `dtype`, or to that of `out`. `start` says where the layout lies in a
        larger array. With an `offset`, the file has raw elements from that byte on, in this
        `order`, and of this `shape` and `file_dtype` unless they are those of the result.
        """
        elsewhere = self._first_dtype(out)
        kept: list[Any] = []
        with self._one_version(path) as name:
            stored = self.read_header(path).dtype.newbyteorder("=") if offset is None else None
            try:
                options = _options(layout, offset, order, start=start, shape=shape)
                if file_dtype is not None and offset is None:
                    raise ValueError("file_dtype is only for raw elements")
                stored = stored if file_dtype is None else as_dtype(file_dtype)
                asked = None if dtype is None else as_dtype(dtype)
                wanted = first_of(asked, dtype_of(if_filled(out)), elsewhere, stored)
                if wanted is None:
                    raise ValueError("raw elements need a dtype")
                if stored is None or are_bytes_of(stored, wanted):
                    code = type_code(wanted)
                else:
                    code = conversion_code(stored, wanted)
                result = maker_of_results(layout, self.rank, wanted)() if out is None else out
                view = to_view(result, layout, self.rank, wanted, True, kept)
            except FAULTS as error:
                self._refuse(error)
            rest = layout._handle.pointer, ctypes.byref(view), ctypes.byref(options)
            call("load", self._handle.pointer, name, code, *rest)
        return result

    @contextlib.contextmanager
    def _one_version(self, path: Path) -> Iterator[bytes]:
        """Keeps the header and the data of one version together, while another job saves."""
        try:
            name = _encoded(path)
        except FAULTS as error:
            self._refuse(error)
        call("private_hold_file", self._handle.pointer, name)
        try:
            yield name
        finally:
            call("private_hold_file", self._handle.pointer, None)

    def read_header(self, path: Path) -> Header:
        found = CFileHeader()
        try:
            name = _encoded(path)
        except FAULTS as error:
            self._refuse(error)
        call("read_header", self._handle.pointer, name, ctypes.byref(found))
        try:
            text = found.descr.decode()
        except UnicodeError:
            text = found.descr.decode("latin1")
        try:
            dtype = _npy.descr_to_dtype(ast.literal_eval(text))
        except (*FAULTS, SyntaxError) as error:
            self._refuse(ValueError(f"cannot load {path!r}: NumPy lacks its dtype ({error})"))
        order: Order = "C" if found.order else "F"
        return Header(tuple(found.shape[: found.axes]), dtype, order, found.offset)
