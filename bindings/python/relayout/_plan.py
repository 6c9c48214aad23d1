"""Contexts and plans."""

import ctypes
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._contexts import adopt
from ._layout import Layout
from ._library import (
    MAX_AXES,
    COptions,
    CPermutation,
    CPrediction,
    CStridedOperands,
    CSummary,
    CTransform,
    Handle,
    call,
    pair,
    require_same_mpi,
)
from ._request import Request
from ._storage import Local, to_scalar, to_storage
from ._topology import Topology

if TYPE_CHECKING:
    from mpi4py import MPI

Relabel = Literal["none", "greedy", "optimal", "fastest"]

# Unsigned integers wrap around as signed ones do.
_TYPES = {
    np.dtype(name): code
    for name, code in [
        ("float32", 0),
        ("float64", 1),
        ("complex64", 2),
        ("complex128", 3),
        ("int32", 4),
        ("uint32", 4),
        ("int64", 5),
        ("uint64", 5),
    ]
}


@dataclass(frozen=True)
class Transform:
    """The shape of one A = alpha * op(B) + beta * A. Triangles are as in np.triu and np.tril.

    With `axes`, op(B) is np.transpose(B, axes), and `op` only says whether to conjugate: "C" and
    "R" do. Without, "T" and "C" reverse the axes.
    """

    source: Layout
    target: Layout
    op: Literal["N", "T", "C", "R"] = "N"
    triangle: Literal["all", "upper", "lower"] = "all"
    diagonal: int = 0
    axes: Sequence[int] | None = None


@dataclass(frozen=True)
class Operands:
    """The arrays and scalars of one member of a batch."""

    source: Local
    target: Local
    alpha: complex = 1
    beta: complex = 0


@dataclass(frozen=True)
class Summary:
    """The outcome of planning. `relabeling[j]` is the rank that takes label j of the target."""

    relabeling: list[int]
    total_bytes: int
    remote_bytes_before: int
    remote_bytes_after: int
    cost_before: float
    cost_after: float
    from_daemon: bool
    cached: bool
    # With a topology, or for "fastest". No relabeling beats the bound.
    time_before_s: float | None = None
    time_after_s: float | None = None
    time_bound_s: float | None = None


def _summary(relabeling: Iterable[int], found: CSummary, times: CPrediction) -> Summary:
    return Summary(
        list(relabeling),
        found.total_bytes,
        found.remote_bytes_before,
        found.remote_bytes_after,
        found.cost_before,
        found.cost_after,
        bool(found.from_daemon),
        bool(found.cached),
        *([times.time_before_s, times.time_after_s, times.time_bound_s] if times.known else []),
    )


def _code(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(choices)}")
    return choices.index(value)


def _member(transform: Transform) -> CPermutation:
    plain = CTransform(
        transform.source._handle.pointer,
        transform.target._handle.pointer,
        _code("op", transform.op, ["N", "T", "C", "R"]),
        _code("triangle", transform.triangle, ["all", "upper", "lower"]),
        transform.diagonal,
    )
    if transform.axes is None:
        return CPermutation(plain)
    axes = [operator.index(axis) for axis in transform.axes]
    if not 0 < len(axes) <= MAX_AXES or not all(-len(axes) <= axis < len(axes) for axis in axes):
        raise ValueError(f"the axes are {tuple(axes)}; they must have each axis once")
    return CPermutation(plain, len(axes), tuple(axis % len(axes) for axis in axes))


class _Request:
    """The arguments of planning. A fault goes into a layout, to be reported on every rank."""

    def __init__(
        self,
        batch: Transform | Sequence[Transform],
        dtype: DTypeLike,
        relabel: Relabel,
        profile: str,
        topology: Topology | None,
        hosts: Sequence[str],
    ) -> None:
        self.batch = [batch] if isinstance(batch, Transform) else list(batch)
        try:
            if np.dtype(dtype) not in _TYPES:
                raise ValueError(f"the dtype {np.dtype(dtype)} is not supported")
            self.type = _TYPES[np.dtype(dtype)]
            if not isinstance(topology, Topology | None):
                raise ValueError(f"topology is {topology!r}; it must be a Topology")
            if isinstance(hosts, str) or not all(name and "," not in name for name in hosts):
                raise ValueError("hosts must be a list with a plain name for each rank")
            self.options = COptions(
                _code("relabel", relabel, ["none", "greedy", "optimal", "fastest"]),
                profile.encode(),
                topology._handle.pointer if topology else None,
                ",".join(hosts).encode(),
            )
            members = [_member(transform) for transform in self.batch]
        except (ValueError, TypeError) as error:
            self._faulty = Layout("layout_invalid", str(error).encode())
            self.type = 0
            self.options = COptions()
            members = [CPermutation(CTransform(self._faulty._handle.pointer))]
        self.members = (CPermutation * len(members))(*members)


def find_relabeling(
    batch: Transform | Sequence[Transform],
    ranks: int,
    dtype: DTypeLike = np.float64,
    relabel: Relabel = "optimal",
    topology: Topology | None = None,
    hosts: Sequence[str] = (),
) -> Summary:
    """Plans in this process, with no MPI and no daemon. `hosts` has that of each rank."""
    request = _Request(batch, dtype, relabel, "", topology, hosts)
    results = (ctypes.c_int * max(ranks, 0))(), CSummary(), CPrediction()
    call(
        "find_relabeling_permuted",
        request.type,
        len(request.members),
        request.members,
        ranks,
        *map(ctypes.byref, [request.options, *results]),
    )
    return _summary(*results)


class Context:
    """Plans on the ranks of an mpi4py communicator. Making one and planning are collective.

    `planner` is the daemon's address, or "" for none; the default is RELAYOUT_PLANNER.

    One that has been dropped, with all its plans, is freed when its ranks next make a context.
    """

    def __init__(
        self, communicator: "MPI.Comm", planner: str | None = None, workspace_bytes: int = 0
    ) -> None:
        handle = communicator.py2f()
        require_same_mpi()
        self._handle = Handle(
            "context",
            "context_create_f",
            handle,
            None if planner is None else planner.encode(),
            workspace_bytes,
        )
        adopt(self._handle, communicator)
        self.rank: int = communicator.Get_rank()
        self.size: int = communicator.Get_size()

    @property
    def workspace_bytes(self) -> int:
        return pair("context_workspace", self._handle.pointer)[0]

    def plan(
        self,
        batch: Transform | Sequence[Transform],
        dtype: DTypeLike = np.float64,
        relabel: Relabel = "none",
        profile: str = "",
        topology: Topology | None = None,
        hosts: Sequence[str] = (),
    ) -> "Plan":
        """`profile` names a topology of the daemon. `hosts` replaces the ranks' own."""
        request = _Request(batch, dtype, relabel, profile, topology, hosts)
        handle = Handle(
            "plan",
            "plan_create_permuted",
            self._handle.pointer,
            request.type,
            len(request.members),
            request.members,
            ctypes.byref(request.options),
            owner=self._handle,
        )
        return Plan(self, handle, request.batch, np.dtype(dtype))

    def reshard(
        self, local: NDArray[Any], source: Layout, target: Layout, axes: Sequence[int] | None = None
    ) -> NDArray[Any]:
        """This rank's part of np.transpose(array, axes) in `target`, as a new array. Collective.

        The plan is remembered. A rank that holds nothing passes an empty array, for its dtype.
        """
        dtype = local.dtype if isinstance(local, np.ndarray) else np.dtype(object)
        plan = self.plan(Transform(source, target, axes=axes), dtype)
        try:
            result = np.zeros(target.local_shape(self.rank), dtype)
        except (MemoryError, ValueError):
            call("plan_refuse", plan._handle.pointer, b"out of memory for the result")
            raise
        plan.execute(local, result)
        return result


class Plan:
    """A redistribution that can be executed as often as needed. Made by `Context.plan`."""

    def __init__(
        self, context: Context, handle: Handle, batch: list[Transform], dtype: np.dtype[Any]
    ) -> None:
        self._handle = handle
        self._rank = context.rank
        self._sources = [member.source for member in batch]
        self.dtype = dtype
        self._ranks = context.size
        self._checked = True
        # Where each member's target must be placed: the layouts that were asked for, relabeled.
        self.targets = [Layout("plan_target", handle.pointer, n) for n in range(len(batch))]

    @cached_property
    def summary(self) -> Summary:
        relabeling, found, times = (ctypes.c_int * self._ranks)(), CSummary(), CPrediction()
        call("plan_summary", self._handle.pointer, relabeling, ctypes.byref(found))
        call("plan_prediction", self._handle.pointer, ctypes.byref(times))
        return _summary(relabeling, found, times)

    @property
    def checked(self) -> bool:
        """Whether the ranks check on one another before each execution, in one reduction.

        Without that a rank waits only for its own peers, and all must set the same and execute the
        same plan. The first execution is checked all the same. After it, bad arrays raise on their
        rank and on those that needed its data, whose targets are then incomplete.
        """
        return self._checked

    @checked.setter
    def checked(self, value: bool) -> None:
        call("plan_set_checked", self._handle.pointer, int(bool(value)))
        self._checked = bool(value)

    @property
    def target(self) -> Layout:
        return self.targets[0]

    def communicator(self) -> "MPI.Comm":
        """The ranks in relabeled order, as a communicator for the caller to free. Collective."""
        from mpi4py import MPI

        handle = ctypes.c_int()
        call("plan_new_communicator_f", self._handle.pointer, ctypes.byref(handle))
        return MPI.Comm.f2py(handle.value)

    def execute(self, source: Local, target: Local, alpha: complex = 1, beta: complex = 0) -> None:
        """target = alpha * op(source) + beta * target, in place and with no copies. Collective."""
        self.execute_batch([Operands(source, target, alpha, beta)])

    def execute_batch(self, batch: Sequence[Operands]) -> None:
        """A whole batch in one round of communication. Collective."""
        members = self._convert(batch)
        if isinstance(members, bytes):
            call("plan_refuse", self._handle.pointer, members)
        else:
            call("plan_execute_strided", self._handle.pointer, len(members), members)

    def start(self, source: Local, target: Local, alpha: complex = 1, beta: complex = 0) -> Request:
        """As `execute`, but it waits for no other rank. All ranks start in the same order."""
        return self.start_batch([Operands(source, target, alpha, beta)])

    def start_batch(self, batch: Sequence[Operands]) -> Request:
        members = self._convert(batch)
        if isinstance(members, bytes):
            return Request([], "plan_start_refusal", self._handle, members)
        arrays = [
            list(local.values()) if isinstance(local, Mapping) else local
            for member in batch
            for local in (member.source, member.target)
        ]
        return Request(arrays, "plan_start_strided", self._handle, len(members), members)

    def _convert(self, batch: Sequence[Operands]) -> ctypes.Array[CStridedOperands] | bytes:
        """The operands for the C API, or the message of their fault."""
        place = "the batch"
        try:
            if len(batch) != len(self.targets):
                raise ValueError(
                    f"it has {len(batch)} members, but the plan has {len(self.targets)}"
                )
            members = (CStridedOperands * len(batch))()
            for n, (given, member) in enumerate(zip(batch, members)):
                prefix = f"batch member {n}: " if len(batch) > 1 else ""
                place = prefix + "source"
                member.operands.source, member.source_strides = to_storage(
                    given.source, self._sources[n], self._rank, self.dtype, False
                )
                place = prefix + "target"
                member.operands.target, member.target_strides = to_storage(
                    given.target, self.targets[n], self._rank, self.dtype, True
                )
                place = prefix + "alpha or beta"
                member.operands.alpha = to_scalar(given.alpha, self.dtype)
                member.operands.beta = to_scalar(given.beta, self.dtype)
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            return f"{place}: {error}".encode()
        return members
