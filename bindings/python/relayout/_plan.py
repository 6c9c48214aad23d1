"""Plans."""

import ctypes
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ._elements import to_own_scalars, to_scalars
from ._layout import Layout
from ._library import FAULTS, Handle, call, function_named, last_error
from ._question import Question, Summary, summary_from
from ._released import ReleasedPlan
from ._request import Request
from ._storage import Argument, Local
from ._structures import CView

if TYPE_CHECKING:
    from mpi4py import MPI

Scalars = complex | Sequence[complex]

_execute = function_named("execute")


class Plan(ReleasedPlan):
    """A redistribution that can be executed as often as needed. Made by `Context.plan`.

    Its attributes `targets`, `dtypes` and `target_dtypes` have an entry for each member of its
    batch. `dtype` and `target_dtype` are the first member's.
    """

    def __init__(self, handle: Handle, question: Question, rank: int, ranks: int) -> None:
        self._handle = handle
        self._ranks = ranks
        self._checked = not question.options.unchecked
        self._sources = [member.source for member in question.batch]
        # Those of the first member, and of each.
        self.dtype, self.target_dtype = (side[0] for side in question.dtypes)
        self.dtypes, self.target_dtypes = (side[: len(self._sources)] for side in question.dtypes)
        self._has_own_types = question.has_own_types
        # Where each member's target must be placed: the layouts that were asked for, relabeled.
        self.targets = [Layout("plan_target", handle.pointer, n) for n in range(len(self._sources))]
        self._views = [(CView * len(self.targets))() for _ in range(2)]
        self._arrays = [
            [Argument(views, n, rank, dtypes[n], written) for n in range(len(views))]
            for views, dtypes, written in zip(self._views, question.dtypes, (False, True))
        ]

    @cached_property
    def summary(self) -> Summary:
        """The relabeling, the bytes and the predicted times."""
        return summary_from("get_summary", self._ranks, self._handle.pointer)

    @property
    def target(self) -> Layout:
        """Where the first target must be placed: the layout that was asked for, relabeled."""
        return self.targets[0]

    def communicator(self) -> "MPI.Comm":
        """The ranks in relabeled order, as a communicator for the caller to free. Collective."""
        from mpi4py import MPI

        handle = ctypes.c_int()
        call("plan_new_communicator_f", self._handle.pointer, ctypes.byref(handle))
        return MPI.Comm.f2py(handle.value)

    def execute(self, source: Local, target: Local, alpha: Scalars = 1, beta: Scalars = 0) -> None:
        """target = alpha * op(source) + beta * target, in place and with no copies. Collective.

        For a batch, `source` and `target` are lists, and `alpha` and `beta` may be.
        """
        (sources, targets), views = self._arrays, self._views
        is_plain = type(alpha) is type(beta) is int and alpha == 1 and beta == 0
        if (
            is_plain
            and len(sources) == 1
            and sources[0].follow(source)
            and targets[0].follow(target)
        ):
            status = _execute(self._handle.pointer, views[0], views[1], None, None)
        else:
            kept: list[Any] = []
            status = _execute(
                self._handle.pointer, *self._convert(source, target, alpha, beta, kept)
            )
        if status:
            raise last_error(status)

    def start(self, source: Local, target: Local, alpha: Scalars = 1, beta: Scalars = 0) -> Request:
        """As `execute`, but it waits for no other rank. All ranks start in the same order."""
        kept: list[Any] = []
        return Request(kept, self._handle, *self._convert(source, target, alpha, beta, kept))

    def _convert(
        self, source: Local, target: Local, alpha: Scalars, beta: Scalars, kept: list[Any]
    ) -> list[Any]:
        """The arguments for the C API, which reports their fault on every rank."""
        count = len(self.targets)
        try:
            for side, given, layouts, arrays in (
                ("source", source, self._sources, self._arrays[0]),
                ("target", target, self.targets, self._arrays[1]),
            ):
                place = "the batch"
                listed = given if isinstance(given, (list, tuple)) else [given]
                if len(listed) != count:
                    raise ValueError(f"it has {len(listed)} members, but the plan has {count}")
                for n, local in enumerate(listed):
                    place = f"batch member {n}: {side}" if count > 1 else side
                    arrays[n].take(local, layouts[n], kept)
            place, dtype = "alpha or beta", self.target_dtype
            if self._has_own_types:
                own = (to_own_scalars(*x, self.target_dtypes) for x in ((alpha, 1), (beta, 0)))
                return [*self._views, *own]
            return [
                *self._views,
                to_scalars(alpha, count, dtype, 1),
                to_scalars(beta, count, dtype, 0),
            ]
        except FAULTS as error:
            faulty = ctypes.byref(CView(fault=f"{place}: {error}".encode()))
            return [faulty, faulty, None, None]
