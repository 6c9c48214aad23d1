"""Contexts."""

import ctypes
import operator
import pickle
import weakref
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ._files import Files
from ._layout import Layout, by_axis, corners_of, index_list
from ._library import FAULTS, INVALID_ARGUMENT, OUT_OF_MEMORY, Error, Handle, call, require_same_mpi
from ._moves import Moves
from ._plan import Plan
from ._question import Cost, DTypes, Question, Relabel, Transform
from ._released import ReleasedContext
from ._request import finish_requests
from ._retiring import adopt
from ._storage import Local, as_arrays, dtype_of, if_filled
from ._structures import CContextOptions, COwnPart, CStatistics
from ._topology import Topology

if TYPE_CHECKING:
    from mpi4py import MPI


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


class Context(Files, Moves, ReleasedContext):
    """Plans on the ranks of an mpi4py communicator. It has the attributes `rank` and `size`.

    Making one is collective, and so is each method but `statistics` and `release_workspace`.
    `planner` is the daemon's address, or "" for none. An option that is not given comes from the
    environment.

    Freeing a context is collective, so the garbage collector cannot do it. Call `close`, or use
    `with`. One that is only dropped is freed when the same ranks next make a context.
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
        self._children: weakref.WeakSet[Handle] = weakref.WeakSet()
        self.rank: int = communicator.Get_rank()
        self.size: int = communicator.Get_size()

    def close(self) -> None:
        """Waits for its requests, and frees its plans, its open files and itself.

        A second call does nothing.
        """
        finish_requests(self._handle)
        for child in list(self._children):
            child.close()
        self._handle.close()

    def __enter__(self) -> "Context":
        return self

    def __exit__(self, kind: object, *_details: object) -> None:
        """After an exception it stays open, as the other ranks may not have had one."""
        if kind is None:
            self.close()

    def statistics(self) -> Statistics:
        """This rank's counts."""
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
        dtype: DTypes = np.float64,
        relabel: Relabel = "none",
        profile: str = "",
        topology: Topology | None = None,
        hosts: Sequence[str] = (),
        *,
        checked: bool = True,
        cost: Cost | None = None,
        target_dtype: DTypes = None,
        budget: float | None = None,
    ) -> Plan:
        """One plan, with one relabeling, for a transform or a batch of them.

        `profile` names a topology of the daemon. "site@3" pins a version, and "@none" declines
        the default. `hosts` replaces the ranks' own. After about `budget` seconds, a search gives
        the fastest plan so far.

        With a `target_dtype`, values are converted as by `astype`, before they are scaled or added.
        Each of the two dtypes may be a list, with one for each member.

        If it is not `checked`, executions after the first skip the reduction in which the ranks
        check on one another. All must then execute the same plan. Bad arrays raise on their rank
        and on those that needed its data, whose targets are then incomplete.
        """
        try:
            question = Question(
                batch, dtype, relabel, topology, hosts, cost, target_dtype, profile, budget
            )
            question.options.unchecked = not checked
        except FAULTS as error:
            self._refuse(error)
        make = partial(Handle, "plan", "make_plan", self._handle.pointer, owner=self._handle)
        handle = question.ask(make)
        self._children.add(handle)
        return Plan(handle, question, self.rank, self.size)

    def _first(self, own: Any) -> Any:
        """Collective. The value of the lowest rank whose own is not None."""
        text, first = None if own is None else pickle.dumps(own).hex().encode(), ctypes.c_char_p()
        call("first_text", self._handle.pointer, text, ctypes.byref(first))
        return pickle.loads(bytes.fromhex(first.value.decode())) if first.value else None

    def _first_dtype(self, given: Local, or_empty: bool = False) -> np.dtype[Any] | None:
        """That of the lowest rank that has elements. If none has, maybe that of an empty array."""
        try:
            filled, any_size = dtype_of(if_filled(given)), dtype_of(as_arrays(given))
        except FAULTS as error:
            self._refuse(error)
        first: np.dtype[Any] | None = self._first(filled)
        return self._first(any_size) if first is None and or_empty else first

    def _refuse(self, error: Exception, place: str = "", status: int = 0) -> NoReturn:
        """Takes the place of a collective call, which so raises on every rank."""
        status = status or (OUT_OF_MEMORY if isinstance(error, MemoryError) else INVALID_ARGUMENT)
        message = f"{place}: {error}" if place else str(error)
        try:
            call("refuse", self._handle.pointer, status, message.encode(errors="replace"))
        except Error as agreed:
            raise agreed from None
        raise error
