"""NumPy arrays as the C API takes them, without copies."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._layout import Layout
from ._library import CBlockStorage, CStorage

# A rank's local array, or its blocks by their place in the grid. None if it owns nothing.
Local = NDArray[Any] | Mapping[tuple[int, int], NDArray[Any]] | None

_COLUMN_MAJOR, _ROW_MAJOR = 0, 1


def _check(array: Any, shape: tuple[int, ...], dtype: np.dtype[Any], written: bool) -> None:
    if not isinstance(array, np.ndarray):
        raise ValueError(f"it is a {type(array).__name__}, not a NumPy array")
    if array.dtype != dtype:
        raise ValueError(f"its dtype is {array.dtype}, but the plan's is {dtype}")
    if array.shape != shape:
        raise ValueError(f"its shape is {array.shape}; it must be {shape}")
    if written and not array.flags.writeable:
        raise ValueError("it is read-only")


def _as_lines(array: NDArray[Any]) -> tuple[int, int, int] | None:
    """The address, the leading dimension and the order, if a matrix has them."""
    shape, dtype = array.shape, array.dtype
    # The stride of a dimension of one element means nothing.
    orders = (
        (_ROW_MAJOR, _COLUMN_MAJOR) if array.flags.c_contiguous else (_COLUMN_MAJOR, _ROW_MAJOR)
    )
    for along in orders:
        pitch = array.strides[1 - along] if shape[1 - along] > 1 else shape[along] * dtype.itemsize
        adjacent = shape[along] == 1 or array.strides[along] == dtype.itemsize
        if adjacent and pitch >= shape[along] * dtype.itemsize and pitch % dtype.itemsize == 0:
            return array.ctypes.data, pitch // dtype.itemsize, along
    return None


def _block(
    array: Any, shape: tuple[int, int], dtype: np.dtype[Any], written: bool
) -> tuple[int, int, int]:
    _check(array, shape, dtype, written)
    place = _as_lines(array)
    if place is None:
        raise ValueError(
            f"its strides are {array.strides}; its rows or its columns must be contiguous"
        )
    return place


def to_storage(
    local: Local, layout: Layout, rank: int, dtype: np.dtype[Any], written: bool
) -> tuple[CStorage, ctypes.Array[ctypes.c_int64] | None]:
    """The storage, and any strides. Raises ValueError for arrays that do not fit."""
    if not isinstance(local, Mapping):
        shape = layout.local_shape(rank)
        if local is None or 0 in shape:
            return CStorage(), None
        _check(local, shape, dtype, written)
        if len(shape) == 2 and (place := _as_lines(local)):
            return CStorage(*place), None
        return CStorage(local.ctypes.data), (ctypes.c_int64 * len(shape))(*local.strides)
    shapes = {(block.row, block.col): (block.rows, block.cols) for block in layout.blocks(rank)}
    blocks = (CBlockStorage * max(len(local), 1))()
    for n, (key, array) in enumerate(local.items()):
        try:
            if key not in shapes:
                raise ValueError(f"it is not one of rank {rank}'s")
            blocks[n] = CBlockStorage(*key, *_block(array, shapes[key], dtype, written))
        except ValueError as error:
            raise ValueError(f"block {key}: {error}") from None
    return CStorage(blocks=blocks, block_count=len(local)), None


def to_scalar(number: complex, dtype: np.dtype[Any]) -> bytes:
    """Raises ValueError for a number that the type would change, other than by rounding."""
    if dtype.kind != "c":
        if number.imag != 0 or (dtype.kind != "f" and number.real != int(number.real)):
            raise ValueError(f"{number} is not a value of {dtype}")
        number = number.real
    return np.array(number).astype(dtype).tobytes()
