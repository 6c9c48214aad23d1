"""Contexts, and their calls that need no plan."""

import ctypes
import operator
import pickle
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._elements import as_dtype, conversion_code
from ._files import Files
from ._layout import Layout, by_axis, corners_of, index_list
from ._library import FAULTS, Error, Handle, call, require_same_mpi
from ._plan import Plan
from ._question import Combine, Cost, Missing, Question, Relabel, Transform, to_member
from ._released import ReleasedContext
from ._retiring import adopt
from ._storage import Local, as_arrays, dtype_of, first_of, if_filled, to_view
from ._structures import CContextOptions, COwnPart, CStatistics
from ._topology import Topology

if TYPE_CHECKING:
    from mpi4py import MPI

_INVALID_ARGUMENT, _OUT_OF_MEMORY = 1, 3
_NO_DTYPE = "no rank has passed an array, so the dtype is unknown"
_DIFFERENT = "element types, or alpha is zero on only some of them"
_Dtypes = tuple[np.dtype[Any] | None, np.dtype[Any] | None]


class Statistics(NamedTuple):
    """Of this rank, since the context was made."""

    planner_calls: int
    plans_made: int
    executions: int
    messages_sent: int
    bytes_sent: int
    bytes_sent_shared: int
    workspace_bytes: int
    workspace_limit: int
    threads: int


class Context(Files, ReleasedContext):
    """Plans on the ranks of an mpi4py communicator.

    Making one is collective, and so is each method but `statistics` and `release_workspace`.
    `planner` is the daemon's address, or "" for none. An option that is not given comes from the
    environment. One that has been dropped, with all its plans, is freed when its ranks next make a
    context.
    """

    def __init__(
        self,
        communicator: "MPI.Comm",
        planner: str | None = None,
        workspace_bytes: int = 0,
        *,
        strict: bool | None = None,
        chunk_bytes: int = 0,
        stream_bytes: int = 0,
        threads: int = 0,
        shared_memory: bool | None = None,
        host: str | None = None,
        copy_overlapping_source: bool = False,
        plan_cache_bytes: int = 0,
    ) -> None:
        handle = communicator.py2f()
        require_same_mpi()
        switches = strict, shared_memory, copy_overlapping_source
        options = CContextOptions(
            *(None if text is None else text.encode() for text in (planner, host)),
            *(workspace_bytes, chunk_bytes, stream_bytes, plan_cache_bytes, threads),
            *(0 if switch is None else 1 if switch else -1 for switch in switches),
        )
        self._handle = Handle("context", "make_context_f", handle, ctypes.byref(options))
        adopt(self._handle, communicator)
        self.rank: int = communicator.Get_rank()
        self.size: int = communicator.Get_size()

    def statistics(self) -> Statistics:
        found = CStatistics()
        call("get_statistics", self._handle.pointer, ctypes.byref(found))
        return Statistics(*found.counts)

    def release_workspace(self) -> None:
        """Frees this rank's buffers until they are needed again."""
        call("release_workspace", self._handle.pointer)

    def layout(
        self,
        shape: Sequence[int],
        box: Sequence[ArrayLike] | None = None,
        indices: ArrayLike | None = None,
        axis: int = 0,
    ) -> Layout:
        """The layout in which each rank holds its own (start, stop), or with None nothing.

        With `indices`, it holds those of one axis, in that order, and all of the other axes or its
        `box` of them. They may repeat. The box may leave that axis out. No rank learns another's
        list, so such a layout has no `owner` and cannot be pickled.
        """
        try:
            whole = by_axis(shape, len(shape), np.int64, "shape")
            own = COwnPart()
            if indices is not None:
                if not -whole.size <= operator.index(axis) < whole.size:
                    raise ValueError(f"the index list is of axis {axis}; there are {whole.size}")
                axis %= whole.size
                listed = index_list(indices, self.rank, axis, shape[axis])
                own = COwnPart(None, None, listed.ctypes.data, listed.size, axis, True)
                if box is not None and all(np.size(corner) == whole.size - 1 for corner in box):
                    box = [np.insert(corner, axis, 0) for corner in box]
            if box is not None or indices is None:
                start, stop = corners_of(box, len(shape), "its box")
                own.start, own.stop = start.ctypes.data, stop.ctypes.data
        except FAULTS as error:
            self._refuse(error)
        return Layout("make_layout", self._handle.pointer, whole.size, whole, ctypes.byref(own))

    def plan(
        self,
        batch: Transform | Sequence[Transform],
        dtype: DTypeLike = np.float64,
        relabel: Relabel = "none",
        profile: str = "",
        topology: Topology | None = None,
        hosts: Sequence[str] = (),
        *,
        checked: bool = True,
        cost: Cost | None = None,
        target_dtype: DTypeLike = None,
    ) -> Plan:
        """`profile` names a topology of the daemon. `hosts` replaces the ranks' own.

        With a `target_dtype`, values are converted as by `astype`, before they are scaled or added.

        If it is not `checked`, executions after the first skip the reduction in which the ranks
        check on one another. All must then execute the same plan. Bad arrays raise on their rank
        and on those that needed its data, whose targets are then incomplete.
        """
        try:
            question = Question(batch, dtype, relabel, topology, hosts, cost, target_dtype)
            question.options.profile = profile.encode()
            question.options.unchecked = not checked
        except FAULTS as error:
            self._refuse(error)
        make = partial(Handle, "plan", "make_plan", self._handle.pointer, owner=self._handle)
        return Plan(question.ask(make), question, self.rank, self.size)

    def reshard(
        self,
        local: Local,
        source: Layout,
        target: Layout,
        axes: Sequence[int] | None = None,
        out: Local = None,
        dtype: DTypeLike = None,
        combine: Combine = None,
        missing: Missing = "error",
    ) -> Any:
        """This rank's part of np.transpose(array, axes) in `target`: `out`, or a new NumPy array.

        It is converted to `dtype`, or to that of `out`. `out` may overlap `local`. A rank that
        holds nothing may pass None. The plan is remembered.
        """
        transform = Transform(source, target, axes=axes, combine=combine, missing=missing)
        try:
            return self._move(local, transform, out, dtype, None)
        except Error as error:
            # All ranks have the same error, so all go on or none.
            if not str(error).endswith((_NO_DTYPE, _DIFFERENT)):
                raise
        known = self._first_dtype(local, True), self._first_dtype(out)
        return self._move(local, transform, out, dtype, known)

    def scatter(self, whole: Local, layout: Layout, root: int = 0, out: Local = None) -> Any:
        """This rank's part of an array that the root has whole. The others pass None."""
        source = self._on_root(layout, root)
        if self.rank == root and whole is None:
            self._refuse(ValueError("the root has passed None; it must pass the whole array"))
        own = whole if self.rank == root else None
        known = self._first_dtype(own, True), self._first_dtype(out)
        return self._move(own, Transform(source, layout), out, None, known)

    def gather(self, local: Local, layout: Layout, root: int = 0, out: Local = None) -> Any:
        """The whole array on the root, and None elsewhere."""
        target = self._on_root(layout, root)
        whole = self.reshard(local, layout, target, out=out if self.rank == root else None)
        return whole if self.rank == root else None

    def _on_root(self, layout: Layout, root: int) -> Layout:
        try:
            if root not in range(self.size):
                raise ValueError(f"the root is {root!r}; the ranks are 0 to {self.size - 1}")
            if not isinstance(layout, Layout):
                raise ValueError(f"the layout is {layout!r}; it must be a Layout")
            return Layout.split(layout.shape, [1] * len(layout.shape), [root])
        except FAULTS as error:
            self._refuse(error)

    def _move(
        self,
        local: Local,
        transform: Transform,
        out: Local,
        dtype: DTypeLike,
        elsewhere: _Dtypes | None,
    ) -> Any:
        """`elsewhere` has the dtypes of the source and of `out`, for a rank without one."""
        kept: list[Any] = []
        try:
            place = "source"
            arrays = as_arrays(local)
            place = "target"
            others = elsewhere or (None, None)
            asked = None if dtype is None else as_dtype(dtype)
            wanted = first_of(asked, dtype_of(if_filled(out)), others[1])
            held = first_of(dtype_of(arrays), others[0], wanted, dtype_of(as_arrays(out)))
            place = ""
            member = to_member(transform, np.dtype(held))
            place = "source layout"
            transform.source.local_shape(self.rank)
            place = "target layout"
            shape = transform.target.local_shape(self.rank)
            place = ""
            if held is None:
                raise ValueError(_NO_DTYPE)
            wanted = held if wanted is None else wanted
            code = conversion_code(held, wanted)
            result = np.zeros(shape, wanted) if out is None else out
            place = "source"
            views = [to_view(arrays, transform.source, self.rank, held, False, kept)]
            place = "target"
            views.append(to_view(result, transform.target, self.rank, wanted, True, kept))
        except FAULTS as error:
            self._refuse(error, place)
        call("reshard", self._handle.pointer, code, *map(ctypes.byref, [member, *views]))
        return result

    def _first_dtype(self, given: Local, or_empty: bool = False) -> np.dtype[Any] | None:
        """That of the lowest rank that has an array."""
        try:
            known = dtype_of(as_arrays(given) if or_empty else if_filled(given))
        except FAULTS as error:
            self._refuse(error)
        own, first = (
            None if known is None else pickle.dumps(known).hex().encode()
        ), ctypes.c_char_p()
        call("first_text", self._handle.pointer, own, ctypes.byref(first))
        return pickle.loads(bytes.fromhex(first.value.decode())) if first.value else None

    def _refuse(self, error: Exception, place: str = "") -> NoReturn:
        """Takes the place of a collective call, which so raises on every rank."""
        status = _OUT_OF_MEMORY if isinstance(error, MemoryError) else _INVALID_ARGUMENT
        message = f"{place}: {error}" if place else str(error)
        try:
            call("refuse", self._handle.pointer, status, message.encode(errors="replace"))
        except Error as agreed:
            raise agreed from None
        raise error
