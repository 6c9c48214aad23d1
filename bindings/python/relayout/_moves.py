"""A context's calls that need no plan: `reshard`, `scatter` and `gather`."""

import ctypes
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import DTypeLike

from ._batches import is_batch, reshard_batch
from ._elements import as_dtype, conversion_code
from ._layout import Layout, Shape
from ._library import CANCELLED, FAULTS, INVALID_ARGUMENT, Error, Handle, function_named, last_error
from ._masks import is_masked_array, mask_of, with_mask, without_mask
from ._question import Combine, Missing, Transform, to_member
from ._storage import (
    Argument,
    Local,
    as_arrays,
    dtype_of,
    first_of,
    if_filled,
    maker_of_results,
)
from ._structures import CView

_MOST_REMEMBERED = 64
_Dtypes = tuple[np.dtype[Any] | None, np.dtype[Any] | None]

# Its status is CANCELLED if the ranks differ, as they may where one had to guess a dtype.
_reshard = function_named("private_reshard")


class _Move:
    """The arguments of a `reshard` for the C API. It is used only while its layouts are alive."""

    def __init__(self, member: Any, rank: int, held: np.dtype[Any], wanted: np.dtype[Any]) -> None:
        views = (CView * 2)()
        self.source = Argument(views, 0, rank, held, False)
        self.target = Argument(views, 1, rank, wanted, True)
        self.arguments = conversion_code(held, wanted), *map(ctypes.byref, [member, *views])
        self.allocate: Callable[[], Any]


@functools.lru_cache
def _on_one_rank(shape: Shape, rank: int) -> Layout:
    return Layout.split(shape, [1] * len(shape), [rank])


class Moves:
    _handle: Handle
    rank: int
    size: int
    _refuse: Callable[..., NoReturn]
    _first: Callable[[Any], Any]
    _first_dtype: Callable[..., np.dtype[Any] | None]

    @functools.cached_property
    def _moves(self) -> dict[object, _Move]:
        return {}

    def reshard(
        self,
        local: Local,
        source: Any,
        target: Any,
        axes: Any = None,
        out: Local = None,
        dtype: Any = None,
        combine: Combine = None,
        missing: Missing = "error",
    ) -> Any:
        """This rank's part of np.transpose(array, axes) in `target`: `out`, or a new NumPy array.

        It is converted to `dtype`, or to that of `out`. `out` may overlap `local`. A rank that
        holds nothing may pass None. A masked array's mask travels too. The plan is remembered.

        `local` may be a dict of arrays by name, or a list, of any dtypes. They move in one
        exchange, and the result and `out` are of the same kind. Each of the layouts, `axes` and
        `dtype` is then one for all, or a dict or a list with one for each.
        """
        if type(local) is not np.ndarray and is_batch(local, source, target):
            return reshard_batch(self, local, source, target, axes, out, dtype, combine, missing)
        try:
            # With NumPy's arrays, nothing else decides what is moved.
            axes = None if axes is None else (*axes,)
            types = local.dtype, None if out is None else out.dtype, dtype
            key: object = source._number, target._number, axes, types, combine, missing
            move = self._moves.get(key)
        except FAULTS:
            move = key = None
        try:
            if move is not None and move.source.follow(local):
                with_room = self._allocated(move) if out is None else out
                if move.target.follow(with_room):
                    return self._run(move, with_room)
            transform = Transform(source, target, axes=axes, combine=combine, missing=missing)
            return self._move(local, transform, out, dtype, None, key)
        except Error as error:
            # All ranks have the same error, so all go on or none.
            if error.code != CANCELLED:
                raise
        transform = Transform(source, target, axes=axes, combine=combine, missing=missing)
        return self._move_as_agreed(local, transform, out, dtype)

    def scatter(self, whole: Local, layout: Layout, root: int = 0, out: Local = None) -> Any:
        """This rank's part of an array that the root has whole. The others pass None."""
        source = self._on_root(layout, root)
        if self.rank == root and whole is None:
            self._refuse(ValueError("the root has passed None; it must pass the whole array"))
        own = whole if self.rank == root else None
        return self._move_as_agreed(own, Transform(source, layout), out, None)

    def gather(
        self,
        local: Local,
        layout: Layout,
        root: int = 0,
        out: Local = None,
        missing: Missing = "error",
    ) -> Any:
        """The whole array on the root, and None elsewhere."""
        target = self._on_root(layout, root)
        own = out if self.rank == root else None
        whole = self.reshard(local, layout, target, out=own, missing=missing)
        return whole if self.rank == root else None

    def _on_root(self, layout: Layout, root: int) -> Layout:
        try:
            if root not in range(self.size):
                raise ValueError(f"the root is {root!r}; the ranks are 0 to {self.size - 1}")
            if not isinstance(layout, Layout):
                raise ValueError(f"the layout is {layout!r}; it must be a Layout")
            return _on_one_rank(layout.shape, root)
        except FAULTS as error:
            self._refuse(error)

    def _move_as_agreed(
        self, local: Local, transform: Transform, out: Local, dtype: DTypeLike
    ) -> Any:
        """The ranks first tell one another their dtypes, and whether any has a mask."""
        known = self._first_dtype(local, or_empty=True), self._first_dtype(out)
        masked = [array for array in (local, out) if is_masked_array(array)]
        fill_values = self._first([masked[0].fill_value] if masked else None)
        try:
            result = self._move(without_mask(local), transform, without_mask(out), dtype, known)
        except Error as error:
            if error.code == CANCELLED:
                error.code = INVALID_ARGUMENT
            raise
        if fill_values is None:
            return result
        try:
            # An element is masked if any of its terms is.
            counts = transform.combine not in (None, "one")
            transform = dataclasses.replace(transform, combine="sum" if counts else None)
            flags = np.dtype(known[0]), counts
            own = mask_of(local, transform.source.local_shape(self.rank), *flags)
            mask = mask_of(out, transform.target.local_shape(self.rank), *flags)
        except FAULTS as error:
            self._refuse(error)
        self._move(own, transform, mask, None, (own.dtype, own.dtype))
        return with_mask(result, mask, out, fill_values[0])

    def _move(
        self,
        local: Local,
        transform: Transform,
        out: Local,
        dtype: DTypeLike,
        elsewhere: _Dtypes | None,
        key: object = None,
    ) -> Any:
        """`elsewhere` has the dtypes of the source and of `out`, for a rank without one. Without
        those, a rank that cannot go on cancels the call. The move is remembered under a `key`."""
        kept: list[Any] = []
        may_cancel = False
        try:
            place = "source"
            arrays = as_arrays(local)
            has_mask = is_masked_array(local) or is_masked_array(out)
            may_cancel = elsewhere is None and (has_mask or dtype_of(if_filled(arrays)) is None)
            if has_mask:
                raise ValueError("the other ranks must learn of its mask")
            place = "target"
            others = elsewhere or (None, None)
            asked = None if dtype is None else as_dtype(dtype)
            wanted = first_of(asked, dtype_of(if_filled(out)), others[1])
            held = first_of(dtype_of(if_filled(arrays)), others[0], dtype_of(arrays), wanted)
            held = first_of(held, dtype_of(as_arrays(out)))
            place = ""
            member = to_member(transform, np.dtype(held))
            place = "source layout"
            transform.source.validate()
            place = "target layout"
            transform.target.validate()
            place = ""
            if held is None:
                raise ValueError("no rank has passed an array, so the dtype is unknown")
            wanted = held if wanted is None else wanted
            move = _Move(member, self.rank, held, wanted)
            all_given = transform.missing != "keep"
            move.allocate = maker_of_results(transform.target, self.rank, wanted, all_given)
            result = move.allocate() if out is None else out
            place = "source"
            move.source.take(arrays, transform.source, kept)
            place = "target"
            move.target.take(result, transform.target, kept)
        except FAULTS as error:
            self._refuse(error, place, CANCELLED if may_cancel else 0)
        if key is not None:
            if len(self._moves) == _MOST_REMEMBERED:
                self._moves.clear()
            self._moves[key] = move
        return self._run(move, result)

    def _allocated(self, move: _Move) -> Any:
        try:
            return move.allocate()
        except MemoryError as error:
            self._refuse(error)

    def _run(self, move: _Move, result: Any) -> Any:
        if status := _reshard(self._handle.pointer, *move.arguments):
            raise last_error(status)
        return result
