"""Other libraries' arrays as NumPy's, without copies.

NumPy's own `from_dlpack` refuses types such as bfloat16, and before 2.1 gives read-only arrays.
"""

import contextlib
import ctypes
from ctypes import c_int32, c_int64, c_uint8, c_uint16, c_uint32, c_uint64, c_void_p
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._elements import FLOAT8_NAMES, dtype_named

# The CPU's, and what CUDA and ROCm have pinned of it.
_HOST_DEVICES = (1, 3, 11)
_KINDS = {0: "int", 1: "uint", 2: "float", 4: "bfloat", 5: "complex"}
_NAMES = {6: "bool", **FLOAT8_NAMES}
_READ_ONLY = 1


class _Tensor(ctypes.Structure):
    _fields_ = [
        ("data", c_void_p),
        ("device", c_int32 * 2),
        ("axes", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", ctypes.POINTER(c_int64)),
        ("strides", ctypes.POINTER(c_int64)),
        ("byte_offset", c_uint64),
    ]


class _VersionedTensor(ctypes.Structure):
    _fields_ = [
        ("version", c_uint32 * 2),
        ("management", c_void_p * 2),
        ("flags", c_uint64),
        ("tensor", _Tensor),
    ]


_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_address_in = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _says_read_only(given: Any) -> bool:
    """A capsule of no version cannot say so, and JAX gives such."""
    with contextlib.suppress(TypeError, RuntimeError):
        return hasattr(given, "__array__") and not np.asarray(given).flags.writeable
    return False


def _from_torch(tensor: Any, written: bool) -> NDArray[Any]:
    # DLPack gives the memory of a negated view as it is.
    if written and tensor.is_neg():
        raise ValueError("it is a negated view, which cannot be written; pass resolve_neg()")
    array = _from_dlpack(tensor.resolve_neg(), False)
    if written and array.size > 0 and not tensor.is_inference():
        # Views share the count of changes by which autograd knows that a saved tensor is stale.
        tensor[:0].copy_(tensor[:0])
    return array


def _from_dlpack(given: Any, may_be_read_only: bool) -> NDArray[Any]:
    try:
        capsule = given.__dlpack__(max_version=(1, 0), copy=False)
    except TypeError:
        capsule = given.__dlpack__()
    name = _name_of(capsule)
    if name == b"dltensor_versioned":
        versioned = _VersionedTensor.from_address(_address_in(capsule, name))
        tensor, read_only = versioned.tensor, bool(versioned.flags & _READ_ONLY)
    else:
        tensor = _Tensor.from_address(_address_in(capsule, name))
        read_only = may_be_read_only and _says_read_only(given)
    if tensor.bits % 8 or tensor.lanes != 1:
        raise ValueError("its elements are not whole bytes, or are vectors")
    size, shape = tensor.bits // 8, tuple(tensor.shape[: tensor.axes])
    kind = _KINDS.get(tensor.code, f"dlpack{tensor.code}_")
    dtype = dtype_named(_NAMES.get(tensor.code, f"{kind}{tensor.bits}"), size)
    if 0 in shape:
        return np.empty(shape, dtype)
    strides = tuple(n * size for n in tensor.strides[: tensor.axes]) if tensor.strides else None
    interface = {
        "version": 3,
        "data": (tensor.data + tensor.byte_offset, read_only),
        "typestr": f"|V{size}",
        "shape": shape,
        "strides": strides,
    }
    # A capsule that nobody has claimed frees the tensor when it goes.
    holder: Any = SimpleNamespace(__array_interface__=interface, capsule=capsule)
    return np.asarray(holder).view(dtype)


def as_array(given: Any, written: bool = False) -> NDArray[Any]:
    """Raises ValueError for what is no array in host memory."""
    if isinstance(given, np.ndarray):
        return given
    name = type(given).__name__
    try:
        if hasattr(given, "__dlpack_device__"):
            on_host = given.__dlpack_device__()[0] in _HOST_DEVICES
        else:
            on_host = not hasattr(given, "__cuda_array_interface__")
        if on_host and hasattr(given, "__dlpack__"):
            if hasattr(given, "resolve_neg"):
                return _from_torch(given, written)
            return _from_dlpack(given, written)
    except (BufferError, RuntimeError) as error:
        raise ValueError(f"the {name} does not give its memory: {error}") from None
    if not on_host:
        raise ValueError(f"the {name} is on a GPU or another device; Relayout needs host memory")
    try:
        return np.asarray(memoryview(given))
    except (TypeError, BufferError):
        raise ValueError(
            f"it is a {name}, not a NumPy array or one with DLPack or the buffer protocol"
        ) from None
