"""Which rank owns which element."""

import contextlib
import ctypes
import itertools
import json
import math
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, Literal, NamedTuple, ParamSpec, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import FAULTS, MAX_AXES, ContextLike, Error, Handle, call, function_named
from ._recipe import Step, recipe_of
from ._released import ReleasedLayout
from ._structures import CCyclicOptions

Shape = tuple[int, ...]
_Arguments = ParamSpec("_Arguments")
_numbers = itertools.count()


class Block(NamedTuple):
    """One block of a layout: its place in the grid of blocks, its first element and its size."""

    row: int
    col: int
    first_row: int
    first_col: int
    rows: int
    cols: int


class LocalBox(NamedTuple):
    """One of a rank's numbered boxes, and the shape of its array, which has the rim too."""

    start: Shape
    stop: Shape
    shape: Shape


def integers(values: ArrayLike, dtype: Any, name: str) -> NDArray[Any]:
    given = np.asarray(values)
    converted: NDArray[Any] = np.ascontiguousarray(given, dtype=dtype)
    if not np.array_equal(given, converted):
        raise ValueError(f"{name} must hold whole numbers that fit {np.dtype(dtype)}")
    return converted


def by_axis(values: ArrayLike, axes: int, dtype: Any, name: str) -> NDArray[Any]:
    converted = integers(values, dtype, name)
    if converted.shape != (axes,):
        raise ValueError(f"{name} is {values!r}; it needs a number for each of {axes} axes")
    return converted


def index_list(values: ArrayLike, rank: int, axis: int, length: int) -> NDArray[np.int64]:
    given = np.asarray(values)
    if given.ndim != 1 or given.dtype == bool:
        raise ValueError(
            f"the indices are {given.dtype} of the shape {given.shape}; "
            "they must be a list of whole numbers"
        )
    # The library checks those that fit its type.
    beyond = given.dtype.kind != "i" and (given >= 2**63) | (given < -(2**63))
    if np.any(beyond):
        place = np.argmax(beyond)
        raise ValueError(
            f"the index list of rank {rank} has {given[place]} at position {place}; "
            f"axis {axis} has the length {length}"
        )
    return integers(given, np.int64, "the indices")


def corners_of(box: Any, axes: int, name: str) -> NDArray[np.int64]:
    """The start and the stop. None is an empty box."""
    if box is None:
        return np.zeros((2, axes), np.int64)
    if not isinstance(box, Sequence | np.ndarray) or len(box) != 2:
        raise ValueError(f"{name} is {box}; it must be (start, stop)")
    return np.array([by_axis(corner, axes, np.int64, f"a corner of {name}") for corner in box])


def _all_corners(boxes: Any, axes: int, name: str) -> NDArray[np.int64]:
    with contextlib.suppress(ValueError, TypeError):
        if all(len(start) == len(stop) == axes for start, stop in boxes):
            return integers(boxes, np.int64, "the boxes").reshape(len(boxes), 2, axes)
    # Some are None, or one is at fault.
    each = [corners_of(box, axes, name.format(n)) for n, box in enumerate(boxes)]
    return np.array(each, np.int64)


def _ranks(ranks: ArrayLike | None, grid: NDArray[Any]) -> NDArray[Any] | None:
    listed = None if ranks is None else integers(ranks, np.intc, "ranks")
    if listed is not None and listed.size != math.prod(grid.tolist()):
        raise ValueError(f"a {'x'.join(map(str, grid))} process grid lists {listed.size} ranks")
    return listed


def _follow(recipe: list[Step]) -> "Layout":
    made: Any = Layout
    for name, arguments, keywords in recipe:
        made = getattr(made, name)(*arguments, **keywords)
    return cast(Layout, made)


def _deferring_faults(make: Callable[_Arguments, "Layout"]) -> Callable[_Arguments, "Layout"]:
    """Turns a ValueError into a layout that planning refuses."""

    @wraps(make)
    def deferring(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> "Layout":
        try:
            return make(*arguments, **keywords)
        except ValueError as error:
            return Layout.invalid(str(error))

    return deferring


class Layout(ReleasedLayout):
    """Which ranks hold each element of an array of 1 to 8 axes. Indices start at 0.

    Layouts are immutable. They compare, hash, print and pickle.

    Bad values do not make its creation fail, which on one rank would hang the others. Planning
    reports them on every rank; `validate` and the queries report them at once.
    """

    def __init__(self, function: str, *arguments: Any) -> None:
        """Not for direct use: see the static methods."""
        lists = [x.ctypes.data if isinstance(x, np.ndarray) else x for x in arguments]
        self._handle = Handle("layout", function, *lists)
        self._local_shapes: dict[int, Shape] = {}
        self._local_boxes: dict[int, dict[int, LocalBox]] = {}
        self._number = next(_numbers)  # Unlike an id, it is never another's.

    @staticmethod
    @_deferring_faults
    def split(
        shape: Sequence[int], grid: Sequence[int], ranks: Sequence[int] | None = None
    ) -> "Layout":
        """The parts of numpy.array_split along each axis, which `ranks` take in C order."""
        sides = by_axis(grid, len(shape), np.intc, "grid")
        whole = by_axis(shape, len(shape), np.int64, "shape")
        return Layout("split", len(shape), whole, sides, _ranks(ranks, sides))

    @staticmethod
    @_deferring_faults
    def block_cyclic(
        shape: Sequence[int],
        block: Sequence[int],
        grid: Sequence[int],
        order: Literal["row", "col"] = "row",
        ranks: Sequence[int] | None = None,
        first_owner: Sequence[int] | None = None,
        first_block: Sequence[int] | None = None,
    ) -> "Layout":
        """Deals blocks round-robin to a process grid, which `ranks` fill in this order."""
        if order not in ("row", "col"):
            raise ValueError(f"order is {order!r}; it must be 'row' or 'col'")
        axes = len(shape)
        sides = by_axis(grid, axes, np.intc, "grid")
        lists = [_ranks(ranks, sides)]
        for name, given in (("first_owner", first_owner), ("first_block", first_block)):
            lists.append(None if given is None else by_axis(given, axes, np.int64, name))
        options = CCyclicOptions(
            order == "col", *(0 if x is None else x.ctypes.data for x in lists)
        )
        sizes = by_axis(shape, axes, np.int64, "shape"), by_axis(block, axes, np.int64, "block")
        return Layout("block_cyclic", axes, *sizes, sides, ctypes.byref(options))

    @staticmethod
    @_deferring_faults
    def tiled(splits: Sequence[ArrayLike], owners: ArrayLike) -> "Layout":
        """Block i of axis d is splits[d][i]:splits[d][i + 1]. `owners` has each block's rank."""
        lists = [integers(axis, np.int64, "splits").ravel() for axis in splits]
        blocks = tuple(axis.size - 1 for axis in lists)
        table = integers(owners, np.intc, "owners")
        if table.shape != blocks and (table.size or math.prod(blocks)):
            raise ValueError(f"owners has the shape {table.shape}, but the splits make {blocks}")
        return Layout("tiled", len(lists), np.array(blocks, np.intc), np.concatenate(lists), table)

    @staticmethod
    @_deferring_faults
    def boxes(
        shape: Sequence[int],
        boxes: Sequence[Sequence[ArrayLike] | None] | NDArray[Any],
        owners: ArrayLike | None = None,
    ) -> "Layout":
        """boxes[r] is rank r's (start, stop), half-open. It may be empty, or None.

        They may overlap in any way, or leave gaps. A rank reads its own before any other. A box may
        pass an end of an axis that `with_halo` then makes periodic.

        With `owners`, the boxes are numbered, and rank owners[n] holds box n. A rank's memory is
        then {number: array}, and so are results.
        """
        axes = len(shape)
        name = "the box of rank {}" if owners is None else "box {}"
        corners = _all_corners(boxes if isinstance(boxes, np.ndarray) else list(boxes), axes, name)
        arguments = axes, by_axis(shape, axes, np.int64, "shape"), len(corners), corners
        if owners is None:
            return Layout("boxes", *arguments)
        ranks = integers(owners, np.intc, "owners")
        if ranks.shape != (len(corners),):
            raise ValueError(f"there are {ranks.size} owners, but {len(corners)} boxes")
        return Layout("numbered_boxes", *arguments, ranks)

    @staticmethod
    def from_descriptor(descriptor: ArrayLike, context: ContextLike) -> "Layout":
        """The matrix of a ScaLAPACK descriptor, on the grid of its BLACS context. Collective."""
        try:
            entries = integers(descriptor, np.intc, "the descriptor").ravel()
            if entries.size < 9 or (entries[0] == 2 and entries.size < 11):
                raise ValueError(f"the descriptor has {entries.size} entries; it needs 9, or 11")
        except FAULTS as error:
            context._refuse(error)
        return Layout("from_descriptor", entries, context._handle.pointer)

    @staticmethod
    def invalid(why: str) -> "Layout":
        """A layout that planning refuses with this message, on every rank."""
        return Layout("invalid", why.encode())

    @_deferring_faults
    def window(self, start: Sequence[int], shape: Sequence[int]) -> "Layout":
        """Only this part is read or written. Arrays still hold the rank's part of the whole."""
        lists = (by_axis(x, len(shape), np.int64, "a window") for x in (start, shape))
        return Layout("window", self._handle.pointer, len(shape), *lists)

    @_deferring_faults
    def replicated(self, originals: Sequence[int]) -> "Layout":
        """The same, with copies: rank r holds what rank originals[r] holds here."""
        listed = integers(originals, np.intc, "originals")
        return Layout("replicated", self._handle.pointer, listed.size, listed)

    @_deferring_faults
    def with_halo(
        self, width: int | Sequence[int | Sequence[int]], periodic: bool | Sequence[bool] = False
    ) -> "Layout":
        """For boxes: each one's array gets a rim of `width` on both sides of each axis.

        Each argument is one value, or one for each axis. An axis's width may be (low, high). On a
        periodic axis the rim wraps around; on another, what lies outside the array is neither read
        nor written. A source gives its boxes, and in a sum its rims too. To fill the rims, pass one
        array as source and target.
        """
        lists: list[Any] = [x for x in (width, periodic) if np.iterable(x)]
        try:
            axes = len(self.shape)
        except Error:
            # A layout with a box that passes an end has no shape yet.
            axes = len(lists[0]) if lists else 1
        given: list[Any] = [x if np.iterable(x) else [x] * axes for x in (width, periodic)]
        pairs: list[Any] = [x if np.iterable(x) else (x, x) for x in given[0]]
        if len(pairs) != axes or any(len(pair) != 2 for pair in pairs):
            raise ValueError(
                f"width is {width!r}; it needs a number for each of {axes} axes, or (low, high)"
            )
        low, high = (integers(side, np.int64, "width") for side in zip(*pairs))
        wraps = by_axis(given[1], axes, np.intc, "periodic")
        return Layout("with_rim", self._handle.pointer, axes, low, high, wraps)

    @_deferring_faults
    def relabeled(self, relabeling: Sequence[int]) -> "Layout":
        """The same blocks, with rank relabeling[j] in the place of rank j."""
        listed = integers(relabeling, np.intc, "relabeling")
        return Layout("relabeled", self._handle.pointer, listed.size, listed)

    def validate(self) -> None:
        """Raises `Error` if the layout was made from bad arguments."""
        call("validate", self._handle.pointer)

    @cached_property
    def shape(self) -> Shape:
        """Of the window, which is the whole array unless `window` was used."""
        axes, shape = ctypes.c_int(), (ctypes.c_int64 * MAX_AXES)()
        call("shape", self._handle.pointer, ctypes.byref(axes), shape)
        return tuple(shape)[: axes.value]

    def owner(self, *index: Any, **released: int) -> int:
        """The lowest rank that holds the element with this index, as a tuple, or -1."""
        given = self._released_index(*index, **released)
        listed, result = by_axis(given, len(self.shape), np.int64, "the index"), ctypes.c_int()
        call("owner", self._handle.pointer, listed.ctypes.data, ctypes.byref(result))
        return result.value

    def local_shape(self, rank: int) -> Shape:
        """The shape of a rank's local array: the indices at which it holds something."""
        if rank not in self._local_shapes:
            shape = (ctypes.c_int64 * len(self.shape))()
            call("local_shape", self._handle.pointer, rank, shape)
            self._local_shapes[rank] = tuple(shape)
        return self._local_shapes[rank]

    @overload
    def local_indices(self, rank: int) -> tuple[NDArray[np.int64], ...]:
        ...

    @overload
    def local_indices(self, rank: int, axis: int) -> NDArray[np.int64]:
        ...

    def local_indices(self, rank: int, axis: int | None = None) -> Any:
        """Those of one axis, or of each: the local array is `whole[np.ix_(*indices)]`.

        Those of a rim wrap around, or else may lie outside the array.
        """
        if axis is None:
            return tuple(self.local_indices(rank, each) for each in range(len(self.shape)))
        if not -len(self.shape) <= axis < len(self.shape):
            raise Error(f"there is no axis {axis} in an array of {len(self.shape)}")
        found = np.empty(self.local_shape(rank)[axis], np.int64)
        call("local_indices", self._handle.pointer, rank, axis % len(self.shape), found.ctypes.data)
        return found

    def box(self, rank: int) -> tuple[Shape, Shape]:
        """The start and the stop of the smallest box around a rank's local array, without rim."""
        start, stop = ((ctypes.c_int64 * len(self.shape))() for _ in range(2))
        call("box", self._handle.pointer, rank, start, stop)
        return tuple(start), tuple(stop)

    def slices(self, rank: int) -> tuple[slice, ...]:
        """That box as an index. With `boxes` and `split`, the local array is `whole[slices]`."""
        return tuple(map(slice, *self.box(rank)))

    @cached_property
    def has_numbered_boxes(self) -> bool:
        """True if it was made by `boxes` with owners."""
        return bool(function_named("private_is_numbered")(self._handle.pointer))

    def local_boxes(self, rank: int) -> dict[int, LocalBox]:
        """A rank's numbered boxes, by rising number."""
        if rank not in self._local_boxes:
            count, pointer = ctypes.c_int64(), self._handle.pointer
            call("local_boxes", pointer, rank, 0, None, ctypes.byref(count))
            table = np.empty((count.value, 1 + 3 * MAX_AXES), np.int64)
            call("local_boxes", pointer, rank, count.value, table.ctypes.data, ctypes.byref(count))
            lists = table[:, 1:].reshape(-1, 3, MAX_AXES)[:, :, : len(self.shape)].tolist()
            boxes = (LocalBox(*(tuple(numbers) for numbers in each)) for each in lists)
            self._local_boxes[rank] = dict(zip(table[:, 0].tolist(), boxes))
        return dict(self._local_boxes[rank])

    def blocks(self, rank: int) -> list[Block]:
        """A rank's blocks, column by column."""
        count = ctypes.c_int64()
        pointer = self._handle.pointer
        call("blocks", pointer, rank, 0, None, ctypes.byref(count))
        table = np.empty((count.value, len(Block._fields)), np.int64)
        call("blocks", pointer, rank, count.value, table.ctypes.data, ctypes.byref(count))
        return [Block(*entry) for entry in table.tolist()]

    def describe(self) -> str:
        """As JSON, in the form that commands and files take."""
        text = ctypes.c_char_p()
        call("describe", self._handle.pointer, ctypes.byref(text))
        return (text.value or b"").decode()

    @cached_property
    def _identity(self) -> tuple[Shape, str]:
        """The shape and the description, or no shape and the fault."""
        try:
            return self.shape, self.describe()
        except Error as error:
            return (), str(error)

    @property
    def _lists(self) -> Any:
        text = self._identity[1]
        return json.loads(text) if text.startswith('{"lists"') else None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Layout):
            return NotImplemented
        return self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._lists:
            raise TypeError("a layout of index lists cannot be pickled: a rank has only its own")
        return _follow, (recipe_of(*self._identity),)

    def __repr__(self) -> str:
        if self._lists:
            axis, name = self._lists["axis"], self._lists["lists"][:8]
            return f"<Layout {name} of the shape {self.shape}, with index lists on axis {axis}>"
        text = "Layout"
        for name, arguments, keywords in recipe_of(*self._identity):
            words = [*map(repr, arguments), *(f"{k}={v!r}" for k, v in keywords.items())]
            text += f".{name}({', '.join(words)})"
        return text
