"""Executions that have been started."""

import atexit
import contextlib
import ctypes
import gc
import sys
import threading
import time
from types import FrameType, TracebackType
from typing import Any

from ._library import Error, Handle, call, free

# Finding out whether an exception has dropped a request scans all objects, so it is put off.
_PATIENCE_SECONDS = 0.1


class _Execution:
    """All that the library may still touch. It is in `_open` from before its start to its end."""

    def __init__(self, plan: Handle, arrays: list[Any]) -> None:
        self.pointer = ctypes.c_void_p()
        self.context = plan.owner
        self.kept = [plan, arrays]
        self.thread = threading.get_ident()
        self.error: tuple[str, int] | None = None
        self.reported = False

    def advance(self, wait: bool = False) -> bool:
        """True if it is over."""
        over = ctypes.c_int(1)
        try:
            if self.pointer and wait:
                call("request_wait", self.pointer)
            elif self.pointer:
                call("request_test", self.pointer, ctypes.byref(over))
        except Error as error:
            self.error = str(error), error.code
        if over:
            pointer, self.pointer = self.pointer, ctypes.c_void_p()
            free("request", pointer)
            self.kept, self.context = [], None
            _open.discard(self)
            _abandoned.discard(self)
        return bool(over)

    def advance_unasked(self, wait: bool = False) -> bool:
        over = self.advance(wait)
        if self.error and not self.reported:
            self.reported = True
            sys.stderr.write(f"relayout: a request that was dropped has failed: {self.error[0]}\n")
        return over


_open: set[_Execution] = set()
_abandoned: set[_Execution] = set()
# MPI_Finalize completes what is open, and mpi4py calls it after Python has freed its objects.
ctypes.pythonapi.Py_IncRef(ctypes.py_object(_open))


@atexit.register
def _print_failures() -> None:
    """It must not wait: an exception may be ending this rank alone."""
    for execution in list(_open):
        if execution.thread == threading.get_ident():
            execution.advance_unasked()


def finish_requests(context: Handle) -> None:
    """Waits for those of a context. Their owners can still ask how they ended."""
    for execution in list(_open):
        if execution.context is context:
            (execution.advance_unasked if execution in _abandoned else execution.advance)(wait=True)


def _is_unwinding(frame: FrameType) -> bool:
    """True if an exception has come from the frame's current instruction. `__del__` is not told."""
    return any(
        isinstance(other, TracebackType) and other.tb_lasti == frame.f_lasti
        for other in gc.get_referrers(frame)
    )


class Request:
    """An execution that `Plan.start` has begun. It keeps its arrays alive until it is over.

    No thread works in the background: requests advance only within Relayout's calls, so call `test`
    now and then. Those of one context run in order, and may be waited for in any.

    One that is dropped is waited for, and its failure is printed. If it is dropped by an exception,
    by the collector or at exit, it stays open instead, until a later call or MPI_Finalize ends it.
    """

    def __init__(self, arrays: list[Any], plan: Handle, *arguments: Any) -> None:
        self._execution = _Execution(plan, arrays)
        for earlier in list(_abandoned):
            if earlier.context is plan.owner:
                earlier.advance_unasked()
        _open.add(self._execution)
        call("start", plan.pointer, *arguments, ctypes.byref(self._execution.pointer))

    def test(self) -> bool:
        """Does what can be done without waiting for another rank. True if it is over."""
        return self._advance(False)

    def wait(self) -> None:
        """Raises `Error` on every rank, with no target written, if any had bad arrays."""
        self._advance(True)

    def _advance(self, wait: bool) -> bool:
        over = self._execution.advance(wait)
        if self._execution.error:
            self._execution.reported = True
            raise Error(*self._execution.error)
        return over

    def __del__(self, is_finalizing: Any = sys.is_finalizing) -> None:
        execution = getattr(self, "_execution", None)
        if is_finalizing() or execution is None or execution not in _open:
            return
        _abandoned.add(execution)
        # The collector marks an object before it finalizes it, and a last reference afterwards.
        if gc.is_finalized(self) or execution.thread != threading.get_ident():
            return
        # There is no caller when the interpreter itself drops the frames of an exception.
        with contextlib.suppress(ValueError):
            caller = sys._getframe(1)
            end = time.monotonic() + (_PATIENCE_SECONDS if len(_abandoned) == 1 else 0)
            while not execution.advance_unasked() and time.monotonic() < end:
                pass
            if execution in _open and not _is_unwinding(caller):
                execution.advance_unasked(wait=True)
