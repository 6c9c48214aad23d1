"""What is asked of the planner, and its answer."""

import ctypes
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ._elements import as_dtype, conversion_code
from ._layout import Layout
from ._library import FAULTS, MAX_AXES, Error, call
from ._structures import CCost, CPlanOptions, CSummary, CTransform
from ._topology import Topology

Relabel = Literal["none", "greedy", "optimal", "fastest"]
Combine = Literal["one", "sum", "min", "max"] | None
Missing = Literal["error", "zero", "keep"]
# One for all members of a batch, or a list with one for each.
DTypes = DTypeLike | Sequence[DTypeLike]

_OWN_TYPES, _OFF = 254, -1


class Package(NamedTuple):
    """All that one rank sends to one label of the target."""

    bytes: int
    transposed_bytes: int
    conjugated_bytes: int
    runs: int


# Of a sender, a receiver and a package. It is finite and not negative.
Cost = Callable[[int, int, Package], float]


@dataclass(frozen=True)
class Transform:
    """The shape of one A = alpha * op(B) + beta * A. Triangles are as in np.triu and np.tril.

    With `axes`, op(B) is np.transpose(B, axes), and `op` only says whether to conjugate: "C" and
    "R" do. Without, "T" and "C" reverse the axes.

    Of an element that several ranks of the source hold, the target gets the value of one, or with
    `combine` their "sum", "min" or "max". The last two take an alpha of 1, and with a beta of 1 the
    target's value is one more term. An element that no rank holds is an error, counts as zero, or
    with `missing="keep"` is not written.

    Of the rims, only the elements within `depth` of their box are read or written, and without
    `corners` only those that lie outside it on one axis.
    """

    source: Layout
    target: Layout
    op: Literal["N", "T", "C", "R"] = "N"
    triangle: Literal["all", "upper", "lower"] = "all"
    diagonal: int = 0
    axes: Sequence[int] | None = None
    conjugate: bool = False
    combine: Combine = None
    missing: Missing = "error"
    depth: int | None = None
    corners: bool = True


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
    # The daemon's profile that priced it, and what a context's plan means for this rank.
    profile: str = field(default="", compare=False)
    label: int = field(default=0, compare=False)
    bytes_to_send: int = field(default=0, compare=False)
    # The budget ended the search, so another job may get another plan.
    cut_short: bool = False


def summary_from(function: str, ranks: int, *arguments: Any) -> Summary:
    relabeling = (ctypes.c_int * max(ranks, 0))()
    found = CSummary(relabeling)
    call(function, *arguments, ctypes.byref(found))
    names = "total_bytes remote_bytes_before remote_bytes_after cost_before cost_after".split()
    names += ["label", "bytes_to_send"]
    names += ["time_before_s", "time_after_s", "time_bound_s"] if found.has_times else []
    return Summary(
        list(relabeling),
        from_daemon=bool(found.from_daemon),
        cached=bool(found.cached),
        cut_short=bool(found.cut_short),
        profile=found.profile.decode(errors="replace"),
        **{name: getattr(found, name) for name in names},
    )


def _code(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(choices)}")
    return choices.index(value)


def missing_code(missing: Missing) -> int:
    return _code("missing", missing or "error", ["error", "zero", "keep"])


def to_member(transform: Transform, dtype: np.dtype[Any]) -> CTransform:
    for name, layout in (("source", transform.source), ("target", transform.target)):
        if not isinstance(layout, Layout):
            raise ValueError(f"the {name} layout is {layout!r}; it must be a Layout")
    member = CTransform(
        transform.source._handle.pointer,
        transform.target._handle.pointer,
        op=_code("op", transform.op, ["N", "T", "C", "R"]),
        conjugate=dtype.kind == "c" and (bool(transform.conjugate) or transform.op in "CR"),
        triangle=_code("triangle", transform.triangle, ["all", "upper", "lower"]),
        diagonal=transform.diagonal,
        combine=_code("combine", transform.combine or "one", ["one", "sum", "min", "max"]),
        missing=missing_code(transform.missing),
        corners=0 if transform.corners else _OFF,
    )
    if transform.depth is not None:
        if operator.index(transform.depth) < 0:
            raise ValueError(f"the depth is {transform.depth}; it must not be negative")
        # To C, 0 is all layers.
        member.depth = min(transform.depth, 2**62) or _OFF
    if transform.axes is not None:
        axes = [operator.index(axis) for axis in transform.axes]
        if not 0 < len(axes) <= MAX_AXES or not all(-len(axes) <= d < len(axes) for d in axes):
            raise ValueError(f"the axes are {tuple(axes)}; they must have each axis once")
        member.axes = (ctypes.c_int * len(axes))(*(d % len(axes) for d in axes))
        member.axis_count = len(axes)
    return member


def _dtypes(given: Any, count: int) -> list[np.dtype[Any]]:
    """One for all members, or one for each. A list of (name, type) is NumPy's record."""
    is_list = isinstance(given, list | tuple)
    # To NumPy, (type, size) is one dtype too.
    if not is_list or any(isinstance(entry, tuple | int) for entry in given):
        return [as_dtype(given)]
    if len(given) != count:
        raise ValueError(f"there are {len(given)} dtypes, but the batch has {count} members")
    return [as_dtype(entry) for entry in given] or [np.dtype(float)]


class Question:
    """The arguments of planning. Bad ones raise one of FAULTS."""

    def __init__(
        self,
        batch: Transform | Sequence[Transform],
        dtype: DTypes,
        relabel: Relabel,
        topology: Topology | None,
        hosts: Sequence[str],
        cost: Cost | None,
        target_dtype: DTypes,
        profile: str,
        budget: float | None,
    ) -> None:
        self.batch = [batch] if isinstance(batch, Transform) else list(batch)
        held = _dtypes(dtype, len(self.batch))
        wanted = held if target_dtype is None else _dtypes(target_dtype, len(self.batch))
        self.has_own_types = len(held) > 1 or len(wanted) > 1
        # Of the sources and of the targets, with an entry for each member and at least one.
        self.dtypes = [x * len(self.batch) or x if len(x) == 1 else x for x in (held, wanted)]
        if not isinstance(topology, Topology | None):
            raise ValueError(f"topology is {topology!r}; it must be a Topology")
        if isinstance(hosts, str) or not all(name and "," not in name for name in hosts):
            raise ValueError("hosts must be a list with a plain name for each rank")
        self.options = CPlanOptions(
            _code("relabel", relabel, ["none", "greedy", "optimal", "fastest"]),
            topology=topology._handle.pointer if topology else None,
            hosts=",".join(hosts).encode(),
            profile=profile.encode(),
        )
        if budget is not None:
            # To C, 0 is no limit.
            self.options.budget = float(budget) or math.ulp(1)
        raised: list[BaseException] = []

        def price(sender: int, receiver: int, package: Any, _data: int) -> float:
            try:
                return float(cost(sender, receiver, Package(*package[0].counts)) if cost else 0)
            except BaseException as error:
                # The planner refuses that, on every rank.
                raised.append(error)
                return math.nan

        self.raised_by_cost = raised
        if cost is not None:
            self.options.cost = CCost(price)
        members = (CTransform * len(self.batch))(*map(to_member, self.batch, self.dtypes[0]))
        codes = list(map(conversion_code, *self.dtypes))
        for member, own in zip(members, codes):
            member.type = own
        code = _OWN_TYPES if self.has_own_types else codes[0]
        self.arguments = code, len(members), members, ctypes.byref(self.options)

    def ask(self, planner: Callable[..., Any]) -> Any:
        try:
            return planner(*self.arguments)
        except Error as error:
            raise error from next(iter(self.raised_by_cost), None)


def find_relabeling(
    batch: Transform | Sequence[Transform],
    ranks: int,
    dtype: DTypes = np.float64,
    relabel: Relabel = "optimal",
    topology: Topology | None = None,
    hosts: Sequence[str] = (),
    cost: Cost | None = None,
    target_dtype: DTypes = None,
    *,
    budget: float | None = None,
) -> Summary:
    """Plans in this process, with no MPI and no daemon. `hosts` has that of each rank."""
    try:
        question = Question(batch, dtype, relabel, topology, hosts, cost, target_dtype, "", budget)
    except FAULTS as error:
        raise Error(str(error)) from None
    summary: Summary = question.ask(partial(summary_from, "find_summary", ranks, ranks))
    return summary
