"""The structures of the C API."""

import ctypes
from ctypes import c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p
from typing import Any


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class _Sized(ctypes.Structure):
    _fields_ = _fields((c_size_t, "size"))

    def __init__(self, *values: Any, **named: Any) -> None:
        super().__init__(ctypes.sizeof(self), *values, **named)


class CCyclicOptions(_Sized):
    _fields_ = _fields((c_int, "fills_first_axis"), (c_void_p, "ranks first_owner first_block"))


class CContextOptions(_Sized):
    _fields_ = _fields(
        (c_char_p, "planner host"),
        (c_int64, "workspace_bytes chunk_bytes stream_bytes plan_cache_bytes"),
        (c_int, "threads strict shared_memory copy_overlapping_source"),
    )


class CStatistics(_Sized):
    _fields_ = _fields((c_int64 * 9, "counts"))


class COwnPart(_Sized):
    _fields_ = _fields(
        (c_void_p, "start stop indices"), (c_int64, "index_count"), (c_int, "axis listed")
    )


class CTransform(_Sized):
    _fields_ = _fields(
        (c_void_p, "source target"),
        (ctypes.POINTER(c_int), "axes"),
        (c_int, "axis_count op conjugate triangle"),
        (c_int64, "diagonal"),
        (c_int, "combine missing"),
        (c_int64, "depth"),
        (c_int, "corners"),
        (c_int64, "type"),
    )


class CFileOptions(_Sized):
    _fields_ = _fields(
        (ctypes.POINTER(c_int64), "start"),
        (c_char_p, "descr"),
        (c_int64, "sync"),
        (c_int, "raw order"),
        (c_int64, "offset"),
        (ctypes.POINTER(c_int64), "shape"),
        (c_int64, "missing"),
        (c_char_p, "name"),
        (c_int, "reversed byte_order"),
    )


class CFileHeader(_Sized):
    _fields_ = _fields(
        (c_int, "axes order"), (c_int64 * 8, "shape"), (c_int64, "type offset"), (c_char_p, "descr")
    )


class CPackage(_Sized):
    _fields_ = _fields((c_int64 * 4, "counts"))


CCost = ctypes.CFUNCTYPE(c_double, c_int, c_int, ctypes.POINTER(CPackage), c_void_p)


class CPlanOptions(_Sized):
    _fields_ = _fields(
        (c_int, "relabel unchecked"),
        (c_void_p, "topology"),
        (c_char_p, "profile hosts"),
        (CCost, "cost"),
        (c_void_p, "cost_data"),
        (c_double, "budget"),
    )


class CSummary(_Sized):
    _fields_ = _fields(
        (ctypes.POINTER(c_int), "relabeling"),
        (c_char_p, "profile"),
        (c_int64, "total_bytes remote_bytes_before remote_bytes_after"),
        (c_double, "cost_before cost_after"),
        (c_int, "from_daemon cached"),
        (c_double, "time_before_s time_after_s time_bound_s"),
        (c_int, "has_times label"),
        (c_int64, "bytes_to_send"),
        (c_int, "cut_short"),
    )


class CView(_Sized):
    pass


CView._fields_ = _fields(
    (c_void_p, "data"),
    (c_int64, "leading_dimension"),
    (ctypes.POINTER(c_int64), "strides"),
    (c_int, "order axes"),
    (c_void_p, "shape"),
    (ctypes.POINTER(CView), "blocks"),
    (c_int64, "block_count"),
    (c_char_p, "fault"),
)
