"""A rank's arrays as the C API takes them, without copies."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._foreign import as_array
from ._layout import Layout
from ._structures import CView

# A rank's local array, or a dictionary of a matrix's blocks by their place in the grid. None if it
# holds nothing. An array is NumPy's, or has DLPack or the buffer protocol.
Local = Any
Arrays = NDArray[Any] | dict[tuple[int, int], NDArray[Any]] | None

_ROW_MAJOR = 1


def as_arrays(local: Local) -> Arrays:
    if local is None or isinstance(local, np.ndarray):
        return local
    if isinstance(local, Mapping):
        return {key: as_array(block) for key, block in local.items()}
    return as_array(local)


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
    if array.dtype != dtype:
        raise ValueError(f"its dtype is {array.dtype}; it must be {dtype}")
    if array.shape != shape:
        raise ValueError(f"its shape is {array.shape}; it must be {shape}")
    flags = array.flags
    if written and not flags.writeable:
        raise ValueError("it is read-only")
    # Where an axis has one element, the flags tell more than its stride.
    if flags.c_contiguous or flags.f_contiguous:
        return CView(array.ctypes.data, order=_ROW_MAJOR * flags.c_contiguous)
    return CView(array.ctypes.data, strides=(ctypes.c_int64 * len(shape))(*array.strides))


def to_view(
    local: Local, layout: Layout, rank: int, dtype: np.dtype[Any], written: bool, kept: list[Any]
) -> CView:
    """Raises ValueError for arrays that do not fit. `kept` gets what the view points to."""
    shape = layout.local_shape(rank)
    if local is None or (0 in shape and not isinstance(local, Mapping)):
        return CView()
    arrays: Any = as_arrays(local)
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
