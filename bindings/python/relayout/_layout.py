"""Which rank owns which element."""

import ctypes
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Handle, call, pair

Pair = tuple[int, int]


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


class Layout:
    """An immutable layout. Indices start at 0.

    Bad values do not make its creation fail, which on one rank would hang the others. Planning
    reports them on every rank; `validate` and the queries report them at once.
    """

    def __init__(self, function: str, *arguments: Any) -> None:
        """Not for direct use: see `block_cyclic` and `grid`."""
        self._handle = Handle("layout", function, *arguments)

    @staticmethod
    def block_cyclic(
        shape: Pair,
        block: Pair,
        grid: Pair,
        order: Literal["row", "col"] = "row",
        ranks: Sequence[int] | None = None,
        first_owner: Pair = (0, 0),
    ) -> "Layout":
        """Deals blocks round-robin to a process grid, which `ranks` fill in this order."""
        try:
            if order not in ("row", "col"):
                raise ValueError(f"order is {order!r}; it must be 'row' or 'col'")
            listed = None if ranks is None else _integers(ranks, np.intc, "ranks")
            if listed is not None and listed.size != grid[0] * grid[1]:
                raise ValueError(f"a {grid[0]}x{grid[1]} process grid lists {listed.size} ranks")
        except ValueError as error:
            return Layout("layout_invalid", str(error).encode())
        return Layout(
            "layout_block_cyclic",
            *shape,
            *block,
            *grid,
            int(order == "row"),
            None if listed is None else listed.ctypes.data,
            *first_owner,
        )

    @staticmethod
    def grid(row_splits: ArrayLike, col_splits: ArrayLike, owners: ArrayLike) -> "Layout":
        """Block (i, j) has rows row_splits[i]:row_splits[i + 1], and belongs to owners[i][j]."""
        try:
            rows = _integers(row_splits, np.int64, "row_splits")
            cols = _integers(col_splits, np.int64, "col_splits")
            table = _integers(owners, np.intc, "owners")
            blocks = (rows.size - 1, cols.size - 1)
            if table.shape != blocks and (table.size or blocks[0] * blocks[1]):
                raise ValueError(
                    f"owners has the shape {table.shape}, but the splits make {blocks}"
                )
        except ValueError as error:
            return Layout("layout_invalid", str(error).encode())
        return Layout(
            "layout_grid",
            blocks[0],
            rows.ctypes.data,
            blocks[1],
            cols.ctypes.data,
            table.ctypes.data,
        )

    def submatrix(self, offset: Pair, shape: Pair) -> "Layout":
        """A window. Arrays still hold the rank's part of the whole matrix."""
        return Layout("layout_submatrix", self._handle.pointer, *offset, *shape)

    def validate(self) -> None:
        call("layout_validate", self._handle.pointer)

    @property
    def shape(self) -> Pair:
        return pair("layout_size", self._handle.pointer)

    def owner(self, row: int, col: int) -> int:
        result = ctypes.c_int()
        call("layout_owner", self._handle.pointer, row, col, ctypes.byref(result))
        return result.value

    def local_shape(self, rank: int) -> Pair:
        """The shape of a rank's local array: the rows and columns in which it owns something."""
        return pair("layout_local_size", self._handle.pointer, rank)

    def local_indices(self, rank: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Those rows and columns: the local array is `whole[np.ix_(rows, cols)]`."""
        rows, cols = (np.empty(count, np.int64) for count in self.local_shape(rank))
        call("layout_local_indices", self._handle.pointer, rank, rows.ctypes.data, cols.ctypes.data)
        return rows, cols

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
