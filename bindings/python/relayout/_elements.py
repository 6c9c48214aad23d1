"""NumPy's types and numbers as the C API takes them."""

import functools
import zlib
from typing import Any

import numpy as np

_BFLOAT16 = np.dtype([("bfloat16", "V2")])
_FLOAT8_FORMATS = "e3m4 e4m3 e4m3b11fnuz e4m3fn e4m3fnuz e5m2 e5m2fnuz e8m0fnu".split()
# By DLPack's code.
FLOAT8_NAMES = {code: f"float8_{name}" for code, name in enumerate(_FLOAT8_FORMATS, 7)}
_SMALL_FLOATS: dict[str, np.dtype[Any]] = {"bfloat16": _BFLOAT16} | {
    alias: np.dtype([(name, "V1")])
    for code, name in FLOAT8_NAMES.items()
    # Saved arrays may have the second.
    for alias in (name, f"dlpack{code}_8")
}
_SCALED = {**dict(enumerate("f4 f8 c8 c16 i4 i8".split())), 16: "u4", 17: "u8"}
_UNSCALED: dict[int, Any] = {18: "f2", 19: _BFLOAT16, 20: "i1", 21: "i2", 22: "u1", 23: "u2"}
_NUMBERS = {np.dtype(name): code for code, name in (_SCALED | _UNSCALED).items()}


def dtype_named(name: str, size: int) -> np.dtype[Any]:
    """A type that NumPy lacks, such as bfloat16, is a record with one field of that name."""
    try:
        return np.dtype(name)
    except TypeError:
        return np.dtype([(name, f"V{size}")])


def as_dtype(given: Any) -> np.dtype[Any]:
    """It may be PyTorch's."""
    if type(given).__module__ == "torch":
        # Before PyTorch 2.1 there is no itemsize, and NumPy lacks only bfloat16.
        return dtype_named(str(given).removeprefix("torch."), getattr(given, "itemsize", 2))
    if isinstance(given, str) and given in _SMALL_FLOATS:
        return dtype_named(given, _SMALL_FLOATS[given].itemsize)
    dtype: np.dtype[Any] = np.dtype(given)
    return dtype


@functools.lru_cache
def canonical(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """One dtype for each small float, be it a record or that of ml_dtypes. Others stay."""
    is_record = dtype.names is not None and len(dtype.names) == 1 and dtype[0].kind == "V"
    found = _SMALL_FLOATS.get(dtype.names[0] if dtype.names and is_record else dtype.name, dtype)
    return found if found.itemsize == dtype.itemsize else dtype


def are_bytes_of(stored: np.dtype[Any], wanted: np.dtype[Any]) -> bool:
    """NumPy saves the small floats of ml_dtypes as plain bytes."""
    return stored == f"V{wanted.itemsize}" and canonical(wanted) in _SMALL_FLOATS.values()


@functools.lru_cache
def type_code(dtype: np.dtype[Any]) -> int:
    dtype = canonical(dtype)
    if dtype in _NUMBERS:
        return _NUMBERS[dtype]
    if dtype.hasobject or dtype.kind == "T":
        raise ValueError(f"elements of the dtype {dtype} point into one process, and cannot move")
    if dtype.itemsize == 0 or dtype.shape:
        raise ValueError(f"the dtype {dtype} is not that of an array's element")
    return -(dtype.itemsize | zlib.crc32(str(dtype).encode()) >> 1 << 32)


def conversion_code(source: np.dtype[Any], target: np.dtype[Any]) -> int:
    codes = type_code(source), type_code(target)
    if codes[0] == codes[1]:
        return codes[0]
    if min(codes) < 0:
        raise ValueError(
            f"the dtype {source} cannot be converted to {target}; only numbers of this machine's "
            "byte order can"
        )
    return codes[0] + 256 * (codes[1] + 1)


def to_scalars(numbers: Any, count: int, dtype: np.dtype[Any], default: int) -> bytes | None:
    """From one number, or one for each member. None if all are the default.

    Raises ValueError for a number that the type would change, other than by rounding.
    """
    if isinstance(numbers, (int, float, complex)):
        return None if numbers == default else _repeated(numbers, count, dtype)
    listed = _for_each_member(numbers, count)
    if all(number == default for number in listed):
        return None
    return b"".join(_to_scalar(number, dtype) for number in listed)


def to_own_scalars(numbers: Any, default: int, dtypes: list[np.dtype[Any]]) -> bytes | None:
    """The same for members that differ in type. One that takes no scalars needs the default."""
    listed = _for_each_member(numbers, len(dtypes))
    if all(number == default for number in listed):
        return None
    each = (
        _to_scalar(number, dtype) if number != default or _NUMBERS.get(dtype) in _SCALED else b""
        for number, dtype in zip(listed, dtypes)
    )
    return b"".join(scalar.ljust(16, b"\0") for scalar in each)


def _for_each_member(numbers: Any, count: int) -> list[Any]:
    listed = list(numbers) if np.ndim(numbers) else [numbers] * count
    if len(listed) != count:
        raise ValueError(f"there are {len(listed)} numbers, but the plan has {count} members")
    return listed


@functools.lru_cache(typed=True)
def _repeated(number: complex, count: int, dtype: np.dtype[Any]) -> bytes:
    return _to_scalar(number, dtype) * count


def _to_scalar(number: complex, dtype: np.dtype[Any]) -> bytes:
    if _NUMBERS.get(dtype) not in _SCALED:
        raise ValueError(f"elements of the dtype {dtype} can only be moved, and not scaled")
    if dtype.kind != "c":
        if number.imag != 0 or (dtype.kind != "f" and number.real != int(number.real)):
            raise ValueError(f"{number} is not a value of {dtype}")
        number = number.real
    return np.array(number).astype(dtype).tobytes()
