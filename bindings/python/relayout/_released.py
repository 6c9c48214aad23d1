"""Released names. docs/released.md has the replacements."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ._library import call
from ._request import Request

_Layout = TypeVar("_Layout")


@dataclass(frozen=True)
class Operands:
    source: Any
    target: Any
    alpha: complex = 1
    beta: complex = 0


def _lists(batch: Sequence[Operands]) -> list[list[Any]]:
    # A member of another type fails later, on every rank.
    names = ("source", "target", "alpha", "beta")
    return [[getattr(member, name, member) for member in batch] for name in names]


class ReleasedLayout:
    @classmethod
    def grid(
        cls: type[_Layout], row_splits: ArrayLike, col_splits: ArrayLike, owners: ArrayLike
    ) -> _Layout:
        return cast(_Layout, cast(Any, cls).tiled([row_splits, col_splits], owners))

    def subarray(self: _Layout, start: Sequence[int], shape: Sequence[int]) -> _Layout:
        return cast(_Layout, cast(Any, self).window(start, shape))

    def submatrix(self: _Layout, offset: Sequence[int], shape: Sequence[int]) -> _Layout:
        layout: Any = self
        is_column = len(layout._identity[0]) == 1 and [*offset[1:], *shape[1:]] == [0, 1]
        return cast(_Layout, layout.window(*(x[:1] if is_column else x for x in (offset, shape))))

    def _released_index(self: Any, row: Any, col: int | None = None, *further: int) -> Any:
        """An index may be given as several numbers."""
        if col is None or (col == 0 and not further and len(self.shape) == 1):
            return np.atleast_1d(row)
        return [row, col, *further]


class ReleasedContext:
    @property
    def workspace_bytes(self: Any) -> int:
        return int(self.statistics().workspace_bytes)


class ReleasedPlan:
    _checked: bool

    @property
    def checked(self) -> bool:
        return self._checked

    @checked.setter
    def checked(self: Any, value: bool) -> None:
        call("plan_set_checked", self._handle.pointer, int(bool(value)))
        self._checked = bool(value)

    def execute_batch(self: Any, batch: Sequence[Operands]) -> None:
        self.execute(*_lists(batch))

    def start_batch(self: Any, batch: Sequence[Operands]) -> Request:
        request: Request = self.start(*_lists(batch))
        return request
