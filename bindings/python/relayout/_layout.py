"""Which rank owns which element."""

import ctypes
import math
from collections.abc import Callable, Sequence, Sized
from functools import cached_property, wraps
from typing import Any, Literal, NamedTuple, ParamSpec

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import MAX_AXES, Handle, call

Pair = tuple[int, int]
Shape = tuple[int, ...]
_MAX_RANKS = 1 << 22
_Arguments = ParamSpec("_Arguments")


class Block(NamedTuple):
    """One block of a layout: its place in the grid of blocks, its first element and its size."""

    row: int
    col: int
    first_row: int
    first_col: int
    rows: int
    cols: int


def _integers(values: ArrayLike, dtype: Any, name: str) -> NDArray[Any]:
    given = np.asarray(values)
    converted: NDArray[Any] = np.ascontiguousarray(given, dtype=dtype)
    if not np.array_equal(given, converted):
        raise ValueError(f"{name} must hold whole numbers that fit {np.dtype(dtype)}")
    return converted


def _by_axis(values: ArrayLike, axes: int, dtype: Any, name: str) -> NDArray[Any]:
    converted = _integers(values, dtype, name)
    if converted.shape != (axes,):
        raise ValueError(f"{name} is {values!r}; it needs a number for each of {axes} axes")
    return converted


def _owners(owners: ArrayLike, splits: Sequence[NDArray[Any]]) -> NDArray[Any]:
    table = _integers(owners, np.intc, "owners")
    blocks = tuple(axis.size - 1 for axis in splits)
    if table.shape != blocks and (table.size or math.prod(blocks)):
        raise ValueError(f"owners has the shape {table.shape}, but the splits make {blocks}")
    return table


def _deferring_faults(make: Callable[_Arguments, "Layout"]) -> Callable[_Arguments, "Layout"]:
    """Turns a ValueError into a layout that planning refuses."""

    @wraps(make)
    def deferring(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> "Layout":
        try:
            return make(*arguments, **keywords)
        except ValueError as error:
            return Layout("layout_invalid", str(error).encode())

    return deferring


class Layout:
    """An immutable layout of a matrix, or of an array of 1 to 8 axes. Indices start at 0.

    Bad values do not make its creation fail, which on one rank would hang the others. Planning
    reports them on every rank; `validate` and the queries report them at once.
    """

    def __init__(self, function: str, *arguments: Any) -> None:
        """Not for direct use: see the static methods."""
        lists = [x.ctypes.data if isinstance(x, np.ndarray) else x for x in arguments]
        self._handle = Handle("layout", function, *lists)
        self._local_shapes: dict[int, Shape] = {}

    @staticmethod
    @_deferring_faults
    def block_cyclic(
        shape: Sequence[int],
        block: Sequence[int],
        grid: Sequence[int],
        order: Literal["row", "col"] = "row",
        ranks: Sequence[int] | None = None,
        first_owner: Sequence[int] | None = None,
    ) -> "Layout":
        """Deals blocks round-robin to a process grid, which `ranks` fill in this order."""
        if order not in ("row", "col"):
            raise ValueError(f"order is {order!r}; it must be 'row' or 'col'")
        axes = len(shape)
        sides = _by_axis(grid, axes, np.intc, "grid")
        count = math.prod(sides.tolist())
        listed = None if ranks is None else _integers(ranks, np.intc, "ranks")
        if listed is not None and listed.size != count:
            raise ValueError(f"a {'x'.join(map(str, grid))} process grid lists {listed.size} ranks")
        first = (0,) * axes if first_owner is None else first_owner
        if axes == len(block) == len(first) == 2:
            arguments = *shape, *block, *grid, int(order == "row"), listed, *first
            return Layout("layout_block_cyclic", *arguments)
        if order == "col" and (sides > 0).all() and count <= _MAX_RANKS:
            in_order = np.arange(count, dtype=np.intc) if listed is None else listed.ravel()
            listed = np.ascontiguousarray(in_order.reshape(sides, order="F"))
        return Layout(
            "layout_cyclic",
            axes,
            _by_axis(shape, axes, np.int64, "shape"),
            _by_axis(block, axes, np.int64, "block"),
            sides,
            listed,
            _by_axis(first, axes, np.int64, "first_owner"),
        )

    @staticmethod
    @_deferring_faults
    def grid(row_splits: ArrayLike, col_splits: ArrayLike, owners: ArrayLike) -> "Layout":
        """Block (i, j) has rows row_splits[i]:row_splits[i + 1], and belongs to owners[i][j]."""
        rows = _integers(row_splits, np.int64, "row_splits")
        cols = _integers(col_splits, np.int64, "col_splits")
        table = _owners(owners, [rows, cols])
        return Layout("layout_grid", rows.size - 1, rows, cols.size - 1, cols, table)

    @staticmethod
    @_deferring_faults
    def tiled(splits: Sequence[ArrayLike], owners: ArrayLike) -> "Layout":
        """`grid` on any number of axes: the splits of each, and an array of the blocks' owners."""
        lists = [_integers(axis, np.int64, "splits").ravel() for axis in splits]
        counts = np.array([axis.size - 1 for axis in lists], np.intc)
        table = _owners(owners, lists)
        return Layout("layout_tiled", len(lists), counts, np.concatenate(lists), table)

    @staticmethod
    @_deferring_faults
    def split(shape: Sequence[int], grid: Sequence[int]) -> "Layout":
        """The boxes of numpy.array_split along each axis, on a grid filled in C order."""
        sides = _by_axis(grid, len(shape), np.intc, "grid")
        whole = _by_axis(shape, len(shape), np.int64, "shape")
        return Layout("layout_split", len(shape), whole, sides)

    @staticmethod
    @_deferring_faults
    def boxes(shape: Sequence[int], boxes: Sequence[Sequence[ArrayLike] | None]) -> "Layout":
        """boxes[r] is rank r's (start, stop), half-open. It may be empty, or None.

        The boxes of a target may overlap in any way. Those of a source must be equal or apart, and
        cover all that the target has.
        """
        axes = len(shape)
        corners = np.zeros((len(boxes), 2, axes), np.int64)
        for rank, box in enumerate(boxes):
            if box is None:
                continue
            if not isinstance(box, Sized) or len(box) != 2:
                raise ValueError(f"the box of rank {rank} is {box}; it must be (start, stop)")
            name = f"a corner of the box of rank {rank}"
            corners[rank] = [_by_axis(corner, axes, np.int64, name) for corner in box]
        whole = _by_axis(shape, axes, np.int64, "shape")
        return Layout("layout_boxes", axes, whole, len(boxes), corners)

    @_deferring_faults
    def replicated(self, originals: Sequence[int]) -> "Layout":
        """The same, with copies: rank r holds what rank originals[r] holds here."""
        listed = _integers(originals, np.intc, "originals")
        return Layout("layout_replicated", self._handle.pointer, listed.size, listed)

    @_deferring_faults
    def subarray(self, start: Sequence[int], shape: Sequence[int]) -> "Layout":
        """A window. Arrays still hold the rank's part of the whole."""
        lists = (_by_axis(x, len(shape), np.int64, "a subarray") for x in (start, shape))
        return Layout("layout_subarray", self._handle.pointer, len(shape), *lists)

    def submatrix(self, offset: Sequence[int], shape: Sequence[int]) -> "Layout":
        """The same, for a matrix."""
        if len(offset) != 2 or len(shape) != 2:
            return self.subarray(offset, shape)
        return Layout("layout_submatrix", self._handle.pointer, *offset, *shape)

    def validate(self) -> None:
        call("layout_validate", self._handle.pointer)

    @cached_property
    def shape(self) -> Shape:
        axes, shape = ctypes.c_int(), (ctypes.c_int64 * MAX_AXES)()
        call("layout_shape", self._handle.pointer, ctypes.byref(axes), shape)
        return tuple(shape)[: axes.value]

    def owner(self, row: int, col: int | None = None, *further: int) -> int:
        """The lowest rank that holds the element with these indices, or -1."""
        result = ctypes.c_int()
        if col is not None and not further:
            call("layout_owner", self._handle.pointer, row, col, ctypes.byref(result))
            return result.value
        given = [row] if col is None else [row, col, *further]
        index = _by_axis(given, len(self.shape), np.int64, "the index")
        call("layout_owner_of", self._handle.pointer, index.ctypes.data, ctypes.byref(result))
        return result.value

    def local_shape(self, rank: int) -> Shape:
        """The shape of a rank's local array: the indices at which it holds something."""
        if rank not in self._local_shapes:
            shape = (ctypes.c_int64 * len(self.shape))()
            call("layout_local_shape", self._handle.pointer, rank, shape)
            self._local_shapes[rank] = tuple(shape)
        return self._local_shapes[rank]

    def local_indices(self, rank: int) -> tuple[NDArray[np.int64], ...]:
        """Those of each axis: the local array is `whole[np.ix_(*indices)]`."""
        indices = tuple(np.empty(count, np.int64) for count in self.local_shape(rank))
        for axis, found in enumerate(indices):
            call("layout_axis_indices", self._handle.pointer, rank, axis, found.ctypes.data)
        return indices

    def slices(self, rank: int) -> tuple[slice, ...]:
        """The box around them. With `boxes` and `split`, the local array is `whole[slices]`."""
        start, stop = ((ctypes.c_int64 * len(self.shape))() for _ in range(2))
        call("layout_box", self._handle.pointer, rank, start, stop)
        return tuple(map(slice, start, stop))

    def blocks(self, rank: int) -> list[Block]:
        """A rank's blocks, column by column."""
        count = ctypes.c_int64()
        call("layout_blocks", self._handle.pointer, rank, 0, None, ctypes.byref(count))
        table = np.empty((count.value, len(Block._fields)), np.int64)
        call(
            "layout_blocks",
            self._handle.pointer,
            rank,
            count.value,
            table.ctypes.data,
            ctypes.byref(count),
        )
        return [Block(*entry) for entry in table.tolist()]
