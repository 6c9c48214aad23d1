"""Executions that have been started."""

import ctypes
import weakref
from typing import Any

from ._library import Error, call, free


def _end(pointer: ctypes.c_void_p, arrays: list[Any]) -> None:
    free("request", pointer)
    arrays.clear()


class Request:
    """An execution that `Plan.start` has begun. It keeps its arrays alive until it is over.

    No thread works in the background: requests advance only within Relayout's calls, so call `test`
    now and then. Those of one context run in order, and may be waited for in any. One that is
    dropped is waited for, and its failure is printed.
    """

    def __init__(self, arrays: list[Any], function: str, *arguments: Any) -> None:
        self._pointer = ctypes.c_void_p()
        self._error: tuple[str, int] | None = None
        call(function, *arguments, ctypes.byref(self._pointer))
        self._end = weakref.finalize(self, _end, self._pointer, arrays)

    def test(self) -> bool:
        """Does what can be done without waiting for another rank. True if it is over."""
        over = ctypes.c_int(1)
        self._advance("request_test", over, ctypes.byref(over))
        return bool(over)

    def wait(self) -> None:
        """Raises `Error` on every rank, with no target written, if any had bad arrays."""
        self._advance("request_wait", True)

    def _advance(self, function: str, over: object, *arguments: Any) -> None:
        if self._end.alive:
            try:
                call(function, self._pointer, *arguments)
            except Error as error:
                self._error = str(error), error.code
            if over:
                self._end()
        if self._error:
            raise Error(*self._error)
