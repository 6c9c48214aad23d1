"""A rank's arrays as the C API takes them, without copies."""

import ctypes
import functools
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._elements import canonical
from ._foreign import as_array
from ._layout import Layout
from ._library import call
from ._masks import is_masked_array, warn_of_lost_mask
from ._structures import CView

# A rank's local array, or a dictionary: of a matrix's blocks by their place in the grid, or of
# boxes by their number. None if it holds nothing. An array is NumPy's, or has DLPack or the buffer
# protocol.
Local = Any
Arrays = NDArray[Any] | dict[Any, NDArray[Any]] | None

_ROW_MAJOR = 1


def _quickest_address() -> Callable[[NDArray[Any]], int | None]:
    """`ctypes.data` takes longer than a small exchange. In NumPy's binary interface, the pointer
    follows the object's header, and in CPython an id is an address."""
    header, pointer_at = object.__basicsize__, ctypes.c_void_p.from_address
    trial = np.empty(2)[1:]
    if sys.implementation.name == "cpython":
        if pointer_at(id(trial) + header).value == trial.ctypes.data:
            return lambda array: pointer_at(id(array) + header).value
    return lambda array: array.ctypes.data


_address_of = _quickest_address()


def as_arrays(local: Local, written: bool = False) -> Arrays:
    if local is None or isinstance(local, np.ndarray):
        return local
    if isinstance(local, Mapping):
        return {key: as_array(block, written) for key, block in local.items()}
    return as_array(local, written)


def dtype_of(arrays: Arrays) -> np.dtype[Any] | None:
    first = next(iter(arrays.values()), None) if isinstance(arrays, dict) else arrays
    return None if first is None else first.dtype


def if_filled(local: Local) -> Arrays:
    """None for an empty array too, whose dtype says nothing."""
    arrays = as_arrays(local)
    return None if isinstance(arrays, np.ndarray) and arrays.size == 0 else arrays


def first_of(*dtypes: np.dtype[Any] | None) -> np.dtype[Any] | None:
    for dtype in dtypes:
        if dtype is not None:
            return dtype
    return None


def _view(
    array: NDArray[Any], shape: tuple[int, ...], dtype: np.dtype[Any], written: bool
) -> CView:
    if is_masked_array(array) and np.ma.is_masked(array):  # type: ignore[no-untyped-call]
        warn_of_lost_mask()
    if array.dtype != dtype and canonical(array.dtype) != canonical(dtype):
        raise ValueError(f"its dtype is {array.dtype}; it must be {dtype}")
    if array.shape != shape:
        raise ValueError(f"its shape is {array.shape}; it must be {shape}")
    flags = array.flags
    if written and not flags.writeable:
        raise ValueError("it is read-only")
    # Where an axis has one element, the flags tell more than its stride.
    if flags.c_contiguous or flags.f_contiguous:
        return CView(_address_of(array), order=_ROW_MAJOR * flags.c_contiguous)
    return CView(_address_of(array), strides=(ctypes.c_int64 * len(shape))(*array.strides))


def _view_of_boxes(
    local: Local, layout: Layout, rank: int, dtype: np.dtype[Any], written: bool, kept: list[Any]
) -> CView:
    boxes, arrays = layout.local_boxes(rank), as_arrays(local, written)
    if arrays is None or not (boxes or isinstance(arrays, dict)):
        return CView()
    if not isinstance(arrays, dict):
        if len(boxes) > 1:
            raise ValueError(f"rank {rank} has {len(boxes)} boxes, and needs {{number: array}}")
        arrays = dict.fromkeys(boxes, arrays)
    kept.append(arrays)
    for number in arrays.keys() - boxes.keys():
        raise ValueError(f"box {number!r} is not one of rank {rank}'s")
    views = (CView * len(boxes))()
    for n, (number, box) in enumerate(boxes.items()):
        try:
            is_given = number in arrays and 0 not in box.shape
            views[n] = _view(arrays[number], box.shape, dtype, written) if is_given else CView()
        except ValueError as error:
            raise ValueError(f"box {number}: {error}") from None
    return CView(blocks=views, block_count=len(boxes))


def to_view(
    local: Local, layout: Layout, rank: int, dtype: np.dtype[Any], written: bool, kept: list[Any]
) -> CView:
    """Raises ValueError for arrays that do not fit. `kept` gets what the view points to."""
    if layout.has_numbered_boxes:
        return _view_of_boxes(local, layout, rank, dtype, written, kept)
    shape = layout.local_shape(rank)
    if local is None or (0 in shape and not isinstance(local, Mapping)):
        return CView()
    arrays: Any = as_arrays(local, written)
    kept.append(arrays)
    if not isinstance(arrays, dict):
        return _view(arrays, shape, dtype, written)
    blocks = layout.blocks(rank)
    places = {(block.row, block.col): n for n, block in enumerate(blocks)}
    views = (CView * len(blocks))(*(CView() for _ in blocks))
    for key, array in arrays.items():
        try:
            if key not in places:
                raise ValueError(f"it is not one of rank {rank}'s")
            block = blocks[places[key]]
            views[places[key]] = _view(array, (block.rows, block.cols), dtype, written)
        except ValueError as error:
            raise ValueError(f"block {key}: {error}") from None
    return CView(blocks=views, block_count=len(blocks))


class Argument:
    """An array of a call that may be repeated, as entry `n` of `views`.

    One of the same shape, strides and dtype as the last only changes the address. It keeps no
    array alive.
    """

    def __init__(self, views: Any, n: int, rank: int, dtype: np.dtype[Any], written: bool) -> None:
        self._views, self._n, self._view = views, n, views[n]
        self._rank, self._dtype, self._written = rank, dtype, written
        self._form: object = None
        self._boxes: dict[int, Argument] = {}  # If the last were plain arrays, one for each box.

    def follow(self, local: Local) -> bool:
        """Takes it if it is of the last form."""
        if type(local) is not np.ndarray or (local.shape, local.strides, local.dtype) != self._form:
            boxes = self._boxes
            if not boxes or type(local) is not dict or len(local) != len(boxes):
                return False
            return all(box.follow(local.get(number)) for number, box in boxes.items())
        self._view.data = _address_of(local)
        return not self._written or local.flags.writeable

    def take(self, local: Local, layout: Layout, kept: list[Any]) -> None:
        """As `to_view`. The layout is always the same."""
        if self.follow(local):
            return kept.append(dict(local) if self._boxes else local)
        self._form, self._boxes = None, {}
        self._views[self._n] = to_view(local, layout, self._rank, self._dtype, self._written, kept)
        self._note_form(local)
        if layout.has_numbered_boxes and type(local) is dict:
            for n, number in enumerate(layout.local_boxes(self._rank)):
                box = Argument(self._view.blocks, n, self._rank, self._dtype, self._written)
                box._note_form(local.get(number))
                self._boxes[number] = box

    def _note_form(self, local: Local) -> None:
        if type(local) is np.ndarray and self._view.data:
            self._form = local.shape, local.strides, local.dtype


def maker_of_results(
    layout: Layout, rank: int, dtype: np.dtype[Any], all_given: bool = True
) -> Callable[[], Any]:
    """It makes a rank's memory, which has zeros if some of it would not be written."""
    has_holes = ctypes.c_int()
    call("has_holes", layout._handle.pointer, rank, ctypes.byref(has_holes))
    make: Any = np.empty if all_given and not has_holes.value else np.zeros
    if not layout.has_numbered_boxes:
        return functools.partial(make, layout.local_shape(rank), dtype)
    boxes = layout.local_boxes(rank)
    return lambda: {number: make(box.shape, dtype) for number, box in boxes.items()}
